"""Reading a watch's matches from the gateways, as a browser does."""

import time
from collections.abc import Callable
from contextlib import closing, suppress

import requests

from benchmarks.service.chaos.accounts import Account, News
from benchmarks.service.chaos.caller import PAUSE_S, TRY_AGAIN, Caller
from tests.web.watching import Stream


def keep_reading(caller: Caller, watch: str, account: Account, is_over: Callable[[], bool]) -> int:
    """Go on from the last event at any gateway. Returns how many matches came again."""
    last, seen, repeats = None, set(), 0
    while not is_over():
        with suppress(requests.RequestException):
            stream = Stream(caller.any_gateway(), watch, last)
            with closing(stream.response) as response:
                assert response.status_code in (200, *TRY_AGAIN), response.text
                while response.ok and not is_over() and (event := stream.event()):
                    assert event.name in ("message", "keep-alive"), event
                    last = stream.last
                    if event.data and event.data["id"] in seen:
                        repeats += 1
                    elif event.data:
                        seen.add(event.data["id"])
                        account.told.append(_gist(event.data))
        time.sleep(PAUSE_S)
    return repeats


def _gist(match: dict) -> News:
    home = match["result"]["home"]
    return News(match["change"], home["id"], int(home["attributes"]["revision"]))
