"""The engine on a thread of its own, so that no search holds up heartbeats or probes."""

import asyncio
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

import msgspec

from homegrove.messages.listing import StoredListing
from homegrove.messages.reply import Reply, SearchError
from homegrove.messages.request import Request
from homegrove.messages.traffic import Observation
from homegrove.search.engine import Engine
from homegrove.search.meter import Meter, NotQuickError, most_work
from homegrove.search.replying import reply_to

TURN_S = 0.03
"""After this long, finished replies leave and traffic updates get their turn."""
_NICENESS = 10

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")


@dataclass(slots=True)
class Answer:
    """A reply, its JSON, and what it took."""

    request: Request | None
    reply: Reply
    seconds: float
    encoded: bytes = field(init=False)

    def __post_init__(self) -> None:
        self.encoded = msgspec.json.encode(self.reply)

    def rename(self, request_id: str) -> None:
        """Give the reply an id."""
        self.reply.id = request_id
        self.__post_init__()

    def fail(self, error: SearchError) -> None:
        """Replace the reply by an error."""
        self.reply = Reply.failed(self.reply.id, error)
        self.__post_init__()


@dataclass
class News:
    """What has changed, by key, and the versions that it leads to."""

    observations: dict[str, Observation] = field(default_factory=dict)
    traffic_version: int = 0
    listings: dict[str, StoredListing | None] = field(default_factory=dict)
    listings_version: int | None = None
    """None while the listings cannot be read."""

    @classmethod
    def whole(cls, traffic: Iterable[Observation], listings: Iterable[StoredListing]) -> "News":
        """All of a state, for an engine that knows none of it."""
        return cls(
            observations={one.key: one for one in traffic},
            listings={one.key: one for one in listings},
        )

    def add(self, later: "News") -> None:
        """Take in what changed after this."""
        self.observations |= later.observations
        self.listings |= later.listings
        self.traffic_version, self.listings_version = later.traffic_version, later.listings_version

    def ended(self) -> set[str]:
        """The keys of the listings that are over."""
        return {key for key, listing in self.listings.items() if not listing or listing.is_over}

    def versions(self) -> "News":
        """The same state, with no changes."""
        return News(traffic_version=self.traffic_version, listings_version=self.listings_version)

    def apply_to(self, engine: Engine) -> None:
        """On the engine's own thread."""
        engine.apply(self.observations.values(), self.traffic_version)
        engine.atlas.listings.apply(self.listings, self.listings_version)


def _lower_priority() -> None:
    """Of this thread alone, which only Linux allows."""
    if sys.platform == "linux":
        with suppress(OSError):
            thread = threading.get_native_id()
            os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)


class Solver:
    """Searches and changes take turns in the order of the calls, so a search sees one state.

    Unless it `is_urgent`, its thread has a lower priority, for when the cores are all busy.
    """

    def __init__(self, engine: Engine, *, is_urgent: bool = True) -> None:
        self.engine = engine
        self._thread = ThreadPoolExecutor(1, "solver", None if is_urgent else _lower_priority)
        self._busy_since: float | None = None

    @property
    def busy_s(self) -> float:
        """How long the current turn has lasted."""
        since = self._busy_since
        return time.monotonic() - since if since else 0.0

    def work_through(
        self, job: Callable[[Engine, _Task], _Outcome], tasks: Sequence[_Task]
    ) -> asyncio.Future[list[_Outcome]]:
        """Do the first task, and as many more as fit in one turn."""

        def some() -> list[_Outcome]:
            outcomes = []
            for task in tasks:
                outcomes.append(job(self.engine, task))
                if self.busy_s > TURN_S:
                    break
            return outcomes

        return self.turn(some)

    def apply(self, news: News) -> asyncio.Future[float]:
        """Move to a later state; returns the seconds that it took."""

        def timed() -> float:
            news.apply_to(self.engine)
            return self.busy_s

        return self.turn(timed)

    def swap(self, engine: Engine, news: News) -> asyncio.Future[None]:
        """Serve another city, once it has this news."""

        def change() -> None:
            news.apply_to(engine)
            engine.cache.counts, self.engine = self.engine.cache.counts, engine

        return self.turn(change)

    def turn(self, job: Callable[[], _Outcome]) -> asyncio.Future[_Outcome]:
        """Do any job on the engine's thread."""

        def watched() -> _Outcome:
            self._busy_since = time.monotonic()
            try:
                return job()
            finally:
                self._busy_since = None

        return asyncio.get_running_loop().run_in_executor(self._thread, watched)


def answer(engine: Engine, raw: bytes, allowance: float) -> Answer | NotQuickError:
    """The answer to one request, unless that takes more new work than is allowed."""
    start, atlas = time.perf_counter(), engine.atlas
    meter = Meter(most_work(atlas.max_budget), allowance)
    try:
        request, reply = reply_to(raw, atlas, meter)
    except NotQuickError as error:
        return error.with_traceback(None)
    return Answer(request, reply, time.perf_counter() - start)
