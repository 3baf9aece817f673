"""The gateway's site around handlers that end in every way."""

import asyncio

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer
from prometheus_client import CollectorRegistry

from homegrove.web import metrics
from homegrove.web.site import build_site
from homegrove.web.sse import Events


async def wait_for_ever(_):
    await asyncio.Event().wait()


async def crash(_):
    raise ZeroDivisionError


async def stream(http):
    events = Events()
    async with events.opened(http):
        await events.write(b"data: 1\n\n")
        await wait_for_ever(http)


def samples_around(method, path):
    """Every sample before one request, and by how much some rose once the caller had left."""
    registry = CollectorRegistry()
    routes = [
        web.post("/v1/search", wait_for_ever),
        web.get("/v1/watches/{id}", crash),
        web.get("/v1/traffic", stream),
    ]

    def samples():
        return {
            (sample.name.removeprefix("homegrove_gateway_"), *sample.labels.values()): sample.value
            for family in registry.collect()
            for sample in family.samples
            if sample.name.endswith(("_total", "_count"))
        }

    async def call():
        async with TestClient(TestServer(build_site(routes, registry, [], None))) as client:
            before, patience = samples(), aiohttp.ClientTimeout(total=0.2)
            await asyncio.gather(
                client.request(method, path, timeout=patience), return_exceptions=True
            )
        return before, {key: value for key, value in samples().items() if value}

    return asyncio.run(call())


@pytest.mark.parametrize(
    ("method", "path", "route", "status"),
    [
        ("GET", "/v1/watches/secret", "/v1/watches/{id}", "500"),
        ("PUT", "/v1/watches/secret", "/v1/watches/{id}", "405"),
        ("GET", "/v1/search", "/v1/search", "405"),
        ("GET", "/v1/secret", "none", "404"),
        ("GET", "/v1/traffic", "/v1/traffic", "200"),
    ],
)
def test_a_request_is_counted_from_zero_however_it_ends(method, path, route, status):
    before, after = samples_around(method, path)
    assert before["requests_total", route, status] == 0
    assert after == {("requests_total", route, status): 1}


@pytest.mark.parametrize(("patience_s", "abandoned"), [(60, 0), (0, 1)])
def test_a_search_is_abandoned_only_if_its_caller_waited_before_hanging_up(
    monkeypatch, patience_s, abandoned
):
    monkeypatch.setattr(metrics, "_ABANDONED_AFTER_S", patience_s)
    before, after = samples_around("POST", "/v1/search")
    assert before["requests_total", "/v1/search", "499"] == 0
    assert after.pop(("searches_abandoned_total",), 0) == abandoned
    assert after == {("requests_total", "/v1/search", "499"): 1, ("search_seconds_count",): 1}
