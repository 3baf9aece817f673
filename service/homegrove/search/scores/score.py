"""What the presentations ask of a score, and how a ranking is held to the limits."""

import heapq
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from homegrove.search.candidates.source import Candidates
from homegrove.search.routes.ruler import Route
from homegrove.steiner.graphs.kernel import Flags, Floats

MOST_SCORED = 2_000
"""The most routes that are traced in the hope of one better than those at hand."""
_LARGEST = sys.float_info.max


@dataclass(slots=True)
class Scored:
    """A candidate in its place in a ranking. Its route is traced only if someone asks for it."""

    trace: Callable[[], Route]
    algorithm: str
    candidate: int = 0
    is_exact: bool = True
    mend: Callable[[], Route | None] | None = None
    """Finds a route that keeps the limits, where the traced one does not."""
    better_than_percent: Callable[[], int] | None = None
    traced: Route | None = None

    @property
    def route(self) -> Route:
        """The traced route."""
        self.traced = route = self.traced or self.trace()
        return route


class Ranking(NamedTuple):
    """Candidates in the order of their score."""

    reached: Flags
    """By candidate, whether every need can be reached from it."""
    cheapest_first: Iterator[Scored]
    """Lazy, so only what is read is solved."""
    is_exact: bool = True


class RanksHomes(Protocol):
    """A score that can put candidates in order."""

    def ranking(self, candidates: Candidates, wanted: int, ruled_out: Flags) -> Ranking:
        """About `wanted` will be read. The reader flags those that it has no more use for."""


class FindsAreas(RanksHomes, Protocol):
    """A score whose trees can also lie anywhere."""

    def best(self) -> Scored | None:
        """The algorithm's own tree, if it has one apart from its ranking."""


class MapsHeat(Protocol):
    """A score that can price a whole city."""

    def costs(self, candidates: Candidates) -> tuple[Floats, bool]:
        """Each candidate's cost, infinite where it has none, and whether they are exact."""


def in_rising_order(costs: Floats) -> Iterator[int]:
    """The indices of the finite costs, cheapest first. Only as many are sorted as are read."""
    done, count = -math.inf, 128
    while done < _LARGEST:
        most = min(np.partition(costs, count)[count], _LARGEST) if count < len(costs) else _LARGEST
        some = np.flatnonzero((costs > done) & (costs <= most))
        yield from some[np.argsort(costs[some], kind="stable")].tolist()
        done, count = most, 8 * count


def within_limits(cheapest_first: Iterator[Scored]) -> Iterator[Scored]:
    """The same ranking, in which each route that breaks a limit is mended and moves down.

    A mended route waits until the ranking has come to its new cost. While one waits that is not
    proved the best, the order is not exact.
    """
    waiting: list[tuple[float, int, Scored]] = []
    unproved = 0

    def next_waiting(turn: float) -> Scored:
        cost, _, scored = heapq.heappop(waiting)
        scored.is_exact &= not unproved and cost <= turn
        return scored

    for scored in cheapest_first:
        while waiting and (waiting[0][0] <= scored.route.cost or len(waiting) > MOST_SCORED):
            yield next_waiting(scored.route.cost)
        if scored.route.keeps_limits:
            scored.is_exact &= not unproved
            yield scored
        elif scored.mend and (mended := scored.mend()):
            scored.traced, unproved = mended, unproved + (mended.lower_bound < mended.cost)
            heapq.heappush(waiting, (mended.cost, scored.candidate, scored))
    while waiting:
        yield next_waiting(math.inf)
