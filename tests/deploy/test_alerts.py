"""Each alert through `promtool test rules`, on an hour of samples, one a minute."""

import pytest
import yaml

from tests.deploy import tools

MONITORING = tools.ROOT / "monitoring"
(GROUP,) = yaml.safe_load((MONITORING / "alerts.yaml").read_text())["spec"]["groups"]
ALERTS = [rule["alert"] for rule in GROUP["rules"]]
NOW_MIN = 8 * 60

WORKER, OTHER_WORKER = 'job="homegrove-worker",pod="a"', 'job="homegrove-worker",pod="b"'
GATEWAY = 'job="homegrove-gateway"'
SEARCH = f'{GATEWAY},route="/v1/search"'


def series(name, labels, namespace="city"):
    return f'{name}{{namespace="{namespace}",{labels}}}'


def ours(name, labels=WORKER):
    return series(f"homegrove_{name}", labels)


READY, OTHER_READY = ours("ready"), ours("ready", OTHER_WORKER)
TIMEOUTS = ours("gateway_requests_total", f'{SEARCH},status="504"')
BUSY = ours("gateway_requests_total", f'{SEARCH},status="429"')
CRASHES = ours("request_errors_total", 'code="internal_error"')
IN_TIME = ours("request_to_reply_seconds_bucket", 'le="2.5"')
LAG = ours("consumer_lag", 'topic="homegrove.requests"')
OBSERVED = ours("traffic_observed_timestamp_seconds")
REJECTED = ours("traffic_updates_total", 'outcome="rejected"')
UNPLACED, COSTLY_LAG = ours("traffic_unplaced"), ours("costly_watch_lag_seconds")
NO_ID = ours("dead_letters_total", 'reason="missing_id"')
NO_RIGHT = ours("trouble", 'cause="missing_right"')
BAD_LISTINGS = ours("listing_updates_total", 'outcome="rejected"')
FULL = ours("dead_letters_total", 'reason="too_many_watches"')
WATCH_LAG, HELD, FAILING = map(ours, ("watch_lag_seconds", "watches_held", "watches_failing"))
NO_WATCH = ours("gateway_requests_total", f'{GATEWAY},route="/v1/watches",status="429"')
STARTED = series("process_start_time_seconds", WORKER)
OLD_CITY, NEW_CITY = (ours("city_info", f'{OTHER_WORKER},city="{city}"') for city in "ab")

HEALTHY = {
    series("up", WORKER): "1x60",
    series("up", GATEWAY): "1x60",
    READY: "1x60",
    OTHER_READY: "1x60",
    ours("ready", GATEWAY): "1x60",
    # Another city's healthy servers must hide nothing.
    series("homegrove_ready", WORKER, "elsewhere"): "1x60",
    series("homegrove_ready", GATEWAY, "elsewhere"): "1x60",
    ours("gateway_requests_total", f'{SEARCH},status="200"'): "0+100x60",
    ours("gateway_requests_total", f'{SEARCH},status="422"'): "0+30x60",
    ours("request_errors_total", 'code="unknown_need"'): "0+30x60",
    TIMEOUTS: "0x60",
    CRASHES: "0x60",
    IN_TIME: "0+100x60",
    ours("request_to_reply_seconds_bucket", 'le="10"'): "0+100x60",
    ours("request_to_reply_seconds_bucket", 'le="+Inf"'): "0+100x60",
    LAG: "5x60",
    OBSERVED: f"{60 * (NOW_MIN - 60)}+60x60",
    ours("traffic_updates_total", 'outcome="applied"'): "0+100x60",
    REJECTED: "0+1x60",
    ours("dead_letters_total", 'reason="unknown_junction"'): "0+1x60",
    ours("city_file_refused"): "0x60",
    ours("city_info", f'{WORKER},city="a"'): "1x60",
    OLD_CITY: "1x60",
    STARTED: "1x60",
    ours("broker_up"): "1x60",
    NO_RIGHT: "0x60",
    ours("listing_updates_total", 'outcome="applied"'): "0+100x60",
    BAD_LISTINGS: "0+1x60",
    ours("watches"): "100x60",
    ours("watches", OTHER_WORKER): "100x60",
    HELD: "60x60",
    ours("watches_held", OTHER_WORKER): "40x60",
    FAILING: "1x60",
    WATCH_LAG: "0x60",
    ours("gateway_requests_total", f'{GATEWAY},route="/v1/watches",status="201"'): "0+10x60",
}
FAULTS = [
    ("HomegroveNoWorker", {READY: "0x60", OTHER_READY: "0x60"}),
    ("HomegroveNoWorker", dict.fromkeys((READY, OTHER_READY, series("up", WORKER)))),
    ("HomegroveNoWorker", dict.fromkeys(HEALTHY)),
    ("HomegroveNoGateway", {ours("ready", GATEWAY): None}),
    (
        "HomegroveBrokerDown",
        {ours("broker_up"): "1x59 0", ours("trouble", 'cause="broker"'): "1x60"},
    ),
    ("HomegroveTrouble", {NO_RIGHT: "0x59 1"}),
    ("HomegroveSearchesFailing", {TIMEOUTS: "0+10x60"}),
    ("HomegroveSearchesFailing", {BUSY: "0+10x60"}),
    ("HomegroveInternalErrors", {CRASHES: "0x55 1x4"}),
    ("HomegroveSlowReplies", {IN_TIME: "0+90x60"}),
    ("HomegroveBacklog", {LAG: "1500x60"}),
    ("HomegroveTrafficStale", {OBSERVED: "3600x60"}),
    ("HomegroveTrafficLapsed", {UNPLACED: "3x50 40x9"}),
    ("HomegroveTrafficRejected", {REJECTED: "0+20x60"}),
    ("HomegroveListingsRejected", {BAD_LISTINGS: "0+20x60"}),
    ("HomegroveFull", {FULL: "0x55 3x4"}),
    ("HomegroveWatchesBehind", {WATCH_LAG: "0x50 90+60x9"}),
    ("HomegroveWatchesBehind", {COSTLY_LAG: "0x50 1000+60x9"}),
    ("HomegroveWatchesUnheld", {HELD: "0x60"}),
    ("HomegroveWatchesFailing", {FAILING: "30x60"}),
    ("HomegroveWatchesTurnedAway", {NO_WATCH: "0+5x60"}),
    ("HomegroveRepliesUndeliverable", {NO_ID: "0+1x60"}),
    ("HomegroveCityFileRefused", {ours("city_file_refused"): "1x60"}),
    ("HomegroveCitiesDiffer", {OLD_CITY: None, NEW_CITY: "1x60"}),
    ("HomegroveRestarting", {STARTED: "1x45 2x4 3x4 4x4"}),
]
HARMLESS = {
    "all is well": {},
    "one worker of two is down": {READY: "0x60"},
    "the workers have just restarted": {READY: "1x58 0 0", OTHER_READY: "1x58 0 0"},
    "the gateway has just restarted": {ours("ready", GATEWAY): "1x58 0 0"},
    "a few timeouts": {TIMEOUTS: "0+5x60"},
    "a crash long ago": {CRASHES: "0x20 1x39"},
    "a few slow replies": {IN_TIME: "0+97x60"},
    "a short burst": {LAG: "0x54 50000x5"},
    "no live traffic": {OBSERVED: "0x60"},
    "traffic five hours old": {OBSERVED: f"{3 * 3600}x60"},
    "traffic that lapsed long ago": {UNPLACED: "0x10 40x49"},
    "costly watches trail by minutes": {COSTLY_LAG: "300x60"},
    "one request with no id": {NO_ID: "0x56 1x3"},
    "a city file being copied": {ours("city_file_refused"): "0x58 1 1"},
    "a city being swapped": {OLD_CITY: "1x58 stale", NEW_CITY: "_x59 1 1"},
    "the broker is back": {ours("broker_up"): "0x59 1"},
    "watches catch up with an export": {WATCH_LAG: "0x57 70 130 190"},
    "watches move to another worker": {HELD: "60x58 0 0"},
    "no watches": dict.fromkeys(
        (
            HELD,
            FAILING,
            ours("watches"),
            *(ours(n, OTHER_WORKER) for n in ("watches", "watches_held")),
        ),
        "0x60",
    ),
    "one greedy caller": {NO_WATCH: "0+1x60"},
    "one restart": {STARTED: "1x45 2x14"},
}


def check_firing(rules_file, changes, expected):
    samples = [
        {"series": name, "values": f"_x{NOW_MIN - 60} {values}"}
        for name, values in (HEALTHY | changes).items()
        if values
    ]
    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": f"{NOW_MIN}m",
        "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in expected],
    }
    test = {"interval": "1m", "input_series": samples, "promql_expr_test": [firing]}
    path = rules_file.with_name("test.yaml")
    path.write_text(yaml.safe_dump({"rule_files": [str(rules_file)], "tests": [test]}))
    tools.run("promtool", "test", "rules", path)


def test_every_alert_has_a_fault_advice_and_a_line_in_the_docs():
    assert {alert for alert, _ in FAULTS} == set(ALERTS)
    manual = (tools.ROOT / "docs" / "monitoring.md").read_text()
    for rule in GROUP["rules"]:
        assert rule["annotations"].keys() == {"summary", "description"}
        assert f"`{rule['alert']}`" in manual


@pytest.mark.slow
@pytest.mark.parametrize(("alert", "changes"), FAULTS)
def test_a_fault_raises_its_alert_and_no_other(rules_file, alert, changes):
    check_firing(rules_file, changes, [alert])


@pytest.mark.slow
@pytest.mark.parametrize("case", HARMLESS)
def test_every_alert_stays_quiet(rules_file, case):
    check_firing(rules_file, HARMLESS[case], [])


@pytest.mark.slow
def test_promtool_notices_an_alert_that_was_not_expected(rules_file):
    with pytest.raises(tools.RejectedError, match="HomegroveBacklog"):
        check_firing(rules_file, {LAG: "1500x60"}, [])
