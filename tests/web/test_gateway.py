import json
import signal
from concurrent.futures import ThreadPoolExecutor

import msgspec
import pytest
import requests

from benchmarks.harness.address_city import address_city
from homegrove.city import load_city, save_city
from homegrove.search import Engine
from tests.cluster import eventually, metric
from tests.town import ask, make_town, position
from tests.web.conftest import TOKEN

SEARCH = {"id": "r", "needs": ["library", "tennis", "school"]}
UPDATE = {"junction": "3-3", "count": 99, "observed_at": "2026-01-01T00:00:00Z"}


@pytest.fixture(scope="module")
def strict(cluster):
    """A second gateway, with no token and little patience."""
    return cluster.start("gateway", "--timeout-s", 1.5, "--max-in-flight", 2)


def post(gateway, body, path="/v1/search", **options):
    options["data" if isinstance(body, bytes) else "json"] = body
    return requests.post(gateway.url + path, timeout=30, **options)


def test_two_gateways_each_get_their_own_replies(cluster, strict):
    engine, lambdas = Engine(load_city(cluster.city_file)), [step / 40 for step in range(40)]
    with ThreadPoolExecutor(2) as pool:
        gateways = [cluster.gateway, strict] * 20
        responses = list(
            pool.map(lambda g, lam: post(g, SEARCH | {"lambda": lam}), gateways, lambdas)
        )
    assert [response.json() for response in responses] == [ask(engine, lam=lam) for lam in lambdas]
    assert metric(strict, "homegrove_gateway_requests_total", status="200") == 20


@pytest.mark.parametrize(
    ("body", "status", "code"),
    [
        ({"needs": ["zoo"]}, 200, None),
        (b"{", 400, "invalid_json"),
        ({"needs": ["zoo"], "lambda": 2}, 400, "invalid_lambda"),
        (b" " * 1_000_000, 413, "request_too_large"),
        ({"needs": ["zo"]}, 422, "unknown_need"),
        ({"needs": ["zoo"], "deadline": "2020-01-01T00:00:00Z"}, 504, "expired"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_status_fits_the_reply(cluster, body, status, code):
    response = post(cluster.gateway, body)
    assert (response.status_code, response.json().get("error", {}).get("code")) == (status, code)


def test_with_a_stalled_worker_requests_time_out_and_the_excess_is_turned_away(cluster, strict):
    cluster.worker.process.send_signal(signal.SIGSTOP)
    try:
        with ThreadPoolExecutor(4) as pool:
            statuses = [r.status_code for r in pool.map(lambda _: post(strict, SEARCH), range(4))]
    finally:
        cluster.worker.process.send_signal(signal.SIGCONT)
    assert sorted(statuses) == [429, 429, 504, 504]
    eventually(lambda: post(strict, SEARCH).ok)


@pytest.mark.parametrize(
    ("origin", "is_allowed"), [("https://b.example", True), ("https://c.example", False)]
)
def test_cors_follows_the_allow_list(cluster, origin, is_allowed):
    headers = {"Origin": origin}
    preflight = requests.options(f"{cluster.gateway.url}/v1/search", headers=headers, timeout=5)
    for response in (preflight, post(cluster.gateway, b"{", headers=headers)):
        assert response.headers.get("Access-Control-Allow-Origin") == (
            origin if is_allowed else None
        )


def test_it_serves_kinds_and_streets(strict, town):
    city = requests.get(f"{strict.url}/v1/city", timeout=5).json()
    assert (city["kinds"]["library"], city["homes"], city["demo_token"]) == (4, 40, None)
    assert set(city["home_values"]["tenure"]) == set(town.homes.attributes["tenure"])
    response = requests.get(f"{strict.url}/v1/streets", timeout=5)
    assert response.json()["segments"]["ids"] == town.segments.ids
    plain = requests.get(response.url, headers={"Accept-Encoding": "identity"}, timeout=5)
    assert plain.content == response.content
    again = requests.get(
        response.url, headers={"If-None-Match": response.headers["ETag"]}, timeout=5
    )
    assert again.status_code == 304


def test_the_gateway_reads_a_sheet(cluster):
    url = f"{cluster.gateway.url}/v1/sheets"
    good, bad = (
        requests.post(url, body, timeout=30) for body in (b"Address,Rent\n1 Elm St,5", b"")
    )
    assert good.json()["rows"] == [{"row": 2, "address": "1 Elm St", "attributes": {"Rent": 5}}]
    assert (bad.status_code, bad.json()["error"]["code"]) == (400, "invalid_sheet")


def test_publishing_needs_the_token_and_reaches_every_gateways_pages(cluster, strict):
    def publish(gateway, update, token=TOKEN):
        return post(
            gateway, update, "/v1/traffic", headers={"Authorization": f"Bearer {token}"}
        ).status_code

    with requests.get(f"{strict.url}/v1/traffic", stream=True, timeout=20) as stream:
        events = (json.loads(line[5:]) for line in stream.iter_lines(None) if line)
        assert next(events)["observations"] == []
        assert [publish(strict, UPDATE), publish(cluster.gateway, UPDATE, "wrong")] == [403, 401]
        assert publish(cluster.gateway, UPDATE | {"junction": "x"}) == 422
        assert publish(cluster.gateway, UPDATE) == 202
        event = next(events)
    assert event["observations"] == [UPDATE]
    eventually(lambda: post(strict, SEARCH).json()["traffic_version"] == event["traffic_version"])
    assert post(strict, {"needs": [position(3, 3)]}).json()["results"][0]["quiet"]["traffic"] == 99
    for update, outcome in ((UPDATE, "repeat"), (UPDATE | {"count": 5}, "superseded")):
        token = {"Authorization": f"Bearer {TOKEN}"}
        receipt = post(cluster.gateway, update, "/v1/traffic", headers=token).json()
        assert receipt == {"status": "accepted", "outcome": outcome}


def test_it_completes_places_of_the_city_in_use(cluster, strict):
    def places(**query):
        return requests.get(f"{strict.url}/v1/places", params=query, timeout=5)

    city = address_city(500)
    save_city(msgspec.structs.replace(city, addresses=None), cluster.city_file)
    eventually(lambda: places(q="a").status_code == 422)
    assert places(q="a").json()["error"]["code"] == "outdated_city"

    save_city(city, cluster.city_file)
    eventually(lambda: places(q="a").ok)
    homes = city.homes
    home = {"label": homes.address[0], "type": "address", "lat": homes.lat[0], "lon": homes.lon[0]}
    assert home in places(q=homes.address[0][:-4].upper()).json()["places"]
    assert [len(places(q="1", limit=limit).json()["places"]) for limit in (1, 3)] == [1, 3]
    assert places(q="").json() == places(q="\0%").json() == {"places": []}
    for query in ({}, {"q": "a" * 201}, {"q": "a", "limit": 0}, {"q": "a", "limit": "all"}):
        response = places(**query)
        assert (response.status_code, response.json()["error"]["code"]) == (400, "invalid_field")


def test_a_gateway_takes_a_new_city_and_leaves_cleanly(cluster, strict):
    save_city(make_town(side=5, name="village"), cluster.city_file)
    eventually(lambda: requests.get(f"{strict.url}/v1/city", timeout=5).json()["name"] == "village")
    strict.process.terminate()
    assert strict.process.wait(20) == 0
