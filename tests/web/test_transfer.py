"""Bodies on their way in and out, through the gateway's site around small handlers."""

import asyncio
import gzip
import json
import random
import threading
import tracemalloc
import zlib
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import pytest
from aiohttp import ClientPayloadError, web
from aiohttp.test_utils import TestClient, TestServer
from prometheus_client import CollectorRegistry

from homegrove.errors import CodedError
from homegrove.messages.traffic import Observation
from homegrove.web import traffic_feed
from homegrove.web.site import build_site
from homegrove.web.sse import Events
from homegrove.web.transfer import sending
from homegrove.web.transfer.buffers import BufferLimit
from homegrove.web.transfer.receiving import Receiver
from homegrove.web.work_queue import WorkQueue
from tests.web.hostile import slow_readers

TEXT = b"0123456789" * 5_000
NOISE = random.Random(0).randbytes(2**20)


@asynccontextmanager
async def serving(handler):
    routes = [web.get("/v1/it", handler), web.post("/v1/it", handler)]
    site = build_site(routes, CollectorRegistry(), [], None)
    async with asyncio.timeout(30), TestClient(TestServer(site)) as client:
        yield client


async def until(condition):
    while not condition():  # noqa: ASYNC110
        await asyncio.sleep(0.01)


@pytest.mark.parametrize(
    ("encoding", "body", "code"),
    [
        ("identity", TEXT, None),
        ("gzip", gzip.compress(TEXT), None),
        ("GZIP", gzip.compress(TEXT[:9]) + gzip.compress(TEXT[9:]), None),
        ("deflate", zlib.compress(TEXT), None),
        ("deflate", zlib.compress(TEXT, wbits=-15), None),
        ("gzip", gzip.compress(TEXT, compresslevel=0), None),
        ("gzip", gzip.compress(TEXT)[:-9], "invalid_json"),
        ("gzip", TEXT, "invalid_json"),
        ("gzip", gzip.compress(b"") * 1000, "invalid_json"),
        ("br", TEXT, "invalid_json"),
        ("gzip", gzip.compress(bytes(900_001)), "request_too_large"),
        ("gzip", gzip.compress(bytes(900_000)) * 2, "request_too_large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_body_is_unpacked_or_refused(encoding, body, code):
    async def echo(http):
        return web.Response(body=await Receiver(10).body_of(http))

    async def call():
        async with serving(echo) as client:
            response = await client.post(
                "/v1/it", data=body, headers={"Content-Encoding": encoding}
            )
            return await response.read()

    reply = asyncio.run(call())
    assert json.loads(reply)["error"]["code"] == code if code else reply == TEXT


def test_a_body_of_no_stated_length_has_the_same_limit():
    async def endless():
        for _ in range(100):
            yield TEXT

    async def call():
        async with serving(Receiver(10).body_of) as client:
            return (await client.post("/v1/it", data=endless())).status

    assert asyncio.run(call()) == 413


def test_the_wait_that_has_cost_most_makes_room():
    async def ended():
        limit, now = BufferLimit(10_000_000), asyncio.get_running_loop().time()

        async def wait(size, age_s):
            async with limit.holding(size, since=now - age_s, until=now + 30):
                await asyncio.sleep(0.05)

        waits = wait(1, 10), wait(4_000_000, 5), wait(5_000_000, 1), wait(5_000_000 - 200_000, 0)
        return [bool(end) for end in await asyncio.gather(*waits, return_exceptions=True)]

    assert asyncio.run(ended()) == [False, True, False, False]


async def reply(_):
    return web.Response(body=NOISE * 8)


async def event(http):
    events = Events()
    async with events.opened(http):
        await events.write(NOISE * 8)
    return events.response


@pytest.mark.parametrize("handler", [reply, event])
def test_what_nobody_reads_is_limited_in_all(handler):
    async def held():
        begun = []

        async def counted(http):
            begun.append(http.path)
            return await handler(http)

        async with serving(counted) as client:
            with slow_readers(client.port, 30, path="/v1/it"):
                await until(lambda: len(begun) == 30)
                assert await (await client.get("/v1/it")).read() == NOISE * 8
                return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        assert asyncio.run(held()) < 100 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("handler", [reply, event])
@pytest.mark.parametrize("limit", ["_STALLED_S", "_LONGEST_S"])
def test_a_reader_that_takes_too_long_is_dropped(monkeypatch, handler, limit):
    monkeypatch.setattr(sending, limit, 0.05)

    async def call():
        async with serving(handler) as client:
            response = await client.get("/v1/it")
            await until(lambda: not client.server.handler.connections)
            await response.read()

    with pytest.raises(ClientPayloadError):
        asyncio.run(call())


@pytest.mark.parametrize("encoding", ["gzip", "identity"])
def test_what_is_sent_in_pieces_arrives_whole_and_its_head_alone(encoding):
    async def handler(http):
        if "packed" in http.query:
            return await sending.send_packed(
                http, "1", lambda: asyncio.sleep(0, gzip.compress(TEXT))
            )
        response = web.Response(body=TEXT)
        response.enable_compression()
        return response

    async def call():
        async with serving(handler) as client:
            for query in ("", "packed"):
                for method, body in (("HEAD", b""), ("GET", TEXT)):
                    headers = {"Accept-Encoding": encoding}
                    response = await client.request(method, f"/v1/it?{query}", headers=headers)
                    assert await response.read() == body
                assert response.headers.get("Content-Encoding", "identity") == encoding

    asyncio.run(call())


def test_work_past_the_queue_is_refused_and_that_of_callers_who_left_is_not_done():
    async def done():
        queue, gate, log = WorkQueue(2, "jobs"), threading.Event(), []
        first = asyncio.create_task(queue.run(lambda: gate.wait(30)))
        left = asyncio.create_task(queue.run(lambda: log.append("left")))
        await asyncio.sleep(0)
        with pytest.raises(CodedError, match="2 jobs are waiting"):
            await queue.run(list)
        left.cancel()
        await asyncio.wait([left])
        gate.set()
        await asyncio.gather(first, queue.run(lambda: log.append("last")))
        return log

    assert asyncio.run(done()) == ["last"]


def counts(junctions, count, *, expired=False):
    when = datetime(2026, 1, 1, tzinfo=UTC)
    return [
        Observation(junction=str(junction), count=count, observed_at=when, expired=expired)
        for junction in junctions
    ]


async def events_of(response):
    text = b""
    async for piece in response.content.iter_any():
        *whole, text = (text + piece).split(b"\n\n")
        for one in whole:
            yield json.loads(one.removeprefix(b"data: "))


def test_a_reader_ends_up_with_the_traffic_in_force_though_it_changes_meanwhile():
    async def follow():
        feed, seen = traffic_feed.TrafficFeed(lambda: "town"), {}
        await feed.tell(counts(range(20_000), 1) + counts(range(400), 1, expired=True), 1)
        async with serving(feed.serve) as client, client.get("/v1/it") as response:
            await feed.tell(counts(range(0, 21_000, 3), 2), 2)
            await feed.tell(counts(range(0, 21_000, 6), 2, expired=True), 3)
            async for told in events_of(response):
                seen |= {int(one["junction"]): one for one in told["observations"]}
                if told["traffic_version"] == 3:
                    return {key: one["count"] for key, one in seen.items() if "expired" not in one}
        return None

    first = {junction: 1 for junction in range(400, 20_000) if junction % 3}
    assert asyncio.run(follow()) == first | dict.fromkeys(range(3, 21_000, 6), 2)


def test_a_reader_that_falls_far_behind_the_traffic_is_let_go(monkeypatch):
    monkeypatch.setattr(traffic_feed, "_MOST_BEHIND_BYTES", 100_000)

    async def versions():
        feed = traffic_feed.TrafficFeed(lambda: "town")
        async with serving(feed.serve) as client, client.get("/v1/it") as response:
            await feed.tell(counts(range(5_000), 1), 1)
            return [told["traffic_version"] async for told in events_of(response)]

    assert asyncio.run(versions()) == [0]
