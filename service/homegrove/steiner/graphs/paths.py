"""Lowest-weight-path trees: for one group, the cheapest path to it from every vertex.

Sun et al. (2021), section 4.2. A path's cost counts both of its ends.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from homegrove.steiner.graphs.graph import Graph, extend, other_end, vertex_cost
from homegrove.steiner.graphs.kernel import Floats, Indices, brief, indices, inner, kernel
from homegrove.steiner.graphs.spread import new_queue, spread

MEMBER = -1
"""The parent edge of a vertex that is in the group."""
UNREACHED = -2
"""The parent edge of a vertex with no path to the group."""


class PackedTree(NamedTuple):
    """A path tree in four bytes a reached vertex. Its distances are added up again."""

    members: Indices
    costs: Floats
    edges: Indices
    """Each after the one that it leads on to."""


class PathTrees:
    """Room for a fixed number of path trees, one a row. Not for two threads at once."""

    BYTES_A_VERTEX = 12

    def __init__(self, rows: int, vertex_count: int) -> None:
        # The system backs a row with memory only once it is written.
        self.distance: Floats = np.empty((rows, vertex_count))
        self.parent_edge: Indices = np.empty((rows, vertex_count), np.int32)

    def build(self, row: int, graph: Graph, members: Indices, reach: float = math.inf) -> None:
        """Fill a row with the tree of a group. From `reach` on, vertices count as unreached."""
        costs = graph.vertex_share * graph.vertex_weight[members]
        self.build_from(row, graph, members, costs, reach)

    def build_from(
        self, row: int, graph: Graph, members: Indices, costs: Floats, reach: float = math.inf
    ) -> None:
        """The same for paths that start at these costs. Such a row cannot be repaired."""
        distance, parent_edge = self.distance[row], self.parent_edge[row]
        distance.fill(reach)
        parent_edge.fill(UNREACHED)
        distance[members], parent_edge[members] = math.inf, MEMBER
        np.minimum.at(distance, members, costs)
        spread(graph, self._queue, members, distance, parent_edge)
        if reach < math.inf:
            np.putmask(distance, parent_edge == UNREACHED, math.inf)

    def pack(self, row: int) -> PackedTree:
        """A row, for `unpack` under the same weights."""
        distance, parent_edge = self.distance[row], self.parent_edge[row]
        members, others = np.flatnonzero(parent_edge == MEMBER), np.flatnonzero(parent_edge >= 0)
        edges = parent_edge[others[distance[others].argsort()]]
        return PackedTree(indices(members), distance[members], edges)

    def unpack(self, row: int, graph: Graph, tree: PackedTree) -> None:
        """Make a row equal to the one that was packed, bit for bit."""
        _unpack(graph, tree, self.distance[row], self.parent_edge[row])

    def repair(self, rows: Indices, graph: Graph, touched: Indices) -> None:
        """Make rows equal to fresh ones, bit for bit, after weights have changed.

        `touched` lists the vertices whose weight changed and both ends of such edges.
        """
        _repair(graph, self._queue, touched, rows, self.distance, self.parent_edge)

    def path(self, row: int, graph: Graph, start: int) -> tuple[Indices, Indices]:
        """The vertices and edges of the path from a reached vertex to the row's group."""
        return path_from(graph, self.parent_edge[row], int(start))

    @cached_property
    def _queue(self) -> Indices:
        return new_queue(self.distance.shape[1])


@brief
def path_from(graph: Graph, parent_edge: Indices, start: int) -> tuple[Indices, Indices]:
    """The vertices and edges from a vertex along a path tree, to its group."""
    count, vertex = 0, start
    while parent_edge[vertex] >= 0:
        count, vertex = count + 1, other_end(graph, parent_edge[vertex], vertex)
    vertices, edges = np.empty(count + 1, np.int32), np.empty(count, np.int32)
    vertices[0] = start
    for step in range(count):
        edges[step] = parent_edge[vertices[step]]
        vertices[step + 1] = other_end(graph, edges[step], vertices[step])
    return vertices, edges


@brief
def _unpack(graph: Graph, tree: PackedTree, distance: Floats, parent_edge: Indices) -> None:
    for vertex in range(len(distance)):
        distance[vertex], parent_edge[vertex] = math.inf, UNREACHED
    for at, member in enumerate(tree.members):
        distance[member], parent_edge[member] = tree.costs[at], MEMBER
    for edge in tree.edges:
        head = graph.edge_ends[edge, int(parent_edge[graph.edge_ends[edge, 0]] != UNREACHED)]
        reached = distance[other_end(graph, edge, head)]
        distance[head], parent_edge[head] = extend(graph, reached, edge, head), edge


@kernel
def _repair(
    graph: Graph, queue: Indices, touched: Indices, rows: Indices, distances: Floats, edges: Indices
) -> None:
    seeds = np.empty(len(graph.vertex_weight) + len(touched), np.int32)
    for row in rows:
        distance, parent_edge = distances[row], edges[row]
        count = 0
        for vertex in touched:
            if _cost_by_parent(graph, vertex, distance, parent_edge) > distance[vertex]:
                count = _forget_subtree(graph, vertex, distance, parent_edge, seeds, count)
        for vertex in touched:
            seeds[count] = vertex
            count += 1
        for at in range(count):
            _take_best_neighbour(graph, seeds[at], distance, parent_edge)
        spread(graph, queue, seeds[:count], distance, parent_edge)


@inner
def _cost_by_parent(graph: Graph, vertex: int, distance: Floats, parent_edge: Indices) -> float:
    edge = parent_edge[vertex]
    if edge < 0:
        return vertex_cost(graph, vertex) if edge == MEMBER else math.inf
    return extend(graph, distance[other_end(graph, edge, vertex)], edge, vertex)


@inner
def _forget_subtree(
    graph: Graph, top: int, distance: Floats, parent_edge: Indices, seeds: Indices, count: int
) -> int:
    """Reset every vertex whose path leads through `top`, and append it to the seeds."""
    seeds[count] = top
    at, count = count, count + 1
    while at < count:
        vertex = seeds[at]
        at += 1
        distance[vertex] = math.inf
        if parent_edge[vertex] != MEMBER:
            parent_edge[vertex] = UNREACHED
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            seeds[count] = graph.arc_head[arc]
            count += parent_edge[seeds[count]] == graph.arc_edge[arc]
    return count


@inner
def _take_best_neighbour(graph: Graph, vertex: int, distance: Floats, parent_edge: Indices) -> None:
    if parent_edge[vertex] == MEMBER:
        distance[vertex] = vertex_cost(graph, vertex)
        return
    best, best_edge = distance[vertex], parent_edge[vertex]
    for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
        edge = graph.arc_edge[arc]
        candidate = extend(graph, distance[graph.arc_head[arc]], edge, vertex)
        if candidate < best or (candidate == best and edge < best_edge):
            best, best_edge = candidate, edge
    distance[vertex], parent_edge[vertex] = best, best_edge
