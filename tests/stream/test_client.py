"""The client against a broker that refuses, or whose topics change. A thread plays the worker."""

import json
import threading
import time
from contextlib import closing

import msgspec
import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ResourcePattern, ResourceType

from homegrove.messages.reply import Reply, SearchError
from homegrove.messages.request import Request
from homegrove.stream import BrokerError, Client, SearchTimeoutError, Security, headers
from tests.cluster import Cluster, eventually
from tests.kafka_broker import PASSWORD, USER

pytestmark = pytest.mark.slow
LARGE = 8 * 2**20


class Stage(Cluster):
    """Topics of one partition. Each reply is the error `echo`, with an id of `offset` KiB."""

    def __enter__(self):
        self.admin = self.enter_context(closing(KafkaAdminClient(bootstrap_servers=self.broker)))
        return self

    def create(self, topic, partitions=1, **configs):
        configs = {name.replace("_", "."): str(value) for name, value in configs.items()}
        layout = {"num_partitions": partitions, "configs": configs}
        self.admin.create_topics({topic: layout}, wait_for_metadata=True)

    def delete(self, topic):
        self.admin.delete_topics([topic])
        eventually(lambda: topic not in self.admin.list_topics())

    def answer(self, count, start=0):
        """Answer so many requests, on a thread."""
        thread = threading.Thread(target=self._answer, args=(count, start))
        thread.start()
        self.callback(thread.join)
        return thread

    def _answer(self, count, start):
        consumer = KafkaConsumer(bootstrap_servers=self.broker, consumer_timeout_ms=20_000)
        producer = KafkaProducer(
            bootstrap_servers=self.broker, enable_idempotence=False, max_request_size=LARGE
        )
        with closing(consumer), closing(producer):
            consumer.assign([source := TopicPartition(self.topics.requests, 0)])
            consumer.seek(source, start)
            for _, record in zip(range(count), consumer, strict=False):
                padding = "x" * 1024 * json.loads(record.value).get("offset", 0)
                partition = int.from_bytes(headers.first(record.headers, headers.REPLY_PARTITION))
                if partition in producer.partitions_for(self.topics.replies):
                    reply = msgspec.json.encode(Reply.failed(padding, SearchError("echo", "")))
                    producer.send(self.topics.replies, reply, None, record.headers, partition)
            producer.flush(20)


@pytest.fixture
def stage(kafka, town_file, tmp_path):
    with Stage(kafka.address, town_file, tmp_path) as running:
        running.create(running.topics.requests, max_message_bytes=2000)
        running.create(running.topics.replies, max_message_bytes=LARGE)
        yield running


def codes(client, *requests):
    return [reply.error.code for reply in client.ask_all(requests or [Request()])]


def test_a_request_over_the_topics_limit_fails_alone(stage):
    client, small = stage.client(), Request(needs=["zoo"])
    over_topic, over_producer = Request(needs=["z" * 3000]), Request(needs=["z" * 2**21])
    with pytest.raises(SearchError, match=f"too large for the topic {stage.topics.requests}"):
        client.ask(over_topic)
    stage.answer(60)
    expected = ["echo"] * 20 + ["request_too_large"]
    mixed = [*[small] * 20, over_topic, *[small] * 20, over_producer, *[small] * 20, over_topic]
    assert codes(client, *mixed) == expected * 3


def test_a_reply_of_several_megabytes_is_read(stage):
    stage.answer(2)
    replies = stage.client().ask_all([Request(offset=6000), Request(offset=1)])
    assert [len(reply.id) for reply in replies] == [6000 * 1024, 1024]


@pytest.mark.parametrize(
    ("denied", "topic", "action"), [("WRITE", "requests", "write to"), ("READ", "replies", "read")]
)
def test_a_missing_right_is_named(stage, kafka, denied, topic, action):
    topic = getattr(stage.topics, topic)
    rules = {
        ACLOperation.ALL: ACLPermissionType.ALLOW,
        ACLOperation[denied]: ACLPermissionType.DENY,
    }
    resource = ResourcePattern(ResourceType.TOPIC, topic)
    stage.admin.create_acls([ACL(f"User:{USER}", "*", *rule, resource) for rule in rules.items()])
    security = Security(tls_ca_file=str(kafka.ca_file), sasl_username=USER, sasl_password=PASSWORD)
    with (
        Client(kafka.secure_address, prefix=stage.topics.prefix, security=security) as client,
        pytest.raises(BrokerError, match=f"Cannot {action} {topic} at .*no right"),
    ):
        client.search(["zoo"])


@pytest.mark.parametrize("pause_s", [0, 1.5])
def test_the_client_follows_a_reply_topic_that_lost_its_partition(stage, monkeypatch, pause_s):
    monkeypatch.setattr("secrets.randbelow", lambda count: count - 1)
    stage.delete(stage.topics.replies)
    stage.create(stage.topics.replies, partitions=3)
    client = stage.client()
    stage.answer(1)
    assert codes(client) == ["echo"]
    stage.delete(stage.topics.replies)
    stage.create(stage.topics.replies)
    time.sleep(pause_s)
    # Without a pause the client first asks for its reply in the partition that is gone.
    monkeypatch.setattr("homegrove.stream.calling.reply_reader._IDLE_S", 1 if pause_s else 60)
    stage.answer(1 if pause_s else 2, start=1)
    assert codes(client) == ["echo"]


@pytest.mark.parametrize("topic", ["requests", "replies"])
def test_a_request_is_sent_again_if_a_topic_is_remade_under_it(stage, topic):
    client, name = stage.client(), getattr(stage.topics, topic)
    stage.answer(5)
    assert codes(client, *[Request()] * 5) == ["echo"] * 5
    requests = stage.reader(stage.topics.requests)

    def remake():
        requests.find(id="lost")
        stage.delete(name)
        stage.create(name)
        stage.answer(1, start=0 if topic == "requests" else 6)

    operator = threading.Thread(target=remake)
    operator.start()
    assert codes(client, Request(id="lost")) == ["echo"]
    operator.join()


def test_a_deleted_reply_topic_is_named(stage):
    client = stage.client(timeout_s=1)
    stage.delete(stage.topics.replies)
    with pytest.raises((BrokerError, SearchTimeoutError), match=f"no topic {stage.topics.replies}"):
        client.search(["zoo"])
