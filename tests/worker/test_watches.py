"""Whatever happens, the matches of a watch add up to its search: none missed, and none false."""

import shutil
import signal
import time

import pytest

from homegrove.city import load_city
from tests.cluster import Cluster, eventually, metric
from tests.worker.scene import Scene, compact_eagerly, wait_for_compaction

SHARD_BY_SHARD = "from homegrove.worker.watching import rota; rota._MOST_COSTLY_AT_ONCE = -1"

TELL_WHAT_IS_FREED = """
import weakref
from homegrove.city.constants import Constants
def noted(self, city, init=Constants.__init__):
    init(self, city)
    weakref.finalize(city.junctions.lat, print, "Freed", city.label, flush=True)
Constants.__init__ = noted
"""

DIE_BEFORE_THE_BOOKMARK_MOVES = """
import os, signal
from homegrove.worker.watching.matches import MatchWriter
async def write_and_die(self, told, write=MatchWriter.write):
    await write(self, told)
    if told and os.path.exists(os.environ["DEATH_FILE"]):
        os.kill(os.getpid(), signal.SIGKILL)
MatchWriter.write = write_and_die
"""

OVERTAKE = """
from homegrove.stream.serving.publisher import Publisher
async def last_first(self, records, offer=Publisher.offer):
    if records and records[0].topic.endswith("matches"):
        return (await offer(self, records[::-1]))[::-1]
    return await offer(self, records)
Publisher.offer = last_first
"""


@pytest.mark.parametrize(
    "patch", ["", pytest.param(SHARD_BY_SHARD, marks=pytest.mark.slow)], ids=["whole", "by shard"]
)
def test_through_listings_traffic_and_a_new_city(embedded, village_files, tmp_path, patch):
    served = shutil.copy(village_files[0], tmp_path / "served.city")
    with Cluster(embedded, served, tmp_path) as cluster:
        worker = cluster.start("worker", patch=TELL_WHAT_IS_FREED + patch)
        scene = Scene(cluster, seed=1, watches=10)
        scene.stir(4)
        shutil.copy(village_files[1], tmp_path / "next.city").replace(served)
        scene.stir(6)
        label = load_city(served).label
        eventually(lambda: scene.desk.search({"needs": ["school"]})[0]["city"] == label)
        scene.check([worker])
        assert len(scene.desk.changes()) == 3
        assert metric(worker, "homegrove_matches_total") == len(scene.desk.matches)
        eventually(lambda: f"Freed {load_city(village_files[0]).label}" in worker.log.read_text())


@pytest.fixture
def cluster(kafka, village_files, tmp_path):
    with Cluster(kafka.address, village_files[0], tmp_path) as running:
        yield running


def held(workers):
    return [metric(worker, "homegrove_watches_held") for worker in workers]


@pytest.mark.slow
def test_through_a_kill_a_join_and_a_broker_restart(cluster, kafka, tmp_path):
    death = tmp_path / "death"
    workers = [
        cluster.start("worker", patch=SHARD_BY_SHARD),
        cluster.start(
            "worker", patch=DIE_BEFORE_THE_BOOKMARK_MOVES, env={"DEATH_FILE": str(death)}
        ),
    ]
    scene = Scene(cluster, seed=2, watches=24)
    eventually(lambda: all(held(workers)) and sum(held(workers)) == 24)
    scene.stir(4)
    death.touch()
    scene.send_listings(300)
    assert workers.pop().process.wait(60) == -signal.SIGKILL
    scene.stir(6)
    scene.check(workers)
    assert held(workers) == [24]
    assert scene.desk.repeats

    workers.append(cluster.start("worker", wait=False))
    scene.stir(40)
    eventually(lambda: sum(held(workers)) == 24 and all(held(workers)))
    scene.send_listings(200)
    kafka.stop()
    kafka.start()
    scene.stir(6)
    scene.check(workers)
    assert min(scene.desk.changes().values()) > 100
    assert all(worker.process.poll() is None for worker in workers)


@pytest.mark.slow
def test_a_wait_for_the_broker_is_no_reason_to_put_off_the_next_review(cluster):
    worker = cluster.start("worker")
    scene = Scene(cluster, seed=2, watches=12)
    eventually(lambda: held([worker]) == [12])
    cluster.configure(cluster.topics.matches, max_message_bytes=100)
    time.sleep(0.5)
    scene.send_traffic()
    scene.send_traffic()
    eventually(lambda: worker.log.read_text().count("refuses a match") == 2)
    scene.send_traffic()
    scene.send_traffic()
    cluster.configure(cluster.topics.matches, max_message_bytes=2**20)
    # The wait was 10 s, and a rest is four times as long as its review.
    scene.desk.wait_until_watches_agree_with_searches(seconds=30)
    assert 0 < metric(worker, "homegrove_review_seconds_sum") < 10


@pytest.mark.slow
def test_a_listings_matches_stay_in_order_when_records_overtake_each_other(cluster):
    worker = cluster.start("worker", patch=OVERTAKE)
    scene = Scene(cluster, seed=2, watches=6)
    scene.send_listings(400)
    scene.check([worker])
    assert len(scene.desk.changes()) == 3


@pytest.mark.slow
def test_what_was_compacted_while_no_worker_ran_is_still_told_and_ranked_alike(cluster):
    topics = cluster.topics
    compact_eagerly(cluster)
    first = cluster.start("worker")
    scene = Scene(cluster, seed=3, watches=8)
    scene.send_listings(400)
    scene.check([first])
    time.sleep(1.5)

    # The listings change several times, but the matches cannot be written before the worker dies.
    cluster.configure(topics.matches, max_message_bytes=100)
    time.sleep(0.5)
    for _ in range(2):
        twice = [*range(70), *range(0, 70, 2)]
        changes = (scene.market.listing(f"n{number}") for number in twice)
        scene.desk.publish(*changes, partition=0)
        eventually(lambda: "refuses a match" in first.log.read_text())
    searches = list(scene.desk.searches.values())
    eventually(lambda: scene.desk.search({"needs": ["school"]})[0]["matching"] == 70)
    answers = scene.desk.search(*searches)
    first.process.send_signal(signal.SIGKILL)
    cluster.configure(topics.matches, max_message_bytes=2**20)

    wait_for_compaction(cluster, topics.listings_state)
    second = cluster.start("worker")
    unversioned = [
        [r | {"listings_version": 0} for r in one]
        for one in (answers, scene.desk.search(*searches))
    ]
    assert unversioned[0] == unversioned[1]
    scene.check([second])


@pytest.mark.slow
def test_when_the_listings_state_is_made_again_their_watches_are_told_they_are_gone(cluster):
    worker = cluster.start("worker")
    scene = Scene(cluster, seed=4, watches=6)
    assert any(scene.desk.known.values())
    eventually(lambda: held([worker]) == [6])
    cluster.remake(cluster.topics.listings_state)
    eventually(lambda: scene.desk.read_matches() or not any(scene.desk.known.values()))
    scene.send_listings(80)
    scene.check([worker])
    assert any(scene.desk.known.values())
