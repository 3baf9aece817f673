"""On Apache Kafka: what operators and other producers do to the topics of running servers."""

import itertools
import json
import signal
import time
from collections import Counter
from contextlib import closing

import pytest
import requests
from kafka import KafkaProducer, TopicPartition

from tests.cluster import Cluster, Reader, eventually, metric
from tests.town import position

pytestmark = pytest.mark.slow
_IDS = itertools.count()
WHEN = {"observed_at": "2026-01-01T00:00:00Z"}
SLOW_HEAT = """
import time
from homegrove.worker import solver
reply_to = solver.reply_to
def slowly(raw, atlas, meter):
    if b'"slow' in raw:
        meter.count("solving", 200)
        time.sleep({})
    return reply_to(raw, atlas, meter)
solver.reply_to = slowly
"""


@pytest.fixture(scope="module")
def cluster(kafka, town_file, tmp_path_factory):
    with Cluster(kafka.address, town_file, tmp_path_factory.mktemp("operations")) as running:
        running.workers = [running.start("worker"), running.start("worker")]
        running.gateway = running.start("gateway")
        yield running


@pytest.fixture
def fresh(kafka, town_file, tmp_path):
    with Cluster(kafka.address, town_file, tmp_path) as running:
        yield running


def answers(cluster, count, partitions=range(4), **request):
    """The replies to some requests, sent to each partition in turn."""
    ids = [next(_IDS) for _ in range(count)]
    for number, partition in zip(ids, itertools.cycle(partitions)):
        sent = {"id": number, "needs": ["zoo"], "include": []} | request
        cluster.send(cluster.topics.requests, sent, partition=partition).get(30)
    with closing(Reader(cluster.broker, cluster.topics.replies)) as replies:
        return [replies.find(id=number)[1] for number in ids]


def seen_at(cluster, row, column):
    """Each pair of a junction's count and the version, of both engines of every worker."""
    need = [position(row, column)]
    slow = answers(cluster, 4, needs=need, algorithm="dpbf")
    return {
        (reply["results"][0]["quiet"]["traffic"], reply["traffic_version"])
        for reply in answers(cluster, 4, needs=need) + slow
    }


def all_see(cluster, row, column, count):
    eventually(lambda: [traffic for traffic, _ in seen_at(cluster, row, column)] == [count])


def send_count(cluster, junction, count):
    cluster.send(cluster.topics.traffic, {"junction": junction, "count": count} | WHEN).get(30)


def has_no_lag(cluster):
    return not any(metric(worker, "homegrove_consumer_lag") for worker in cluster.workers)


@pytest.mark.parametrize(("before", "after"), [(50, 20), (8, 60)])
def test_a_request_topic_that_is_made_again_is_read_from_its_start(cluster, before, after):
    answers(cluster, before)
    cluster.remake(cluster.topics.requests)
    assert {reply["status"] for reply in answers(cluster, after)} == {"ok"}
    eventually(lambda: has_no_lag(cluster))
    group = cluster.topics.requests_group

    def committed():
        return sum(at.offset for at in cluster.admin.list_group_offsets(group)[group].values())

    eventually(lambda: committed() == after)


def test_a_traffic_topic_that_is_made_again_is_read_from_its_start(cluster):
    send_count(cluster, "1-1", 11)
    all_see(cluster, 1, 1, 11)
    cluster.remake(cluster.topics.traffic)
    send_count(cluster, "1-2", 12)
    all_see(cluster, 1, 2, 12)


@pytest.mark.parametrize("way", ["tombstone", "remake", "remake without compaction"])
def test_what_leaves_the_state_topic_is_forgotten_by_all_and_can_be_sent_again(cluster, way):
    state, row = cluster.topics.traffic_state, len(way) % 14
    ((ingested, _),) = eventually(lambda: len(seen := seen_at(cluster, row, 5)) == 1 and seen)

    def remove():
        if way == "tombstone":
            cluster.send(state, None, key=f"junction:{row}-5".encode()).get(30)
        else:
            plain = {"configs": {}, "num_partitions": 3}
            cluster.remake(state, **({} if way == "remake" else plain))

    send_count(cluster, f"{row}-5", 55)
    all_see(cluster, row, 5, 55)
    remove()
    all_see(cluster, row, 5, ingested)
    send_count(cluster, f"{row}-5", 55)
    all_see(cluster, row, 5, 55)
    # Sent before any worker can have noticed.
    remove()
    send_count(cluster, f"{row}-5", 55)
    with closing(Reader(cluster.broker, state)) as log:
        eventually(lambda: log.poll() and log.records[-1].value)
    all_see(cluster, row, 5, 55)
    if way == "remake without compaction":
        eventually(lambda: any("is now compacted" in w.log.read_text() for w in cluster.workers))


def test_aborted_records_take_no_effect_and_markers_are_no_lag(cluster):
    topics, update = cluster.topics, {"junction": "7-7", "count": 77} | WHEN
    with closing(KafkaProducer(bootstrap_servers=cluster.broker, transactional_id="t")) as producer:
        producer.init_transactions()
        for name, end in (("kept", "commit"), ("aborted", "abort")):
            producer.begin_transaction()
            producer.send(topics.requests, json.dumps({"id": name, "needs": ["zoo"]}).encode())
            for topic in (topics.traffic, topics.traffic_state):
                producer.send(topic, json.dumps(update).encode(), b"junction:7-7", partition=0)
            producer.flush()
            getattr(producer, f"{end}_transaction")()
            update["count"] += 1
    eventually(lambda: has_no_lag(cluster))
    late = cluster.start("worker", wait=False)
    eventually(lambda: "Ready with" in late.log.read_text(), 60)
    late.process.terminate()
    all_see(cluster, 7, 7, 77)
    with closing(Reader(cluster.broker, topics.replies)) as replies:
        replies.find(id="kept")
        assert b"aborted" not in {record.key for record in replies.records + replies.poll()}


def test_deleted_records_are_no_lag_but_a_reported_loss(fresh):
    fresh.make_topics()
    for _ in range(30):
        fresh.send(fresh.topics.requests, {"id": "old", "needs": ["zoo"]}, partition=0).get(30)
    fresh.admin.delete_records({TopicPartition(fresh.topics.requests, 0): 30})
    fresh.workers = [fresh.start("worker")]
    answers(fresh, 1, partitions=[1])
    eventually(lambda: metric(fresh.workers[0], "homegrove_trouble", cause="deleted_unread"))
    assert "30 records in partition 0" in fresh.workers[0].log.read_text()
    eventually(lambda: has_no_lag(fresh), 10)


def test_a_transaction_that_is_left_open_is_reported(cluster):
    def troubled():
        return sum(
            metric(w, "homegrove_trouble", cause="open_transaction") for w in cluster.workers
        )

    with closing(KafkaProducer(bootstrap_servers=cluster.broker, transactional_id="o")) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(cluster.topics.traffic, b"{}").get(30)
        eventually(troubled)
        producer.abort_transaction()
    eventually(lambda: not troubled())


def test_added_partitions_are_read_and_written_at_once(cluster):
    cluster.admin.create_partitions({cluster.topics.requests: 6})
    cluster.reconnect()
    assert {reply["status"] for reply in answers(cluster, 2, partitions=[4, 5])} == {"ok"}
    asked = cluster.reader(cluster.topics.requests)

    def gateway_writes_there():
        requests.post(f"{cluster.gateway.url}/v1/search", json={"needs": ["zoo"]}, timeout=30)
        return any(record.partition >= 4 and record.headers for record in asked.poll())

    eventually(gateway_writes_there)


def test_a_deleted_reply_topic_is_reported_and_made_again_and_no_reply_is_lost(cluster):
    cluster.delete(cluster.topics.replies)
    cluster.send(cluster.topics.requests, {"id": "meanwhile", "needs": ["zoo"]}).get(30)
    for server in (*cluster.workers, cluster.gateway):
        eventually(lambda s=server: metric(s, "homegrove_trouble", cause="missing_topic"))
        assert cluster.topics.replies in server.log.read_text().splitlines()[-1]
    eventually(lambda: not metric(cluster.gateway, "homegrove_trouble"))
    assert cluster.reader(cluster.topics.replies).find(id="meanwhile")[1]["status"] == "ok"
    assert requests.post(f"{cluster.gateway.url}/v1/search", json={"needs": ["zoo"]}, timeout=30).ok


def test_a_compacted_topic_takes_dead_letters_and_one_that_refuses_stops_nothing(cluster):
    topic = cluster.topics.dead_letters
    cluster.configure(topic, cleanup_policy="compact", max_message_bytes=100)
    cluster.send(cluster.topics.requests, b"{refused", partition=0).get(30)
    eventually(
        lambda: any(metric(w, "homegrove_trouble", cause="dead_letters") for w in cluster.workers)
    )
    assert len(answers(cluster, 8)) == 8
    assert any("{refused" in worker.log.read_text() for worker in cluster.workers)
    cluster.configure(topic, max_message_bytes=100_000)
    assert cluster.reader(topic).find(value="{refused")[1]["reason"] == "missing_id"
    eventually(lambda: not any(metric(worker, "homegrove_trouble") for worker in cluster.workers))


def test_the_topics_own_limits_decide_what_is_too_large(cluster):
    url, topics = f"{cluster.gateway.url}/v1/search", cluster.topics
    listings = [position(3, 3) | {"id": n, "attributes": {"text": 8000 * "x"}} for n in range(100)]
    large = {"kind": "homes", "needs": ["zoo", "library", position(13, 13)], "limit": 100}
    large |= {"listings": listings, "include": ["geojson", "graph"]}
    assert requests.post(url, json=large, timeout=30).json()["error"]["code"] == "reply_too_large"
    cluster.configure(topics.replies, max_message_bytes=2**23)
    assert len(eventually(lambda: requests.post(url, json=large, timeout=30)).content) > 2**20
    cluster.configure(topics.requests, max_message_bytes=50_000)
    eventually(lambda: requests.post(url, json=large, timeout=30).status_code == 413)


def test_quick_work_and_traffic_pass_a_slow_search_whose_offset_waits(fresh):
    worker = fresh.start("worker", patch=SLOW_HEAT.format(600))
    topic, group = fresh.topics.requests, fresh.topics.requests_group
    fresh.send(topic, {"id": "slow", "kind": "heat", "needs": ["zoo"]}, partition=0)
    send_count(fresh, "2-2", 22)
    need = [position(2, 2)]
    eventually(
        lambda: answers(fresh, 3, [0], needs=need)[0]["results"][0]["quiet"]["traffic"] == 22
    )

    def committed():
        return fresh.admin.list_group_offsets(group)[group].get(TopicPartition(topic, 0))

    assert eventually(lambda: (at := committed()) and ";" in at.metadata and at).offset == 0
    assert metric(worker, "homegrove_consumer_lag", topic=topic) == 1
    worker.process.kill()


def test_a_worker_that_joins_under_a_backlog_repeats_little(fresh):
    first, second = (
        fresh.start("worker", patch=SLOW_HEAT.format(0.1), wait=w) for w in (True, False)
    )
    second.process.send_signal(signal.SIGSTOP)
    for number in range(1200):
        slow = {"id": f"slow {number}", "kind": "heat"} if number % 5 == 0 else {"id": number}
        fresh.send(fresh.topics.requests, slow | {"needs": ["zoo"]}, partition=number % 4)
    second.process.send_signal(signal.SIGCONT)
    replies = fresh.reader(fresh.topics.replies)
    eventually(lambda: replies.poll() and len({r.key for r in replies.records}) == 1200, 90)
    fresh.workers = first, second
    eventually(lambda: has_no_lag(fresh) and not replies.poll())
    assert metric(second, "homegrove_requests_total", kind="heat") > 0
    assert sum(Counter(record.key for record in replies.records).values()) < 1200 + 24


def test_a_stalled_agent_is_reported_and_then_fails_healthz(fresh):
    patch = """
import asyncio
from homegrove.worker import process
from homegrove.worker.feeds import intake
process._STALLED_S, process._HOPELESS_S = 2, 5
intake.Intake.handle = lambda *_: asyncio.sleep(600)
"""
    worker = fresh.start("worker", "--max-budget", 100, patch=patch)
    time.sleep(6)
    assert requests.get(f"{worker.url}/healthz", timeout=5).ok
    assert not metric(worker, "homegrove_trouble")
    send_count(fresh, "2-2", 22)
    eventually(lambda: metric(worker, "homegrove_trouble", cause="stalled"))
    assert f"Work on {fresh.topics.traffic} has stalled" in worker.log.read_text()
    eventually(lambda: "is stuck" in requests.get(f"{worker.url}/healthz", timeout=5).text)
    worker.process.kill()


def test_a_broker_that_is_away_shows_in_the_log_and_the_metrics(cluster, kafka):
    servers = (*cluster.workers, cluster.gateway)
    assert all(metric(server, "homegrove_broker_up") for server in servers)
    kafka.stop()
    try:
        eventually(lambda: not any(metric(server, "homegrove_broker_up") for server in servers))
        assert all("Cannot reach a Kafka broker" in server.log.read_text() for server in servers)
    finally:
        kafka.start()
    eventually(lambda: all(metric(server, "homegrove_broker_up") for server in servers))
    assert len(answers(cluster, 4)) == 4
