"""Shortest ways to a goal, from and to places that may lie inside a segment."""

import math
from typing import NamedTuple

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.steiner.graphs.graph import Graph, other_end
from homegrove.steiner.graphs.kernel import Floats, Indices, brief, inner, unsigned
from homegrove.steiner.graphs.paths import PathTrees

Piece = tuple[int, float, float]
"""An edge of the city, and the fractions of it from which and to which one goes."""


class _Streets(NamedTuple):
    """What the way from a door to the ends of its segment depends on."""

    ends: Indices
    weight: Floats
    directions: int
    share: float
    """Never 0, so that a closed segment stays infinite."""
    goal_segment: int
    """-1 unless the goal lies inside one."""
    goal_fraction: float


class Ways(NamedTuple):
    """A graph of the city's streets, whose path trees lead to a goal.

    With two `directions`, the city's edge `e` is `2e` here going forward, and `2e + 1` going back.
    """

    graph: Graph
    directions: int = 1
    beside_a_door: Floats | None = None
    """Other weights, for the part of a segment between its end and a door inside it."""

    def build_to(self, trees: PathTrees, row: int, goal: Joins, reach: float) -> None:
        """The path tree to a place inside a segment: the ends start with the way there paid."""
        graph, (forward, back, ends) = self.graph, self._sides(goal.segment)
        weights = np.r_[forward * goal.fraction, back * (1 - goal.fraction)]
        is_open = weights < math.inf
        members = ends[0, is_open]
        costs = (
            graph.edge_share * weights[is_open] + graph.vertex_share * graph.vertex_weight[members]
        )
        trees.build_from(row, graph, members, costs, reach)

    def distances(self, distance: Floats, joins: Joins, goal: Joins | None = None) -> Floats:
        """From where each of some doors joins, given the distances from the vertices."""
        return _distances(self._streets(goal), distance, joins, (0.0, 0.0, 1.0))

    def door_to_door(
        self, distance: Floats, joins: Joins, goal: Joins | None, unit: float
    ) -> Floats:
        """The same with the metres to both doors, in units of so many: in one pass over them."""
        last_m = goal.access_m.item() if goal else 0.0
        return _distances(self._streets(goal), distance, joins, (1.0, last_m, unit))

    def way_out(self, distance: Floats, join: Joins, goal: Joins | None) -> tuple[list[Piece], int]:
        """The best way from one join to a vertex, and that vertex; -1 if it goes to the goal."""
        if (junction := join.junction.item()) >= 0:
            return [], junction
        segment, fraction = join.segment.item(), join.fraction.item()
        choice = _best_choice(self._streets(goal), distance, segment, fraction)
        if goal and choice == 2:
            return [(segment, fraction, goal.fraction.item())], -1
        return [(segment, fraction, float(choice))], self._sides(join.segment)[2].item(choice)

    def follow(
        self, parent_edge: Indices, start: int, goal: Joins | None
    ) -> tuple[list[Piece], int]:
        """The way from a vertex along a path tree, and the member that it ends at."""
        edges, sides, member = _follow(self.graph, parent_edge, start)
        whole = (edges // self.directions).tolist()
        pieces = [(edge, side, 1 - side) for edge, side in zip(whole, sides.tolist(), strict=True)]
        if goal and goal.junction.item() < 0:
            forward, back, ends = self._sides(goal.segment)
            fraction = goal.fraction.item()
            costs = np.where(
                ends[0] == member, np.r_[forward * fraction, back * (1 - fraction)], math.inf
            )
            pieces.append((goal.segment.item(), float(costs.argmin()), fraction))
        return pieces, member

    def _sides(self, segments: Indices) -> tuple[Floats, Floats, Indices]:
        """The weights of segments going forward and back, and their ends."""
        first = self.directions * segments
        weight = self.graph.edge_weight if self.beside_a_door is None else self.beside_a_door
        return weight[first], weight[first + self.directions - 1], self.graph.edge_ends[first]

    def _streets(self, goal: Joins | None) -> _Streets:
        graph, inside = self.graph, (-1, 0.0)
        if goal and goal.junction.item() < 0:
            inside = goal.segment.item(), goal.fraction.item()
        weight = graph.edge_weight if self.beside_a_door is None else self.beside_a_door
        return _Streets(
            graph.edge_ends, weight, self.directions, max(graph.edge_share, 1e-250), *inside
        )


@brief
def _distances(
    streets: _Streets, distance: Floats, joins: Joins, terms: tuple[float, float, float]
) -> Floats:
    found, (door_share, last, unit) = np.empty(len(joins.junction)), terms
    for at, junction in enumerate(joins.junction):
        least = math.inf
        if junction >= 0:
            least = distance[unsigned(junction)]
        elif joins.segment[at] >= 0:
            first, second, straight = _choices(
                streets, distance, joins.segment[at], joins.fraction[at]
            )
            # Not `min`, whose care for NaN makes this loop twice as slow.
            least = first if first < second else second  # noqa: FURB136
            least = least if least < straight else straight  # noqa: FURB136
        found[at] = (least + door_share * joins.access_m[at] + last) / unit
    return found


@brief
def _best_choice(streets: _Streets, distance: Floats, segment: int, fraction: float) -> int:
    first, second, straight = _choices(streets, distance, segment, fraction)
    return 2 if straight < min(first, second) else int(second < first)


@inner
def _choices(
    streets: _Streets, distance: Floats, segment: int, fraction: float
) -> tuple[float, float, float]:
    """By a segment's first end, by its second, and straight to a goal inside it."""
    edge = unsigned(streets.directions * segment)
    forward = streets.share * streets.weight[edge]
    back = streets.share * streets.weight[unsigned(edge + streets.directions - 1)]
    straight = math.inf
    if segment == streets.goal_segment:
        ahead = streets.goal_fraction - fraction
        straight = ahead * forward if ahead > 0 else -ahead * back if ahead < 0 else 0.0
    return (
        distance[unsigned(streets.ends[edge, 0])] + fraction * back,
        distance[unsigned(streets.ends[edge, 1])] + (1 - fraction) * forward,
        straight,
    )


@brief
def _follow(graph: Graph, parent_edge: Indices, start: int) -> tuple[Indices, Floats, int]:
    """The edges of a path, the end of each at which it is entered, and the path's last vertex."""
    count, vertex = 0, start
    while parent_edge[vertex] >= 0:
        count, vertex = count + 1, other_end(graph, parent_edge[vertex], vertex)
    edges, sides, vertex = np.empty(count, np.int32), np.empty(count), start
    for step in range(count):
        edges[step] = parent_edge[vertex]
        sides[step] = graph.edge_ends[edges[step], 0] != vertex
        vertex = other_end(graph, edges[step], vertex)
    return edges, sides, vertex
