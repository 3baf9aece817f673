"""Seeded events for real workers, and a broker that compacts as soon as it can."""

import time
from collections import Counter
from contextlib import closing

from homegrove.city import load_city
from homegrove.stream.topics import topic_layout
from tests.cluster import Reader, eventually, metric
from tests.market import Market
from tests.worker.watching import Desk

_EAGER = {"segment.ms": "200", "min.compaction.lag.ms": "0", "min.cleanable.dirty.ratio": "0"}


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
        for name in ("consumer_lag", "watch_lag_seconds", "costly_watch_lag_seconds"):
            eventually(lambda n=name: not any(metric(w, f"homegrove_{n}") for w in workers), 60)
        self.desk.wait_until_watches_agree_with_searches()


def compact_eagerly(cluster):
    """Make the state topics, before any worker does."""
    topics = cluster.topics
    for topic in (topics.traffic_state, topics.listings_state, topics.watches_state):
        layout = topic_layout(topics, 4)[topic]
        layout["configs"] = layout["configs"] | _EAGER
        cluster.admin.create_topics({topic: layout}, wait_for_metadata=True)


def wait_for_compaction(cluster, topic):
    """Until the topic has one record for each key, of those that it has now."""
    end = cluster.send(topic, None, key=b"closes the segment").get(10).offset

    def is_compacted():
        cluster.send(topic, None, key=b"closes the segment").get(10)
        with closing(Reader(cluster.broker, topic)) as state:
            eventually(lambda: state.poll() and state.records[-1].offset > end)
        keys = Counter(record.key for record in state.records if record.offset < end)
        return max(keys.values(), default=1) == 1

    eventually(is_compacted, seconds=60)
