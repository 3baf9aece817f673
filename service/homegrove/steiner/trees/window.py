"""A window of a graph: the part that can matter to a few roots, as a small graph of its own.

The graph's own path trees say what belongs in it, and the solvers then run on it as on any graph.
Nothing here takes time in the size of the whole.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from homegrove.steiner.graphs.graph import Graph, extend, graph_like, other_end, vertex_cost
from homegrove.steiner.graphs.heap import new_heap, pop, push, size
from homegrove.steiner.graphs.kernel import Floats, Indices, brief, indices, inner, kernel
from homegrove.steiner.graphs.paths import MEMBER, UNREACHED, PathTrees
from homegrove.steiner.graphs.spread import new_queue, spread
from homegrove.steiner.graphs.vertex_set import VertexSet, add, find, new_set
from homegrove.steiner.trees.problem import Groups, Problem

_ROUNDING = 1 + 1e-9
_NO_TREES = Groups(np.empty((0, 0)), np.empty((0, 0), np.int32), indices([]))


class Places(NamedTuple):
    """Vertices, of which the negative are passed over, and edges in rising order, with repeats."""

    vertices: Indices
    edges: Indices


class Window(NamedTuple):
    """Vertex `i` of `graph` is `vertices[i]` of the whole, and so with edges. Both keep order."""

    vertices: Indices
    edges: Indices
    graph: Graph

    @classmethod
    def whole(cls, graph: Graph) -> "Window":
        """All of a graph."""
        counts = len(graph.vertex_weight), len(graph.edge_weight)
        return cls(
            np.arange(counts[0], dtype=np.int32), np.arange(counts[1], dtype=np.int32), graph
        )

    @classmethod
    def around(
        cls, graph: Graph, places: Places, trees: Sequence[Groups], others: Indices
    ) -> "Window":
        """The one that holds some places, their paths in up to two sets of trees, and `others`."""
        first, second, *_ = *trees, _NO_TREES, _NO_TREES
        vertices, edges = _contents(graph, places, first, second, others)
        vertices.sort()
        edges.sort()
        return cls(vertices, edges, _renumbered(graph, vertices, edges))


class Roots(NamedTuple):
    """Vertices, each with a cost that is paid before it."""

    vertices: Indices
    fees: Floats


def near_trees(problem: Problem, roots: Roots, most: float, guide: int) -> Indices:
    """Every vertex of the trees through a root that cost at most so much, and some others.

    Such a tree holds a path from its root to the group `guide`, and each of its other vertices
    lies on a branch from that path to another group. Any guide will do; the farthest leaves fewest.
    """
    graph, groups, rows = problem.graph, problem.groups, problem.rows
    on_the_way = _within(graph, groups, roots, rows[guide : guide + 1], rows, most * _ROUNDING)
    if len(rows) == 1:
        return on_the_way.vertices
    others = np.concatenate([rows[:guide], rows[guide + 1 :]])
    branches = _within(graph, groups, on_the_way, others, rows, most * _ROUNDING)
    return np.concatenate([on_the_way.vertices, branches.vertices])


def near_paths(problem: Problem, roots: Roots, most: float, toward: Sequence[int]) -> Indices:
    """Every vertex of the walks of at most that cost from a root to any of the groups `toward`."""
    rows = problem.rows[indices(toward)]
    return _within(problem.graph, problem.groups, roots, rows, rows[:0], most * _ROUNDING).vertices


@kernel
def ball(graph: Graph, roots: Indices, radius: float, most_vertices: int) -> tuple[Indices, float]:
    """The vertices within a radius of any root, with their neighbours; or the nearest so many.

    Also returns the cost of the way to the nearest vertex whose neighbours may be missing.
    """
    seen, cost = new_set(graph, roots), np.empty(len(graph.vertex_weight))
    heap = new_heap(len(graph.arc_head) + len(roots))
    for at in range(seen.size[0]):
        cost[at] = 0.0
        push(heap, 0.0, at)
    while size(heap):
        reached, at = pop(heap)
        if reached > radius or seen.size[0] > most_vertices:
            return seen.vertices[: seen.size[0]].copy(), reached
        vertex = seen.vertices[at]
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            head = graph.arc_head[arc]
            longer = extend(graph, reached, graph.arc_edge[arc], head)
            if longer < math.inf and (add(seen, head) or longer < cost[find(seen, head)]):
                cost[find(seen, head)] = longer
                push(heap, longer, find(seen, head))
    return seen.vertices[: seen.size[0]].copy(), math.inf


@kernel
def _within(
    graph: Graph, groups: Groups, roots: Roots, toward: Indices, near: Indices, most: float
) -> Roots:
    """Dijkstra's search, among the vertices that are within `most` of every row of `near`.

    It keeps those by way of which some row of `toward`, if there are any, is within `most` of a
    root. A vertex's fee is then the cost of that way, less its own.
    """
    seen, cost = new_set(graph, toward[:0]), np.empty(len(graph.vertex_weight))
    heap = new_heap(len(graph.arc_head) + len(roots.vertices))
    for at, root in enumerate(roots.vertices):
        reached = roots.fees[at] + vertex_cost(graph, root)
        if _is_within(graph, groups, root, (toward, near), reached, most) and (
            add(seen, root) or reached < cost[find(seen, root)]
        ):
            cost[find(seen, root)] = reached
            push(heap, reached, find(seen, root))
    while size(heap):
        reached, at = pop(heap)
        if reached > cost[at]:
            continue
        vertex = seen.vertices[at]
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            head = graph.arc_head[arc]
            longer, there = extend(graph, reached, graph.arc_edge[arc], head), find(seen, head)
            if there < 0 and _is_within(graph, groups, head, (toward, near), longer, most):
                there = seen.size[0]
                add(seen, head)
            elif there < 0 or longer >= cost[there]:
                continue
            cost[there] = longer
            push(heap, longer, there)
    found = Roots(seen.vertices[: seen.size[0]].copy(), cost[: seen.size[0]].copy())
    for at, vertex in enumerate(found.vertices):
        found.fees[at] += _onward(graph, groups, vertex, toward) - vertex_cost(graph, vertex)
    return found


@inner
def _is_within(
    graph: Graph,
    groups: Groups,
    vertex: int,
    rows: tuple[Indices, Indices],
    reached: float,
    most: float,
) -> bool:
    cost = reached + _onward(graph, groups, vertex, rows[0])
    for row in rows[1]:
        cost = max(cost, groups.distance[row, vertex])
    return cost <= most and cost < math.inf


@inner
def _onward(graph: Graph, groups: Groups, vertex: int, toward: Indices) -> float:
    least = math.inf if len(toward) else 0.0
    for row in toward:
        least = min(least, groups.distance[row, vertex] - vertex_cost(graph, vertex))
    return least


@brief
def _contents(
    graph: Graph, places: Places, first: Groups, second: Groups, others: Indices
) -> tuple[Indices, Indices]:
    chosen, edges = new_set(graph, others[:0]), np.empty(len(graph.edge_weight), np.int32)
    count = 0
    for vertex in places.vertices:
        if vertex >= 0:
            add(chosen, vertex)
    for edge in places.edges:
        add(chosen, graph.edge_ends[edge, 0])
        add(chosen, graph.edge_ends[edge, 1])
        # A loop has no arcs to be found by.
        is_loop = graph.edge_ends[edge, 0] == graph.edge_ends[edge, 1]
        if is_loop and (count == 0 or edges[count - 1] != edge):
            edges[count], count = edge, count + 1
    starts, passed = chosen.vertices[: chosen.size[0]], new_set(graph, others[:0])
    for groups in (first, second):
        for row in groups.rows:
            _add_paths(graph, groups.parent_edge[row], starts, passed, chosen)
    for vertex in others:
        add(chosen, vertex)
    for at, vertex in enumerate(chosen.vertices[: chosen.size[0]]):
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            if 0 <= find(chosen, graph.arc_head[arc]) < at:
                edges[count], count = graph.arc_edge[arc], count + 1
    return chosen.vertices[: chosen.size[0]].copy(), edges[:count].copy()


@inner
def _add_paths(
    graph: Graph, parent_edge: Indices, starts: Indices, passed: VertexSet, chosen: VertexSet
) -> None:
    passed.size[0] = 0
    for start in starts:
        vertex = start
        while parent_edge[vertex] >= 0 and add(passed, vertex):
            vertex = other_end(graph, parent_edge[vertex], vertex)
            add(chosen, vertex)


@brief
def _renumbered(graph: Graph, vertices: Indices, edges: Indices) -> Graph:
    chosen, ends = new_set(graph, vertices), np.empty((len(edges), 2), np.int32)
    edge_weight, vertex_weight = np.empty(len(edges)), np.empty(len(vertices))
    for at, edge in enumerate(edges):
        ends[at, 0] = find(chosen, graph.edge_ends[edge, 0])
        ends[at, 1] = find(chosen, graph.edge_ends[edge, 1])
        edge_weight[at] = graph.edge_weight[edge]
    for at, vertex in enumerate(vertices):
        vertex_weight[at] = graph.vertex_weight[vertex]
    return graph_like(graph, ends, edge_weight, vertex_weight)


def problem_in(graph: Graph, members: Sequence[Indices]) -> Problem:
    """`Problem.build` in one call of a kernel, since on a window the calls take longest."""
    trees, rows = PathTrees(len(members), len(graph.vertex_weight)), indices(range(len(members)))
    offsets = indices([0, *accumulate(map(len, members))])
    _build(graph, np.concatenate([rows[:0], *members]), offsets, trees.distance, trees.parent_edge)
    return Problem(graph, members, trees, rows)


@brief
def _build(
    graph: Graph, members: Indices, offsets: Indices, distances: Floats, parent_edges: Indices
) -> None:
    queue = new_queue(len(graph.vertex_weight))
    for row in range(len(distances)):
        distance, parent_edge = distances[row], parent_edges[row]
        for vertex in range(len(distance)):
            distance[vertex], parent_edge[vertex] = math.inf, UNREACHED
        own = members[offsets[row] : offsets[row + 1]]
        for member in own:
            distance[member], parent_edge[member] = vertex_cost(graph, member), MEMBER
        spread(graph, queue, own, distance, parent_edge)


@brief
def positions_of(members: Indices, vertices: Indices) -> Indices:
    """Where those of `members` stand that are among `vertices`. Both are in rising order."""
    found, count, low = np.empty(min(len(members), len(vertices)), np.int32), 0, 0
    for at, vertex in enumerate(vertices):
        step = 1
        while low < len(members) and members[low] < vertex:
            is_short = low + step < len(members) and members[low + step] < vertex
            low, step = (low + step, 2 * step) if is_short else (low + 1, 1)
        if low < len(members) and members[low] == vertex:
            found[count], count = at, count + 1
    return found[:count]
