"""Searches and counts that go straight to Kafka, and the replies."""

import json
import random
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime
from typing import Any

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError

from tests.cluster import Cluster
from tests.town import KINDS


class Sender:
    """Sends each request until the broker has it, and remembers where it is."""

    def __init__(self, cluster: Cluster, rng: random.Random) -> None:
        self._cluster, self._rng = cluster, rng
        self.pause = threading.Lock()
        self.in_this_topic: dict[int, tuple[int, int]] = {}
        self.sent_s: dict[int, float] = {}
        """By `time.monotonic`, of each request's last try."""
        self._producer = self._connect()

    def _connect(self) -> KafkaProducer:
        servers = self._cluster.broker.split(",")
        return KafkaProducer(bootstrap_servers=servers, acks="all", enable_idempotence=False)

    def reconnect(self) -> None:
        self._producer.close(timeout=1)
        self._producer = self._connect()

    def send(self, count: int, seconds: float) -> None:
        start = time.monotonic()
        for first in range(0, count, 50):
            time.sleep(max(0, start + seconds * first / count - time.monotonic()))
            with self.pause:
                self._deliver(list(range(first, min(count, first + 50))))

    def _deliver(self, numbers: list[int]) -> None:
        topics, rng = self._cluster.topics, self._rng
        junction, now = f"{rng.randrange(14)}-{rng.randrange(14)}", datetime.now(UTC).isoformat()
        update = {"junction": junction, "count": rng.randrange(30_000), "observed_at": now}
        self._producer.send(topics.traffic, json.dumps(update).encode())
        self._producer.send(topics.requests, b"{broken")
        for _ in range(10):
            self.sent_s |= dict.fromkeys(numbers, time.monotonic())
            sent = {n: self._producer.send(topics.requests, self._request(n)) for n in numbers}
            for number, delivery in sent.items():
                try:
                    place = delivery.get(60)
                except KafkaError:
                    continue
                self.in_this_topic[number] = place.partition, place.offset
                numbers.remove(number)
            if not numbers:
                return
        raise TimeoutError("The brokers take no requests.")

    def _request(self, number: int) -> bytes:
        request: dict[str, Any] = {"id": number, "needs": self._rng.sample(list(KINDS), 3)}
        return json.dumps(
            request | ({"include": []} if number % 100 else {"kind": "heat"})
        ).encode()


def count_replies(cluster: Cluster, replies: Counter[bytes], is_over: Callable[[], bool]) -> None:
    servers = cluster.broker.split(",")
    with closing(KafkaConsumer(bootstrap_servers=servers, auto_offset_reset="earliest")) as reader:
        reader.assign([TopicPartition(cluster.topics.replies, at) for at in range(4)])
        while not is_over():
            for records in reader.poll(timeout_ms=500, max_records=5000).values():
                replies.update(r.key for r in records if b'"status":"ok"' in r.value[:50])
