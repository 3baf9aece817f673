"""The alerts on what a real worker and gateway export, replayed in `promtool` a minute a sample."""

import signal
from contextlib import suppress

import pytest
import requests
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.cluster import Cluster, eventually, metric
from tests.deploy import tools
from tests.town import position
from tests.worker.watching import Desk

pytestmark = pytest.mark.slow
LISTINGS = 500
ABANDONED = "homegrove_gateway_searches_abandoned_total"


def scrape(servers):
    """By series, as Prometheus would store it. Each process starts when a replay does."""
    found = {}
    for role, server in servers.items():
        target = {"job": f"homegrove-{role}", "instance": role, "namespace": "city"}
        found[series("up", target)] = 1
        text = requests.get(f"{server.url}/metrics", timeout=30).text
        for family in text_string_to_metric_families(text):
            for name, labels, value, *_ in family.samples:
                if not name.endswith("_created"):
                    is_start = name == "process_start_time_seconds"
                    found[series(name, labels | target)] = 0 if is_start else value
    return found


def series(name, labels):
    return name + "{" + ",".join(f'{key}="{value}"' for key, value in labels.items()) + "}"


@pytest.fixture(scope="module")
def scrapes(embedded, town_file, tmp_path_factory):
    """One after each of some events, in order."""
    with Cluster(embedded, town_file, tmp_path_factory.mktemp("alerted")) as cluster:
        worker = cluster.start("worker", "--max-listings", LISTINGS)
        gateway = cluster.start("gateway")
        servers, desk = {"worker": worker, "gateway": gateway}, Desk(cluster)
        url = f"{gateway.url}/v1/search"
        taken = {"start": scrape(servers)}

        good = [{"id": number, **position(2, 3)} for number in range(LISTINGS)]
        bad = [{"id": f"far {number}", "lat": 0, "lon": 0} for number in range(3)]
        desk.save({"w": {"needs": ["zoo"], "filter": {"rent": 1}}})
        assert (
            desk.publish(*bad, good[0] | {"attributes": {"rent": 1}}, *good[1:]).count("ok") == 500
        )
        eventually(lambda: metric(worker, "homegrove_matches_total"))
        for search in ({"kind": "heat", "needs": ["zoo"]}, {"needs": ["nothing"]}):
            requests.post(url, json=search, timeout=30)
        cluster.send(cluster.topics.requests, b"{broken")
        eventually(lambda: metric(worker, "homegrove_dead_letters_total", reason="missing_id"))
        eventually(lambda: not metric(worker, "homegrove_watch_lag_seconds"))
        taken["a few bad rows"] = scrape(servers)

        assert desk.publish({"id": "more", **position(2, 3)}) == ["too_many_listings"]
        taken["full"] = scrape(servers)

        worker.process.send_signal(signal.SIGSTOP)
        with suppress(requests.Timeout):
            requests.post(url, json={"needs": ["zoo"]}, timeout=1.5)
        eventually(lambda: metric(gateway, ABANDONED))
        taken["abandoned"] = taken["full"] | scrape({"gateway": gateway})
        worker.process.send_signal(signal.SIGCONT)
    return taken


def check_ever_firing(rules_file, minutes, expected):
    """`minutes` has a scrape for each."""
    samples = [
        {"series": name, "values": " ".join(str(minute.get(name, "_")) for minute in minutes)}
        for name in minutes[-1]
    ]
    firing = {
        "expr": 'group by (alertname) (max_over_time(ALERTS{alertstate="firing"}[1h]))',
        "eval_time": f"{len(minutes) - 1}m",
        "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in expected],
    }
    test = {"interval": "1m", "input_series": samples, "promql_expr_test": [firing]}
    path = rules_file.with_name("replay.yaml")
    path.write_text(yaml.safe_dump({"rule_files": [str(rules_file)], "tests": [test]}))
    tools.run("promtool", "test", "rules", path)


def test_every_series_is_there_from_the_start(scrapes):
    assert scrapes["abandoned"].keys() - scrapes["start"].keys() == set()


def test_a_few_bad_rows_in_the_first_export_raise_nothing(scrapes, rules_file):
    check_ever_firing(rules_file, [scrapes["start"]] * 5 + [scrapes["a few bad rows"]] * 20, [])


def test_the_first_refusal_of_a_full_worker_is_seen(scrapes, rules_file):
    minutes = [scrapes["start"]] * 20 + [scrapes["full"]] * 2
    check_ever_firing(rules_file, minutes, ["HomegroveFull"])


def test_a_refusal_before_the_first_scrape_is_seen(scrapes, rules_file):
    check_ever_firing(rules_file, [scrapes["full"]] * 3, ["HomegroveFull"])


def test_searches_that_callers_keep_giving_up_are_failing(scrapes, rules_file):
    start, before, after = scrapes["start"], scrapes["full"], scrapes["abandoned"]
    growth = {name: after[name] - before[name] for name in start if "gateway_" in name}
    minutes = [
        start | {name: start[name] + minute * step for name, step in growth.items()}
        for minute in range(10)
    ]
    check_ever_firing(rules_file, minutes, ["HomegroveSearchesFailing"])
