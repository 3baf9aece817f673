"""Counting all the work of one search, from its addresses to its results.

The solver's `Budget` says how hard to try for an exact answer. The meter is the limit on the whole:
past it the search is refused. Work is counted, not timed, and a cached result counts like a new
one, so every worker refuses the same requests. A unit is about a millisecond.
"""

import math
from collections import Counter
from typing import Literal

from homegrove.messages.reply import SearchError
from homegrove.steiner.graphs.budget import STEPS_A_UNIT, Budget

Part = Literal["addresses", "travel times", "solving", "results"]
_ADVICE: dict[Part, str] = {
    "addresses": "Send fewer or shorter addresses, or give `lat` and `lon`.",
    "travel times": "Ask for fewer needs.",
    "solving": "Ask for fewer needs, or for a lower `offset`, `limit` or `budget`.",
    "results": "Ask for fewer needs, or for a lower `offset` or `limit`.",
}
_BESIDES_SOLVING = 5_000.0


class NotQuickError(Exception):
    """A search is given up, since it has come to more `units` of new work than its allowance."""

    def __init__(self, units: float) -> None:
        super().__init__(units)
        self.units = units


def most_work(max_budget: float) -> float:
    """The limit of a request. A search with `confidence` spends its solver's budget twice."""
    return _BESIDES_SOLVING + 2 * max_budget


class Meter:
    """The work of one search so far.

    Args:
        limit: Past so many units it raises `SearchError`.
        allowance: Past so many units that were not cached it raises `NotQuickError`.

    """

    def __init__(self, limit: float = math.inf, allowance: float = math.inf) -> None:
        self._limit, self._allowance = limit, allowance
        self.total = self.uncached = 0.0
        self._by_part = Counter[Part]()

    def count(self, part: Part, units: float, *, cached: float = 0.0) -> None:
        """Count work, best before it is done. `cached` is how much of it will not have to be."""
        self.total += units
        self.uncached += units - cached
        self._by_part[part] += round(units * STEPS_A_UNIT)
        if self.total > self._limit:
            ((most, _),) = self._by_part.most_common(1)
            problem = f"It takes over {self._limit:,.0f} units of work, most of them for {most}."
            raise SearchError("over_budget", f"{problem} {_ADVICE[most]}")
        if self.uncached > self._allowance:
            raise NotQuickError(self.uncached)


class MeteredBudget(Budget):
    """A solver's budget, whose spending also shows on a meter."""

    def __init__(self, units: float, meter: Meter) -> None:
        super().__init__(units)
        self._meter = meter

    def spend(self, steps: float) -> None:
        """Count work on both."""
        super().spend(steps)
        self._meter.count("solving", steps / STEPS_A_UNIT)
