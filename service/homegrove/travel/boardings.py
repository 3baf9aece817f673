"""What a scan found, packed to be kept, and the time from a single junction by way of it."""

import math
from typing import NamedTuple

import numpy as np

from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.heap import new_heap, pop, push, size
from homegrove.steiner.graphs.kernel import Floats, Indices, brief, inner
from homegrove.steiner.graphs.vertex_set import add, find, new_set
from homegrove.travel.changes import DoorsByVertex

_ROUNDING_M = 1e-3


class PackedBoardings(NamedTuple):
    """Each connection once, with its first place in the table by stop and deadline."""

    place: Indices
    hop: Indices


class Waits(NamedTuple):
    """How long before each deadline one must board at each stop."""

    boarding: Indices
    departs: Indices
    """By connection."""
    deadlines: Floats
    m_a_second: float


@brief
def pack(waits: Waits, most_m: float) -> PackedBoardings:
    """Less those that are longer before their deadline than it takes to walk so far."""
    stops, deadlines = waits.boarding.shape
    place, hop, count = (
        np.empty(stops * deadlines, np.int32),
        np.empty(stops * deadlines, np.int32),
        0,
    )
    for stop in range(stops):
        for at in range(deadlines):
            is_new = at == 0 or waits.boarding[stop, at] != waits.boarding[stop, at - 1]
            if is_new and _wait_m(waits, stop, at) < most_m:
                place[count], hop[count] = stop * deadlines + at, waits.boarding[stop, at]
                count += 1
    return PackedBoardings(place[:count].copy(), hop[:count].copy())


@brief
def unpack(packed: PackedBoardings, stops: int, deadlines: int) -> Indices:
    """The table by stop and deadline. Whatever makes one deadline makes the later ones too."""
    boarding = np.full((stops, deadlines), -1, np.int32)
    for at, place in enumerate(packed.place):
        stop = place // deadlines
        for deadline in range(place - stop * deadlines, deadlines):
            boarding[stop, deadline] = packed.hop[at]
    return boarding


@brief
def times_from(
    graph: Graph, doors: DoorsByVertex, waits: Waits, starts: Indices, most_m: float
) -> Floats:
    """By deadline and start, the time as metres walked; right up to the median, or `most_m`.

    Dijkstra's search for stops, until the walk alone takes longer than that.
    """
    times = np.full((len(waits.deadlines), len(starts)), math.inf)
    seen, far = new_set(graph, starts[:0]), np.empty(len(graph.vertex_weight))
    heap = new_heap(len(graph.arc_head) + 1)
    for column, start in enumerate(starts):
        seen.size[0], heap.items[0], far[0], enough_m = 0, 0, 0.0, most_m
        add(seen, start)
        push(heap, 0.0, 0)
        while size(heap) and heap.keys[1] <= enough_m:
            reached, at = pop(heap)
            if reached > far[at]:
                continue
            vertex = seen.vertices[at]
            for door in range(doors.first[vertex], doors.first[vertex + 1]):
                if _board(waits, doors.stop[door], reached + doors.access_m[door], times, column):
                    enough_m = min(enough_m, _median(times, column) + _ROUNDING_M)
            for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
                head = graph.arc_head[arc]
                farther = reached + graph.edge_weight[graph.arc_edge[arc]]
                if farther < enough_m and (add(seen, head) or farther < far[find(seen, head)]):
                    far[find(seen, head)] = farther
                    push(heap, farther, find(seen, head))
    return times


@inner
def _wait_m(waits: Waits, stop: int, deadline: int) -> float:
    hop = waits.boarding[stop, deadline]
    if hop < 0:
        return math.inf
    metres: float = (waits.deadlines[deadline] - waits.departs[hop]) * waits.m_a_second
    return metres


@inner
def _board(waits: Waits, stop: int, walk_m: float, times: Floats, column: int) -> bool:
    """Lower the times to those by way of a stop; true if any fell."""
    has_fallen = False
    for deadline in range(len(times)):
        by_this = walk_m + _wait_m(waits, stop, deadline)
        if by_this < times[deadline, column]:
            times[deadline, column], has_fallen = by_this, True
    return has_fallen


@inner
def _median(times: Floats, column: int) -> float:
    median = math.inf
    for row in range(len(times)):
        up_to = 0
        for other in range(len(times)):
            up_to += times[other, column] <= times[row, column]
        median = min(median, times[row, column] if up_to > len(times) // 2 else math.inf)
    return median
