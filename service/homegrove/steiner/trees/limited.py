"""Trees in which each group is near enough to the root, measured along the tree.

Nearness is by a second weight on the edges, their length. Finding the cheapest such tree is hard
even for one group, so this is a heuristic with a guarantee: it finds a tree whenever there is one.
"""

import math
from typing import NamedTuple

import numpy as np

from homegrove.steiner.graphs.graph import Graph, edge_cost, extend, other_end, vertex_cost
from homegrove.steiner.graphs.heap import new_heap, pop, push, size
from homegrove.steiner.graphs.kernel import Floats, Indices, brief, indices, kernel
from homegrove.steiner.graphs.vertex_set import VertexSet, add, add_path, find, new_set
from homegrove.steiner.trees.greedy import star
from homegrove.steiner.trees.problem import Groups, Problem, Solution, Tree, is_member, membership
from homegrove.steiner.trees.spanning import ENOUGH

_MOST_PATHS = 20_000
"""A search for one group's way that has looked at this many paths takes the shortest instead."""


class LengthLimits(NamedTuple):
    """Each edge's length, the groups' path trees by length, and how far each group may be."""

    length: Floats
    shortest: Groups
    most: Floats


def limited_tree(
    problem: Problem, by_length: Problem, most: Floats, cheapest: Solution
) -> Solution | None:
    """A cheap tree within the limits, on the root of the cheapest tree; None if there is none.

    Groups join one at a time, each by its cheapest way that is short enough. The best of three
    starts is kept: the sound part of the cheapest tree, the tightest limit, and the loosest.
    """
    graph, groups, root = problem.graph, problem.groups, cheapest.tree.vertices[:1]
    slack = most - by_length.trees.distance[by_length.rows, root.item()]
    if not (slack >= 0).all():
        return None
    limits = LengthLimits(by_length.graph.edge_weight, by_length.groups, most)
    tightest = indices(np.argsort(slack, kind="stable"))
    best, bound = (
        _shortest_walks(graph, by_length.graph, by_length.groups, root.item()),
        cheapest.lower_bound,
    )
    sound = _sound_part(graph, groups, limits, cheapest.tree.vertices)
    for start, order in ((sound, tightest), (root, tightest), (root, tightest[::-1].copy())):
        tree, first_way = _join_in_order(graph, groups, limits, start, order)
        best = tree if tree.cost < best.cost else best
        bound = max(bound, first_way if len(start) == 1 else 0.0)
    return Solution.bounded(best, bound)


@brief
def _shortest_walks(graph: Graph, by_length: Graph, shortest: Groups, root: int) -> Tree:
    """The tree of the shortest ways from a root to every group, priced in `graph`."""
    vertices = star(by_length, shortest, root)
    return nearest_first_tree(
        graph, by_length.edge_weight, vertices, membership(shortest, vertices)
    )


@brief
def nearest_first_tree(graph: Graph, length: Floats, vertices: Indices, shares: Floats) -> Tree:
    """The shortest ways among distinct vertices, from the first to each group's nearest members.

    `shares[g, i]` is how far vertex `i` goes to meet group `g`, where 1 is all the way.
    """
    chosen = new_set(graph, vertices)
    order, via, _ = _shortest_ways(graph, length, chosen)
    is_kept = np.zeros(len(vertices), np.int32)
    is_kept[0] = 1
    for group in range(len(shares)):
        met = 0.0
        for member in order:
            if met >= ENOUGH:
                break
            met, at = met + shares[group, member], member
            while shares[group, member] > 0 and not is_kept[at]:
                is_kept[at] = 1
                at = find(chosen, other_end(graph, via[at], vertices[at]))
    kept, edges = np.empty(len(order), np.int32), np.empty(len(order), np.int32)
    count, cost = 0, 0.0
    for at in order:
        if is_kept[at]:
            kept[count], edges[count] = vertices[at], via[at]
            cost += vertex_cost(graph, vertices[at]) + (edge_cost(graph, via[at]) if count else 0.0)
            count += 1
    return Tree(kept[:count], edges[1:count], cost)


@brief
def _shortest_ways(
    graph: Graph, length: Floats, chosen: VertexSet
) -> tuple[Indices, Indices, Floats]:
    """Dijkstra's search among chosen vertices, from the first.

    Returns their positions, nearest first; and by position, the edge of arrival and the distance.
    """
    count, arcs = chosen.size[0], 1
    for vertex in chosen.vertices[:count]:
        arcs += graph.first_arc[vertex + 1] - graph.first_arc[vertex]
    order, via, far = np.empty(count, np.int32), np.empty(count, np.int32), np.full(count, math.inf)
    heap, settled = new_heap(arcs), 0
    far[0] = 0.0
    push(heap, 0.0, 0)
    while size(heap):
        reached, at = pop(heap)
        if reached > far[at]:
            continue
        order[settled], settled, vertex = at, settled + 1, chosen.vertices[at]
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            there, edge = find(chosen, graph.arc_head[arc]), graph.arc_edge[arc]
            if there >= 0 and reached + length[edge] < far[there]:
                far[there], via[there] = reached + length[edge], edge
                push(heap, far[there], there)
    return order[:settled], via, far


@brief
def _sound_part(graph: Graph, groups: Groups, limits: LengthLimits, vertices: Indices) -> Indices:
    """The vertices that a tree needs for those groups which it meets within their limits."""
    far = _shortest_ways(graph, limits.length, new_set(graph, vertices))[2]
    shares = membership(groups, vertices)
    for group in range(len(shares)):
        for at in range(len(vertices)):
            shares[group, at] *= far[at] <= limits.most[group]
    return nearest_first_tree(graph, limits.length, vertices, shares).vertices


@kernel
def _join_in_order(
    graph: Graph, groups: Groups, limits: LengthLimits, start: Indices, order: Indices
) -> tuple[Tree, float]:
    """The tree, and the cost of the root with the first group's way if that is proved cheapest."""
    chosen, first_way = new_set(graph, start), 0.0
    for group in order:
        cost = _add_cheapest_way(graph, groups, limits, group, chosen)
        if cost == math.inf:
            add_path(
                graph, chosen, limits.shortest.parent_edge[limits.shortest.rows[group]], start[0]
            )
        elif group == order[0]:
            first_way = vertex_cost(graph, start[0]) + cost
    vertices = chosen.vertices[: chosen.size[0]].copy()
    return nearest_first_tree(
        graph, limits.length, vertices, membership(groups, vertices)
    ), first_way


@kernel
def _add_cheapest_way(
    graph: Graph, groups: Groups, limits: LengthLimits, group: int, chosen: VertexSet
) -> float:
    """Add the cheapest way from the chosen vertices that reaches a group in time; give its cost.

    An A* search over paths. A path goes on from a vertex only if it is shorter than every cheaper
    one there, and only if the group is still within its limit. Infinity means that it gave up.
    """
    to_go, to_walk = (
        groups.distance[groups.rows[group]],
        limits.shortest.distance[limits.shortest.rows[group]],
    )
    far, room = _shortest_ways(graph, limits.length, chosen)[2], _MOST_PATHS + chosen.size[0]
    ends, before = np.empty(room, np.int32), np.empty(room, np.int32)
    costs, lengths, heap, paths = np.empty(room), np.empty(room), new_heap(room), 0
    for at, vertex in enumerate(chosen.vertices[: chosen.size[0]]):
        if far[at] + to_walk[vertex] <= limits.most[group]:
            ends[paths], before[paths], costs[paths], lengths[paths] = vertex, -1, 0.0, far[at]
            push(heap, to_go[vertex] - vertex_cost(graph, vertex), paths)
            paths += 1
    seen, shortest = new_set(graph, ends[:0]), np.empty(room)
    while size(heap):
        path = pop(heap)[1]
        vertex = ends[path]
        if is_member(groups, group, vertex):
            cost: float = costs[path]
            while path >= 0:
                add(chosen, ends[path])
                path = before[path]
            return cost
        is_new = add(seen, vertex)
        if not is_new and (
            limits.most[group] == math.inf or lengths[path] >= shortest[find(seen, vertex)]
        ):
            continue
        shortest[find(seen, vertex)] = lengths[path]
        if paths + graph.first_arc[vertex + 1] - graph.first_arc[vertex] > room:
            break
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            head, edge = graph.arc_head[arc], graph.arc_edge[arc]
            costs[paths], lengths[paths] = (
                extend(graph, costs[path], edge, head),
                lengths[path] + limits.length[edge],
            )
            if costs[paths] < math.inf and lengths[paths] + to_walk[head] <= limits.most[group]:
                ends[paths], before[paths] = head, path
                push(heap, costs[paths] + to_go[head] - vertex_cost(graph, head), paths)
                paths += 1
    return math.inf
