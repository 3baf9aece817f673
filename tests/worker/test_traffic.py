import json
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from homegrove.cli.processes import homegrove
from homegrove.search import Need, Request, SearchError
from homegrove.stream import Position, TrafficUpdate
from tests.cluster import eventually, metric
from tests.town import position

PAST = datetime(2026, 1, 1, tzinfo=UTC)


def traffic_at(client, row, column):
    return client.search([Need(**position(row, column))]).results[0].quiet.traffic


def test_the_newest_count_wins_and_repeats_change_nothing(cluster, client):
    newest = TrafficUpdate(junction="2-2", count=777, observed_at=PAST + timedelta(hours=2))
    older = TrafficUpdate(at=Position(**position(2, 2)), count=5, observed_at=PAST)
    client.publish([newest])
    eventually(lambda: traffic_at(client, 2, 2) == 777)
    version = client.search(["zoo"]).traffic_version
    client.publish([older, newest])
    eventually(
        lambda: metric(cluster.worker, "homegrove_traffic_updates_total", outcome="outdated") == 2
    )
    assert (traffic_at(client, 2, 2), client.search(["zoo"]).traffic_version) == (777, version)


def test_closures_cut_a_need_off_until_they_expire(client):
    request = Request(needs=["zoo", Need(**position(0, 0))])
    before = client.ask(request)
    until = datetime.now(UTC) + timedelta(seconds=3)
    client.publish(
        TrafficUpdate(segment=segment, closed=True, observed_at=PAST, expires_at=until)
        for segment in ("0-0/0-1", "0-0/1-0")
    )
    eventually(lambda: client.ask_all([request])[0].error)
    with pytest.raises(SearchError, match="No connected area"):
        client.ask(request)
    eventually(lambda: client.ask_all([request])[0].results == before.results)
    assert datetime.now(UTC) >= until
    assert client.ask(request).traffic_version > before.traffic_version


def test_bad_updates_are_dead_letters_and_are_counted(cluster, dead_letters):
    when = {"observed_at": "2026-01-01T00:00:00Z"}
    bad = {
        "unknown_junction": {"junction": "x", "count": 1} | when,
        "unknown_segment": {"segment": "x", "closed": True} | when,
        "outside_city": {"at": {"lat": 0, "lon": 0}, "count": 1} | when,
        "invalid_count": {"junction": "1-1", "count": -1} | when,
        "future_time": {"junction": "1-1", "count": 1, "observed_at": "2999-01-01T00:00:00Z"},
        "invalid_json": b"\xff",
    }
    for reason, update in bad.items():
        sent = cluster.send(cluster.topics.traffic, update).get(10)
        _, letter = dead_letters.find(reason=reason)
        assert (letter["topic"], letter["offset"]) == (cluster.topics.traffic, sent.offset)
        assert metric(cluster.worker, "homegrove_dead_letters_total", reason=reason) == 1


def test_an_older_record_in_the_state_topic_is_followed_by_the_newest_again(cluster, client):
    client.publish([TrafficUpdate(junction="4-4", count=44, observed_at=PAST + timedelta(days=1))])
    eventually(lambda: traffic_at(client, 4, 4) == 44)
    stale = {"junction": "4-4", "count": 1, "observed_at": PAST.isoformat()}
    cluster.send(cluster.topics.traffic_state, b"not a record", key=b"junk")
    cluster.send(cluster.topics.traffic_state, stale, key=b"junction:4-4")
    state = cluster.reader(cluster.topics.traffic_state)

    def counts():
        state.poll()
        return [json.loads(r.value)["count"] for r in state.records if r.key == b"junction:4-4"]

    eventually(lambda: counts() == [44, 1, 44])
    assert traffic_at(client, 4, 4) == 44


def test_a_fed_file_reaches_a_worker_that_starts_later(cluster, client, tmp_path):
    counts = tmp_path / "counts.csv"
    counts.write_text("Junction;Count\n" + "".join(f"9-{c};{c},5\n" for c in range(14)))
    options = "--broker", cluster.broker, "--prefix", cluster.topics.prefix, "--rate", "100"
    subprocess.run(homegrove("feed", counts, *options), check=True)
    eventually(lambda: traffic_at(client, 9, 13) == 13.5)
    request = Request(id="r", needs=["zoo", Need(**position(9, 0)), Need(**position(9, 13))])
    expected = client.ask(request)
    cluster.worker.process.terminate()
    assert cluster.worker.process.wait(30) == 0
    cluster.worker = cluster.start("worker")
    assert client.ask(request) == expected
