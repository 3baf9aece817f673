"""A worker among others that are not like it: of a later release, or of another city."""

import json
import shutil
import time

import msgspec
import pytest

from homegrove.city import load_city, save_city
from homegrove.messages.city_claim import CityClaim
from homegrove.messages.request import Box
from tests.cluster import Cluster, eventually, metric
from tests.market import PAST
from tests.town import make_town, position
from tests.worker.watching import Desk, outcome


@pytest.fixture(scope="module")
def cluster(embedded, town_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("neighbours")
    with Cluster(embedded, shutil.copy(town_file, folder / "served.city"), folder) as running:
        running.worker = running.start("worker")
        yield running


def records_of(cluster, topic, key):
    """Once the worker has had the time to write what it would."""
    time.sleep(1)
    state = cluster.reader(topic)
    eventually(state.poll)
    while state.poll():
        pass
    return [record for record in state.records if record.key == key]


def trouble(worker, cause):
    return metric(worker, "homegrove_trouble", cause=cause)


def serve(cluster, city):
    save_city(city, cluster.folder / "next.city")
    (cluster.folder / "next.city").replace(cluster.city_file)
    label, desk = load_city(cluster.city_file).label, Desk(cluster)
    eventually(lambda: desk.search({"needs": ["zoo"]})[0].get("city") == label)


@pytest.mark.slow
def test_a_watch_with_a_search_field_of_a_later_release_is_never_written_over(cluster):
    desk, topic, key = Desk(cluster), cluster.topics.watches_state, b"watch:later"
    desk.save({"later": {"needs": ["zoo"]}, "witness": {"needs": ["zoo"]}})
    (old,) = (record.value for record in records_of(cluster, topic, key))
    new = json.loads(old) | {"beginning": "anew", "sent_as": {"partition": 0, "offset": 99}}
    new["search"]["made_up"] = {"by": "a later release"}
    cluster.send(topic, new, key=key)
    eventually(lambda: trouble(cluster.worker, "unreadable_record"))
    assert json.loads(records_of(cluster, topic, key)[-1].value) == new
    desk.publish({"id": "a", **position(1, 1)})
    eventually(lambda: desk.told("witness"))
    assert not desk.told("later")

    # A slow worker writes the older one again. Compaction must not keep that.
    cluster.send(topic, old, key=key).get(10)
    assert json.loads(records_of(cluster, topic, key)[-1].value) == new
    assert outcome(desk.send(cluster.topics.watches, None, key=b"later")[0]) == "ok"
    eventually(lambda: not trouble(cluster.worker, "unreadable_record"))


@pytest.mark.slow
def test_other_records_of_a_later_release_stay_whole(cluster):
    topic, soon = cluster.topics.traffic_state, time.strftime("%FT%TZ", time.gmtime(time.time()))
    count = {"junction": "1-1", "count": 5.0, "observed_at": "2026-01-01T00:00:00Z"}
    richer = count | {"expires_at": soon, "made_up": [1]}
    cluster.send(topic, richer, key=b"junction:1-1")
    cluster.send(topic, count | {"junction": "2-2"}, key=b"junction:2-2")
    others = {b"junction:2-2": {"junction": "2-2", "count": {"cars": 5}}, b"event:7": count}
    for key, value in others.items():
        cluster.send(topic, value, key=key).get(10)
    eventually(lambda: trouble(cluster.worker, "unreadable_record"))
    last = json.loads(records_of(cluster, topic, b"junction:1-1")[-1].value)
    assert last == richer | {"expired": True}
    older = count | {"junction": "2-2", "expires_at": soon}
    assert outcome(Desk(cluster).send(cluster.topics.traffic, older)[0]) == "unavailable"
    for key, value in others.items():
        assert json.loads(records_of(cluster, topic, key)[-1].value) == value
        cluster.send(topic, None, key=key)
    eventually(lambda: not trouble(cluster.worker, "unreadable_record"))


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["removed", "expired", "replaced"])
def test_the_last_record_of_a_watch_holds_no_search_that_has_ended(cluster, ending):
    desk, name = Desk(cluster), f"private {ending}"
    watch = {"id": name, "search": {"needs": [position(4, 4) | {"name": "my workplace"}]}}
    messages = {
        "removed": [watch, watch, None],
        "expired": [watch, watch | {"expires_at": time.time() + 1}],
        "replaced": [watch, watch, {"id": name, "search": {"needs": ["zoo"]}}],
    }[ending]
    replies = desk.send(cluster.topics.watches, *messages, key=name.encode())
    assert {reply["outcome"] for reply in replies} == {"applied"}
    time.sleep(ending == "expired")
    first, *_, last = records_of(cluster, cluster.topics.watches_state, f"watch:{name}".encode())
    assert b"my workplace" in first.value
    assert last.headers
    assert b"my workplace" not in last.value + b"".join(value for _, value in last.headers)


@pytest.mark.slow
def test_a_claim_that_comes_second_and_garbage_over_a_bookmark_are_written_over(cluster):
    topic = cluster.topics.watches_state
    Desk(cluster).save({"marked": {"needs": ["zoo"]}})
    claim = json.loads(records_of(cluster, topic, b"city")[-1].value)
    mark = cluster.reader(topic).find(type="bookmark")[0].key
    cluster.send(topic, claim | {"claimed_at": "2999-01-01T00:00:00Z"}, key=b"city")
    cluster.send(topic, b"garbage", key=mark).get(10)
    assert json.loads(records_of(cluster, topic, b"city")[-1].value) == claim
    assert records_of(cluster, topic, mark)[-1].value != b"garbage"
    assert cluster.worker.process.poll() is None


@pytest.mark.slow
def test_traffic_that_a_new_city_file_has_no_ids_for_is_reported(cluster, town):
    when = {"observed_at": PAST.isoformat()}
    updates = {"segment": "13-12/13-13", "closed": True}, {"junction": "13-13", "count": 9}
    Desk(cluster).send(cluster.topics.traffic, *(one | when for one in updates))
    assert metric(cluster.worker, "homegrove_traffic_unplaced") == 0
    serve(cluster, make_town(side=13))
    eventually(lambda: metric(cluster.worker, "homegrove_traffic_unplaced") == 2)
    assert "lacks the ids of 1 closures and 1 counts" in cluster.worker.log.read_text()
    serve(cluster, town)
    eventually(lambda: metric(cluster.worker, "homegrove_traffic_unplaced") == 0)


@pytest.mark.slow
def test_a_worker_of_another_city_answers_nothing_and_says_why(cluster, town, tmp_path):
    other, rebuilt = make_town(name="Elsewhere", south=10.0), make_town(seed=1, name="Town 2")
    for city in (other, rebuilt):
        save_city(city, tmp_path / city.name)
    stranger = cluster.start("worker", "--city", tmp_path / other.name, wait=False)
    assert stranger.process.wait(60) == 1
    log = stranger.log.read_text()
    assert "are those of town (around 60.01, 25.01), but this worker's city is Elsewhere" in log
    assert "Ready" not in log
    cluster.start("worker", "--city", tmp_path / rebuilt.name).process.terminate()

    save_city(other, cluster.folder / "next.city")
    (cluster.folder / "next.city").replace(cluster.city_file)
    eventually(lambda: trouble(cluster.worker, "other_city"))
    cluster.send(cluster.topics.watches_state, None, key=b"city")
    eventually(lambda: not trouble(cluster.worker, "other_city"))
    claim = records_of(cluster, cluster.topics.watches_state, b"city")[-1]
    assert json.loads(claim.value)["name"] == other.name != town.name


@pytest.mark.parametrize(
    ("name", "bounds", "is_same"),
    [
        ("Renamed", (0.1, 0.1, 1.1, 1.1), True),
        ("City", (-1, -1, 2, 2), True),
        ("Suburb", (0.1, 0.1, 0.4, 0.4), False),
        ("Neighbour", (0, 0.7, 1, 1.7), False),
        ("City", (2, 2, 3, 3), False),
    ],
)
def test_a_city_is_known_by_the_ground_that_it_covers(name, bounds, is_same):
    def claim(name, bounds):
        box = msgspec.convert(dict(zip(Box.__struct_fields__, bounds, strict=True)), Box)
        return CityClaim(name=name, box=box, claimed_at=PAST)

    one, two = claim("City", (0, 0, 1, 1)), claim(name, bounds)
    assert one.is_same_city(two) == two.is_same_city(one) == is_same
