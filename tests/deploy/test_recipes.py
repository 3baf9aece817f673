"""Each overlay and recipe of the docs renders what they say, and its parts agree."""

import json
import re
from urllib.parse import urlsplit

import pytest
import yaml

from homegrove.stream.topics import Topics
from tests.deploy import tools
from tests.deploy.manifests import OVERLAYS, PAGES, RECIPES, SECTIONS, blocks, rendered

pytestmark = pytest.mark.slow

every = pytest.mark.parametrize("name", [*OVERLAYS, *RECIPES])
SERVERS = ("homegrove-worker", "homegrove-gateway")
CITY, INGEST = "homegrove-city", "homegrove-ingest"
SHARED = "Keep a ReadWriteMany claim"


def selects(selector, pod):
    return selector["matchLabels"].items() <= pod["metadata"]["labels"].items()


def open_ports(resources, owner, direction):
    return {
        port["port"]
        for policy in resources.all("NetworkPolicy")
        if selects(policy["spec"]["podSelector"], resources.pods()[owner])
        for rule in policy["spec"].get(direction, [])
        for port in rule["ports"]
    }


def amount(quantity):
    """In cores or MiB."""
    number, unit = re.fullmatch(r"(\d+)(\w*)", str(quantity)).groups()
    return int(number) * {"": 1, "m": 0.001, "Mi": 1, "Gi": 1024}[unit]


def rows(title, first_cell):
    """The cells of a section's table rows that start so."""
    lines = re.findall(rf"^\| ({first_cell} \|.*) \|$", SECTIONS[title], re.MULTILINE)
    return [line.replace("`", "").replace(",", "").split(" | ") for line in lines]


def test_no_recipe_and_no_component_is_missed():
    assert len(RECIPES) == PAGES["overlays"].count("```yaml") == PAGES["overlays"].count("\n## ")
    folders = {path.name for path in (tools.ROOT / "k8s" / "components").iterdir()}
    assert {row[0] for row in rows("Components", "`.+?`")} == folders


@every
def test_the_servers_can_reach_the_broker_that_is_meant(name):
    resources = rendered(name)
    (namespace,) = {
        one["metadata"].get("namespace") for one in resources if one["kind"] != "Namespace"
    }
    assert {one["metadata"]["name"] for one in resources.all("Namespace")} <= {namespace}
    host, port = resources.settings()["HOMEGROVE_BROKER"].split(":")
    assert all(int(port) in open_ports(resources, server, "egress") for server in SERVERS)
    if kafka := resources.get("Kafka", "homegrove"):
        assert host == f"homegrove-kafka-bootstrap.{namespace}.svc"
        assert int(port) == kafka["spec"]["kafka"]["listeners"][0]["port"]
    else:
        assert "strimzi" not in json.dumps(resources)
        assert "." in host or resources.get("Service", host)


@every
def test_keda_and_strimzi_follow_the_settings(name):
    resources = rendered(name)
    settings = resources.settings()
    topics = Topics(settings.get("HOMEGROVE_PREFIX", "homegrove"))
    partitions = int(settings["HOMEGROVE_PARTITIONS"])
    mechanisms = {None: None, "PLAIN": "plaintext", "SCRAM-SHA-512": "scram_sha512"}
    for scaling in resources.all("ScaledObject"):
        trigger = scaling["spec"]["triggers"][0]["metadata"]
        assert (trigger["topic"], trigger["consumerGroup"]) == (
            topics.requests,
            topics.requests_group,
        )
        assert trigger.get("sasl") == mechanisms[settings.get("HOMEGROVE_SASL_MECHANISM")]
        assert ("tls" in trigger) == any(key.startswith("HOMEGROVE_TLS") for key in settings)
        assert scaling["spec"]["maxReplicaCount"] == partitions
    if resources.all("KafkaTopic"):
        assert resources.get("KafkaTopic", topics.requests)["spec"]["partitions"] == partitions


@every
def test_every_secret_and_volume_is_made_by_something(name):
    resources = rendered(name)
    made = set(re.findall(r"create secret generic (\S+)", SECTIONS.get(name, "")))
    made |= {one["metadata"]["name"] for one in resources.all("KafkaUser")}
    made |= {f"{one['metadata']['name']}-cluster-ca-cert" for one in resources.all("Kafka")}
    made |= {one["metadata"]["name"] for one in resources.all("PersistentVolumeClaim")}
    needed = {
        reference["name"]
        for signing_in in resources.all("TriggerAuthentication")
        for reference in signing_in["spec"]["secretTargetRef"]
    }
    for owner, pod in resources.pods().items():
        container, volumes = resources.container(owner), pod["spec"].get("volumes", [])
        keys = [
            v["valueFrom"]["secretKeyRef"] for v in container.get("env", []) if "valueFrom" in v
        ]
        needed |= {key["name"] for key in keys if not key.get("optional")}
        needed |= set(re.findall(r'"(?:secret|claim)Name": "(.+?)"', json.dumps(volumes)))
        if owner in SERVERS:
            mounts = {mount["name"] for mount in container["volumeMounts"]}
            assert mounts == {volume["name"] for volume in volumes}
            assert ("kafka-ca" in mounts) == ("HOMEGROVE_TLS_CA_FILE" in resources.settings())
    assert needed <= made


@every
def test_the_city_reaches_the_servers_with_no_shared_storage(name):
    resources = rendered(name)
    pods = resources.pods()
    assert ("ReadWriteMany" in json.dumps(resources)) == (name == SHARED)
    assert not any("persistentVolumeClaim" in json.dumps(pods[server]) for server in SERVERS)
    if "city-url" in RECIPES.get(name, ""):
        assert set(pods) == set(SERVERS) and not resources.all("PersistentVolumeClaim")
        for server in SERVERS:
            assert "HOMEGROVE_CITY" in {v["name"] for v in resources.container(server)["env"]}
            assert 443 in open_ports(resources, server, "egress")
        return
    url, file = (
        urlsplit(resources.settings()["HOMEGROVE_CITY"]),
        resources.container(INGEST)["args"][-1],
    )
    assert resources.container(CITY)["args"] == ["share", file] and file == f"/data{url.path}"
    assert url.port == resources.get("Service", url.hostname)["spec"]["ports"][0]["port"]
    assert url.port in open_ports(resources, CITY, "ingress")
    assert all(url.port in open_ports(resources, server, "egress") for server in SERVERS)
    assert pods[CITY]["spec"]["volumes"][0] == pods[INGEST]["spec"]["volumes"][0]
    affinity = pods[INGEST]["spec"]["affinity"]["podAffinity"]
    (beside,) = affinity["requiredDuringSchedulingIgnoredDuringExecution"]
    assert [owner for owner, pod in pods.items() if selects(beside["labelSelector"], pod)] == [CITY]


@every
def test_an_upgrade_changes_no_claim_that_is_bound(name):
    bound = {"accessModes": ["ReadWriteMany"], "resources": {"requests": {"storage": "5Gi"}}}
    claim = rendered(name).get("PersistentVolumeClaim", "homegrove-city")
    assert (claim and claim["spec"]) == (bound if name == SHARED else None)


@pytest.mark.parametrize("name", RECIPES)
def test_no_component_overrides_a_setting_of_a_recipe(name):
    given = re.findall(r"(HOMEGROVE_\w+)(?:=|, value: )([^],}\s]+)", RECIPES[name])
    assert len(given) == RECIPES[name].count("HOMEGROVE_")
    assert all(set(given) <= rendered(name).settings(server).items() for server in SERVERS)


def test_the_first_recipe_changes_what_it_says():
    resources = rendered("Another city, and other settings")
    assert all(resources.container(o)["image"].startswith("registry.") for o in resources.pods())
    assert "Ghent, Belgium" in resources.container(INGEST)["args"]
    for monitor in resources.all("ServiceMonitor") + resources.all("PrometheusRule"):
        assert monitor["metadata"]["labels"]["release"] == "monitoring"


@pytest.mark.parametrize("title", ["On a laptop", "On a cluster"])
def test_each_command_names_what_exists_by_then(title):
    there = set()
    for line in "".join(blocks("sh", SECTIONS[title])).splitlines():
        named = re.findall(r"(cronjob|deployment|service)/(\S+)", line)
        named += [("namespace", namespace) for namespace in re.findall(r" -n (\S+)", line)]
        assert set(named) <= there, line
        match line.split():
            case ["kubectl", "apply", "--kustomize", folder]:
                applied = rendered(folder.removeprefix("k8s/"))
            case ["kubectl", "apply", "--filename", file]:
                applied = yaml.safe_load_all((tools.ROOT / file).read_text())
            case _:
                applied = []
        there |= {(one["kind"].lower(), one["metadata"]["name"]) for one in applied}
    assert ("deployment", "homegrove-gateway") in there


def requested(resources, workers):
    """A row of the page's table."""
    pods, disks = [], [one["spec"] for one in resources.all("PersistentVolumeClaim")]
    for owner in resources.all("Deployment") + resources.all("StatefulSet"):
        name, spec = owner["metadata"]["name"], owner["spec"]
        pods += [resources.container(name)] * spec.get("replicas", workers)
        disks += [claim["spec"] for claim in spec.get("volumeClaimTemplates", [])] * spec.get(
            "replicas", 0
        )
    sizes = [disk["resources"]["requests"]["storage"] for disk in disks]
    for pool in (one["spec"] for one in resources.all("KafkaNodePool")):
        pods += [pool] * pool["replicas"]
        sizes += [pool["storage"]["size"]] * pool["replicas"]
    totals = [
        sum(amount(pod["resources"]["requests"][what]) for pod in running)
        for running in (pods, [*pods, resources.container(INGEST)])
        for what in ("cpu", "memory")
    ]
    return [workers, *totals, sum(map(amount, sizes)) / 1024]


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_an_overlay_requests_what_the_page_says(overlay):
    resources = rendered(overlay)
    counts = [resources.get("Deployment", "homegrove-worker")["spec"].get("replicas")]
    for scaling in resources.all("ScaledObject"):
        counts = [scaling["spec"]["minReplicaCount"], scaling["spec"]["maxReplicaCount"]]
    stated = [list(map(float, row[1:])) for row in rows("Kubernetes", rf"`{overlay}` \| \d+")]
    assert stated == [pytest.approx(requested(resources, workers)) for workers in counts]


def test_a_pod_has_the_memory_that_the_page_says():
    stated = {row[0]: list(map(int, row[1:3])) for row in rows("Resources", "`.+?`")}
    base = rendered("base")
    given = {owner: base.container(owner)["resources"] for owner in base.pods()}
    assert stated == {
        owner: [amount(resources[bound]["memory"]) for bound in ("requests", "limits")]
        for owner, resources in given.items()
    }
