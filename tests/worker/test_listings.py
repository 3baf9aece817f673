import itertools
import time
from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace

from homegrove.messages.updates import RecordPlace
from homegrove.worker.feeds.listings import listing_rules
from tests.cluster import Cluster, eventually, metric
from tests.market import PAST, stored
from tests.town import position
from tests.worker.watching import Desk, outcome

HERE = position(3, 4)


@pytest.fixture(scope="module")
def cluster(broker, town_file, tmp_path_factory):
    with Cluster(broker, town_file, tmp_path_factory.mktemp("cluster")) as running:
        running.worker = running.start("worker", "--max-listings", 30, "--max-watches", 8)
        yield running


@pytest.fixture(scope="module")
def desk(cluster):
    return Desk(cluster)


def flat(name, test, **attributes):
    return {"id": name, **HERE, "attributes": {"test": test} | attributes}


def of(test, **wishes):
    return {"needs": ["zoo"], "filter": {"test": test} | wishes}


def rents(desk, test):
    (reply,) = desk.search(of(test))
    return {r["home"]["id"]: r["home"]["attributes"].get("rent") for r in reply.get("results", ())}


def hours(count):
    return {"updated_at": (PAST + timedelta(hours=count)).isoformat()}


def test_the_newest_update_wins_in_any_order(desk):
    endings = {"kept": {"attributes": {"test": "order", "rent": 3}}, "removed": {"removed": True}}
    updates = []
    for ending, last in endings.items():
        versions = [
            flat("", "order", rent=1) | hours(1),
            {"removed": True} | hours(2),
            HERE | last | hours(3),
        ]
        for number, order in enumerate(itertools.permutations(versions)):
            updates += [version | {"id": f"{ending} {number}"} for version in order]
    assert set(desk.publish(*updates)) == {"ok"}
    eventually(lambda: rents(desk, "order") == {f"kept {number}": 3 for number in range(6)})
    version = desk.search(of("order"))[0]["listings_version"]
    desk.publish(*updates)
    assert desk.search(of("order"))[0]["listings_version"] == version


def outcomes(desk, name, *updates):
    """Of updates of one listing, which go in one batch and in order."""
    named = (update and update | {"id": name} for update in updates)
    replies = desk.send(desk.topics.listings, *named, key=str(name).encode())
    return [reply.get("outcome") or outcome(reply) for reply in replies]


def test_a_tombstone_removes_what_came_before_it_whatever_the_clocks_say(desk):
    soon = {"updated_at": (datetime.now(UTC) + timedelta(minutes=5)).isoformat()}
    home = flat("", "tombstone")
    assert outcomes(desk, 81, home | soon, None, None) == ["applied", "applied", "repeat"]
    assert outcomes(desk, "82", home | hours(2), None, home | hours(1))[1:] == [
        "applied",
        "superseded",
    ]
    desk.publish(flat("83", "tombstone"))
    eventually(lambda: list(rents(desk, "tombstone")) == ["83"])
    desk.publish(flat("82", "tombstone"))
    eventually(lambda: list(rents(desk, "tombstone")) == ["82", "83"])
    desk.publish({"id": "82", "removed": True}, {"id": "83", "removed": True})


def test_in_an_old_backlog_a_home_that_is_listed_after_its_tombstone_is_back(desk):
    first, later = flat("", "backlog", rent=1) | hours(1), flat("", "backlog", rent=2) | hours(2)
    backlogs = {
        "later": [first, None, later],
        "same": [first, None, first, None, first],
        "unknown": [None, first],
    }
    for name, backlog in backlogs.items():
        assert outcomes(desk, name, *backlog) == ["applied"] * len(backlog)
    assert outcomes(desk, "same", first) == ["repeat"]
    removal = hours(1) | {"removed": True}
    assert outcomes(desk, "tie after all", first, None, first, removal) == ["applied"] * 4
    eventually(lambda: rents(desk, "backlog") == {"later": 2, "same": 1, "unknown": 1})
    desk.publish(*({"id": name, "removed": True} for name in backlogs))


@pytest.mark.parametrize(
    ("first", "second", "is_removed"),
    [
        pytest.param(("listing", 0, 5, 1), ("tombstone", 1, 0, 2), True, id="another partition"),
        pytest.param(("listing", 0, 5, 3), ("tombstone", 1, 9, 2), False, id="sent before there"),
        pytest.param(("tombstone", 1, 0, 2), ("listing", 0, 5, 1), True, id="late from there"),
        pytest.param(("tombstone", 1, 0, 2), ("listing", 0, 5, 3), False, id="newer from there"),
        pytest.param(("listing", 0, 5, 1), ("tombstone", 0, 4, 2), False, id="delivered again"),
        pytest.param(("listing", 0, 5, 1), ("tombstone", 0, 4, 10), True, id="a new topic"),
    ],
)
def test_where_offsets_say_nothing_a_tombstone_counts_by_its_time(first, second, is_removed):
    """Each record has a partition, an offset and an hour. Listings were stored at hour 9."""

    def entry(kind, partition, offset, hour):
        time = hours(hour)["updated_at"]
        fields = {"updated_at": time, "stored_at": hours(9)["updated_at"], **HERE}
        if kind == "tombstone":
            fields = hours(0) | {"stored_at": time, "removed": True, "by_tombstone": True}
        return replace(stored({"id": "a"} | fields), sent_as=RecordPlace(partition, offset))

    held = entry(*first)
    new = listing_rules(None, 1, None).follow_on(entry(*second), held)
    assert (new if new.beats(held) else held).removed == is_removed


def test_a_sender_is_told_whether_its_update_changed_anything(desk):
    home, removal = flat("", "outcome"), {"removed": True}
    fast = {"updated_at": (datetime.now(UTC) + timedelta(minutes=9)).isoformat()}
    now = {"updated_at": datetime.now(UTC).isoformat()}
    told = outcomes(desk, "fast", home | fast, home | fast, removal | now, home | now, None)
    assert told == ["applied", "repeat", "superseded", "superseded", "applied"]
    told = outcomes(desk, "relisted", home | now, removal | now, home | now, removal | now)
    assert told == ["applied", "applied", "superseded", "repeat"]

    counts = [{"junction": "1-1", "count": 5, "observed_at": 10**9 + s} for s in (1, 1, 0)]
    replies = desk.send(desk.topics.traffic, *counts, partition=0)
    assert [reply["outcome"] for reply in replies] == ["applied", "repeat", "superseded"]


def test_bad_listings_and_watches_are_dead_letters_and_their_senders_are_told(desk, cluster):
    desk.publish(flat("any", "bad", rent=1))
    eventually(lambda: rents(desk, "bad"))
    good, topics = flat("x", "bad") | hours(1), cluster.topics
    bad = [
        (topics.listings, "invalid_json", b"{"),
        (topics.listings, "invalid_listing", flat("x", "bad")),
        (topics.listings, "invalid_listing", good | {"lon": None}),
        (topics.listings, "invalid_listing", good | {"atributes": {}}),
        (topics.listings, "invalid_listing", good | {"attributes": {"photos": ["a"]}}),
        (topics.listings, "invalid_listing", good | {"attributes": {"text": "a" * 10_000}}),
        (topics.listings, "invalid_listing", good | {"attributes": dict.fromkeys(range(51), 1)}),
        (topics.listings, "outside_city", good | {"lat": 25.0, "lon": 60.0}),
        (topics.listings, "outdated_city", {"id": "x", "address": "9 No Street"} | hours(1)),
        (topics.listings, "future_time", good | {"updated_at": "2999-01-01T00:00:00Z"}),
        (topics.listings, "missing_id", None),
        (topics.watches, "invalid_watch", {"id": "w"}),
        (topics.watches, "invalid_watch", {"id": "w", "search": of("bad"), "expires_at": 10**9}),
        (topics.watches, "outdated_city", {"id": "w", "search": of("bad") | {"max_noise_db": 60}}),
        (topics.watches, "outdated_city", {"id": "w", "search": of("bad") | {"rank_by": "trips"}}),
        (
            topics.watches,
            "invalid_field",
            {"id": "w", "search": of("bad", rent={"min": 2, "max": 1})},
        ),
        (topics.watches, "unknown_need", {"id": "w", "search": {"needs": ["opera"]}}),
        (topics.watches, "unknown_attribute", {"id": "w", "search": of("bad", rnet=1)}),
        (topics.watches, "unknown_field", {"id": "w", "search": of("bad") | {"filters": {}}}),
        (topics.watches, "unsupported", {"id": "w", "search": of("bad") | {"kind": "area"}}),
        (topics.watches, "unsupported", {"id": "w", "search": of("bad") | {"source": "city"}}),
        (
            topics.watches,
            "no_timetable",
            {"id": "w", "search": {"needs": [HERE | {"by": "transit"}]}},
        ),
    ]
    letters = cluster.reader(topics.dead_letters)
    for topic, code, message in bad:
        assert outcome(desk.send(topic, message, key=b"")[0]) == code, message
        assert letters.find(topic=topic, reason=code)
    assert list(rents(desk, "bad")) == ["any"]
    assert metric(cluster.worker, "homegrove_watches") == 0


def test_a_watch_hears_what_happens_after_it_was_saved_until_it_ends(desk, cluster):
    desk.publish(flat("there", "life", rent=10))
    eventually(lambda: rents(desk, "life"))
    search = of("life", rent={"max": 20}) | {"limit": 1}
    time.sleep(0.01)
    # The listing does not wait for the watch to be checked.
    cluster.send(cluster.topics.watches, {"id": "life", "search": search}, key=b"life").get(10)
    until = datetime.now(UTC) + timedelta(seconds=2)
    desk.publish(flat("brief", "life", rent=5) | {"expires_at": until.isoformat()})
    for rent in (30, 20, 20, 15, 25, 12):
        desk.publish(flat("a", "life", rent=rent))
    desk.publish({"id": "there", "removed": True})
    eventually(lambda: ("gone", "brief") in desk.told("life"))
    assert datetime.now(UTC) >= until
    told = [(change, name) for change, name in desk.told("life") if name != "brief"]
    assert told == [("new", "a"), ("changed", "a"), ("gone", "a"), ("new", "a"), ("gone", "there")]
    assert desk.told("life")[0] == ("new", "brief")

    match = next(m for m in reversed(desk.matches.values()) if m["change"] == "new")
    (reply,) = desk.send(
        cluster.topics.requests, search | {"id": 1, "kind": "homes", "source": "listings"}
    )
    assert match["result"] | {"cost": 0, "lower_bound": 0} == reply["results"][0] | {
        "cost": 0,
        "lower_bound": 0,
    }

    before = len(desk.told("life"))
    desk.send(cluster.topics.watches, {"id": "life", "search": search}, key=b"life")
    desk.save({"witness": search})
    desk.publish(flat("b", "life", rent=1))
    eventually(lambda: desk.told("life")[before:] == [("new", "b")])
    desk.send(cluster.topics.watches, None, key=b"life")
    desk.publish(flat("c", "life", rent=1))
    eventually(lambda: len(desk.told("witness")) == 2)
    assert len(desk.told("life")) == before + 1


def test_a_change_that_loses_a_tie_is_not_lost_in_silence(desk):
    dear, cheap = (flat("tie", "tie", rent=rent) | hours(1) for rent in (2450, 2300))
    assert desk.publish(dear, cheap, dear) == ["ok", "invalid_listing", "ok"]


def test_a_renewal_is_not_checked_again_and_another_search_begins_anew(desk, cluster):
    def save(**wishes):
        watch = {"id": "again", "search": of("again", **wishes)}
        return outcome(desk.send(cluster.topics.watches, watch, key=b"again")[0])

    desk.publish(flat("old", "again", floor=9))
    eventually(lambda: rents(desk, "again"))
    assert save(floor={"max": 5}) == "ok"
    desk.publish(flat("old", "again", floor=4))
    eventually(lambda: desk.told("again"))
    desk.publish({"id": "old", "removed": True})
    eventually(lambda: len(desk.told("again")) == 2)
    assert (save(floor={"max": 5}), save(floor={"max": 6})) == ("ok", "unknown_attribute")
    assert save() == "ok"
    desk.publish(flat("new", "again"))
    with cluster.client().follow_watch("again") as matches:
        assert matches.poll(30).result.home.id == "new"


def test_a_watch_expires(desk, cluster):
    before = metric(cluster.worker, "homegrove_watches")
    watch = {"id": "brief", "search": {"needs": ["zoo"]}, "expires_at": time.time() + 1.5}
    assert outcome(desk.send(cluster.topics.watches, watch)[0]) == "ok"
    eventually(lambda: metric(cluster.worker, "homegrove_watches") == before + 1)
    eventually(lambda: metric(cluster.worker, "homegrove_watches") == before)


def test_past_the_limits_only_what_is_new_is_refused(desk, cluster):
    room = int(30 - metric(cluster.worker, "homegrove_listings"))
    codes = desk.publish(*(flat(f"l{number}", "limit") for number in range(room + 2)))
    assert codes == ["ok"] * room + ["too_many_listings"] * 2
    changes = flat("l0", "limit", rent=1), {"id": "l1", "removed": True}, flat("y", "limit")
    assert desk.publish(*changes, flat("z", "limit")) == ["ok"] * 3 + ["too_many_listings"]

    room = int(8 - metric(cluster.worker, "homegrove_watches"))
    watches = [{"id": number, "search": of("limit")} for number in range(room + 1)]
    replies = desk.send(cluster.topics.watches, *watches, key=b"one partition")
    assert list(map(outcome, replies)) == ["ok"] * room + ["too_many_watches"]


def test_only_so_many_removals_are_remembered(desk, cluster):
    desk.publish(*({"id": f"r{number}", "removed": True} for number in range(70)))
    state = cluster.reader(cluster.topics.listings_state)

    def remembered():
        state.poll()
        last = {record.key: record.value for record in state.records}
        return [key for key, value in last.items() if value and b'"removed":true' in value]

    eventually(lambda: remembered() == [f"r{number}".encode() for number in range(40, 70)])
