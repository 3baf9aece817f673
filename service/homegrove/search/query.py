"""One request on its way through the engine, with what every kind of search needs."""

from dataclasses import dataclass

import numpy as np

from homegrove.city.live import LiveCity
from homegrove.search.cache import TreeCache
from homegrove.search.describe import Describer
from homegrove.search.needs import Catalogue, Group
from homegrove.search.region import inside
from homegrove.search.reply import SearchError
from homegrove.search.request import Request
from homegrove.steiner.budget import Budget
from homegrove.steiner.kernel import Flags, Indices
from homegrove.steiner.problem import Problem, farthest_group

MOST_CANDIDATES = 2_000
"""A ranking looks no further down than this for results that pass its filters."""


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

    def ranked_by(self, *, is_exact: bool) -> str:
        """The algorithm to name in a ranked result."""
        return self.request.algorithm if is_exact else "improvapp"
