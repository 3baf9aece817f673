"""Three brokers and two workers under kills and operators' changes. It takes a seed and minutes."""

import json
import random
import sys
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from typing import Any

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError

from benchmarks.harness.measure import SCRATCH, heading, report
from homegrove.city import save_city
from homegrove.cli.processes import LOOPBACK, free_port
from tests.cluster import Cluster, eventually, metric
from tests.kafka_broker import Kafka
from tests.town import KINDS, make_town

_REQUESTS_A_MINUTE = 10_000
_BETWEEN_OPERATIONS_S = 8.0


def three_brokers(stack: ExitStack) -> list[Kafka]:
    """Every topic has three copies, of which two acknowledge."""
    controllers, cluster = [f"{LOOPBACK}:{free_port()}" for _ in range(3)], uuid.uuid4()
    shared = {
        "controller.quorum.voters": ",".join(f"{n}@{at}" for n, at in enumerate(controllers)),
        "default.replication.factor": 3,
        "offsets.topic.replication.factor": 3,
        "transaction.state.log.replication.factor": 3,
        "min.insync.replicas": 2,
    }

    def node(number: int) -> Kafka:
        (folder := SCRATCH / f"broker-{cluster}-{number}").mkdir()
        broker = Kafka(folder, shared | {"node.id": number}, cluster, controllers[number])
        return stack.enter_context(broker)

    # None is ready before a second one is there, and each lives only as long as its thread.
    return list(stack.enter_context(ThreadPoolExecutor(3)).map(node, range(3)))


class Sender:
    """Sends each request until the broker has it, and remembers where it is."""

    def __init__(self, cluster: Cluster, rng: random.Random) -> None:
        self._cluster, self._rng = cluster, rng
        self.pause = threading.Lock()
        self.in_this_topic: dict[int, tuple[int, int]] = {}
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


class Operator:
    """Each public method is one thing that can happen."""

    def __init__(self, cluster: Cluster, brokers: list[Kafka], sender: Sender, seed: int) -> None:
        self._cluster, self._brokers, self._sender = cluster, brokers, sender
        self._rng, self._topics = random.Random(seed), cluster.topics
        self.workers = [cluster.start("worker"), cluster.start("worker")]
        self.deleted_unread: set[int] = set()

    def kill_a_worker(self) -> None:
        self.workers.pop(0).process.kill()
        self.workers.append(self._cluster.start("worker"))

    def replace_a_worker(self) -> None:
        self.workers.append(self._cluster.start("worker"))
        self.workers.pop(0).process.terminate()

    def kill_a_broker(self) -> None:
        broker = self._rng.choice(self._brokers)
        broker.child.process.kill()
        broker.stop()
        time.sleep(10)
        broker.start()
        self._cluster.reconnect()

    def remake_the_requests(self) -> None:
        group, topic, sender = self._topics.requests_group, self._topics.requests, self._sender
        with sender.pause:
            offsets = self._cluster.admin.list_group_offsets(group)[group]
            committed = {tp.partition: at.offset for tp, at in offsets.items()}
            self._cluster.remake(topic)
            self.deleted_unread |= {
                number
                for number, (partition, offset) in sender.in_this_topic.items()
                if offset >= committed.get(partition, 0)
            }
            sender.in_this_topic.clear()
            sender.reconnect()

    def remake_the_traffic(self) -> None:
        with self._sender.pause:
            self._cluster.remake(self._topics.traffic)
            self._sender.reconnect()

    def remake_the_state(self) -> None:
        self._cluster.remake(self._topics.traffic_state, **self._rng.choice([{}, {"configs": {}}]))

    def tombstone_a_row(self) -> None:
        for column in range(14):
            self._cluster.send(
                self._topics.traffic_state, None, key=f"junction:3-{column}".encode()
            )

    def add_a_partition(self) -> None:
        admin, topic = self._cluster.admin, self._topics.requests
        with self._sender.pause:
            admin.create_partitions(
                {topic: len(admin.describe_topics([topic])[0]["partitions"]) + 1}
            )
            self._sender.reconnect()

    def abort_a_transaction(self) -> None:
        servers = self._cluster.broker.split(",")
        with closing(
            KafkaProducer(bootstrap_servers=servers, transactional_id="chaos")
        ) as producer:
            producer.init_transactions()
            producer.begin_transaction()
            producer.send(self._topics.requests, b'{"id": "aborted", "needs": ["zoo"]}')
            producer.send(self._topics.traffic_state, None, b"junction:0-0")
            producer.flush()
            producer.abort_transaction()

    def delete_answered_records(self) -> None:
        admin, group = self._cluster.admin, self._topics.requests_group
        if offsets := admin.list_group_offsets(group)[group]:
            admin.delete_records({tp: at.offset for tp, at in offsets.items()})

    def refuse_dead_letters_for_a_while(self) -> None:
        self._cluster.configure(self._topics.dead_letters, max_message_bytes=100)
        time.sleep(5)
        self._cluster.configure(self._topics.dead_letters, max_message_bytes=2**20)


def count_replies(cluster: Cluster, replies: Counter[bytes], is_over: Callable[[], bool]) -> None:
    servers = cluster.broker.split(",")
    with closing(KafkaConsumer(bootstrap_servers=servers, auto_offset_reset="earliest")) as reader:
        reader.assign([TopicPartition(cluster.topics.replies, at) for at in range(4)])
        while not is_over():
            for records in reader.poll(timeout_ms=500, max_records=5000).values():
                replies.update(r.key for r in records if b'"status":"ok"' in r.value[:50])


def main(seed: int = 0, minutes: int = 10) -> None:
    count, replies, happened = minutes * _REQUESTS_A_MINUTE, Counter[bytes](), Counter[str]()
    names = [name for name in vars(Operator) if not name.startswith("_")]
    rng, over = random.Random(seed), threading.Event()
    save_city(make_town(), SCRATCH / "town.city")
    with ExitStack() as stack:
        brokers = three_brokers(stack)
        addresses = ",".join(broker.address for broker in brokers)
        cluster = stack.enter_context(Cluster(addresses, SCRATCH / "town.city", SCRATCH))
        sender = Sender(cluster, random.Random(seed))
        operator = Operator(cluster, brokers, sender, seed)
        threads = stack.enter_context(ThreadPoolExecutor(2))
        stack.callback(over.set)
        reading = threads.submit(count_replies, cluster, replies, over.is_set)
        sending = threads.submit(sender.send, count, 60 * minutes)
        while not sending.done():
            for name in rng.sample(names, len(names)):
                if not sending.done():
                    getattr(operator, name)()
                    happened[name] += 1
                    time.sleep(rng.uniform(0, _BETWEEN_OPERATIONS_S))
        sending.result()

        def unanswered() -> set[int]:
            return {number for number in range(count) if str(number).encode() not in replies}

        deadline = time.monotonic() + 90
        while unanswered() - operator.deleted_unread and time.monotonic() < deadline:
            time.sleep(1)
        over.set()
        reading.result()
        heading(f"{count:,} requests in {minutes} minutes, on three brokers and two workers")
        for name, times in sorted(happened.items()):
            report(name.replace("_", " "), f"{times} times")
        lost = unanswered() - operator.deleted_unread
        report("lost", f"{len(lost)}")
        report("deleted unread with their topic", f"{len(unanswered() & operator.deleted_unread)}")
        report("answered more than once", f"{sum(times > 1 for times in replies.values())}")
        report("aborted, yet answered", f"{replies[b'aborted']}")
        assert not lost
        assert not replies[b"aborted"]
        workers = operator.workers
        eventually(lambda: len({metric(w, "homegrove_traffic_version") for w in workers}) == 1)
        eventually(lambda: not any(metric(w, "homegrove_trouble") for w in workers))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
