"""One request's needs, with their path trees."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.messages.reply import SearchError
from homegrove.search import prices
from homegrove.search.meter import Meter
from homegrove.search.needs.between import ANCHORS, anchors_around, bounds_between
from homegrove.search.needs.cache import ON_FOOT, ByBike, Key, Pricing, Reach, TreeCache
from homegrove.search.needs.catalogue import Catalogue, Group
from homegrove.search.streets import Near, Streets
from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices
from homegrove.steiner.trees.problem import Problem
from homegrove.steiner.trees.window import problem_in
from homegrove.travel.ways import Sides

ROUNDING_M = 1e-6
"""A walk may pass its limit by this much, since sums in another order round differently."""
_PAST_A_LIMIT_M = 1.0
"""A search that stops at a limit goes this much farther, so that rounding never decides."""


class Inside(NamedTuple):
    """A part of the city."""

    junctions: Indices
    holds: Callable[[Floats, Floats], Flags]
    """Says which latitudes and longitudes lie inside."""


class Needs:
    """The needs that are walked. Every problem that it poses stays valid until the next request.

    Unless it `looks_past_limits`, a fixed place is out of reach from beyond its limit. That is all
    that a watch needs to know, and is far less to work out and to keep.
    """

    def __init__(
        self,
        groups: list[Group],
        streets: Streets,
        catalogue: Catalogue,
        cache: TreeCache,
        meter: Meter,
        *,
        lam: float,
        max_walk_m: float | None,
        walk_kmh: float,
    ) -> None:
        self.groups, self.lam, self.catalogue = groups, lam, catalogue
        self._streets, self.live, self.cache = streets, streets.live, cache
        self.meter = meter
        self.in_use: set[Key] = set()
        self.m_a_minute = walk_kmh * 1000 / 60
        self.cost_a_metre = lam / self.live.city.length_scale.span
        self._max_walk_m = max_walk_m or math.inf
        self.most_m = list(map(self.longest_walk_m, groups))
        self.is_limited = min(self.most_m, default=math.inf) < math.inf
        self.looks_past_limits = False
        self._dearest: Reach = None
        self._places = [group.spot.join for group in groups if group.spot]
        self._confined: tuple[Inside, Posed] | None = None
        self._last_doors: tuple[Joins, Sides] | None = None

    def look_past_limits(self) -> None:
        """From now on, give fixed places their whole trees."""
        self.looks_past_limits = True

    def longest_walk_m(self, group: Group) -> float:
        """What the limits allow to a need."""
        own = math.inf if group.max_min is None else group.max_min * self.m_a_minute
        return min(own, self._max_walk_m) + ROUNDING_M

    def reach_m(self, group: Group) -> float:
        """How far one could walk in the time that a need is allowed, however it is reached."""
        if group.by == "walk":
            return self.longest_walk_m(group) + _PAST_A_LIMIT_M
        return (
            math.inf if group.max_min is None else group.max_min
        ) * self.m_a_minute + _PAST_A_LIMIT_M

    @property
    def is_between_anchors(self) -> bool:
        """Whether its lambda is none of the few whose trees are always wanted."""
        return self.lam not in ANCHORS

    def keys_of(self, group: Group, *, with_trees: bool) -> list[Key]:
        """The path trees that a need takes: its shortest walks, and maybe those for its lambda."""
        lambdas = anchors_around(self.lam) if self.is_between_anchors else (self.lam,)
        return [(group.key, lam) for lam in (ON_FOOT, *(lambdas if with_trees else ()))]

    def on_streets(
        self, *joins: Joins, near: Near | None = None, cutoff: float = math.inf
    ) -> "Posed":
        """The needs on streets that have a vertex for each fixed place and each of these joins."""
        places = self._places + list(joins)
        is_own = near or (places and any(one.junction.min(initial=0) < 0 for one in places))
        return Posed(
            self, Streets(self.live, places, near) if is_own else self._streets, cutoff=cutoff
        )

    def inside(self, region: Inside) -> "Posed":
        """The needs on the streets of a region, which no path may leave."""
        if self._confined is None or self._confined[0] is not region:
            streets = Streets(
                self.live, self._places, Near([], self.live.with_doors(region.junctions))
            )
            self._confined = region, Posed(self, streets, region.holds(*streets.positions()))
        return self._confined[1]

    def bounds(self, groups: Sequence[Group]) -> Problem:
        """Their trees at the request's lambda; between the anchors, with distances too low."""
        if not self.is_between_anchors:
            return self.trees(groups, self.lam)
        reaches = [None if self.looks_past_limits else self._reach(one, self.lam) for one in groups]
        return bounds_between(self.cache, groups, self.lam, self.in_use, reaches)

    def trees(self, groups: Sequence[Group], lam: Pricing) -> Problem:
        """Some groups' cached path trees, on the city's own streets."""
        reaches = () if self.looks_past_limits else [self._reach(group, lam) for group in groups]
        return self.cache.problem(groups, lam, self.in_use, reaches)

    def shortest_walks_m(self, group: Group, joins: Joins) -> Floats:
        """From each of some doors to a need's door."""
        distance, ways = self.trees([group], ON_FOOT).distance(0), self.cache.ways(ON_FOOT)
        if self._last_doors is None or self._last_doors[0] is not joins:
            self._last_doors = joins, ways.sides(joins)
        metres = ways.distances(distance, joins, group.goal, self._last_doors[1])
        metres += joins.access_m
        return metres + group.access_m if group.spot else metres

    def cap_trees_for(self, home: Joins) -> None:
        """Let the trees of fixed places end where no best tree through one home can go.

        That is at the cost of the home's shortest walks, which keep every limit.
        """
        if all(group.kinds for group in self.groups):
            return
        walks, graph = self.trees(self.groups, ON_FOOT), self.cache.ways(self.lam).graph
        places = Joins.together([home, *self._places])
        ends = self.cache.ways(ON_FOOT).sides(places).ends
        paths = [
            walks.trees.path(row, graph, end) for row in walks.rows for end in ends[0].tolist()
        ]
        vertices = np.concatenate([ends.ravel(), *(vertices for vertices, _ in paths)])
        edges = np.concatenate(
            [places.segment[places.junction < 0], *(edges for _, edges in paths)]
        )
        if graph.edge_weight[edges].sum() < math.inf:
            self._dearest = 1.001 * graph.price(np.unique(vertices), np.unique(edges)) + 1e-9

    def _reach(self, group: Group, lam: Pricing) -> Reach:
        if group.kinds:
            return None
        if isinstance(lam, ByBike):
            return self.reach_m(group) * lam.pushing_factor
        return self.reach_m(group) if lam is ON_FOOT else self._dearest


class Walks:
    """The shortest walks to needs: in the whole city, or without leaving a region."""

    def __init__(self, needs: Needs, inside: Inside | None) -> None:
        self.needs, self.inside = needs, inside

    def metres(self, group: Group, joins: Joins) -> Floats:
        """From each of some doors; infinite where there is no walk. In a region, from junctions."""
        needs = self.needs
        if not self.inside:
            return needs.shortest_walks_m(group, joins)
        need, posed = [one is group for one in needs.groups].index(True), needs.inside(self.inside)
        metres: Floats = posed.walks.distance(need)[posed.streets.vertices(joins)]
        return metres + joins.access_m + group.access_m


class Posed:
    """The needs as problems on one request's streets, or on just their `allowed` vertices."""

    def __init__(
        self, needs: Needs, streets: Streets, allowed: Flags | None = None, cutoff: float = math.inf
    ) -> None:
        self.needs, self.groups, self.streets = needs, needs.groups, streets
        self.cutoff = cutoff
        """In a window that is complete only up to some cost, that cost."""
        self._allowed = allowed
        self._problems: dict[float | None, Problem] = {}

    @property
    def problem(self) -> Problem:
        """At the request's lambda."""
        return self._own(self.needs.lam)

    @property
    def walks(self) -> Problem:
        """In metres."""
        return self._own(ON_FOOT)

    @cached_property
    def walk_graph(self) -> Graph:
        """The streets that `walks` runs on."""
        return self._inside(self.streets.walk_graph)

    def problem_of(self, groups: Sequence[Group], lam: float | None) -> Problem:
        """The problem of meeting any groups. In a window, nothing is cached."""
        streets, allowed = self.streets, self._allowed
        if not streets.is_window:
            problem = self.needs.trees(groups, lam)
            is_uncut = streets.is_the_citys
            return problem if is_uncut else streets.carried_over(problem, groups, self._graph(lam))
        members = list(map(streets.members, groups))
        if allowed is not None:
            members = [vertices[allowed[vertices]] for vertices in members]
            for group, left in zip(groups, members, strict=True):
                if not len(left):
                    reason = f"No connected area meets every need: `within` holds no {group.label}."
                    raise SearchError("no_connected_area", reason)
        vertices = len(streets.graph.vertex_weight)
        self.needs.meter.count("solving", prices.path_trees(len(groups) + 1, vertices))
        return problem_in(self._inside(self._graph(lam)), members)

    def _own(self, lam: float | None) -> Problem:
        if lam not in self._problems:
            self._problems[lam] = self.problem_of(self.groups, lam)
        return self._problems[lam]

    def _inside(self, graph: Graph) -> Graph:
        if (allowed := self._allowed) is None:
            return graph
        return graph.keeping(allowed[graph.edge_ends[:, 0]] & allowed[graph.edge_ends[:, 1]])

    def _graph(self, lam: float | None) -> Graph:
        return self.streets.walk_graph if lam is ON_FOOT else self.streets.graph.regulated(lam)
