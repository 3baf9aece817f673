import json
import re

import pytest
import yaml

from homegrove.cli.main import COMMANDS
from homegrove.program import load_command
from homegrove.stream.security import Security
from homegrove.stream.topics import Topics, topic_layout
from tests.deploy import tools
from tests.deploy.manifests import (
    K8S,
    OVERLAYS,
    RECIPES,
    check_built_in,
    check_custom,
    check_strimzi,
    checker,
    render,
    rendered,
)


def read(path):
    return list(yaml.safe_load_all((K8S / path).read_text()))


def of_kind(kind):
    resources = rendered("example").all(kind)
    assert resources
    return resources


def options(command):
    parameters = load_command(command, *COMMANDS[command]).params
    return {option.envvar: option.default for option in parameters}


def test_topics_and_scaling_match_what_a_worker_makes():
    (settings,) = read("base/kustomization.yaml")[0]["configMapGenerator"]
    partitions = int(dict(line.split("=") for line in settings["literals"])["HOMEGROVE_PARTITIONS"])
    declared = {
        topic["metadata"]["name"]: (
            topic["spec"]["partitions"],
            {key: str(value) for key, value in topic["spec"].get("config", {}).items()},
        )
        for topic in read("components/strimzi/topics.yaml")
    }
    assert declared == {
        name: (layout["num_partitions"], layout.get("configs", {}))
        for name, layout in topic_layout(Topics(), partitions).items()
    }
    scaling = read("components/keda/scaling.yaml")[0]["spec"]
    trigger = scaling["triggers"][0]["metadata"]
    assert scaling["maxReplicaCount"] == partitions
    assert (trigger["topic"], trigger["consumerGroup"]) == (
        Topics().requests,
        Topics().requests_group,
    )


@pytest.mark.slow
@pytest.mark.parametrize("overlay", ["base", "laptop"])
def test_it_needs_no_operator(overlay):
    assert set(map(checker, rendered(overlay))) == {check_built_in}


@pytest.mark.slow
@pytest.mark.parametrize("check", [check_built_in, check_custom, check_strimzi])
def test_every_overlay_and_recipe_fits_the_schemas(check):
    # Checking is slow, and most resources differ only in their namespace or a generated name.
    distinct = {
        re.sub(r', "namespace": "\w+"|(?<=homegrove-)\w{10}\b', "", json.dumps(resource)): resource
        for name in (*OVERLAYS, *RECIPES)
        for resource in rendered(name)
        if checker(resource) is check
    }
    assert distinct
    check(list(distinct.values()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "right", "wrong", "complaint"),
    [
        ("Deployment", "livenessProbe", "livelinessProbe", "livelinessProbe"),
        ("CronJob", "batch/v1", "batch/v1beta1", "Couldn't find schema"),
        ("ScaledObject", '"minReplicaCount": 2', '"minReplicaCount": "two"', "must be integer"),
        ("ScaledObject", "periodSeconds", "period", "periodSeconds"),
        ("TriggerAuthentication", "containerName", "container", "unknown fields"),
        ("ServiceMonitor", "15s", "often", "must match"),
        ("PrometheusRule", '"for"', '"during"', "unknown fields"),
        ("KafkaTopic", "partitions", "partition", "unknown fields"),
        ("KafkaTopic", "io/v1", "io/v1beta2", "API version"),
        ("Kafka", "scram-sha-512", "scram", "scram"),
    ],
)
def test_a_broken_resource_is_rejected(kind, right, wrong, complaint):
    resource = of_kind(kind)[0]
    with pytest.raises(tools.RejectedError, match=complaint):
        checker(resource)([json.loads(json.dumps(resource).replace(right, wrong))])


@pytest.mark.slow
@pytest.mark.parametrize(
    "component", ["city-url", "keda", "prometheus", "sasl", "shared-volume", "strimzi"]
)
def test_a_component_applies_by_itself(component):
    overlay = f"resources: [../base]\ncomponents: [../components/{component}]"
    assert render(overlay) != rendered("base")


@pytest.mark.slow
def test_every_selector_finds_its_pods():
    labels = [pod["metadata"]["labels"].items() for pod in rendered("example").pods().values()]
    selectors = [service["spec"]["selector"] for service in of_kind("Service")]
    for kind in ("Deployment", "PodDisruptionBudget"):
        selectors += [owner["spec"]["selector"]["matchLabels"] for owner in of_kind(kind)]
    everyone = {"app.kubernetes.io/name": "homegrove"}
    policies = [p["spec"]["podSelector"]["matchLabels"] for p in of_kind("NetworkPolicy")]
    policies = [selector for selector in policies if selector != everyone]
    for selector in selectors + policies:
        assert sum(selector.items() <= of_pod for of_pod in labels) == 1, selector
    assert all(everyone.items() <= of_pod for of_pod in labels)


@pytest.mark.slow
def test_the_monitor_gives_the_jobs_that_compose_does():
    monitor = of_kind("ServiceMonitor")[0]["spec"]
    jobs = {
        service["metadata"]["name"]: port["port"]
        for service in of_kind("Service")
        if monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
        for port in service["spec"]["ports"]
        if port["name"] == monitor["endpoints"][0]["port"]
    }
    scrapes = read("../monitoring/prometheus.yaml")[0]["scrape_configs"]
    assert jobs == {job["job_name"]: job["dns_sd_configs"][0]["port"] for job in scrapes}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*OVERLAYS, *RECIPES])
def test_the_servers_get_only_settings_that_exist_and_are_probed_where_they_listen(name):
    known = {*options("worker"), *options("gateway"), "HOMEGROVE_TRAFFIC_TOKEN"}
    known |= {f"HOMEGROVE_{field.upper()}" for field in vars(Security())}
    resources = rendered(name)
    assert set(resources.settings()) <= known
    for deployment in resources.all("Deployment"):
        pod = deployment["spec"]["template"]["spec"]
        (server,) = pod["containers"]
        assert {variable["name"] for variable in server.get("env", [])} <= known
        assert pod["enableServiceLinks"] is False
        assert server["ports"][0]["containerPort"] == options(server["args"][0])["HOMEGROVE_PORT"]
