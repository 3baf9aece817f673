"""One caller does its worst, from the same address as the others, to a gateway of capped memory."""

import gzip
import json
import select
import signal
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from http.client import HTTPResponse

import psutil
import pytest
import requests

from homegrove.cli.processes import is_ready
from tests.cluster import eventually, metric
from tests.web import hostile
from tests.web.watching import outcome

pytestmark = pytest.mark.slow
SEARCH = {"needs": ["library"]}
ENDLESS = hostile.workbook(['<row><c r="XFD1"/></row>'] * 500_000, [])
"""Each of its rows is empty, and 16,384 cells wide."""
LONG_NAMES = b"address" + b"".join(b",%0190d" % n for n in range(50)) + b"\n" + b"1 Elm St\n" * 5000
STUCK_WORK = """
import time, homegrove.web.api as api
decode = api.decode_request
api.decode_request = lambda body: time.sleep(600) if len(body) > 100_000 else decode(body)
api.complete = lambda *_: time.sleep(600)
"""


@pytest.fixture(scope="module")
def gateway(cluster):
    return cluster.start("gateway", "--timeout-s", 60, memory_mb=512)


def post(gateway, path, body, **options):
    options["data" if isinstance(body, bytes) else "json"] = body
    return requests.post(gateway.url + path, **{"timeout": 60} | options)


def serves(gateway):
    return is_ready(gateway.port) and post(gateway, "/v1/search", SEARCH).ok


def answered(callers):
    """Those of the sockets that have something to read."""
    poll = select.poll()
    for caller in callers:
        poll.register(caller, select.POLLIN)
    ready = dict(poll.poll(0))
    return [caller for caller in callers if caller.fileno() in ready]


def error_at(caller):
    with HTTPResponse(caller) as response:
        response.begin()
        return json.load(response)["error"]


def children_of(gateway):
    return psutil.Process(gateway.process.pid).children()


@pytest.mark.parametrize("path", ["/v1/search", "/v1/sheets", "/v1/watches"])
def test_stalled_uploads_hold_no_place(gateway, path):
    with hostile.stalled_uploads(gateway.port, 256, path=path):
        assert all(serves(gateway) for _ in range(20))
        assert metric(gateway, "homegrove_gateway_requests_in_flight") == 0


def test_uploads_that_stall_near_their_end_make_room_for_others(gateway):
    with hostile.stalled_uploads(gateway.port, 700, sent=899_000) as callers:
        assert "32 MiB" in error_at(callers[0])["message"]
        assert post(gateway, "/v1/search", json.dumps(SEARCH).encode().ljust(900_000)).ok


def test_a_body_that_trickles_has_only_so_long(cluster):
    hasty = cluster.start("gateway", "--timeout-s", 1, memory_mb=512)
    with hostile.stalled_uploads(hasty.port, 1) as (caller,):
        eventually(lambda: caller.send(b" ") and answered([caller]))
        assert error_at(caller) == {
            "code": "slow_upload",
            "message": "The body did not arrive within 1 s.",
        }
    assert metric(hasty, "homegrove_gateway_search_seconds_count") == 0


def test_large_searches_that_wait_for_a_worker_leave_room_for_small_ones(cluster, gateway):
    body = json.dumps(SEARCH).encode().ljust(900_000)
    with ThreadPoolExecutor(41) as pool, ExitStack() as stack:
        cluster.worker.process.send_signal(signal.SIGSTOP)
        stack.callback(cluster.worker.process.send_signal, signal.SIGCONT)
        large = [pool.submit(post, gateway, "/v1/search", body) for _ in range(40)]
        assert "32 MiB" in next(as_completed(large, 30)).result().json()["error"]["message"]
        small = pool.submit(post, gateway, "/v1/search", SEARCH)
    assert small.result().ok


@pytest.mark.parametrize(
    ("path", "code"), [("/v1/search", "unknown_field"), ("/v1/watches", "invalid_watch")]
)
def test_large_bodies_of_many_fields_are_refused_as_small_ones_are(gateway, path, code):
    body = json.dumps({"id": "many"} | {f"k{number}": 1 for number in range(60_000)}).encode()
    with ThreadPoolExecutor(8) as pool:
        responses = list(pool.map(lambda _: post(gateway, path, body), range(24)))
    assert set(map(outcome, responses)) == {(400, code)}
    assert responses[0].json()["id"] == ("many" if path == "/v1/search" else None)


def test_completions_and_large_bodies_wait_apart_from_searches(cluster):
    stuck = cluster.start("gateway", patch=STUCK_WORK, memory_mb=512)
    with (
        hostile.stalled_uploads(stuck.port, 1, sent=900_000),
        hostile.slow_readers(stuck.port, 129, path="/v1/places?q=a") as callers,
    ):
        (refused,) = eventually(lambda: answered(callers))
        assert "128 completions" in error_at(refused)["message"]
        eventually(lambda: metric(stuck, "homegrove_gateway_requests_in_flight") == 1)
        assert serves(stuck)


def test_a_compressed_bomb_is_refused(gateway):
    bomb = gzip.compress(bytes(2**20)) * 800
    response = post(gateway, "/v1/search", bomb, headers={"Content-Encoding": "gzip"})
    assert outcome(response) == (413, "request_too_large")


def test_a_header_that_runs_on_over_empty_columns_is_read(gateway):
    assert len(post(gateway, "/v1/sheets", hostile.wide_csv()).json()["rows"]) == 5000


@pytest.mark.parametrize(
    ("data", "limit"),
    [
        (hostile.shared_text_workbook(), "5,000,000 characters"),
        (hostile.far_row_workbook(), "1,048,576"),
        (hostile.wide_csv(rows=4999) + b"x," * 16_384, "160 MiB of memory"),
        (LONG_NAMES, "16 MiB of JSON"),
        (ENDLESS, "10 s of work"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_costly_sheet_is_refused_by_the_name_of_its_limit(gateway, data, limit):
    response = post(gateway, "/v1/sheets", data, timeout=90)
    assert outcome(response) == (400, "invalid_sheet")
    assert limit in response.json()["error"]["message"]


def test_the_largest_honest_workbook_is_read(gateway):
    names = "".join(f'<c t="s"><v>{column}</v></c>' for column in range(51))
    home = '<c t="s"><v>51</v></c>' + "<c><v>1250.5</v></c>" * 50
    texts = ["address", *(f"What column {column} says" for column in range(50)), "1 Elm St"]
    data = hostile.workbook([f"<row>{cells}</row>" for cells in [names, *[home] * 5000]], texts)
    rows = post(gateway, "/v1/sheets", data).json()["rows"]
    assert [sum(row["attributes"].values()) for row in rows] == [50 * 1250.5] * 5000


def test_a_sheet_is_read_no_further_once_its_caller_has_left(gateway):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(post, gateway, "/v1/sheets", ENDLESS, timeout=1)
        eventually(lambda: children_of(gateway))
    eventually(lambda: not children_of(gateway), seconds=5)
    assert post(gateway, "/v1/sheets", b"address\n1 Elm St").ok


def test_slow_readers_of_much_traffic_cost_little(cluster, gateway):
    for junction in range(20_000):
        seen = {"junction": f"far-{junction}", "count": 7, "observed_at": "2026-01-01T00:00:00Z"}
        key = b"junction:far-%d" % junction
        sent = cluster.send(cluster.topics.traffic_state, seen, key=key, partition=0)
    sent.get(60)

    def first_event():
        with requests.get(f"{gateway.url}/v1/traffic", stream=True, timeout=60) as stream:
            return json.loads(next(stream.iter_lines(None))[5:])

    eventually(lambda: len(first_event()["observations"]) == 20_000)
    before = psutil.Process(gateway.process.pid).memory_info().rss
    with hostile.slow_readers(gateway.port, 900) as readers:
        eventually(lambda: len(answered(readers)) == 900)
        assert len(first_event()["observations"]) == 20_000
        assert serves(gateway)
        assert psutil.Process(gateway.process.pid).memory_info().rss - before < 900 * 100_000


def test_a_flood_of_sheets_holds_up_neither_searches_nor_the_end(gateway):
    def upload():
        with suppress(requests.ConnectionError):
            return post(gateway, "/v1/sheets", ENDLESS)

    with (
        ThreadPoolExecutor(17) as pool,
        hostile.stalled_uploads(gateway.port, 100),
        hostile.slow_readers(gateway.port, 100),
    ):
        uploads = [pool.submit(upload) for _ in range(17)]
        assert outcome(next(as_completed(uploads, 30)).result()) == (429, "busy")
        assert serves(gateway)
        (child,) = eventually(lambda: children_of(gateway))
        gateway.process.terminate()
        assert gateway.process.wait(20) == 0
    with suppress(psutil.NoSuchProcess):
        eventually(lambda: child.status() == psutil.STATUS_ZOMBIE, seconds=5)
