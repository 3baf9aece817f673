"""On an Apache Kafka that is not set up for us, behind a network that fails.

It creates topics on first use, and closes the connection on a request of over 60 kB.
"""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import msgspec
import pytest
import requests
from kafka import KafkaProducer
from kafka.admin import ConfigResource

from homegrove.cli.processes import homegrove
from homegrove.messages.request import Request
from homegrove.stream.admin import connect
from homegrove.stream.connection import Connection
from homegrove.stream.topics import topic_layout
from tests.cluster import Cluster, eventually, metric
from tests.kafka_broker import Kafka
from tests.kafka_proxy import KafkaProxy
from tests.town import position
from tests.web.conftest import TOKEN
from tests.web.watching import Stream, listing, outcome, publish, watch_for
from tests.worker.watching import Desk

pytestmark = pytest.mark.slow
MOST_BYTES = 60_000
NEEDS = {"needs": ["zoo"], "include": []}


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    changes = {"auto.create.topics.enable": "true", "socket.request.max.bytes": MOST_BYTES}
    with closing(KafkaProxy()) as proxy:
        kafka = Kafka(tmp_path_factory.mktemp("shared"), changes, proxy_address=proxy.address)
        proxy.broker_port = int(kafka.address.rpartition(":")[2])
        with kafka:
            yield proxy


@pytest.fixture(scope="module")
def cluster(proxy, town_file, tmp_path_factory):
    with Cluster(proxy.address, town_file, tmp_path_factory.mktemp("servers")) as running:
        running.worker = running.start("worker")
        running.gateway = running.start("gateway", env={"HOMEGROVE_TRAFFIC_TOKEN": TOKEN})
        running.servers = running.worker, running.gateway
        yield running


def search(cluster, request):
    return requests.post(f"{cluster.gateway.url}/v1/search", json=request, timeout=30)


def has_layout(cluster, topic):
    layout = topic_layout(cluster.topics, 4)[topic]
    found = cluster.admin.describe_configs([ConfigResource("topic", topic)], config_filter="all")
    configs = {key: setting["value"] for key, setting in found["topic"][topic].items()}
    partitions = cluster.admin.describe_topics([topic])[0]["partitions"]
    return len(partitions) == 4 and layout["configs"].items() <= configs.items()


def test_no_client_asks_about_all_topics_or_lets_the_broker_create_one(cluster, proxy):
    """It comes first, so that all that the proxy has seen is from our own clients."""
    gateway, client = cluster.gateway, cluster.client()
    watch = watch_for(gateway, "asked")
    with Stream(gateway, watch) as stream, client.follow_watch(watch) as matches:
        assert publish(gateway, listing("a", tag="asked")).ok
        assert stream.changes(1) == [("new", "a")]
        assert matches.poll(30)
    with Stream(gateway, watch) as stream:
        assert stream.changes(1) == [("new", "a")]
    assert client.search(["zoo"]).results
    command = homegrove(
        "search", "zoo", "--broker", proxy.address, "--prefix", cluster.topics.prefix
    )
    subprocess.run(command, check=True, capture_output=True)
    absent = f"{cluster.topics.replies}.absent"
    with closing(connect(KafkaProducer, Connection(proxy.address))) as frontend:
        frontend.send(
            cluster.topics.requests, b'{"id": 1}', headers=[("reply_to", absent.encode())]
        ).get(30)
    eventually(lambda: metric(cluster.worker, "homegrove_dead_letters_total"))
    time.sleep(3.5)  # Every idle client has refreshed its metadata.

    assert any(absent in (asked.topics or ()) for asked in proxy.asked)
    assert {asked.client for asked in proxy.asked if asked.topics is None} == set()
    assert {asked.client for asked in proxy.asked if asked.may_create} == set()


def test_deleted_topics_come_back_with_our_layout_whoever_makes_them(cluster):
    topics = cluster.topics
    cluster.admin.delete_topics([topics.requests, topics.replies])
    for server in cluster.servers:
        eventually(lambda s=server: metric(s, "homegrove_trouble", cause="missing_topic"))
    # This producer, like most, has the broker create the topic.
    cluster.send(topics.requests, {"id": "early"} | NEEDS).get(30)
    eventually(lambda: has_layout(cluster, topics.requests) and has_layout(cluster, topics.replies))
    log = cluster.worker.log.read_text()
    assert f"{topics.requests} had 1 of its 4 partitions" in log
    assert f"{topics.replies} had 1" not in log
    eventually(lambda: not any(metric(server, "homegrove_trouble") for server in cluster.servers))
    assert eventually(lambda: search(cluster, NEEDS).ok)


def homes(count, text_bytes):
    """A search whose reply is larger than it."""
    text = {"text": text_bytes * "x"}
    listings = [position(3, 3) | {"id": number, "attributes": text} for number in range(count)]
    return {"kind": "homes", "needs": ["zoo", "library"], "listings": listings, "limit": count}


def test_a_reply_that_is_too_large_for_the_broker_fails_alone(cluster):
    sent = [homes(40, 1000) if number % 10 == 0 else NEEDS for number in range(60)]
    with ThreadPoolExecutor(20) as threads:
        codes = [outcome(reply)[1] for reply in threads.map(partial(search, cluster), sent)]
    assert codes == [None if one is NEEDS else "reply_too_large" for one in sent]
    assert "socket.request.max.bytes" in cluster.worker.log.read_text()


def test_replies_that_are_too_large_only_together_all_come(cluster):
    replies = cluster.client().ask_all([Request(needs=["zoo", "library"])] * 300)
    assert {reply.status for reply in replies} == {"ok"}


def test_a_request_that_is_too_large_for_the_broker_fails_alone(cluster):
    large = homes(1, MOST_BYTES)
    assert outcome(search(cluster, large)) == (413, "request_too_large")
    assert search(cluster, NEEDS).ok
    sent = [msgspec.convert(one, Request) for one in (NEEDS, large, homes(1, 30_000), NEEDS)]
    codes = [reply.error and reply.error.code for reply in cluster.client().ask_all(sent)]
    assert codes == [None, "request_too_large", None, None]


def test_a_dead_letter_that_is_too_large_for_the_broker_is_cut_short(cluster):
    # In the letter's JSON each of these bytes takes six.
    cluster.send(cluster.topics.requests, 10_000 * b"\x01").get(30)
    assert cluster.reader(cluster.topics.dead_letters).find(value=200 * "\x01")


def test_a_match_that_is_too_large_even_without_its_map_is_cut_down(cluster):
    gateway = cluster.gateway
    watch = watch_for(gateway, "match")
    cluster.configure(cluster.topics.matches, max_message_bytes=5000)
    with Stream(gateway, watch) as stream:
        assert publish(gateway, listing("large", tag="match", text=8000 * "x")).ok
        assert publish(gateway, listing("small", tag="match")).ok
        told = [stream.news().data["result"]["home"] for _ in range(2)]
    assert [(home["id"], home["attributes"]) for home in told] == [
        ("large", {}),
        ("small", {"tag": "match"}),
    ]


def test_a_state_record_that_is_too_large_goes_without_its_history_or_is_refused(cluster):
    cluster.configure(cluster.topics.listings_state, max_message_bytes=5000)
    desk, place = Desk(cluster), position(2, 3)

    def home(name, text):
        return {"id": name, **place, "attributes": {"tag": "state", "text": text}}

    assert desk.publish(home("fits once", 3000 * "a")) == ["ok"]
    sent = home("never fits", 8000 * "x"), home("fits once", 3000 * "b"), home("little", "")
    assert desk.publish(*sent) == ["request_too_large", "ok", "ok"]

    def texts():
        (reply,) = desk.search({"needs": ["zoo"], "filter": {"tag": "state"}})
        return sorted(one["home"]["attributes"].get("text") or "" for one in reply["results"])

    eventually(lambda: texts() == ["", 3000 * "b"])


def test_an_outage_is_not_taken_for_a_write_that_is_too_large(cluster, proxy):
    fitting, client = homes(1, 30_000), cluster.client()
    proxy.hangs_up_on_writes = True
    with ThreadPoolExecutor(2) as threads:
        over_http = threads.submit(search, cluster, fitting)
        direct = threads.submit(client.ask, msgspec.convert(fitting, Request))
        time.sleep(3)
        proxy.hangs_up_on_writes = False
    assert outcome(over_http.result()) == (200, None)
    assert direct.result().results


def test_connections_that_die_in_silence_are_replaced_and_reported(cluster, proxy):
    gateway, client = cluster.gateway, cluster.client()
    watch = watch_for(gateway, "silence")
    with Stream(gateway, watch) as stream, client.follow_watch(watch) as matches:
        assert publish(gateway, listing("before", tag="silence")).ok
        assert stream.changes(1) == [("new", "before")]
        assert matches.poll(30)
        assert client.search(["zoo"]).results

        def read_back():
            with Stream(gateway, watch) as late:
                return late.changes(1)

        def told_of_a_listing():
            assert publish(gateway, listing("after", tag="silence")).ok
            return stream.changes(1)

        def timed(task):
            assert task()
            return round(time.monotonic() - struck, 1)

        tasks = {
            "a search over HTTP": lambda: search(cluster, NEEDS).ok,
            "an open stream": told_of_a_listing,
            "a new stream": read_back,
            "the client's search": lambda: client.search(["zoo"]),
            "the client's matches": lambda: matches.poll(30),
        }
        proxy.silence()
        struck = time.monotonic()
        with ThreadPoolExecutor(len(tasks)) as threads:
            seconds = dict(zip(tasks, threads.map(timed, tasks.values()), strict=True))
    cluster.reconnect()
    print(seconds)  # noqa: T201
    assert max(seconds.values()) < 15, seconds
    for server in cluster.servers:
        assert metric(server, "homegrove_trouble", cause="silent_connection")
        assert f"A connection to {proxy.address} was silent" in server.log.read_text()
