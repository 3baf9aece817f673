"""A worker's engines on one city: a quick one, a slow one, and one for the watches.

So a long search holds up neither short ones nor the traffic.
"""

import asyncio
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar
from weakref import WeakSet

from homegrove.city import City
from homegrove.city.constants import Constants
from homegrove.city.ledger import Ledger
from homegrove.city.live import LiveCity
from homegrove.messages.listing import StoredListing
from homegrove.messages.traffic import Observation
from homegrove.search.engine import Engine, cache_mb_for, own_preparations
from homegrove.worker.solver import News, Solver

_SLOW_SHARE_OF_CACHE = 0.25
_WATCHES_SHARE_OF_CACHE = 0.5
"""On top of the cache of the other two."""
_TRIALS_MB = 8
"""For the commutes of new watches, which the slow engine tries only once."""

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")


class Solvers:
    """The quick engine follows the state. The slow one catches up before each of its turns."""

    def __init__(self, city: City, cache_mb: int | None, max_budget: float) -> None:
        self._cache_mb, self._max_budget = cache_mb, max_budget
        self._constants = Constants(city)
        quick, slow = self._engines(self._constants)
        self.quick, self.slow = self.both = Solver(quick), Solver(slow, is_urgent=False)
        self.former_cities = WeakSet[Constants]()
        """Those that are no longer served, for as long as they take memory."""
        self._missed = News()
        """By the slow engine."""
        self._known_to_slow: set[str] = set()
        """The listings that the slow engine holds. No other's removal need be queued for it."""
        self._missed_by_next_city: News | None = None
        self._missed.apply_to(self.quick.engine)

    @property
    def city(self) -> City:
        """The one that is served."""
        return self._constants.city

    def engine_for_watches(self) -> Engine:
        """A new engine on the present city, with a cache of its own."""
        constants = self._constants
        cache_mb = int(self._whole_cache_mb(constants) * _WATCHES_SHARE_OF_CACHE)
        return Engine(constants, cache_mb=cache_mb, max_budget=self._max_budget)

    async def warm(self) -> None:
        """As `Engine.warm`, but in steps between which searches are answered."""
        engine = self.quick.engine

        async def shared() -> None:
            for step in engine.atlas.preparations():
                await asyncio.to_thread(step)

        async def own() -> None:
            for step in own_preparations(engine):
                await self.quick.turn(step)

        await asyncio.gather(shared(), own())

    async def slowly(
        self, job: Callable[[Engine, _Task], _Outcome], tasks: Sequence[_Task]
    ) -> list[_Outcome]:
        """As `Solver.work_through`, on the slow engine."""
        missed, self._missed = self._missed, self._missed.versions()
        self._known_to_slow |= missed.listings.keys()
        self._known_to_slow -= missed.ended()
        # Both turns are taken at once, so that no new city comes between them.
        caught_up, worked = self.slow.apply(missed), self.slow.work_through(job, tasks)
        await caught_up
        return await worked

    async def apply_traffic(self, observations: list[Observation], version: int) -> float:
        """Move to another traffic state; returns the seconds that the repair took."""
        news = self._missed.versions()
        news.observations, news.traffic_version = {one.key: one for one in observations}, version
        return await self._apply(news)

    async def apply_listings(
        self, listings: Mapping[str, StoredListing | None], version: int
    ) -> None:
        """Move to another state of the listings."""
        news = self._missed.versions()
        news.listings, news.listings_version = dict(listings), version
        await self._apply(news)

    async def adopt(
        self, city: City, traffic: Ledger[Observation], listings: Ledger[StoredListing]
    ) -> None:
        """Prepare another city beside this one, and switch to it."""
        quick, slow = await asyncio.to_thread(self._engines, constants := Constants(city))
        self._missed_by_next_city = missed = self._missed.versions()
        state = News.whole(traffic, listings)
        state.add(missed)
        await asyncio.to_thread(state.apply_to, quick)
        await asyncio.to_thread(quick.warm)
        state.add(missed)
        self._missed, self._missed_by_next_city, self._known_to_slow = state, None, set()
        self.former_cities.add(self._constants)
        self._constants = constants
        await asyncio.gather(self.quick.swap(quick, missed), self.slow.swap(slow, News()))

    async def _apply(self, news: News) -> float:
        for missed in filter(None, (self._missed, self._missed_by_next_city)):
            missed.add(news)
        for key in news.ended() - self._known_to_slow:
            del self._missed.listings[key]
        return await self.quick.apply(news)

    def _engines(self, constants: Constants) -> list[Engine]:
        whole_mb = self._whole_cache_mb(constants)
        slow_mb = int(whole_mb * _SLOW_SHARE_OF_CACHE)
        return [
            Engine(constants, cache_mb=cache_mb, max_budget=self._max_budget, commute_mb=_TRIALS_MB)
            for cache_mb in (whole_mb - slow_mb, slow_mb)
        ]

    def _whole_cache_mb(self, constants: Constants) -> int:
        """By default, so much that the quick engine has what an engine has by default."""
        if self._cache_mb is not None:
            return self._cache_mb
        return math.ceil(cache_mb_for(LiveCity(constants)) / (1 - _SLOW_SHARE_OF_CACHE))
