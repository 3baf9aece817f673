"""Listings and watches over HTTP, with a real worker."""

import json
import signal
from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest
import requests

from homegrove.cli.processes import LOOPBACK, is_ready
from homegrove.errors import CodedError
from homegrove.web.watches.allowance import Allowance, WatchLimits
from tests.cluster import Cluster, eventually, metric
from tests.web.conftest import TOKEN
from tests.web.watching import (
    Stream,
    delete,
    listing,
    outcome,
    publish,
    save,
    watch_for,
)

PARK = {"needs": ["park"]}


@pytest.fixture(scope="module")
def cluster(embedded, town_file, tmp_path_factory):
    """`other` is a second gateway, behind a proxy, with no token and little patience."""
    with Cluster(embedded, town_file, tmp_path_factory.mktemp("watches")) as running:
        running.make_topics()
        env = {"HOMEGROVE_TRAFFIC_TOKEN": TOKEN}
        running.gateway = running.start("gateway", "--cors-origins=*", env=env, wait=False)
        flags = "--proxies=1", "--watches-per-caller=2", "--timeout-s=1"
        running.other = running.start("gateway", *flags, wait=False)
        running.worker = running.start("worker")
        eventually(lambda: is_ready(running.gateway.port) and is_ready(running.other.port))
        eventually(lambda: publish(running.gateway, listing("first", tag="")).json()["accepted"])
        yield running


def in_days(days):
    return (datetime.now(UTC) + timedelta(days=days)).isoformat()


def test_publishing_needs_the_token(cluster):
    assert outcome(publish(cluster.gateway, listing("a"), "wrong")) == (401, "unauthorized")
    assert outcome(publish(cluster.other, listing("a"))) == (403, "forbidden")


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (json.dumps(listing(7), indent=1).encode(), (202, None)),
        (b"", (400, "invalid_json")),
        (json.dumps(listing(7), indent=1).encode()[:-3], (400, "invalid_json")),
        (b"[{}", (400, "invalid_json")),
        ({"id": 7}, (400, "invalid_listing")),
        (listing(7) | {"lat": 10}, (422, "outside_city")),
        (listing(7) | {"updated_at": in_days(1)}, (422, "future_time")),
        ([{}] * 5001, (413, "request_too_large")),
    ],
    ids=lambda value: str(value[1]) if isinstance(value, tuple) else "",
)
def test_one_listing_gets_the_status_of_its_verdict(cluster, body, expected):
    assert outcome(publish(cluster.gateway, body)) == expected


@pytest.mark.parametrize("form", ["array", "lines"])
def test_of_several_listings_the_refused_are_named(cluster, form):
    sent = [{"id": "bare"}, listing(form, tag=form), listing("far") | {"lat": 10}, 5]
    lines = "\ufeff" + "\r\n\r\n".join(map(json.dumps, sent))
    response = publish(cluster.gateway, sent if form == "array" else lines.encode())
    receipt = response.json()
    assert (response.status_code, receipt["accepted"], receipt["unconfirmed"]) == (202, 1, 0)
    assert receipt["outcomes"] == [None, "applied", None, None]
    assert [(one["index"], one["id"], one["code"]) for one in receipt["refused"]] == [
        (0, "bare", "invalid_listing"),
        (2, "far", "outside_city"),
        (3, None, "invalid_listing"),
    ]
    assert cluster.reader(cluster.topics.listings).find(id=form)[0].key == form.encode()


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (PARK | {"id": "mine", "expires_at": in_days(2)}, (201, None)),
        ({"Search": PARK, "id": None, "expires_at": None}, (201, None)),
        ({"search": PARK, "id": "mine"}, (400, "invalid_watch")),
        ({"search": PARK, "removed": True}, (400, "invalid_watch")),
        ({"search": PARK, "expires_at": in_days(31)}, (400, "invalid_watch")),
        ({"search": PARK, "expires_at": in_days(-1)}, (400, "invalid_watch")),
        ([], (400, "invalid_watch")),
        ({"search": PARK | {"kind": "heat"}}, (400, "unsupported")),
        ({"search": {"needs": ["parc"]}}, (422, "unknown_need")),
    ],
)
def test_a_watch_gets_its_verdict_and_an_id_and_expiry_of_the_gateways(cluster, body, expected):
    response = save(cluster.gateway, body)
    assert outcome(response) == expected
    if response.ok:
        saved = response.json()
        left = datetime.fromisoformat(saved["expires_at"]) - datetime.now(UTC)
        assert round(left / timedelta(days=1)) == (2 if body["expires_at"] else 30)
        assert len(saved["id"]) == 36 and delete(cluster.other, saved["id"]).status_code == 204


def test_a_watch_is_followed_from_its_beginning_and_resumed_on_any_gateway(cluster):
    gateway = cluster.gateway
    watch, noise = watch_for(gateway, "a"), watch_for(gateway, ["a", "b"])
    publish(gateway, [listing("a1", tag="a"), listing("b1", tag="b")])
    with Stream(cluster.other, watch) as stream:
        assert stream.changes(1) == [("new", "a1")]
        publish(gateway, listing("a1", tag="a", rent=9))
        assert stream.changes(1) == [("changed", "a1")]
    publish(gateway, [listing("a1", tag="b"), listing("a2", tag="a")])
    with (
        Stream(gateway, watch, stream.last) as again,
        Stream(gateway, watch, after=stream.last) as b,
    ):
        assert again.changes(2) == b.changes(2) == [("gone", "a1"), ("new", "a2")]
        assert delete(cluster.other, watch).status_code == 204
        assert (again.news(), again.news()) == (("end", None, {"reason": "deleted"}), None)
    assert outcome(Stream(gateway, watch).response) == (404, "unknown_watch")
    assert outcome(delete(gateway, watch)) == (404, "unknown_watch")
    assert outcome(Stream(gateway, noise, "7").response) == (400, "invalid_field")
    with Stream(gateway, noise, stream.last) as foreign:
        assert foreign.news().name == "gap"
        assert foreign.changes(2) == [("new", "a1"), ("new", "b1")]
    for server in (gateway, cluster.other, cluster.worker):
        shown = server.log.read_text() + requests.get(f"{server.url}/metrics", timeout=5).text
        assert watch not in shown
    assert metric(gateway, "homegrove_gateway_requests_total", route="/v1/watches/{id}")


def test_a_stream_ends_when_its_watch_expires(cluster):
    watch = save(cluster.gateway, PARK | {"expires_at": in_days(1 / 86_400)}).json()["id"]
    with Stream(cluster.gateway, watch) as stream:
        assert stream.news().data == {"reason": "expired"}


def test_a_watch_that_was_saved_through_kafka_cannot_be_reached(cluster):
    cluster.send(cluster.topics.watches, {"id": "w7", "search": PARK}, key=b"w7")
    cluster.reader(cluster.topics.watches_state).find(id="w7")
    for name in ("w7", "web-" + "0" * 32):
        assert outcome(Stream(cluster.gateway, name).response) == (404, "unknown_watch")
        assert outcome(delete(cluster.gateway, name)) == (404, "unknown_watch")
    assert requests.get(f"{cluster.gateway.url}/v1/watches", timeout=5).status_code == 405


def test_one_caller_has_only_so_many_watches_and_streams(cluster):
    def save_as(forwarded):
        return save(cluster.other, PARK, headers={"X-Forwarded-For": forwarded})

    first, _ = (save_as(f"192.0.2.{n}, 198.51.100.1").json()["id"] for n in range(2))
    assert outcome(save_as("198.51.100.1")) == (429, "too_many_watches")
    assert save_as("198.51.100.2").ok
    eventually(lambda: not metric(cluster.other, "homegrove_gateway_match_streams"))
    with Stream(cluster.other, first), Stream(cluster.other, first):
        assert outcome(Stream(cluster.other, first).response) == (429, "busy")
    delete(cluster.gateway, first)
    eventually(lambda: save_as("198.51.100.1").ok)


@pytest.mark.parametrize(
    ("proxies", "first", "second", "is_one_caller"),
    [
        (0, "192.0.2.1", "192.0.2.2", True),
        (1, "2001:db8::1", "[2001:db8::2]:443", True),
        (1, "2001:db8::1", "2001:db8:0:1::1", False),
        (1, "192.0.2.1:80", "::ffff:192.0.2.1", True),
        (1, "::ffff:192.0.2.1", "::ffff:192.0.2.2", False),
        (2, "192.0.2.1, 10.0.0.1", "192.0.2.2, 10.0.0.1", False),
        (1, "unknown", "", True),
    ],
)
def test_who_counts_as_one_caller(proxies, first, second, is_one_caller):
    allowance = Allowance(WatchLimits(in_all=2, a_caller=1, proxies=proxies))

    def claim(forwarded):
        http = mock.Mock(remote=LOOPBACK, **{"headers.getall.return_value": [forwarded]})
        allowance.claim(http, forwarded)

    claim(first)
    if not is_one_caller:
        claim(second)
    with pytest.raises(CodedError, match="One address" if is_one_caller else "none is free"):
        claim(second)


def test_a_page_of_another_origin_may_delete_and_resume(cluster):
    url = f"{cluster.gateway.url}/v1/watches/any"
    allowed = requests.options(url, headers={"Origin": "https://a.example"}, timeout=5).headers
    assert "DELETE" in allowed["Access-Control-Allow-Methods"]
    assert "Last-Event-ID" in allowed["Access-Control-Allow-Headers"]


def test_a_watch_whose_caller_never_learnt_its_id_is_withdrawn(cluster):
    state = cluster.reader(cluster.topics.watches_state)
    cluster.worker.process.send_signal(signal.SIGSTOP)
    try:
        assert outcome(save(cluster.other, {"needs": ["zoo"]})) == (504, "timeout")
    finally:
        cluster.worker.process.send_signal(signal.SIGCONT)
    search = {"kind": "homes", "needs": ["zoo"], "source": "listings"}
    state.find(id=cluster.reader(cluster.topics.watches).find(search=search)[1]["id"], removed=True)
