"""From the latest departures to one journey's walks and rides."""

import math
from typing import NamedTuple

import numpy as np

from homegrove.steiner.graphs.graph import Graph, other_end
from homegrove.steiner.graphs.heap import new_heap, pop, push, size, with_room
from homegrove.steiner.graphs.kernel import Floats, Indices, brief, indices
from homegrove.steiner.graphs.vertex_set import add, new_set
from homegrove.travel.changes import Changes, DoorsByVertex, Pace, change_s
from homegrove.travel.connections import Connections
from homegrove.travel.scan import ROUNDING_S
from homegrove.travel.transit import Departures, Plan, Transit
from homegrove.travel.ways import Piece

_ROUNDING_M = 1e-4


class Ride(NamedTuple):
    """Part of a run, between two of its calls."""

    run: int
    first_call: int
    last_call: int
    pair: int
    """The row of `Changes` by which the next ride is reached, or -1 after the last."""


class Itineraries:
    """Traces the journeys to one goal."""

    def __init__(
        self, transit: Transit, plan: Plan, departures: Departures, from_stops_m: Floats
    ) -> None:
        self._graph, self._doors = transit.live.walk_graph, transit.interchanges.doors
        self.hops, self.changes = transit.connections(plan.day), transit.interchanges.now()
        self._departures, self._pace, self._deadlines = (
            departures,
            plan.pace,
            plan.deadlines.tolist(),
        )
        self._boarding = departures.boarding.reshape(-1, len(self._deadlines))
        self._to_goal_s = from_stops_m / plan.pace.m_a_second
        self._waits: dict[int, Floats] = {}
        self._rides: dict[tuple[int, int], list[Ride]] = {}

    def start(self, junction: int) -> tuple[list[Piece], float, list[Ride], float]:
        """The walk from a junction to a stop with its metres, the rides, and the deadline."""
        at = self._departures.deadline.item(junction)
        if at not in self._waits:
            served = np.flatnonzero(self._boarding[:, at] >= 0)
            early_s = self._deadlines[at] - self.hops.departs.take(self._boarding[served, at])
            self._waits[at] = np.full(len(self._boarding), math.inf)
            self._waits[at][served] = early_s * self._pace.m_a_second
        enough_m = self._departures.walk_m.item(junction) + _ROUNDING_M
        pieces, metres, stop = self._walk(
            indices([junction]), np.zeros(1), self._waits[at], enough_m
        )
        if (stop, at) not in self._rides:
            self._rides[stop, at] = self._onward(self._boarding.item(stop, at), at, set())
        return pieces, metres, self._rides[stop, at], self._deadlines[at]

    def change(self, stop: int, pair: int) -> list[Piece]:
        """The streets from a stop to the other of one of its pairs; none if it is not on them."""
        if not self.changes.is_on_streets[pair]:
            return []
        doors, goal = (
            np.flatnonzero(self._doors.stop == stop),
            np.full(len(self._to_goal_s), math.inf),
        )
        goal[self.changes.other[pair]] = 0
        enough_m = self.changes.metres.item(pair) + _ROUNDING_M
        return self._walk(self._doors.junction[doors], self._doors.access_m[doors], goal, enough_m)[
            0
        ]

    def _walk(
        self, starts: Indices, start_m: Floats, stop_m: Floats, enough_m: float
    ) -> tuple[list[Piece], float, int]:
        edges, sides, metres, stop = _walk_to_a_stop(
            self._graph, self._doors, starts, start_m, stop_m, enough_m
        )
        steps = zip(edges.tolist()[::-1], sides.tolist()[::-1], strict=True)
        return [(edge, side, 1 - side) for edge, side in steps], metres, stop

    def _onward(self, hop: int, at: int, tried: set[int]) -> list[Ride]:
        """Walk to the goal if that makes the deadline, and otherwise change as late as one can.

        Only rides of no time could lead in a circle, and those are not tried twice.
        """
        tried.add(hop)
        run, call, boarding = self.hops.run.item(hop), self.hops.call.item(hop), self._boarding
        if (last := _best_exit(self.hops, hop, self._to_goal_s, self._deadlines[at])) >= 0:
            return [Ride(run, call, last, -1)]
        choices = _changes_in_time(self.hops, self.changes, self._pace, hop, boarding, at)
        for _, last, pair in sorted(choices, reverse=True):
            following = boarding.item(self.changes.other.item(pair), at)
            if following not in tried and (rest := self._onward(following, at, tried)):
                return [Ride(run, call, last, pair), *rest]
        return []


@brief
def _best_exit(hops: Connections, hop: int, to_goal_s: Floats, deadline: float) -> int:
    """The call after a boarding from which the goal is reached soonest, if in time; or else -1."""
    run, best, soonest = hops.run[hop], -1, deadline + ROUNDING_S
    for call in range(hops.call[hop] + 1, hops.run_last_call[run] + 1):
        there = hops.run_start[run] + hops.call_arrives[call] + to_goal_s[hops.call_stop[call]]
        if hops.sets_down[call] and there <= soonest:
            best, soonest = call, there
    return best


@brief
def _changes_in_time(
    hops: Connections, changes: Changes, pace: Pace, hop: int, boarding: Indices, deadline: int
) -> list[tuple[float, int, int]]:
    """Each call and pair by which a ride leads on: first, the latest moment to set out on it."""
    run, choices = hops.run[hop], [(0.0, 0, 0)][:0]
    for call in range(hops.call[hop] + 1, hops.run_last_call[run] + 1):
        stop, arrives = hops.call_stop[call], hops.run_start[run] + hops.call_arrives[call]
        for pair in range(
            changes.first[stop], changes.first[stop + 1] if hops.sets_down[call] else 0
        ):
            following = boarding[changes.other[pair], deadline]
            if following >= 0:
                latest = hops.departs[following] - change_s(
                    pace, changes.metres[pair], changes.rule_to[pair]
                )
                if latest + ROUNDING_S >= arrives:
                    choices.append((latest, call, pair))
    return choices


@brief
def _walk_to_a_stop(
    graph: Graph,
    doors: DoorsByVertex,
    starts: Indices,
    start_m: Floats,
    stop_m: Floats,
    enough_m: float,
) -> tuple[Indices, Floats, float, int]:
    """Dijkstra's search for the first stop whose walk plus its `stop_m` is at most `enough_m`.

    Returns the walk's edges from the last back, the end of each at which it is entered, its metres,
    and the stop.
    """
    seen, heap = new_set(graph, starts[:0]), new_heap(len(starts) + 256)
    far, via = np.empty(len(graph.vertex_weight)), np.empty(len(graph.vertex_weight), np.int32)
    for at, vertex in enumerate(starts):
        if add(seen, vertex) or start_m[at] < far[vertex]:
            far[vertex], via[vertex] = start_m[at], -1
            push(heap, start_m[at], vertex)
    found, vertex = -1, 0
    while size(heap) and found < 0:
        reached, vertex = pop(heap)
        if reached > far[vertex]:
            continue
        for door in range(doors.first[vertex], doors.first[vertex + 1]):
            found = (
                door
                if reached + doors.access_m[door] + stop_m[doors.stop[door]] <= enough_m
                else found
            )
        heap = with_room(heap, graph.first_arc[vertex + 1] - graph.first_arc[vertex])
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            head, farther = graph.arc_head[arc], reached + graph.edge_weight[graph.arc_edge[arc]]
            if farther <= enough_m and (add(seen, head) or farther < far[head]):
                far[head], via[head] = farther, graph.arc_edge[arc]
                push(heap, farther, head)
    if found < 0:
        raise ValueError("No walk leads to the stop that the timetable was searched from.")
    edges, sides, count = np.empty(seen.size[0], np.int32), np.empty(seen.size[0]), 0
    metres = far[vertex] + doors.access_m[found]
    while via[vertex] >= 0:
        edges[count], sides[count] = via[vertex], graph.edge_ends[via[vertex], 0] == vertex
        vertex, count = other_end(graph, via[vertex], vertex), count + 1
    return edges[:count], sides[:count], metres, doors.stop[found]
