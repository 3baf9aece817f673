"""Searches that go through the gateways."""

import random
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from benchmarks.service.chaos.caller import GATEWAY_TIMEOUT_S, Caller
from tests.town import KINDS

_SEARCHES_A_SECOND = 5
_SLACK_S = 2
"""The requests through Kafka, which show what was unread, are sent a few times a second."""


class Outcome(NamedTuple):
    """`sent_s` is of the last try, by `time.monotonic`."""

    sent_s: float
    status: int
    is_answered: bool

    def went_with_its_topic(self, remade: list[tuple[float, float]]) -> bool:
        return self.status == 504 and any(
            begun - _SLACK_S <= self.sent_s <= ended for begun, ended in remade
        )


def keep_searching(caller: Caller, seed: int, is_over: Callable[[], bool]) -> list[Outcome]:
    """Search at a steady rate, however long the answers take."""
    rng, searches = random.Random(seed), []
    with ThreadPoolExecutor(_SEARCHES_A_SECOND * GATEWAY_TIMEOUT_S) as threads:
        while not is_over():
            searches.append(threads.submit(_search, caller, rng.sample(list(KINDS), 2)))
            time.sleep(1 / _SEARCHES_A_SECOND)
    return [search.result() for search in searches]


def _search(caller: Caller, needs: list[str]) -> Outcome:
    """It must get the reply to its own id and needs."""
    request = {"id": uuid.uuid4().hex, "needs": needs, "include": []}
    response = caller.post("/v1/search", request)
    sent_s, reply = time.monotonic() - response.elapsed.total_seconds(), response.json()
    met = {one["need"] for result in reply.get("results", ()) for one in result["facilities"]}
    return Outcome(sent_s, response.status_code, (reply["id"], met) == (request["id"], set(needs)))
