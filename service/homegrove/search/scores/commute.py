"""The score of a commute with errands: the best walk from a home, past every need, to work."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from homegrove.search.candidates.source import Candidates
from homegrove.search.needs.places import Spot
from homegrove.search.routes.ruler import Route, Ruler
from homegrove.search.scores.score import Ranking, Scored, in_rising_order
from homegrove.steiner.graphs.budget import Budget
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, indices
from homegrove.steiner.walks.between import Walk, joined
from homegrove.steiner.walks.from_source import WalksFrom

_Leg = tuple[Indices, Indices]


class CommuteScore:
    """A walk costs the same both ways, so one search from the workplace prices every home."""

    def __init__(self, ruler: Ruler, algorithm: str, budget: Budget, work: Spot) -> None:
        self._ruler, self._posed, self._algorithm, self._work = ruler, ruler.posed, algorithm, work
        self._walks = WalksFrom(
            self._posed.problem, self._vertex(work), budget, self._posed.streets.spurs
        )

    def ranking(self, candidates: Candidates, wanted: int, ruled_out: Flags) -> Ranking:  # noqa: ARG002
        """The walk from each home."""
        costs, is_exact = self.costs(candidates)
        return Ranking(
            np.isfinite(costs), self._cheapest_first(candidates, costs, ruled_out), is_exact
        )

    def costs(self, candidates: Candidates) -> tuple[Floats, bool]:
        """The cost of the walk from each candidate."""
        joins = candidates.joins
        doors_m = joins.access_m + 2 * self._ruler.fixed_m + self._work.access_m
        costs = self._walks.costs[self._posed.streets.vertices(joins)]
        return costs + self._posed.needs.cost_a_metre * doors_m, self._walks.is_exact

    def _cheapest_first(
        self, candidates: Candidates, costs: Floats, ruled_out: Flags
    ) -> Iterator[Scored]:
        for index in in_rising_order(costs):
            if not ruled_out[index]:
                home = candidates.door(index)
                trace, mend = partial(self._route, home), partial(self._mended, home)
                yield Scored(trace, self._algorithm, index, mend=mend)

    def _route(self, home: Spot) -> Route:
        walk = self._walks.to(self._vertex(home)).reversed()
        return self._ruler.walk(walk, walk.stops(self._posed.problem), home, self._work)

    def _mended(self, home: Spot) -> Route:
        """The needs that have a limit come first, by their shortest walks, the tightest first.

        Where the next cannot be reached in time, the walk first goes back past the home.
        """
        posed, start, allowance = self._posed, self._vertex(home), self._ruler.allowance_m(home)
        walks, legs, stops = posed.walks, list[_Leg](), dict[int, int]()
        outing: list[_Leg] = []
        here, gone_m = start, 0.0
        slack = allowance - walks.trees.distance[walks.rows, start]
        for need in np.argsort(slack, kind="stable")[: np.count_nonzero(slack < math.inf)].tolist():
            if outing and gone_m + walks.distance(need)[here] > allowance[need]:
                legs.append(_way_back(outing))
                outing, here, gone_m = [], start, 0.0
            gone_m += walks.distance(need)[here] + 2 * posed.groups[need].access_m
            outing.append(walks.trees.path(walks.rows[need], walks.graph, here))
            legs.append(outing[-1])
            here, stops[need] = legs[-1][0].item(-1), sum(len(edges) for _, edges in legs)
        onward = self._walks.to(here, ~sum(1 << need for need in stops)).reversed()
        before = sum(len(edges) for _, edges in legs)
        at = [
            stops.get(need, before + stop) for need, stop in enumerate(onward.stops(posed.problem))
        ]
        bound = self._walks.to(start).lower_bound
        walk = Walk.priced(
            posed.problem.graph, *joined([*legs, onward[:2]]), bound, self._walks.spurs
        )
        return self._ruler.walk(walk, at, home, self._work)

    def _vertex(self, spot: Spot) -> int:
        return int(self._posed.streets.vertices(spot.join).item())


def _way_back(legs: list[_Leg]) -> _Leg:
    """From the end of some legs to their start, less the dead ends that they went in and out of."""
    vertices, edges = joined(legs)
    way, taken = [vertices.item(-1)], list[int]()
    for vertex, edge in zip(vertices[-2::-1].tolist(), edges[::-1].tolist(), strict=True):
        if taken and taken[-1] == edge:
            del way[-1], taken[-1]
        else:
            way.append(vertex)
            taken.append(edge)
    return indices(way), indices(taken)
