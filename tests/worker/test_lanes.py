"""A costly request or watch waits behind the others, and holds none of them up."""

import time

import pytest

from homegrove.city import save_city
from tests.cluster import Cluster, eventually, metric, wait_until_warm
from tests.town import position
from tests.travel.timetables import town_with_timetable
from tests.worker.watching import Desk, outcome

pytestmark = pytest.mark.slow

# The town's timetable is priced as a city's. While the file `hold` exists, work that is costly
# in a city does not end: a search of the timetable for several needs, or a watch with `confidence`.
# The journals forget sooner.
AS_IN_A_CITY = """
import os, time
from homegrove.search import prices
from homegrove.search.journeys.trips import Trips
from homegrove.search.watching.lookout import Lookout
from homegrove.worker.feeds.journal import Journal
Journal.__init__ = lambda self, kept_s, init=Journal.__init__: init(self, kept_s / 20)
prices.timetable_search = lambda live: 60.0
def held(work, is_costly):
    def after_the_hold(self, *arguments):
        while is_costly(self, *arguments) and os.path.exists(os.environ["HOLD_FILE"]):
            time.sleep(0.02)
        return work(self, *arguments)
    return after_the_hold
Trips._search = held(Trips._search, lambda trips, _: len(trips.groups) > 1)
Lookout.result_for = held(Lookout.result_for, lambda _, watch, *__: watch.search.confidence)
"""


@pytest.fixture(scope="module")
def cluster(embedded, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lanes")
    save_city(town_with_timetable(1), folder / "town.city")
    with Cluster(embedded, folder / "town.city", folder) as running:
        running.hold = folder / "hold"
        running.worker = running.start(
            "worker", patch=AS_IN_A_CITY, env={"HOLD_FILE": str(running.hold)}, memory_mb=1500
        )
        wait_until_warm(running.worker)
        yield running


@pytest.fixture
def desk(cluster):
    yield Desk(cluster)
    cluster.hold.unlink(missing_ok=True)


def refusals(cluster):
    return metric(cluster.worker, "homegrove_request_errors_total", code="busy")


def commutes(count, column, **fields):
    needs = [position(row / 2, column) | {"by": "transit"} for row in range(count)]
    return {"kind": "homes", "rank_by": "trips", "lambda": 1, "needs": needs, **fields}


def test_quick_searches_do_not_wait_behind_one_with_many_new_workplaces(cluster, desk):
    requests, replies = cluster.topics.requests, cluster.reader(cluster.topics.replies)
    cluster.hold.touch()
    for name, count in (("several", 3), ("many", 24)):
        cluster.send(requests, commutes(count, 3, id=name), partition=0)
    quick = commutes(1, 5, id=1), {"id": 2, "needs": ["zoo"]}
    assert list(map(outcome, desk.send(requests, *quick, partition=0))) == ["ok", "ok"]
    cluster.hold.unlink()
    assert [replies.find(id=name)[1]["status"] for name in ("several", "many")] == ["ok", "ok"]


def test_a_flood_of_long_searches_is_refused_but_for_those_that_can_wait(cluster):
    requests, replies = cluster.topics.requests, cluster.reader(cluster.topics.replies)
    cluster.hold.touch()
    for number in range(50):
        late = {"id": f"long {number}", "deadline": time.time() + 30}
        cluster.send(requests, commutes(24, 7, **late), partition=0)
    cluster.send(requests, commutes(24, 7, id="patient"), partition=0)
    cluster.send(requests, {"id": "heat", "kind": "heat", "needs": ["zoo"]}, partition=0)
    assert replies.find(id="long 49")[1]["error"]["code"] == "busy"
    cluster.hold.unlink()
    for name in ("long 31", "patient", "heat"):
        assert replies.find(id=name)[1]["status"] == "ok"
    assert refusals(cluster) == 18


def test_a_burst_of_slow_searches_that_take_little_time_is_not_refused(cluster, desk):
    heat = {"id": "heat", "kind": "heat", "needs": ["zoo"], "deadline": time.time() + 60}
    assert set(map(outcome, desk.send(cluster.topics.requests, *[heat] * 100))) == {"ok"}


def test_a_lane_that_turns_out_slow_refuses_what_it_has_let_in(cluster, desk):
    requests, before = cluster.topics.requests, refusals(cluster)
    cluster.hold.touch()
    cluster.send(requests, commutes(2, 9, id="holds"), partition=0)
    time.sleep(0.5)
    heat = {"kind": "heat", "needs": ["zoo"], "deadline": time.time() + 40}
    for number in range(200):
        cluster.send(requests, heat | {"id": f"heat {number}"}, partition=0)
    desk.send(requests, {"id": "after them", "needs": ["zoo"]}, partition=0)
    time.sleep(1)
    assert refusals(cluster) == before
    cluster.hold.unlink()
    assert cluster.reader(cluster.topics.replies).find(id="heat 199")[1]["error"]["code"] == "busy"


def test_a_costly_watch_is_told_behind_the_others(cluster, desk):
    costly = {"needs": [{"kind": "school", "chance": 0.5}], "confidence": 0.7}
    desk.save({"costly": costly, "usual": {"needs": ["zoo"]}})
    eventually(lambda: metric(cluster.worker, "homegrove_watches_costly") == 1)
    cluster.hold.touch()
    desk.publish({"id": "a", **position(1, 1)})
    desk.publish({"id": "b", **position(2, 2)})
    eventually(lambda: desk.told("usual") == [("new", "a"), ("new", "b")])
    assert not desk.told("costly")
    assert metric(cluster.worker, "homegrove_costly_watch_lag_seconds") > 0
    cluster.hold.unlink()
    eventually(lambda: desk.told("costly") == [("new", "a"), ("new", "b")])


def test_a_watch_that_is_saved_while_its_lane_is_busy_is_told_all_the_same(cluster, desk):
    costly, watches = {"needs": ["school"], "confidence": 0.7}, cluster.topics.watches
    desk.send(watches, None, key=b"costly")
    desk.send(watches, {"id": "first", "search": costly}, partition=0)
    cluster.hold.touch()
    desk.publish({"id": "holds", **position(1, 1)})
    eventually(lambda: metric(cluster.worker, "homegrove_costly_watch_lag_seconds") > 0.5)
    desk.send(watches, {"id": "first", "removed": True}, partition=0)
    desk.send(watches, {"id": "second", "search": costly}, partition=1)
    desk.publish({"id": "meanwhile", **position(1, 1)})
    time.sleep(3)  # The journals are trimmed.
    cluster.hold.unlink()
    eventually(lambda: desk.told("second") == [("new", "meanwhile")])
    desk.send(watches, {"id": "second", "removed": True}, partition=1)


def test_an_export_that_is_sent_again_adds_nothing_to_the_journal(cluster, desk):
    def steps_told_after(name):
        """Each step of the journal is timed as it is told."""
        desk.publish({"id": name, **position(3, 3)})
        eventually(lambda: ("new", name) in desk.told("export"))
        time.sleep(0.5)
        return metric(cluster.worker, "homegrove_match_delay_seconds_count")

    desk.save({"export": {"needs": ["zoo"], "within": {"near": position(3, 3), "radius_m": 9}}})
    export = [{"id": f"e{number}", **position(9, 9)} for number in range(200)]
    desk.publish(*export)
    before = steps_told_after("first")
    for _ in range(3):
        assert set(desk.publish(*export)) == {"ok"}
    assert steps_told_after("last") == before + 1


def test_on_sigterm_the_worker_finishes_what_it_has_read(cluster, desk):
    """It ends the worker, and so comes last."""
    requests, replies = cluster.topics.requests, cluster.reader(cluster.topics.replies)
    cluster.hold.touch()
    for name in ("begun", "waiting"):
        cluster.send(requests, commutes(2, 11, id=name), partition=0)
    desk.send(requests, {"id": "after them", "needs": ["zoo"]}, partition=0)
    cluster.worker.process.terminate()
    time.sleep(1)
    cluster.hold.unlink()
    assert cluster.worker.process.wait(60) == 0
    assert [replies.find(id=name)[1]["status"] for name in ("begun", "waiting")] == ["ok", "ok"]
    assert "without a clean goodbye" not in cluster.worker.log.read_text()
