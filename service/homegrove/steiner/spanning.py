"""From chosen vertices to a tree: lines 16 to 29 of ImprovAPP (Sun et al. 2021)."""

import math

import numpy as np

from homegrove.steiner.graph import Graph, edge_cost, other_end, vertex_cost
from homegrove.steiner.heap import new_heap, pop, push, size
from homegrove.steiner.kernel import Indices, inner, integer, kernel
from homegrove.steiner.problem import Groups, Tree, is_member
from homegrove.steiner.vertex_set import find, new_set

NO_ROOT = -1


@kernel
def spanning_tree(graph: Graph, vertices: Indices) -> Tree:
    """Prim's minimum spanning tree of the subgraph that the vertices induce; they may repeat.

    The tree starts at the first vertex, and `edges[i]` joins `vertices[i + 1]` to an earlier one.
    """
    chosen = new_set(graph, vertices)
    count = chosen.size[0]
    arcs = 1
    for vertex in chosen.vertices[:count]:
        arcs += graph.first_arc[vertex + 1] - graph.first_arc[vertex]
    order, edges = np.empty(count, np.int32), np.empty(count, np.int32)
    lightest, via = np.full(count, math.inf), np.empty(count, np.int32)
    heap = new_heap(arcs)
    push(heap, 0.0, 0)
    taken, cost = 0, 0.0
    while size(heap):
        _, at = pop(heap)
        if lightest[at] < 0:
            continue
        lightest[at] = -1.0
        vertex = chosen.vertices[at]
        order[taken], edges[taken] = vertex, via[at]
        cost += vertex_cost(graph, vertex) + (edge_cost(graph, via[at]) if taken else 0.0)
        taken += 1
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            neighbour, edge = find(chosen, graph.arc_head[arc]), graph.arc_edge[arc]
            if neighbour >= 0 and graph.edge_weight[edge] < lightest[neighbour]:
                lightest[neighbour], via[neighbour] = graph.edge_weight[edge], edge
                push(heap, lightest[neighbour], neighbour)
    return Tree(order[:taken], edges[1:taken], cost)


@kernel
def prune_leaves(graph: Graph, groups: Groups, tree: Tree, root: int) -> Tree:
    """Remove, dearest first, each leaf but `root` whose groups the rest of the tree meets too."""
    chosen = new_set(graph, tree.vertices)
    count = len(tree.vertices)
    # A leaf's one edge is the exclusive-or of the edges that it has left.
    degree, edge_left = np.zeros(count, np.int32), np.zeros(count, np.int32)
    for edge in tree.edges:
        for side in range(2):
            at = find(chosen, graph.edge_ends[edge, side])
            degree[at] += 1
            edge_left[at] ^= edge
    times_met = np.zeros(len(groups.rows), np.int32)
    leaves = new_heap(count)
    for at, vertex in enumerate(tree.vertices):
        _count_groups(groups, times_met, vertex, 1)
        if degree[at] == 1:
            push(leaves, -vertex_cost(graph, vertex) - edge_cost(graph, edge_left[at]), at)
    kept = count
    while size(leaves) and kept > 1:
        _, at = pop(leaves)
        if tree.vertices[at] == root or _is_needed(groups, times_met, tree.vertices[at]):
            continue
        _count_groups(groups, times_met, tree.vertices[at], -1)
        degree[at] = -1
        kept -= 1
        stem = other_end(graph, edge_left[at], tree.vertices[at])
        up = find(chosen, stem)
        degree[up] -= 1
        edge_left[up] ^= edge_left[at]
        if degree[up] == 1:
            push(leaves, -vertex_cost(graph, stem) - edge_cost(graph, edge_left[up]), up)
    if kept == count:
        return tree
    vertices = np.empty(kept, np.int32)
    for at in range(count - 1, -1, -1):
        if degree[at] >= 0:
            kept -= 1
            vertices[kept] = tree.vertices[at]
    return spanning_tree(graph, vertices)


@inner
def _count_groups(groups: Groups, times_met: Indices, vertex: int, change: int) -> None:
    for group in range(len(times_met)):
        times_met[group] += change * is_member(groups, group, vertex)


@inner
def _is_needed(groups: Groups, times_met: Indices, vertex: int) -> bool:
    needed = False
    for group in range(len(times_met)):
        needed |= times_met[group] == 1 and is_member(groups, group, vertex)
    return needed


@kernel
def refined_tree(graph: Graph, groups: Groups, vertices: Indices) -> Tree:
    """The spanning tree of the vertices, less the leaves that no group needs."""
    return prune_leaves(graph, groups, spanning_tree(graph, vertices), integer(NO_ROOT))
