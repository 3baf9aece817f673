"""One request's needs, with their path trees."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

from homegrove.city.ground.joining import Joins
from homegrove.messages.reply import SearchError
from homegrove.search.needs.cache import ON_FOOT, Key, Pricing, TreeCache
from homegrove.search.needs.catalogue import Catalogue, Group
from homegrove.search.streets import Streets
from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.kernel import Flags, Floats
from homegrove.steiner.trees.problem import Problem

ROUNDING_M = 1e-6
"""A walk may pass its limit by this much, since sums in another order round differently."""

Region = Callable[[Floats, Floats], Flags]
"""Says which latitudes and longitudes lie inside."""


class Needs:
    """The needs that are walked. Every problem that it poses stays valid until the next request."""

    def __init__(
        self,
        groups: list[Group],
        streets: Streets,
        catalogue: Catalogue,
        cache: TreeCache,
        *,
        lam: float,
        max_walk_m: float | None,
        walk_kmh: float,
    ) -> None:
        self.groups, self.lam, self.catalogue = groups, lam, catalogue
        self._streets, self.live, self.cache = streets, streets.live, cache
        self.in_use: set[Key] = set()
        self.m_a_minute = walk_kmh * 1000 / 60
        self.cost_a_metre = lam / self.live.city.length_scale.span
        self._max_walk_m = max_walk_m or math.inf
        self.most_m = list(map(self.longest_walk_m, groups))
        self.is_limited = min(self.most_m, default=math.inf) < math.inf

    def longest_walk_m(self, group: Group) -> float:
        """What the limits allow to a need."""
        own = math.inf if group.max_min is None else group.max_min * self.m_a_minute
        return min(own, self._max_walk_m) + ROUNDING_M

    def on_streets(self, *joins: Joins, inside: Region | None = None) -> "Posed":
        """The needs on streets that have a vertex for each fixed place and each of these joins."""
        places = [*(group.spot.join for group in self.groups if group.spot), *joins]
        return Posed(self, Streets(self.live, places) if places else self._streets, inside)

    def trees(self, groups: Sequence[Group], lam: Pricing) -> Problem:
        """Some groups' cached path trees, on the city's own streets."""
        return self.cache.problem(groups, lam, self.in_use)


class Walks:
    """The shortest walks to needs: in the whole city, or without leaving a region."""

    def __init__(self, needs: Needs, inside: Region | None = None) -> None:
        self.needs, self.inside = needs, inside

    def metres(self, group: Group, joins: Joins) -> Floats:
        """From each of some doors; infinite where there is no walk. In a region, from junctions."""
        needs = self.needs
        if self.inside:
            metres = self._confined.walks.distance(
                [one is group for one in needs.groups].index(True)
            )[joins.junction]
        else:
            distance = needs.trees([group], ON_FOOT).distance(0)
            metres = needs.cache.ways(ON_FOOT).distances(distance, joins, group.goal)
        return metres + joins.access_m + group.access_m

    @cached_property
    def _confined(self) -> "Posed":
        return self.needs.on_streets(inside=self.inside)


class Posed:
    """The needs as problems on one request's streets, or on those of them inside a region."""

    def __init__(self, needs: Needs, streets: Streets, inside: Region | None) -> None:
        self.needs, self.groups, self.streets = needs, needs.groups, streets
        self._allowed = inside(*streets.positions()) if inside else None

    @cached_property
    def problem(self) -> Problem:
        """At the request's lambda."""
        return self.problem_of(self.groups, self.needs.lam)

    @cached_property
    def walks(self) -> Problem:
        """In metres."""
        return self.problem_of(self.groups, ON_FOOT)

    @cached_property
    def walk_graph(self) -> Graph:
        """The streets that `walks` runs on."""
        return self._inside(self.streets.walk_graph)

    def problem_of(self, groups: Sequence[Group], lam: float | None) -> Problem:
        """The problem of meeting any groups. Inside a region, nothing is cached."""
        if (allowed := self._allowed) is None:
            return self.everywhere(groups, lam)
        members = [vertices[allowed[vertices]] for vertices in map(self.streets.members, groups)]
        if missing := [g.label for g, left in zip(groups, members, strict=True) if not len(left)]:
            problem = f"No connected area meets every need: `within` holds no {missing[0]}."
            raise SearchError("no_connected_area", problem)
        return Problem.build(self._inside(self._graph(lam)), members)

    def everywhere(self, groups: Sequence[Group], lam: float | None) -> Problem:
        """The same, whatever the region."""
        problem = self.needs.trees(groups, lam)
        if self.streets.is_the_citys:
            return problem
        return self.streets.carried_over(problem, groups, self._graph(lam))

    def _inside(self, graph: Graph) -> Graph:
        if (allowed := self._allowed) is None:
            return graph
        return graph.keeping(allowed[graph.edge_ends[:, 0]] & allowed[graph.edge_ends[:, 1]])

    def _graph(self, lam: float | None) -> Graph:
        return self.streets.walk_graph if lam is ON_FOOT else self.streets.graph.regulated(lam)
