"""Shortest ways to a goal, from and to places that may lie inside a segment."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.kernel import Floats, Indices, brief, unsigned
from homegrove.steiner.graphs.paths import PathTrees, path_from

Piece = tuple[int, float, float]
"""An edge of the city, and the fractions of it from which and to which one goes."""


class Sides(NamedTuple):
    """For each of some doors, the two junctions beside it, and the costs of going to them.

    For one that joins at a junction, both are that junction.
    """

    ends: Indices
    legs: Floats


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
        graph, (forward, back, ends) = self.graph, self._both_ways(goal.segment)
        weights = np.r_[forward * goal.fraction, back * (1 - goal.fraction)]
        is_open = weights < math.inf
        members = ends[0, is_open]
        costs = (
            graph.edge_share * weights[is_open] + graph.vertex_share * graph.vertex_weight[members]
        )
        trees.build_from(row, graph, members, costs, reach)

    def sides(self, joins: Joins) -> Sides:
        """They serve every goal, and looking them up takes as long as a goal's distances do."""
        return Sides(*_sides(self.graph.edge_ends, *self._weights, self.directions, joins))

    def distances(
        self, distance: Floats, joins: Joins, goal: Joins | None = None, sides: Sides | None = None
    ) -> Floats:
        """From where each of some doors joins, given the distances from the vertices."""
        found = _by_an_end(distance, *(sides or self.sides(joins)))
        for at, straight in self._straight(joins, goal):
            found[at] = min(found[at], straight)
        return found

    def way_out(self, distance: Floats, join: Joins, goal: Joins | None) -> tuple[list[Piece], int]:
        """The best way from one join to a vertex, and that vertex; -1 if it goes to the goal."""
        if (junction := join.junction.item()) >= 0:
            return [], junction
        segment, fraction, (ends, legs) = (
            join.segment.item(),
            join.fraction.item(),
            self.sides(join),
        )
        first, second = (distance[ends[0]] + legs[0]).tolist()
        if goal and any(cost < min(first, second) for _, cost in self._straight(join, goal)):
            return [(segment, fraction, goal.fraction.item())], -1
        return [(segment, fraction, float(second < first))], ends.item(int(second < first))

    def follow(
        self, parent_edge: Indices, start: int, goal: Joins | None
    ) -> tuple[list[Piece], int]:
        """The way from a vertex along a path tree, and the member that it ends at."""
        vertices, edges = path_from(self.graph, parent_edge, start)
        member = vertices.item(-1)
        sides = (self.graph.edge_ends[edges, 0] != vertices[:-1]).astype(np.float64)
        whole = (edges // self.directions).tolist()
        pieces = [(edge, side, 1 - side) for edge, side in zip(whole, sides.tolist(), strict=True)]
        if goal and goal.junction.item() < 0:
            forward, back, ends = self._both_ways(goal.segment)
            fraction = goal.fraction.item()
            costs = np.where(
                ends[0] == member, np.r_[forward * fraction, back * (1 - fraction)], math.inf
            )
            pieces.append((goal.segment.item(), float(costs.argmin()), fraction))
        return pieces, member

    @property
    def _weights(self) -> tuple[Floats, float]:
        """With their share in a cost. That is never 0, so that a closed segment stays infinite."""
        weight = self.graph.edge_weight if self.beside_a_door is None else self.beside_a_door
        return weight, max(self.graph.edge_share, 1e-250)

    def _both_ways(self, segments: Indices) -> tuple[Floats, Floats, Indices]:
        """The weights of segments going forward and back, and their ends."""
        first, (weight, _) = self.directions * segments, self._weights
        return weight[first], weight[first + self.directions - 1], self.graph.edge_ends[first]

    def _straight(self, joins: Joins, goal: Joins | None) -> Iterator[tuple[int, float]]:
        """Each door inside the same segment as the goal, with the cost of going straight there."""
        if not goal or goal.junction.item() >= 0:
            return
        for at in (joins.segment == goal.segment).nonzero()[0].tolist():
            if joins.junction[at] < 0:
                (forward, back, _), share = self._both_ways(goal.segment), self._weights[1]
                ahead = goal.fraction.item() - joins.fraction.item(at)
                yield at, ahead and share * abs(ahead) * (forward if ahead > 0 else back).item()


# Two short loops wait for memory far less than one long one does.
@brief
def _sides(
    edge_ends: Indices, weight: Floats, share: float, directions: int, joins: Joins
) -> tuple[Indices, Floats]:
    ends, legs = np.empty((len(joins.junction), 2), np.int32), np.empty((len(joins.junction), 2))
    for at, junction in enumerate(joins.junction):
        if junction >= 0 or joins.segment[at] < 0:
            ends[at, 0] = ends[at, 1] = max(junction, 0)
            legs[at, 0] = legs[at, 1] = 0.0 if junction >= 0 else math.inf
            continue
        edge, fraction = unsigned(directions * joins.segment[at]), joins.fraction[at]
        ends[at, 0], ends[at, 1] = edge_ends[edge, 0], edge_ends[edge, 1]
        legs[at, 0] = fraction * (share * weight[unsigned(edge + directions - 1)])
        legs[at, 1] = (1 - fraction) * (share * weight[edge])
    return ends, legs


@brief
def _by_an_end(distance: Floats, ends: Indices, legs: Floats) -> Floats:
    found = np.empty(len(ends))
    for at in range(len(ends)):
        first = distance[unsigned(ends[at, 0])] + legs[at, 0]
        second = distance[unsigned(ends[at, 1])] + legs[at, 1]
        # Not `min`, whose care for NaN makes this loop twice as slow.
        found[at] = first if first < second else second  # noqa: FURB136
    return found
