"""Following a watch, over HTTP and with the client, on an Apache Kafka where things go wrong."""

import socket
from contextlib import suppress

import pytest
import requests
from kafka import TopicPartition
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ResourcePattern, ResourceType

from homegrove.stream import MissedMatchesError
from tests.cluster import Cluster, eventually, metric
from tests.kafka_broker import PASSWORD, USER
from tests.web.conftest import TOKEN
from tests.web.watching import (
    QUICK_KEEP_ALIVES,
    Stream,
    delete,
    listing,
    outcome,
    publish,
    save,
    watch_for,
)

pytestmark = pytest.mark.slow
ENV = {"HOMEGROVE_TRAFFIC_TOKEN": TOKEN}


@pytest.fixture(scope="module")
def cluster(kafka, town_file, tmp_path_factory):
    with Cluster(kafka.address, town_file, tmp_path_factory.mktemp("faults")) as running:
        running.start("worker")
        running.gateway = running.start("gateway", env=ENV, patch=QUICK_KEEP_ALIVES)
        eventually(lambda: publish(running.gateway, listing("first", tag="")).json()["accepted"])
        yield running


def home(matches):
    return matches.poll(30).result.home.id


def test_a_stalled_reader_holds_up_nobody_and_misses_nothing(cluster):
    gateway, watch = cluster.gateway, watch_for(cluster.gateway, "none")
    place = cluster.reader(cluster.topics.watches_state).find(id=watch)[1]["first_match"]

    def tell(key, **match):
        options = {"key": key.encode(), "partition": place["partition"]}
        return cluster.send(cluster.topics.matches, match, **options)

    with Stream(gateway, watch) as stalled, Stream(gateway, watch) as quick:
        stalled.response.raw.connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**16)
        for number in range(150):
            tell(watch, id=number, padding="x" * 50_000)
        assert [quick.news().data["id"] for _ in range(150)] == list(range(150))
        assert [stalled.news().data["id"] for _ in range(150)] == list(range(150))
        before = quick.last
        offset = tell("another's", id=0).get(30).offset
        eventually(lambda: quick.event().id.endswith(f"-{offset + 1}"))
    with Stream(gateway, watch, before.partition("-")[0] + "-99999") as past_the_end:
        assert past_the_end.news().name == "gap"
    eventually(lambda: not metric(gateway, "homegrove_gateway_match_streams"))


def test_matches_that_were_deleted_unread_are_told_as_a_gap(cluster):
    gateway, client = cluster.gateway, cluster.client()
    watch = watch_for(gateway, "r")
    publish(gateway, [listing(f"r{n}", tag="r") for n in range(3)])
    with Stream(gateway, watch) as stream:
        first, second, _ = (stream.news().id for _ in range(3))
    record = cluster.reader(cluster.topics.matches).find(watch=watch)[0]
    cluster.admin.delete_records(
        {TopicPartition(record.topic, record.partition): record.offset + 2}
    )
    for point in (None, first):
        with Stream(gateway, watch, point) as stream:
            assert (stream.news().name, stream.changes(1)) == ("gap", [("new", "r2")])
        with client.follow_watch(watch, after=point) as matches:
            with pytest.raises(MissedMatchesError):
                home(matches)
            assert home(matches) == "r2"
    with Stream(gateway, watch, second) as stream, client.follow_watch(watch, after=second) as m:
        assert (stream.changes(1), home(m)) == ([("new", "r2")], "r2")
    beyond = first.partition("-")[0] + "-99999"
    with client.follow_watch(watch, after=beyond) as matches, pytest.raises(MissedMatchesError):
        home(matches)


def test_a_gateway_starts_without_the_new_rights_and_a_stream_goes_on_after_its_kill(
    cluster, kafka
):
    def rule(topic, permission):
        resource = ResourcePattern(ResourceType.TOPIC, topic)
        return ACL(f"User:{USER}", "*", ACLOperation.ALL, permission, resource)

    denials = [
        rule(topic, ACLPermissionType.DENY)
        for topic in (*cluster.topics.of_listings, cluster.topics.traffic)
    ]
    cluster.admin.create_acls(denials)
    env = {"TLS_CA_FILE": str(kafka.ca_file), "SASL_USERNAME": USER, "SASL_PASSWORD": PASSWORD}
    env = ENV | {f"HOMEGROVE_{name}": value for name, value in env.items()}
    watch = watch_for(cluster.gateway, "k")
    gateway = cluster.start("gateway", broker=kafka.secure_address, env=env)
    assert requests.post(f"{gateway.url}/v1/search", json={"needs": ["zoo"]}, timeout=30).ok
    for response in (
        publish(gateway, listing("k0")),
        save(gateway, {"needs": ["zoo"]}),
        Stream(gateway, watch).response,
        delete(gateway, watch),
        requests.post(
            f"{gateway.url}/v1/traffic", headers={"Authorization": f"Bearer {TOKEN}"}, timeout=30
        ),
    ):
        assert outcome(response) == (503, "unavailable") and "ACL" in response.text
    assert metric(gateway, "homegrove_trouble", cause="missing_right")

    cluster.admin.delete_acls(denials)
    eventually(lambda: publish(gateway, listing("k1", tag="k")).ok)
    with Stream(gateway, watch) as stream:
        assert stream.changes(1) == [("new", "k1")]
        gateway.process.kill()
    publish(cluster.gateway, listing("k2", tag="k"))
    with Stream(cluster.gateway, watch, stream.last) as stream:
        assert stream.changes(1) == [("new", "k2")]


def test_readers_are_told_when_the_topic_of_matches_is_made_again(cluster):
    gateway, watch = cluster.gateway, watch_for(cluster.gateway, "m")
    publish(gateway, listing("m1", tag="m"))
    with Stream(gateway, watch) as stream, cluster.client().follow_watch(watch) as matches:
        assert (stream.changes(1), home(matches)) == ([("new", "m1")], "m1")
        cluster.remake(cluster.topics.matches)
        assert stream.news() is None
        with pytest.raises(MissedMatchesError):
            home(matches)
        publish(gateway, listing("m2", tag="m"))
        for point in (stream.last, None):
            with Stream(gateway, watch, point) as again:
                assert (again.news().name, again.changes(1)) == ("gap", [("new", "m2")])
        with suppress(MissedMatchesError):  # the offsets may show it before the topic's id does
            assert home(matches) == "m2"
