"""One request on its way through the engine, with what every kind of search needs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from homegrove.city.live import LiveCity
from homegrove.search.cache import TreeCache
from homegrove.search.describe import Describer, Route
from homegrove.search.grid import Grid
from homegrove.search.needs import Catalogue, Group, Spot
from homegrove.search.region import inside
from homegrove.search.reply import SearchError
from homegrove.search.request import Request
from homegrove.steiner.budget import Budget
from homegrove.steiner.kernel import Flags, Indices
from homegrove.steiner.problem import Problem, Solution, farthest_group, membership
from homegrove.steiner.through import cheapest_through

MOST_CANDIDATES = 2_000
"""A ranking looks no further down than this for results that pass its filters."""


Homes = Callable[[int], Spot]
"""The home at each of the junctions that are being ranked."""


class Candidate(NamedTuple):
    """A result that has yet to pass the filters, and which of the ranked junctions it is for."""

    route: Route
    algorithm: str
    target: int = 0


@dataclass(frozen=True, slots=True)
class Query:
    """A request with its needs resolved."""

    request: Request
    groups: list[Group]
    budget: Budget
    live: LiveCity
    catalogue: Catalogue
    cache: TreeCache
    describer: Describer
    grid: Grid

    def problem(self) -> Problem:
        """The needs on the whole city."""
        return self.cache.problem(self.groups, self.request.lam)

    def confined_problem(self) -> Problem:
        """The needs on the streets inside `within`, whose path trees are not cached."""
        if self.request.within is None:
            return self.problem()
        junctions, graph = self.live.city.junctions, self.live.graph
        allowed = inside(self.request.within, junctions.lat, junctions.lon)
        members = [group.members[allowed[group.members]] for group in self.groups]
        if missing := [
            g.label for g, left in zip(self.groups, members, strict=True) if not len(left)
        ]:
            problem = f"No connected area meets every need: `within` holds no {missing[0]}."
            raise SearchError("no_connected_area", problem)
        graph = graph.keeping(allowed[graph.edge_ends[:, 0]] & allowed[graph.edge_ends[:, 1]])
        return Problem.build(graph.regulated(self.request.lam), members)

    def may_walk(self, junctions: Indices, walks: int = 1) -> Flags:
        """False where even the shortest way to some need is over `walks` times `max_walk_m`.

        It uses the cache, so ask before posing the problem.
        """
        if self.request.max_walk_m is None:
            return np.ones(len(junctions), np.bool_)
        weight = farthest_group(self.cache.problem(self.groups, 1.0).groups, junctions)
        return weight * self.live.city.length_scale.span <= walks * (self.request.max_walk_m + 0.1)

    def ranking_budget(self) -> Budget:
        """The budget for exact scores, which is none if an approximation was asked for."""
        return self.budget if self.request.algorithm in ("auto", "exact") else Budget(0)

    def route(self, problem: Problem, solution: Solution, home: Spot | None = None) -> Route:
        """A tree for these needs, on the ground."""
        shares = membership(problem.groups, solution.tree.vertices)
        return self.describer.route(solution, self.groups, shares, home)

    def trees_through(
        self, problem: Problem, junctions: Indices, wanted: int, homes: Homes | None = None
    ) -> Iterator[Candidate]:
        """The best tree through each junction, cheapest first."""
        ranked = cheapest_through(problem, junctions, wanted, self.ranking_budget())
        for index, solution, is_exact in ranked:
            route = self.route(problem, solution, homes(index) if homes else None)
            yield Candidate(route, self.request.algorithm if is_exact else "improvapp", index)
