"""A seeded walk through what can happen to the state, on Apache Kafka.

At every rest the searches find just the listings that a plain model holds, and what each watch has
been told adds up to its search. `HOMEGROVE_SEEDS=1,2,3` tries other walks.
"""

import os
import signal
import time

import pytest

from tests.cluster import Cluster, eventually
from tests.market import PAST, homes_in
from tests.worker.scene import Scene, compact_eagerly, wait_for_compaction

SEEDS = list(map(int, os.environ.get("HOMEGROVE_SEEDS", "1").split(",")))
ROUNDS = 4
EVERYTHING = {"needs": ["school"], "rank_by": "trips"}


class Walk:
    """`round` draws some steps, each of which is a method."""

    def __init__(self, cluster, seed):
        compact_eagerly(cluster)
        self._cluster, self._topics = cluster, cluster.topics
        self._workers = [cluster.start("worker")]
        self._scene = Scene(cluster, seed, watches=10)
        self._rng, self._clock = self._scene.market.rng, PAST.timestamp()
        self._model, self._watches = {}, 0
        self._is_blocked = False

    def listings(self):
        self._scene.send_listings(40)

    def backlog(self):
        """Old updates and tombstones, in order. What was sent last holds."""
        for _ in range(30):
            name, self._clock = f"old{self._rng.randrange(8)}", self._clock + 1
            fresh = self._scene.market.listing(name)
            listing = self._rng.choice([fresh, fresh, self._model.get(name), None])
            self._model[name] = listing
            dated = listing and listing | {"updated_at": self._clock}
            self._cluster.send(self._topics.listings, dated, key=name.encode()).get(60)

    def traffic(self):
        self._scene.send_traffic()

    def hold_up_the_watches(self):
        self._cluster.configure(self._topics.matches, max_message_bytes=100)
        self._is_blocked = True

    def compaction(self):
        for topic in (self._topics.listings_state, self._topics.traffic_state):
            wait_for_compaction(self._cluster, topic)

    def restart(self):
        """All at once, so that none remembers what compaction has removed."""
        for worker in self._workers:
            worker.process.send_signal(signal.SIGKILL)
        self._workers = [self._cluster.start("worker")]

    def change_of_owner(self):
        if len(self._workers) == 1:
            self._workers.append(self._cluster.start("worker"))
        else:
            leaving = self._workers.pop(self._rng.randrange(2)).process
            leaving.send_signal(signal.SIGTERM)
            assert leaving.wait(60) == 0

    def rest(self):
        if self._is_blocked:
            self._cluster.configure(self._topics.matches, max_message_bytes=2**20)
            self._is_blocked = False
        self._scene.check(self._workers)

    def open_streets_and_compare(self):
        desk, segments = self._scene.desk, set(self._scene.market.city.segments.ids)
        opened = {"closed": False, "observed_at": time.time()}
        desk.send(self._topics.traffic, *({"segment": one} | opened for one in segments))
        expected = {name: one["attributes"] for name, one in self._model.items() if one}

        def found():
            homes = homes_in(desk.search(EVERYTHING)[0])
            return {name: home["attributes"] for name, home in homes.items() if "old" in name}

        eventually(lambda: found() == expected)

    def new_watch(self):
        self._watches += 1
        self._scene.desk.save({f"later{self._watches}": self._scene.market.search()})

    def round(self):
        """Some changes, while in most rounds the watches are behind; then mishaps among more."""
        changes = [self.listings, self.backlog, self.traffic]
        mishaps = [self.compaction, self.restart, self.change_of_owner]
        later = [*self._rng.sample(mishaps, self._rng.randint(2, 3)), self._rng.choice(changes)]
        self._rng.shuffle(later)
        first = [self.hold_up_the_watches] * (self._rng.random() < 0.8)
        return [*first, *self._rng.sample(changes * 2, 6), *later, self.rest, self.new_watch]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_at_every_rest_what_a_watch_was_told_equals_its_search(
    kafka, village_files, tmp_path, seed
):
    with Cluster(kafka.address, village_files[0], tmp_path) as cluster:
        walk = Walk(cluster, seed)
        for _ in range(ROUNDS):
            for step in walk.round():
                print(step.__name__)  # noqa: T201 - the walk so far, should it fail
                step()
        walk.open_streets_and_compare()
        walk.rest()
