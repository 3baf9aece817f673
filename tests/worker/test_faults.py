"""On Apache Kafka: whatever happens to workers or the broker, every request gets its reply."""

import json
import random
import signal
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from kafka import KafkaAdminClient

from homegrove.search import Request
from homegrove.stream import TrafficUpdate
from homegrove.stream.topics import topic_layout
from tests.cluster import Cluster, Reader, eventually, metric
from tests.town import KINDS

pytestmark = pytest.mark.slow
REQUESTS = 10_000
PAST = datetime(2026, 1, 1, tzinfo=UTC)


@pytest.fixture
def cluster(kafka, town_file, tmp_path):
    with Cluster(kafka.address, town_file, tmp_path) as running:
        yield running


def send_mixed(cluster, numbers):
    rng, deliveries = random.Random(numbers[0]), []
    for number in numbers:
        request = {"id": number, "needs": rng.sample(list(KINDS), 3), "lambda": rng.random()}
        if number % 50 == 0:
            request["needs"] = ["nothing"]
            cluster.send(cluster.topics.requests, b"{broken")
            cluster.send(cluster.topics.traffic, b"{broken")
        if number % 5 == 0:
            when = (PAST + timedelta(seconds=rng.randrange(10**6))).isoformat()
            junction = f"{rng.randrange(14)}-{rng.randrange(14)}"
            cluster.send(
                cluster.topics.traffic, {"junction": junction, "count": number, "observed_at": when}
            )
        deliveries.append(cluster.send(cluster.topics.requests, request, partition=number % 4))
    for delivery in deliveries:
        delivery.get(60)


def answers_of_every_partition(cluster, replies):
    """One request on each partition, and so on each worker."""
    tag = random.random()
    for partition in range(4):
        request = {"id": f"{tag}/{partition}", "needs": list(KINDS), "include": ["graph"]}
        cluster.send(cluster.topics.requests, request, partition=partition, key=b"k")
    found = [replies.find(id=f"{tag}/{partition}")[1] for partition in range(4)]
    return {json.dumps(reply | {"id": None}) for reply in found}


def wait_for_a_share_each(cluster, workers):
    client = cluster.client()

    def all_answer():
        before = [metric(worker, "homegrove_requests_total") for worker in workers]
        client.ask_all([Request(needs=["zoo"])] * 40)
        after = [metric(worker, "homegrove_requests_total") for worker in workers]
        return all(map(float.__gt__, map(float, after), map(float, before)))

    eventually(all_answer)


@pytest.mark.parametrize("fault", ["kill -9", "SIGTERM", "a worker joins", "the broker restarts"])
def test_no_request_is_lost(cluster, kafka, fault):
    workers = [cluster.start("worker"), cluster.start("worker")]
    wait_for_a_share_each(cluster, workers)
    replies, answered = cluster.reader(cluster.topics.replies), {}

    def has_answered(count):
        parsed = (json.loads(record.value) for record in replies.poll())
        answered.update((r["id"], r["status"]) for r in parsed if isinstance(r["id"], int))
        return len(answered) >= count

    # Paused workers let a backlog build, so that the fault strikes in the middle of their work.
    for worker in workers:
        worker.process.send_signal(signal.SIGSTOP)
    send_mixed(cluster, range(6_000))
    for worker in workers:
        worker.process.send_signal(signal.SIGCONT)
    eventually(lambda: has_answered(300))
    assert len(answered) < 5_000
    struck = time.monotonic()
    if fault == "kill -9":
        workers.pop().process.kill()
        group = cluster.topics.requests_group
        eventually(lambda: len(cluster.admin.describe_groups([group])[group]["members"]) == 1)
        assert time.monotonic() - struck < 15
    elif fault == "SIGTERM":
        workers[-1].process.terminate()
        assert workers.pop().process.wait(30) == 0
    elif fault == "a worker joins":
        workers.append(cluster.start("worker"))
    else:
        kafka.stop()
        kafka.start()
    print(f"{fault}: {time.monotonic() - struck:.1f} s")  # noqa: T201
    send_mixed(cluster, range(6_000, REQUESTS))
    eventually(lambda: has_answered(REQUESTS), seconds=90)

    assert answered == {number: "ok" if number % 50 else "error" for number in range(REQUESTS)}
    eventually(lambda: len(answers_of_every_partition(cluster, replies)) == 1)
    assert all(worker.process.poll() is None for worker in workers)


def test_a_worker_that_starts_after_compaction_answers_as_the_others_do(cluster):
    topics = cluster.topics
    layout = topic_layout(topics, 4)[topics.traffic_state]
    layout["configs"] |= {
        "segment.ms": "200",
        "min.compaction.lag.ms": "0",
        "min.cleanable.dirty.ratio": "0",
    }
    with closing(KafkaAdminClient(bootstrap_servers=cluster.broker)) as admin:
        admin.create_topics({topics.traffic_state: layout}, wait_for_metadata=True)
    first, client, rng = cluster.start("worker"), cluster.client(), random.Random(1)
    for _ in range(30):
        client.publish(
            TrafficUpdate(
                junction=f"{row}-{column}",
                count=rng.randrange(30_000),
                observed_at=PAST + timedelta(seconds=rng.randrange(10**6)),
            )
            for row in range(14)
            for column in range(14)
        )
    eventually(lambda: metric(first, "homegrove_traffic_updates_total") == 30 * 196)
    written = metric(first, "homegrove_traffic_version")

    def is_compacted():
        client.publish(
            [TrafficUpdate(segment="0-0/0-1", closed=True, observed_at=datetime.now(UTC))]
        )
        with closing(Reader(cluster.broker, topics.traffic_state)) as state:
            eventually(state.poll)
            while state.poll():
                pass
        return sum(record.key.startswith(b"junction") for record in state.records) == 196

    assert written > 2 * 196
    eventually(is_compacted, seconds=60)
    replies = cluster.reader(cluster.topics.replies)
    before = answers_of_every_partition(cluster, replies)
    wait_for_a_share_each(cluster, [first, cluster.start("worker")])
    assert answers_of_every_partition(cluster, replies) == before
    assert len(before) == 1
