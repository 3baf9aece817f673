"""Whatever happens, the matches of a watch add up to its search: none missed, and none false."""

import shutil
import signal
import time
from contextlib import closing

import pytest

from homegrove.city import load_city
from homegrove.stream.topics import topic_layout
from tests.cluster import Cluster, Reader, eventually, metric
from tests.market import Market
from tests.worker.watching import Desk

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


class Scene:
    """Seeded events in the village, with some listings and watches to begin with."""

    def __init__(self, cluster, seed, watches):
        self.cluster, self.desk, self._clock = cluster, Desk(cluster), 0
        self.market = market = Market(load_city(cluster.city_file), seed)
        self.desk.publish(*(market.listing(f"n{number}") for number in range(30)))
        eventually(lambda: self.desk.search({"needs": ["school"]})[0]["matching"] == 30)
        time.sleep(0.2)
        self.desk.save({f"w{number}": market.search() for number in range(watches)})

    def send_listings(self, count):
        """Without waiting for any worker."""
        rng, topic, deliveries = self.market.rng, self.cluster.topics.listings, []
        for _ in range(count):
            name, now = f"n{rng.randrange(70)}", {"updated_at": time.time()}
            brief, listing = {"expires_at": time.time() + 1}, self.market.listing(name) | now
            sent = rng.choice([listing] * 5 + [listing | brief, listing | {"removed": True}, None])
            deliveries.append(self.cluster.send(topic, sent, key=name.encode()))
        for delivery in deliveries:
            delivery.get(60)

    def send_traffic(self):
        self._clock += 1
        for update in self.market.traffic(self._clock):
            self.cluster.send(self.cluster.topics.traffic, update)

    def stir(self, rounds):
        for _ in range(rounds):
            self.send_listings(25)
            self.send_traffic()
            time.sleep(0.25)

    def check(self, workers):
        """Once all is quiet."""
        self.desk.publish({"id": "last", "removed": True})
        time.sleep(1.3)
        for name in ("consumer_lag", "watch_lag_seconds"):
            eventually(lambda n=name: not any(metric(w, f"homegrove_{n}") for w in workers), 60)
        self.desk.wait_until_watches_agree_with_searches()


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
    eager = {"segment.ms": "200", "min.compaction.lag.ms": "0", "min.cleanable.dirty.ratio": "0"}
    for topic in (topics.listings_state, topics.watches_state):
        layout = topic_layout(topics, 4)[topic]
        layout["configs"] |= eager
        cluster.admin.create_topics({topic: layout}, wait_for_metadata=True)
    first = cluster.start("worker")
    scene = Scene(cluster, seed=3, watches=8)
    scene.send_listings(400)
    scene.check([first])
    time.sleep(1.5)

    # The listings change, but the matches cannot be written before the worker dies.
    cluster.configure(topics.matches, max_message_bytes=100)
    time.sleep(0.5)
    scene.desk.publish(*(scene.market.listing(f"n{number}") for number in range(70)))
    eventually(lambda: "refuses a match" in first.log.read_text())
    searches = list(scene.desk.searches.values())
    eventually(lambda: scene.desk.search({"needs": ["school"]})[0]["matching"] == 70)
    answers = scene.desk.search(*searches)
    first.process.send_signal(signal.SIGKILL)
    cluster.configure(topics.matches, max_message_bytes=2**20)

    def is_compacted():
        cluster.send(topics.listings_state, None, key=b"closes the segment").get(10)
        with closing(Reader(cluster.broker, topics.listings_state)) as state:
            eventually(state.poll)
            while state.poll():
                pass
        return sum(record.key.startswith(b"n") for record in state.records) == 70

    eventually(is_compacted, seconds=60)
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
