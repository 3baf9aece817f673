"""The cost of the best tree through every vertex, from a subset table on the graph's core.

The core is what is left without the dead ends that hold no member, and with each chain of
two-way vertices as one edge. No tree needs to branch anywhere else, but at the vertex that it has
to pass. So the others are priced afterwards: a dead end from where it hangs, a chain from its ends.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from homegrove.steiner.graphs.budget import CALL_STEPS, Budget
from homegrove.steiner.graphs.graph import Graph, edge_cost, graph_like, other_end, vertex_cost
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, indices, inner, kernel, unsigned
from homegrove.steiner.graphs.spread import new_queue, spread
from homegrove.steiner.trees.problem import Problem
from homegrove.steiner.trees.subsets import MERGE_STEPS, merge

_ARC_STEPS = 10
_WORTH_A_THREAD = 5_000
"""Vertices of the core."""
_SEEDS_AT_ONCE = 8_000
"""Vertices with near numbers lie near each other, so a search from so few stays in the cache."""
_ROUNDING, _TINY = 1 + 1e-9, 1e-200
"""Every step of a path costs something, so a neighbour improves a vertex only by more than this."""


class _Links(NamedTuple):
    """By vertex, how many open edges it has left, and the exclusive-or of their numbers."""

    degree: Indices
    edges: Indices


class _Chains(NamedTuple):
    """Chain `c` has the inner vertices from `first[c]` to `first[c + 1]`."""

    ends: Indices
    """As vertices of the core."""
    cost: Floats
    """Without the ends."""
    first: Indices
    inner: Indices
    before: Floats
    """The cost from the first end to each inner vertex, without either."""


def costs_everywhere(problem: Problem, budget: Budget) -> Floats:
    """By vertex; infinite where it has no tree. Raises `OverBudgetError` before the work."""
    graph, count = problem.graph, len(problem.members)
    is_member = np.zeros(len(graph.vertex_weight), np.bool_)
    is_member[np.concatenate(problem.members)] = True
    links, dead_ends = _without_dead_ends(graph, is_member)
    vertices = indices(np.flatnonzero(is_member | (links.degree > 2)))
    chains = _chains(graph, links, vertices)
    budget.require(
        CALL_STEPS
        + (2.0**count - count - 1) * _ARC_STEPS * 2 * len(chains.cost)
        + 3.0**count * MERGE_STEPS * len(vertices),
        memory=8 * 2.0**count * len(vertices),
    )
    table = np.empty((2**count, len(vertices)))
    table[0] = graph.vertex_share * graph.vertex_weight[vertices]
    for group in range(count):
        problem.distance(group).take(vertices, out=table[1 << group], mode="clip")
    typical = float(chains.cost.sum() + table[0].sum()) / max(len(chains.cost), 1)
    priced = graph._replace(
        edge_share=1.0, vertex_share=1.0, typical_edge_weight=typical, typical_vertex_weight=0.0
    )
    _fill(graph_like(priced, chains.ends, chains.cost, table[0]), table)
    costs = np.full(len(graph.vertex_weight), math.inf)
    costs[vertices] = table[-1]
    _price_the_rest(graph, table, chains, links, dead_ends, costs)
    return costs


@kernel
def _without_dead_ends(graph: Graph, is_member: Flags) -> tuple[_Links, Indices]:
    """Also the vertices that went, each before the one that it hangs on by its one edge."""
    count = len(is_member)
    degree, edges = np.zeros(count, np.int32), np.zeros(count, np.int32)
    for edge, weight in enumerate(graph.edge_weight):
        tail, head = unsigned(graph.edge_ends[edge, 0]), unsigned(graph.edge_ends[edge, 1])
        if weight < math.inf and tail != head:
            degree[tail], edges[tail] = degree[tail] + 1, edges[tail] ^ edge
            degree[head], edges[head] = degree[head] + 1, edges[head] ^ edge
    gone, last = np.empty(count, np.int32), 0
    for start in range(count):
        vertex = start
        while degree[vertex] == 1 and not is_member[vertex]:
            gone[last], last, degree[vertex] = vertex, last + 1, 0
            edge = edges[vertex]
            vertex = other_end(graph, edge, vertex)
            degree[vertex], edges[vertex] = degree[vertex] - 1, edges[vertex] ^ edge
    return _Links(degree, edges), gone[:last]


@kernel
def _chains(graph: Graph, links: _Links, core: Indices) -> _Chains:
    count, most = len(links.degree), len(graph.edge_weight)
    column, is_taken = np.full(count, -1, np.int32), np.zeros(most, np.bool_)
    for at, vertex in enumerate(core):
        column[vertex] = at
    ends, costs, first = np.empty((most, 2), np.int32), np.empty(most), np.zeros(most + 1, np.int32)
    inside, before, chains, passed = np.empty(count, np.int32), np.empty(count), 0, 0
    for at, start in enumerate(core):
        for arc in range(graph.first_arc[start], graph.first_arc[start + 1]):
            vertex, edge = graph.arc_head[arc], graph.arc_edge[arc]
            if is_taken[edge] or not links.degree[vertex] or graph.edge_weight[edge] == math.inf:
                continue
            cost = edge_cost(graph, edge)
            while column[vertex] < 0:
                inside[passed], before[passed], passed = vertex, cost, passed + 1
                edge ^= links.edges[vertex]
                cost += vertex_cost(graph, vertex) + edge_cost(graph, edge)
                vertex = other_end(graph, edge, vertex)
            is_taken[edge] = True
            ends[chains, 0], ends[chains, 1], costs[chains] = at, column[vertex], cost
            chains += 1
            first[chains] = passed
    return _Chains(ends[:chains], costs[:chains], first, inside, before)


def _fill(core: Graph, table: Floats) -> None:
    """Subsets of one size need only smaller ones, so a second thread can take half of them."""
    with ThreadPoolExecutor(1) as second:
        for size in range(2, len(table).bit_length()):
            subsets = indices([one for one in range(len(table)) if one.bit_count() == size])
            half = len(subsets) // 2 if table.shape[1] >= _WORTH_A_THREAD else 0
            theirs = second.submit(_fill_rows, core, table, subsets[:half]) if half else None
            _fill_rows(core, table, subsets[half:])
            if theirs:
                theirs.result()


@kernel
def _fill_rows(core: Graph, table: Floats, subsets: Indices) -> None:
    """Dreyfus and Wagner's (1971) recurrence, with no cutoff and no record of the trees."""
    own, queue = table[0], new_queue(table.shape[1])
    seeds, unused = np.empty(len(own), np.int32), np.zeros(len(own), np.int32)
    for subset in subsets:
        row = table[subset]
        merge(table, subset, subset & (subset - 1))
        for column in range(len(row)):
            row[column] -= own[column]
        count = _unbeaten(core, row, seeds)
        for first in range(0, count, _SEEDS_AT_ONCE):
            spread(core, queue, seeds[first : min(first + _SEEDS_AT_ONCE, count)], row, unused)


@inner
def _unbeaten(core: Graph, row: Floats, seeds: Indices) -> int:
    """List the vertices that no neighbour improves. The search comes to the others by itself."""
    count = 0
    for vertex in range(len(row)):
        offered = math.inf
        for arc in range(unsigned(core.first_arc[vertex]), unsigned(core.first_arc[vertex + 1])):
            way = row[unsigned(core.arc_head[arc])] + core.edge_weight[unsigned(core.arc_edge[arc])]
            offered = way if way < offered else offered  # noqa: FURB136
        seeds[count] = vertex
        count += row[vertex] <= (offered + core.vertex_weight[vertex]) * _ROUNDING + _TINY
    return count


@kernel
def _price_the_rest(
    graph: Graph, table: Floats, chains: _Chains, links: _Links, dead_ends: Indices, costs: Floats
) -> None:
    whole = len(table) - 1
    for chain, length in enumerate(chains.cost):
        if chains.first[chain] == chains.first[chain + 1]:
            continue
        start, end, across = chains.ends[chain, 0], chains.ends[chain, 1], math.inf
        for part in range(1, whole):
            across = min(across, table[part, start] + length + table[whole ^ part, end])
        for at in range(chains.first[chain], chains.first[chain + 1]):
            vertex, before = chains.inner[at], chains.before[at]
            by_start = table[whole, start] + before + vertex_cost(graph, vertex)
            costs[vertex] = min(across, by_start, table[whole, end] + length - before)
    for vertex in dead_ends[::-1]:
        edge = links.edges[vertex]
        way_in = edge_cost(graph, edge) + vertex_cost(graph, vertex)
        costs[vertex] = costs[other_end(graph, edge, vertex)] + way_in
