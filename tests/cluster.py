"""Real workers and gateways on a real broker, under a topic prefix of their own."""

import json
import time
import urllib.request
import uuid
from contextlib import ExitStack, closing
from functools import cached_property

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import ConfigResource
from prometheus_client.parser import text_string_to_metric_families

from homegrove.cli.processes import LOOPBACK, child, free_port, homegrove, is_ready
from homegrove.stream import Client
from homegrove.stream.making import make_topic
from homegrove.stream.topics import Topics, topic_layout


def eventually(probe, seconds=30):
    """The first true value of a probe."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, f"still {value!r} after {seconds} s"
        time.sleep(0.05)
    return value


def metric(server, name, **labels):
    """The sum of a server's samples of that name and labels."""
    with urllib.request.urlopen(f"{server.url}/metrics") as response:
        families = text_string_to_metric_families(response.read().decode())
    samples = [sample for family in families for sample in family.samples]
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def wait_until_warm(worker):
    worker.wait_until(lambda: "Warm" in worker.log.read_text())


class Reader:
    """Everything in a topic, from its start."""

    def __init__(self, broker, topic):
        self._consumer = KafkaConsumer(
            bootstrap_servers=broker, auto_offset_reset="earliest", fetch_max_wait_ms=50
        )
        partitions = eventually(lambda: self._consumer.partitions_for_topic(topic))
        self._consumer.assign([TopicPartition(topic, partition) for partition in partitions])
        self.records, self._parsed = [], []

    def close(self):
        self._consumer.close()

    def poll(self):
        fetched = self._consumer.poll(timeout_ms=100, max_records=5000).values()
        new = [record for records in fetched for record in records]
        self.records += new
        self._parsed += [(r, json.loads(r.value)) for r in new if (r.value or b"").startswith(b"{")]
        return new

    def find(self, **fields):
        """The first record whose JSON has these fields, and that JSON."""

        def look():
            while True:
                found = next((p for p in self._parsed if fields.items() <= p[1].items()), None)
                if found or not self.poll():
                    return found

        return eventually(look)


class Cluster(ExitStack):
    def __init__(self, broker, city_file, folder):
        super().__init__()
        self.broker, self.city_file, self.folder = broker, city_file, folder
        self.topics = Topics(f"t{uuid.uuid4().hex[:8]}")
        self._producer = None

    def start(self, role, *arguments, wait=True, broker=None, env=None, patch=None, memory_mb=None):
        """`patch` is Python that the server runs first.

        `memory_mb` caps its heap and its threads' stacks, in MiB, whether they are touched or not.
        """
        port = free_port()
        if memory_mb:
            cap = f"resource.setrlimit(resource.RLIMIT_DATA, {(memory_mb * 2**20,) * 2})"
            patch = f"import resource; {cap}\n{patch or ''}"
            # OpenBLAS reserves memory for each core, and a cap should mean the same on any machine.
            env = {"OPENBLAS_NUM_THREADS": "1"} | (env or {})
        command = homegrove(role, "--city", self.city_file, "--broker", broker or self.broker)
        command += ["--port", port, "--prefix", self.topics.prefix, *arguments]
        if patch:
            command[1:3] = (
                "-c",
                f"{patch}\nimport runpy; runpy.run_module('homegrove', run_name='__main__')",
            )
        if role == "worker":
            command += ["--partitions", 4]
        server = self.enter_context(child(command, self.folder / f"{role}-{port}.log", env))
        server.port, server.url = port, f"http://{LOOPBACK}:{port}"
        if wait:
            server.wait_until(lambda: is_ready(port))
        return server

    def make_topics(self):
        for name, layout in topic_layout(self.topics, 4).items():
            if name not in self.admin.list_topics():
                make_topic(self.admin, name, layout)

    @cached_property
    def admin(self):
        return self.enter_context(
            closing(KafkaAdminClient(bootstrap_servers=self.broker.split(",")))
        )

    def delete(self, topic):
        self.admin.delete_topics([topic])
        eventually(lambda: topic not in self.admin.list_topics())

    def remake(self, topic, **changes):
        self.delete(topic)
        layout = topic_layout(self.topics, 4)[topic] | changes
        self.admin.create_topics({topic: layout}, wait_for_metadata=True)
        self.reconnect()

    def reconnect(self):
        """From here on, know the brokers and the topics as they are now."""
        self._producer = None
        vars(self).pop("admin", None)

    def configure(self, topic, **configs):
        dotted = {key.replace("_", "."): str(value) for key, value in configs.items()}
        change = ConfigResource("topic", topic, dotted)
        assert self.admin.alter_configs([change], raise_on_unknown=False) == {
            "topic": {topic: "OK"}
        }

    def client(self, **options):
        return self.enter_context(Client(self.broker, prefix=self.topics.prefix, **options))

    def reader(self, topic):
        return self.enter_context(closing(Reader(self.broker, topic)))

    def send(self, topic, value, **options):
        if not self._producer:
            self._producer = KafkaProducer(
                bootstrap_servers=self.broker.split(","), enable_idempotence=False
            )
            self.callback(self._producer.close, timeout=1)
        raw = json.dumps(value).encode() if isinstance(value, dict) else value
        return self._producer.send(topic, raw, **options)
