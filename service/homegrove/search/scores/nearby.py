"""Ranking homes or junctions on windows of the streets around the best of them.

A round takes a cutoff, the homes that may cost no more, and a window that holds every route of
theirs up to that cost. Whatever it finds under the cutoff is then what the whole city would give,
and comes before every other home. The next round has a higher cutoff.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from homegrove.search.candidates.source import Candidates
from homegrove.search.needs.paths import Posed
from homegrove.search.routes.ruler import Route
from homegrove.search.scores.score import (
    MOST_SCORED,
    FindsAreas,
    MapsHeat,
    Ranking,
    RanksHomes,
    Scored,
    within_limits,
)
from homegrove.search.scores.scouts import Scout
from homegrove.steiner.errors import InfeasibleError
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, indices
from homegrove.steiner.trees.problem import just_above

FEW_HOMES = 16
"""Up to so many homes are solved one at a time."""
_GROWTH = 1.2
_MOST_IDLE_ROUNDS = 8
_Score = TypeVar("_Score", bound=RanksHomes)


class _Waste:
    """Counts the routes that were traced and not used.

    After `MOST_SCORED` of them, routes over the cutoff are accepted, as inexact.
    """

    routes = 0

    def count(self, scored: Scored) -> Scored:
        self.routes += 1
        return scored


class Nearby(Generic[_Score]):
    """`scout` picks the homes and the window, and `score` ranks on that. Routes keep the limits."""

    _must_agree_with_watches = True

    def __init__(
        self, scout: Callable[[Candidates], Scout], score: Callable[[Posed], _Score]
    ) -> None:
        self._scout, self._score = scout, score

    def ranking(self, candidates: Candidates, wanted: int, ruled_out: Flags) -> Ranking:
        """As the score's own."""
        scout = self._scout(candidates)
        reached = scout.floors < math.inf
        left = indices(reached.nonzero()[0])
        if scout.solves_alone and 1 < len(left) <= FEW_HOMES:
            ranked = self._each_alone(candidates, left, ruled_out)
        else:
            ranked = self._in_rounds(candidates, scout, left, wanted, ruled_out)
        return Ranking(reached, ranked, scout.is_exact)

    def _in_rounds(
        self, homes: Candidates, scout: Scout, left: Indices, wanted: int, ruled_out: Flags
    ) -> Iterator[Scored]:
        is_done, least, idle, waste = np.zeros(len(ruled_out), np.bool_), 0.0, 0, _Waste()
        while len(left := left.compress(~(ruled_out | is_done).take(left))):
            some, cutoff = scout.shortlist(left, wanted := min(wanted, len(left)), least)
            if not len(some):
                return
            passed_over, score = ruled_out[some], self._on_window(scout, some, cutoff)
            ranking = score.ranking(homes._replace(rows=homes.rows[some]), wanted, passed_over)
            least, idle = _GROWTH * cutoff, idle + 1
            for scored in within_limits(map(waste.count, ranking.cheapest_first)):
                route = scored.route
                if route.cost > cutoff and waste.routes <= MOST_SCORED:
                    least = max(least, just_above(route.cost))
                    break
                scored.candidate = index = some.item(scored.candidate)
                scored.is_exact &= ranking.is_exact and route.cost <= cutoff
                is_done[index], idle, waste.routes = True, 0, waste.routes - (route.cost <= cutoff)
                if (
                    self._must_agree_with_watches
                    and len(homes.rows) > 1
                    and scout.may_differ(route)
                ):
                    scored.traced = None
                    scored.trace = partial(self._route_alone, homes, scored, route)
                yield scored
                passed_over |= ruled_out[some]
            # A home that has no route on all the streets that it can reach is given up.
            is_done[some] |= cutoff == math.inf
            least, wanted = least if idle < _MOST_IDLE_ROUNDS else math.inf, 4 * wanted

    def _on_window(self, scout: Scout, some: Indices, cutoff: float) -> _Score:
        return self._score(scout.streets(some, cutoff))

    def _each_alone(self, homes: Candidates, left: Indices, ruled_out: Flags) -> Iterator[Scored]:
        solved = list(filter(None, (self._alone(homes, index) for index in left.tolist())))
        doubt = min((one.route.lower_bound for one in solved if not one.is_exact), default=math.inf)
        for scored in sorted(solved, key=lambda one: one.route.cost):
            scored.is_exact &= scored.route.cost <= doubt
            if not ruled_out[scored.candidate]:
                yield scored

    def _alone(self, homes: Candidates, index: int) -> Scored | None:
        home = Candidates(homes.source, homes.rows[index : index + 1])
        scored = next(self.ranking(home, 1, np.zeros(1, np.bool_)).cheapest_first, None)
        return scored and replace(scored, candidate=index)

    def _route_alone(self, homes: Candidates, scored: Scored, among_others: Route) -> Route:
        """So that a home gets the same route in any company, and when a watch is told of it."""
        alone = self._alone(homes, scored.candidate)
        route = alone.route if alone else among_others
        scored.is_exact &= math.isclose(route.cost, among_others.cost, abs_tol=1e-12)
        return route


class NearbyAreas(Nearby[FindsAreas]):
    """For areas, each of which holds one of the junctions `roots`."""

    _must_agree_with_watches = False

    def __init__(
        self,
        scout: Callable[[Candidates], Scout],
        score: Callable[[Posed], FindsAreas],
        roots: Candidates,
    ) -> None:
        super().__init__(scout, score)
        self._roots = roots

    def best(self) -> Scored | None:
        """The score's own, on a window that holds every tree as cheap as one that is at hand."""
        scout = self._scout(self._roots)
        if not len(left := indices(np.flatnonzero(scout.floors < math.inf))):
            raise InfeasibleError
        return self._on_window(scout, *scout.shortlist(left, 1, 0.0)).best()


class NearbyHeat(NamedTuple):
    """Prices junctions twice: on a window that has some route for each, and then on a full one.

    The first costs are what shows how wide the second window has to be. Approximate costs show
    nothing and depend on their window, so those are worked out on the `whole` streets.
    """

    scout: Callable[[Candidates], Scout]
    score: Callable[[Posed], MapsHeat]
    whole: Callable[[], Posed]

    def costs(self, candidates: Candidates) -> tuple[Floats, bool]:
        """As the score's own."""
        costs = np.full(len(candidates.rows), math.inf)
        scout = self.scout(candidates)
        if not len(left := indices(np.flatnonzero(scout.floors < math.inf))):
            return costs, True
        reached = candidates._replace(rows=candidates.rows[left])
        found, is_exact = self.score(scout.along_paths(left)).costs(reached)
        if is_exact:
            streets = scout.streets(left, just_above(found.max()), found.max() - found)
            costs[left], is_exact = self.score(streets).costs(reached)
        return (costs, True) if is_exact else self.score(self.whole()).costs(candidates)
