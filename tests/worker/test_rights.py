"""On an Apache Kafka with ACLs and a topic policy. The plain listener's user may do anything."""

import re
import subprocess
from pathlib import Path

import pytest
import requests
from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ConfigResource,
    ResourcePattern,
    ResourceType,
)

from homegrove.cli.processes import is_ready
from homegrove.stream.topics import topic_layout
from tests.cluster import Cluster, eventually, metric
from tests.kafka_broker import PASSWORD, USER, Kafka, libraries
from tests.town import position
from tests.worker.watching import Desk, outcome

pytestmark = pytest.mark.slow
MANUAL = (Path(__file__).parents[2] / "docs" / "topics.md").read_text()


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    folder, policy = (
        tmp_path_factory.mktemp("strict"),
        Path(__file__).with_name("ManagedPolicy.java"),
    )
    subprocess.run(["javac", "-cp", f"{libraries()}/*", "-d", folder, policy], check=True)
    changes = {
        "allow.everyone.if.no.acl.found": "false",
        "create.topic.policy.class.name": "ManagedPolicy",
    }
    with Kafka(folder, changes) as running:
        yield running


@pytest.fixture
def cluster(strict, town_file, tmp_path):
    with Cluster(strict.address, town_file, tmp_path) as running:
        yield running


def documented(role):
    """The rows of the manual's table of ACLs."""
    rows = re.findall(
        r"^\| (Topic|Group) `homegrove(\S+)` \| (.*?) ?\| (.*?) ?\|$", MANUAL, re.MULTILINE
    )
    return [
        (sort, name, operation)
        for sort, name, worker, gateway in rows
        for operation in re.findall("Read|Write", worker if role == "worker" else gateway)
    ]


def set_rights(cluster, rights, permission="ALLOW"):
    acls = [
        ACL(
            f"User:{USER}",
            "*",
            ACLOperation[operation.upper()],
            ACLPermissionType[permission],
            ResourcePattern(ResourceType[sort.upper()], cluster.topics.prefix + name),
        )
        for sort, name, operation in rights
    ]
    assert not cluster.admin.create_acls(acls)["failed"]
    return acls


def start(cluster, strict, role, **options):
    env = {"TLS_CA_FILE": str(strict.ca_file), "SASL_USERNAME": USER, "SASL_PASSWORD": PASSWORD}
    env = {f"HOMEGROVE_{name}": value for name, value in env.items()}
    return cluster.start(role, broker=strict.secure_address, env=env, **options)


def test_topics_are_made_with_a_longer_time_for_one_that_is_refused_which_the_log_names(cluster):
    worker, state = cluster.start("worker"), cluster.topics.traffic_state
    assert f"{state} goes without segment.ms=600000" in worker.log.read_text()
    configs = cluster.admin.describe_configs([ConfigResource("topic", state)])["topic"][state]
    wanted = topic_layout(cluster.topics, 4)[state]["configs"] | {"segment.ms": "14400000"}
    assert {key: found["value"] for key, found in configs.items()} == wanted
    assert not metric(worker, "homegrove_trouble")


def test_a_layout_that_the_worker_may_not_mend_is_a_trouble_and_searches_go_on(cluster, strict):
    topics = cluster.topics
    cluster.admin.create_topics({topics.requests: {"num_partitions": 1}}, wait_for_metadata=True)
    cluster.make_topics()
    set_rights(cluster, [*documented("worker"), ("Topic", ".requests", "Describe_Configs")])
    worker = start(cluster, strict, "worker")
    assert metric(worker, "homegrove_trouble", cause="topic_layout")
    assert f"{topics.requests} has 1 of its 4 partitions" in worker.log.read_text()
    assert f"{topics.requests} lacks retention.ms=21600000,segment.ms=" in worker.log.read_text()
    assert f"The settings of {topics.replies} cannot be read" in worker.log.read_text()
    assert cluster.client().search(["zoo"]).results

    set_rights(cluster, [("Topic", ".requests", right) for right in ("Alter", "Alter_Configs")])
    eventually(lambda: not metric(worker, "homegrove_trouble"))
    assert len(cluster.admin.describe_topics([topics.requests])[0]["partitions"]) == 4


def test_each_missing_right_is_named_and_those_of_the_manual_are_enough(cluster, strict):
    cluster.make_topics()
    topics, rights = cluster.topics, documented("worker")
    worker = start(cluster, strict, "worker", wait=False)
    eventually(lambda: f"may not READ the topic {topics.requests}" in worker.log.read_text())
    assert metric(worker, "homegrove_trouble", cause="missing_right")

    set_rights(cluster, [r for r in rights if r[0] == "Topic" and r[1] != ".dead-letters"])
    eventually(
        lambda: f"{topics.requests_group} cannot be joined (GroupAuth" in worker.log.read_text()
    )
    assert metric(worker, "homegrove_trouble", cause="group")
    assert not is_ready(worker.port)

    set_rights(cluster, [right for right in rights if right[0] == "Group"])
    eventually(lambda: is_ready(worker.port))
    for partition in range(4):
        cluster.send(topics.requests, b"{broken", partition=partition).get(30)
    assert cluster.client().search(["zoo"]).results

    set_rights(cluster, rights)
    assert cluster.reader(topics.dead_letters).find(value="{broken")
    eventually(lambda: not metric(worker, "homegrove_trouble"))
    set_rights(cluster, documented("gateway"))
    gateway = start(cluster, strict, "gateway")
    assert requests.post(f"{gateway.url}/v1/search", json={"needs": ["zoo"]}, timeout=30).ok


def test_searches_do_not_wait_for_the_rights_to_listings_and_watches(cluster, strict):
    cluster.make_topics()
    rights = documented("worker")
    set_rights(cluster, [one for one in rights if not re.match(".(listing|watch|match)", one[1])])
    worker, desk = start(cluster, strict, "worker"), Desk(cluster)
    assert cluster.client().search(["zoo"]).results
    assert outcome(desk.search({"needs": ["zoo"]})[0]) == "unavailable"
    assert f"may not READ the topic {cluster.topics.listings}" in worker.log.read_text()

    set_rights(cluster, rights)
    desk.send(cluster.topics.watches, {"id": "w", "search": {"needs": ["zoo"]}})
    assert desk.publish({"id": "a", **position(1, 1)}) == ["ok"]
    eventually(lambda: desk.told("w") == [("new", "a")])
    assert desk.search({"needs": ["zoo"]})[0]["matching"] == 1


@pytest.mark.parametrize(
    "right",
    [("Topic", ".replies", "Write"), ("Topic", ".requests", "Read"), ("Group", ".workers", "Read")],
)
def test_requests_wait_while_a_right_is_taken_away(cluster, strict, right):
    cluster.make_topics()
    set_rights(cluster, documented("worker"))
    worker = start(cluster, strict, "worker")
    denials = set_rights(cluster, [right], "DENY")
    eventually(lambda: metric(worker, "homegrove_trouble"))
    cluster.send(cluster.topics.requests, {"id": "waits", "needs": ["zoo"]}).get(30)
    eventually(lambda: cluster.topics.prefix + right[1] in worker.log.read_text())
    cluster.admin.delete_acls(denials)
    assert cluster.reader(cluster.topics.replies).find(id="waits")[1]["status"] == "ok"
    eventually(lambda: not metric(worker, "homegrove_trouble"))
