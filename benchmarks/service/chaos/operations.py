"""The brokers and the servers, and all that is done to them."""

import random
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

from kafka import KafkaProducer

from benchmarks.harness.measure import SCRATCH
from benchmarks.service.chaos.caller import GATEWAY_TIMEOUT_S, TOKEN
from benchmarks.service.chaos.kafka_searches import Sender
from homegrove.cli.processes import LOOPBACK, Child, free_port
from tests.cluster import Cluster
from tests.kafka_broker import Kafka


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


class Operator:
    """Each public method is one thing that can happen."""

    def __init__(self, cluster: Cluster, brokers: list[Kafka], sender: Sender, seed: int) -> None:
        self._cluster, self._brokers, self._sender = cluster, brokers, sender
        self._rng, self._topics = random.Random(seed), cluster.topics
        self.workers = [cluster.start("worker"), cluster.start("worker")]
        self.gateways = [self._start_gateway(), self._start_gateway()]
        self.deleted_unread: set[int] = set()
        self.requests_remade: list[tuple[float, float]] = []
        """From the oldest request that was unread until the new topic, by `time.monotonic`."""

    def _start_gateway(self) -> Child:
        env = {"HOMEGROVE_TRAFFIC_TOKEN": TOKEN}
        return self._cluster.start("gateway", "--timeout-s", GATEWAY_TIMEOUT_S, env=env)

    def kill_a_worker(self) -> None:
        self.workers.pop(0).process.kill()
        self.workers.append(self._cluster.start("worker"))

    def replace_a_worker(self) -> None:
        self.workers.append(self._cluster.start("worker"))
        self.workers.pop(0).process.terminate()

    def kill_a_gateway(self) -> None:
        self.gateways[0].process.kill()
        self.gateways[:] = self.gateways[1], self._start_gateway()

    def kill_both_gateways(self) -> None:
        for gateway in self.gateways:
            gateway.process.kill()
        for at in range(2):
            self.gateways[at] = self._start_gateway()

    def replace_a_gateway(self) -> None:
        leaving = self.gateways[0]
        self.gateways[:] = self.gateways[1], self._start_gateway()
        leaving.process.terminate()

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
            begun = time.monotonic()
            self._cluster.remake(topic)
            unread = {
                number
                for number, (partition, offset) in sender.in_this_topic.items()
                if offset >= committed.get(partition, 0)
            }
            self.deleted_unread |= unread
            oldest_s = min(map(sender.sent_s.__getitem__, unread), default=begun)
            self.requests_remade.append((oldest_s, time.monotonic()))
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
        with self._sender.pause:
            self._add_a_partition(self._topics.requests)
            self._sender.reconnect()

    def add_a_partition_of_watches_and_of_matches(self) -> None:
        self._add_a_partition(self._topics.watches)
        self._add_a_partition(self._topics.matches)

    def _add_a_partition(self, topic: str) -> None:
        admin = self._cluster.admin
        admin.create_partitions({topic: len(admin.describe_topics([topic])[0]["partitions"]) + 1})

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
