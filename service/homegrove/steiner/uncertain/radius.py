"""How far one must go from each vertex until the members passed cover a group."""

import math
from typing import NamedTuple

import numpy as np

from homegrove.steiner.graphs.budget import Budget
from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.heap import new_heap, pop, push, size, with_room
from homegrove.steiner.graphs.kernel import Floats, Indices, kernel
from homegrove.steiner.trees.spanning import ENOUGH

_MOST_STEPS = 60_000_000
"""About a second."""
_ARRIVAL_STEPS = 20
_BUDGET_AN_ARRIVAL = 400


class Points(NamedTuple):
    """Points along edges. A row holds the two vertices beside one, and its distances to them."""

    ends: Indices
    legs: Floats


class _Arrivals(NamedTuple):
    """The members that have arrived at each vertex, as linked lists from the farthest back."""

    latest: Indices
    earlier: Indices
    member: Indices
    distance: Floats


def covering_radius(
    graph: Graph, shares: Floats, farthest: float, points: Points, budget: Budget | None = None
) -> Floats | None:
    """By point, the least sum of edge weights within which the vertices' `shares` add up to 1.

    It is infinite where that is over `farthest`. None means that it would be too much work.
    The work that it took is spent from `budget`.
    """
    arrivals = _arrivals(graph, shares, farthest)
    is_complete = bool(len(arrivals.latest))
    if budget:
        count = arrivals.latest.max() if is_complete else len(arrivals.member)
        budget.spend(_BUDGET_AN_ARRIVAL * int(count))
    return _radii(arrivals, shares, farthest, points) if is_complete else None


@kernel
def _radii(arrivals: _Arrivals, shares: Floats, farthest: float, points: Points) -> Floats:
    """The members that cover a point are among those that cover the vertices beside it."""
    radius, counted_for = np.full(len(points.ends), math.inf), np.full(len(shares), -1, np.int32)
    heap = new_heap(2 * len(shares))
    for point in range(len(radius)):
        heap.items[0], met = 0, 0.0
        for side in range(2):
            arrival = arrivals.latest[points.ends[point, side]]
            while arrival >= 0:
                reached = arrivals.distance[arrival] + points.legs[point, side]
                if reached <= farthest:
                    push(heap, reached, arrivals.member[arrival])
                arrival = arrivals.earlier[arrival]
        while size(heap) and met < ENOUGH:
            reached, member = pop(heap)
            met += shares[member] if counted_for[member] != point else 0.0
            counted_for[member], radius[point] = point, reached if met >= ENOUGH else math.inf
    return radius


@kernel
def _arrivals(graph: Graph, shares: Floats, farthest: float) -> _Arrivals:
    """One search from all members at once, in which each arrives at a vertex at most once.

    A covered vertex passes nobody on: what lies behind it is covered sooner by the same members.
    """
    count, room = len(shares), _MOST_STEPS // _ARRIVAL_STEPS
    latest, met, arrivals, steps = np.full(count, -1, np.int32), np.zeros(count), 0, 0
    arrived, earlier, distance = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    heap = new_heap(count)
    for member in range(count):
        if shares[member] > 0:
            push(heap, 0.0, member * count + member)
    while size(heap):
        reached, item = pop(heap)
        member, vertex = divmod(item, count)
        arrival, steps = latest[vertex] if met[vertex] < ENOUGH else -1, steps + _ARRIVAL_STEPS
        while arrival >= 0 and arrived[arrival] != member:
            arrival, steps = earlier[arrival], steps + 1
        if steps > _MOST_STEPS:
            return _Arrivals(latest[:0], earlier, arrived, distance)
        if arrival >= 0 or met[vertex] >= ENOUGH:
            continue
        arrived[arrivals], earlier[arrivals], latest[vertex] = member, latest[vertex], arrivals
        distance[arrivals], met[vertex] = reached, met[vertex] + shares[member]
        arrivals += 1
        heap = with_room(heap, graph.first_arc[vertex + 1] - graph.first_arc[vertex])
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            head, farther = graph.arc_head[arc], reached + graph.edge_weight[graph.arc_edge[arc]]
            if farther <= farthest and met[head] < ENOUGH:
                push(heap, farther, member * count + head)
    return _Arrivals(latest, earlier, arrived, distance)
