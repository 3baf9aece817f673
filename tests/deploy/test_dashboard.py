"""A real Prometheus, configured as in compose, scrapes a worker and a gateway under load."""

import itertools
import json
import math
import re
import time
from datetime import UTC, datetime

import pytest
import requests
import yaml

from homegrove.cli.processes import LOOPBACK, child, free_port, is_listening
from tests.cluster import Cluster, eventually
from tests.deploy import tools
from tests.deploy.searches import SEARCHES
from tests.town import position

pytestmark = pytest.mark.slow

MONITORING = tools.ROOT / "monitoring"
DASHBOARD = json.loads((MONITORING / "dashboard.json").read_text())
QUERIES = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", [])]
FALLBACK = r" or (on \(\) label_replace\(vector\(0\).*|vector\(0\))"
LOAD_S = 6


def start_prometheus(cluster, servers, rules_file):
    settings = cluster.folder / "prometheus.yaml"
    config = yaml.safe_load((MONITORING / "prometheus.yaml").read_text())
    config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "1s"}
    config["rule_files"] = [str(rules_file)]
    for job in config["scrape_configs"]:
        (service,) = job.pop("dns_sd_configs")[0]["names"]
        job["static_configs"] = [{"targets": [f"{LOOPBACK}:{servers[service].port}"]}]
    settings.write_text(yaml.safe_dump(config))
    port = free_port()
    command = ["prometheus", f"--config.file={settings}", f"--web.listen-address={LOOPBACK}:{port}"]
    command += [f"--storage.tsdb.path={cluster.folder / 'samples'}"]
    running = cluster.enter_context(child(command, cluster.folder / "prometheus.log"))
    running.wait_until(lambda: is_listening(port))
    eventually(lambda: requests.get(f"http://{LOOPBACK}:{port}/-/ready", timeout=5).ok)

    def query(expression, **options):
        fields = {"query": expression, **options}
        answer = requests.post(f"http://{LOOPBACK}:{port}/api/v1/query", fields, timeout=30).json()
        assert answer["status"] == "success", answer
        return answer["data"]["result"]

    return query


def load(cluster, gateway):
    watch = {"needs": [{"kind": "park", "max_min": 60}]}
    eventually(lambda: requests.post(f"{gateway.url}/v1/watches", json=watch, timeout=30).ok)
    end = time.monotonic() + LOAD_S
    for count, search in enumerate(itertools.cycle([{"needs": ["unheard of"]}, *SEARCHES])):
        requests.post(f"{gateway.url}/v1/search", json=search, timeout=30)
        junction = "nowhere" if count % 10 == 0 else "3-3"
        update = {"junction": junction, "count": count, "observed_at": str(datetime.now(UTC))}
        cluster.send(cluster.topics.traffic, update)
        home = {"id": count, **position(2, 3), "updated_at": update["observed_at"]}
        cluster.send(cluster.topics.listings, home)
        if time.monotonic() > end:
            return


@pytest.fixture(scope="module")
def query(embedded, town_file, rules_file, tmp_path_factory):
    """Asks Prometheus about the moment at which the load ended."""
    with Cluster(embedded, town_file, tmp_path_factory.mktemp("monitored")) as cluster:
        servers = {role: cluster.start(role) for role in ("worker", "gateway")}
        ask = start_prometheus(cluster, servers, rules_file)
        eventually(lambda: len(ask("homegrove_ready == 1")) == len(servers))
        load(cluster, servers["gateway"])
        end = time.time()
        yield lambda expression: ask(expression, time=end)


def filled(expression, namespace):
    return expression.replace("$namespace", namespace).replace("$__rate_interval", "1m")


def has_data(query, expression):
    (variable,) = (one for one in DASHBOARD["templating"]["list"] if one["name"] == "namespace")
    metric, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
    (namespace,) = {series["metric"][label] for series in query(metric)}
    expression = filled(re.sub(FALLBACK, "", expression), namespace)
    return any(math.isfinite(float(series["value"][1])) for series in query(expression))


def test_every_query_of_the_dashboard_finds_data(query):
    assert QUERIES
    assert [expression for expression in QUERIES if not has_data(query, expression)] == []


def test_a_misspelt_metric_or_job_finds_none(query):
    assert not has_data(query, QUERIES[0].replace("homegrove_", "homegrown_"))
    assert not has_data(query, QUERIES[0].replace("homegrove-", "homegrown-"))


def test_with_no_server_a_count_reads_zero_and_every_other_panel_says_why_it_is_empty(query):
    zero = set()
    for panel in DASHBOARD["panels"]:
        for target in panel.get("targets", []):
            values = [series["value"][1] for series in query(filled(target["expr"], "deserted"))]
            assert values == ([] if "noValue" in panel["fieldConfig"]["defaults"] else ["0"])
            zero |= {panel["title"]} if values else set()
    assert {"Workers ready", "Gateways ready", "Requests", "Dead letters"} <= zero
    assert "Consumer lag" not in zero, "it is unknown, and most likely growing"
    assert DASHBOARD["templating"]["list"][1]["query"].startswith("label_values(up{")


@pytest.mark.parametrize(
    ("title", "series", "expected"),
    [
        ("Workers ready", {'ready{%s,job="homegrove-gateway"}': "1x9"}, {"{}": 0}),
        ("Workers ready", {'ready{%s,job="homegrove-worker"}': "1x9"}, {"{}": 1}),
        ("Proved optimal", {'answers_total{%s,optimal="false"}': "0+15x9"}, {"{}": 0}),
        ("Trouble by cause", {'trouble{%s,cause="a"}': "1x9"}, {'{cause="a"}': 1}),
        ("Trouble by cause", {}, {'{cause="none"}': 0}),
        ("Dead letters", {'dead_letters_total{%s,reason="a"}': "0+15x9"}, {'{reason="a"}': 1}),
    ],
)
def test_a_panel_shows_the_right_figure(tmp_path, title, series, expected):
    (target,) = next(one for one in DASHBOARD["panels"] if one["title"] == title)["targets"]
    given = [
        {"series": "homegrove_" + name % 'namespace="city"', "values": values}
        for name, values in series.items()
    ]
    samples = [{"labels": labels, "value": value} for labels, value in expected.items()]
    check = {"expr": filled(target["expr"], "city"), "eval_time": "2m", "exp_samples": samples}
    case = {"interval": "15s", "input_series": given, "promql_expr_test": [check]}
    (tmp_path / "test.yaml").write_text(yaml.safe_dump({"tests": [case]}))
    tools.run("promtool", "test", "rules", tmp_path / "test.yaml")


def test_every_metric_of_the_alerts_is_scraped(query, rules_file):
    rules = yaml.safe_load(rules_file.read_text())["groups"][0]["rules"]
    names = {
        name for rule in rules for name in re.findall(r"(?:homegrove|process)_\w+", rule["expr"])
    }
    assert names
    assert [name for name in names if not query(name)] == []


def test_the_docs_list_exactly_the_metrics_that_are_scraped(query):
    scraped = {series["metric"]["__name__"] for series in query('{__name__=~"homegrove_.+"}')}
    families = {re.sub(r"_(bucket|sum|count)$", "", n) for n in scraped if "_created" not in n}
    manual = (tools.ROOT / "docs" / "monitoring.md").read_text()
    assert set(re.findall(r"^\| `(homegrove_\w+)`", manual, re.MULTILINE)) == families


def test_promtool_accepts_the_configuration(tmp_path):
    check = "promtool", "check", "config", "--syntax-only"
    tools.run(*check, MONITORING / "prometheus.yaml")
    broken = tmp_path / "prometheus.yaml"
    broken.write_text((MONITORING / "prometheus.yaml").read_text().replace("names:", "hosts:"))
    with pytest.raises(tools.RejectedError, match="hosts"):
        tools.run(*check, broken)
