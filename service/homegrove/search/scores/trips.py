"""The score of a home's trips: the minutes to the nearest of each need, against the noise.

    cost = lambda * (weighted mean of the minutes) + (1 - lambda) * (decibels - 35) / 4

It reads only the quickest ways, which do not depend on lambda, so the slider builds no tree.
"""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.city.ground.noise import BACKGROUND_DB
from homegrove.search.candidates.source import Candidates
from homegrove.search.journeys.trips import Trips
from homegrove.search.needs.cache import ON_FOOT
from homegrove.search.needs.paths import Needs, Posed
from homegrove.search.routes.ruler import Route, Ruler
from homegrove.search.scores.score import Ranking, Scored, in_rising_order
from homegrove.search.streets import Near
from homegrove.steiner.graphs.kernel import Flags, Floats

DECIBELS_A_MINUTE = 4.0
"""At lambda 0.5, so many decibels count as much as one more minute on every trip."""


class TripScore:
    """Exact for any number of needs. A result is compared with the homes `others`."""

    def __init__(self, trips: Trips, others: Candidates | None = None) -> None:
        self._trips, self._needs, self._others = trips, trips.needs, others

    def costs(self, candidates: Candidates) -> tuple[Floats, bool]:
        """Each candidate's cost."""
        return self._costs(candidates), True

    def ranking(self, candidates: Candidates, wanted: int, ruled_out: Flags) -> Ranking:  # noqa: ARG002
        """The candidates by cost, and at equal cost in the order of their source."""
        costs, rivals = self._costs(candidates), None
        if others := self._others:
            rivals = _Rivals(costs if others.rows is candidates.rows else self._costs(others))
        ranked = self._cheapest_first(candidates, costs, rivals, ruled_out)
        return Ranking(np.isfinite(costs), ranked)

    def _costs(self, candidates: Candidates) -> Floats:
        needs, trips = self._needs, sum(group.weight for group in self._trips.groups)
        costs = np.zeros(len(candidates.rows))
        for need, group in enumerate(self._trips.groups):
            minutes = self._trips.minutes(need, candidates)
            share = needs.lam * group.weight / trips
            # A need that counts for nothing must still be reached.
            costs += minutes * share if share else np.where(minutes < math.inf, 0, math.inf)
        if needs.lam < 1:
            costs += (1 - needs.lam) / DECIBELS_A_MINUTE * (candidates.noise_db - BACKGROUND_DB)
        return costs

    def _order(self, candidates: Candidates, costs: Floats) -> Iterable[int]:  # noqa: ARG002
        return in_rising_order(costs)

    def _cheapest_first(
        self, candidates: Candidates, costs: Floats, rivals: "_Rivals | None", ruled_out: Flags
    ) -> Iterator[Scored]:
        tracer = _Tracer(self._needs, candidates)
        for index in self._order(candidates, costs):
            if not ruled_out[index]:
                tracer.read.append(index)
                cost = costs.item(index)
                trace = partial(tracer.route, index, cost)
                worse = partial(rivals.percent_above, cost) if rivals else None
                yield Scored(trace, "exact", index, better_than_percent=worse)


class BareScore(TripScore):
    """The tree for a request in which no need is walked: just the candidate's own junction."""

    def best(self) -> None:
        """No tree lies anywhere but at a candidate."""

    def _costs(self, candidates: Candidates) -> Floats:
        needs, joins = self._needs, candidates.joins
        weights = np.where(joins.junction >= 0, needs.live.graph.vertex_weight[joins.junction], 0)
        costs: Floats = (1 - needs.lam) * weights + needs.cost_a_metre * joins.access_m
        return costs

    def _order(self, candidates: Candidates, costs: Floats) -> Iterable[int]:
        """Many junctions weigh nothing. Of those, the one with the shortest trips is first."""
        trips = self._trips
        minutes = [trips.minutes(need, candidates) for need in range(len(trips.groups))]
        order: list[int] = np.lexsort((np.sum(minutes, axis=0), costs)).tolist()
        return order


class _Tracer:
    """Traces together all the homes that were read, from the first whose route is asked for."""

    def __init__(self, needs: Needs, candidates: Candidates) -> None:
        self._needs, self._candidates = needs, candidates
        self.read: list[int] = []
        self._routes: dict[int, Route] = {}

    def route(self, index: int, cost: float) -> Route:
        if index not in self._routes:
            (source, rows), some = self._candidates, self.read[self.read.index(index) :]
            joins = source.joins.take(rows[some])
            posed, homes = self._posed(joins), list(map(self._candidates.spot, some))
            routes = Ruler(posed).shortest_walks(homes, posed.streets.vertices(joins))
            self._routes |= zip(some, routes, strict=True)
        route = self._routes[index]
        route.cost = route.lower_bound = cost
        return route

    def _posed(self, joins: Joins) -> Posed:
        """Where streets have to be cut, that is done in a window of little but the walks."""
        needs = self._needs
        if joins.junction.min() >= 0 and not any(one.is_inside_segment for one in needs.groups):
            return needs.on_streets()
        return needs.on_streets(joins, near=Near([needs.trees(needs.groups, ON_FOOT).groups]))


class _Rivals:
    """The costs that results are compared with. Results are cheap, so most are never looked at."""

    def __init__(self, costs: Floats) -> None:
        self._costs, self._cheap, self._up_to = costs, costs[:0], -math.inf

    def percent_above(self, cost: float) -> int:
        if cost > self._up_to:
            self._up_to = 1.25 * cost
            self._cheap = self._costs.compress(self._costs <= self._up_to)
        above = len(self._costs) - int(np.count_nonzero(self._cheap <= cost))
        return 100 * above // len(self._costs)
