"""Where one can change vehicles: along open streets, within a station, or as a feed says."""

import math
from typing import NamedTuple

import numpy as np

from homegrove.city.by_closures import ByClosures
from homegrove.city.live import LiveCity
from homegrove.city.locator import in_space
from homegrove.city.runs import runs_of
from homegrove.city.timetable import FORBIDDEN, TIMED, Timetable
from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.heap import new_heap, pop, push, size
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, indices, inner, integer, kernel
from homegrove.steiner.graphs.paths import PathTrees
from homegrove.steiner.graphs.vertex_set import add, new_set

LONGEST_CHANGE_M = 850.0
"""About ten minutes on foot."""
NO_RULE = -3


class DoorsByVertex(NamedTuple):
    """The doors of stops by vertex: vertex `v` has those from `first[v]` to `first[v + 1]`."""

    first: Indices
    stop: Indices
    junction: Indices
    access_m: Floats


class Changes(NamedTuple):
    """Stop `s` has the pairs `first[s]` to `first[s + 1]`. A pair stands under both its stops."""

    first: Indices
    other: Indices
    metres: Floats
    """Infinite where there is only a feed's rule."""
    rule_to: Indices
    rule_from: Indices
    """The feed's seconds for going to the other stop, and for coming from it; or `NO_RULE`."""
    is_on_streets: Flags


class Pace(NamedTuple):
    """How a traveller changes."""

    m_a_second: float
    transfer_s: float


@inner
def change_s(pace: Pace, metres: float, rule: int) -> float:
    """The least time from arriving to leaving again; infinite if the change cannot be made."""
    if rule == NO_RULE:
        return metres / pace.m_a_second + pace.transfer_s
    if rule == FORBIDDEN:
        return math.inf
    return 0.0 if rule == TIMED else max(rule, pace.transfer_s)


_Walks = tuple[np.ndarray, Floats]
"""Pairs of stops, each as one number, and the metres between them."""


class OpenInterchanges(NamedTuple):
    """With no street closed."""

    doors: DoorsByVertex
    walks: _Walks
    changes: Changes


def open_interchanges(live: LiveCity, timetable: Timetable) -> OpenInterchanges:
    """Made on first use."""

    def make() -> OpenInterchanges:
        table, graph = timetable.doors, live.open_walk_graph
        order = np.argsort(table.junction, kind="stable")
        first = indices(table.junction[order].searchsorted(np.arange(len(graph.vertex_weight) + 1)))
        doors = DoorsByVertex(
            first, table.stop[order], table.junction[order], table.access_m[order]
        )
        walks = _walks_from(graph, doors, np.ones(len(timetable.stops.name), np.bool_))
        return OpenInterchanges(doors, walks, _with_stations_and_rules(timetable, walks))

    return live.once(OpenInterchanges, make)


class Interchanges:
    """Keeps the changes right under closures, by walking again only from the stops near one."""

    def __init__(self, live: LiveCity, timetable: Timetable) -> None:
        self._live, self._timetable, self._count = live, timetable, len(timetable.stops.name)
        self.doors, self._walks, self._all_open = open_interchanges(live, timetable)
        self._walked_under = frozenset[int]()
        self._changes = ByClosures(live, self._on_open_streets)

    def now(self) -> Changes:
        """The changes on the streets that are open."""
        return self._changes.now()

    def _on_open_streets(self) -> Changes:
        if not (closures := self._live.closures):
            return self._all_open
        near = self._near(indices(list(self._walked_under ^ closures)))
        new_pairs, new_metres = _walks_from(self._live.walk_graph, self.doors, near)
        pairs, metres = self._walks
        kept = ~near[pairs // self._count]
        self._walks = np.r_[pairs[kept], new_pairs], np.r_[metres[kept], new_metres]
        self._walked_under = closures
        return _with_stations_and_rules(self._timetable, self._walks)

    def _near(self, edges: Indices) -> Flags:
        """The stops from which a change could use these edges, were every street open."""
        graph = self._live.open_walk_graph
        around, near = PathTrees(1, len(graph.vertex_weight)), np.zeros(self._count, np.bool_)
        around.build(0, graph, graph.edge_ends[edges].ravel(), LONGEST_CHANGE_M + 1)
        near[self.doors.stop[around.distance[0, self.doors.junction] <= LONGEST_CHANGE_M]] = True
        return near


def _walks_from(graph: Graph, doors: DoorsByVertex, stops: Flags) -> _Walks:
    own = np.flatnonzero(stops[doors.stop])
    starts = indices(own[np.argsort(doors.stop[own], kind="stable")])
    return _walks_between(graph, doors, starts, len(stops))


def _with_stations_and_rules(timetable: Timetable, walks: _Walks) -> Changes:
    stops, rules, count = timetable.stops, timetable.transfers, len(timetable.stops.name)
    start, end = _pairs_within(stops.station)
    points = in_space(stops.lat, stops.lon)
    ruled, ruled_back = (
        a.astype(np.int64) * count + b
        for a, b in ((rules.start, rules.end), (rules.end, rules.start))
    )
    # Of the rows of one pair the first counts, so within a station one goes straight.
    pairs = np.r_[start * count + end, walks[0], ruled, ruled_back]
    metres = np.r_[
        np.linalg.norm(points[start] - points[end], axis=1),
        walks[1],
        np.full(2 * len(ruled), math.inf),
    ]
    pairs, row = np.unique(pairs, return_index=True)
    rule_to, rule_from = np.full((2, len(pairs)), NO_RULE, np.int32)
    rule_to[pairs.searchsorted(ruled)] = rule_from[pairs.searchsorted(ruled_back)] = rules.seconds
    first = indices(pairs.searchsorted(count * np.arange(count + 1)))
    is_on_streets = (row >= len(start)) & (metres[row] < math.inf)
    return Changes(first, indices(pairs % count), metres[row], rule_to, rule_from, is_on_streets)


def _pairs_within(station: Indices) -> tuple[np.ndarray, np.ndarray]:
    """Every ordered pair of stops of one station, and each stop with itself."""
    order, sizes = np.argsort(station, kind="stable"), np.bincount(station)[station]
    start, nth = runs_of(sizes)
    return start, order[station[order].searchsorted(station)[start] + nth]


@kernel
def _walks_between(
    graph: Graph, doors: DoorsByVertex, starts: Indices, count: int
) -> tuple[np.ndarray, Floats]:
    """A bounded Dijkstra's search from each stop, whose doors follow one another in `starts`."""
    seen, far = new_set(graph, starts[:0]), np.empty(len(graph.vertex_weight))
    heap, shortest = new_heap(len(graph.arc_head) + len(starts)), np.full(count, math.inf)
    found, pairs, metres = [0][:0], [0][:0], [0.0][:0]
    for at, start in enumerate(starts):
        junction = doors.junction[start]
        if add(seen, junction) or doors.access_m[start] < far[junction]:
            far[junction] = doors.access_m[start]
            push(heap, far[junction], junction)
        if at + 1 < len(starts) and doors.stop[starts[at + 1]] == doors.stop[start]:
            continue
        while size(heap):
            reached, vertex = pop(heap)
            if reached > far[vertex]:
                continue
            for door in range(doors.first[vertex], doors.first[vertex + 1]):
                stop, walk_m = integer(doors.stop[door]), reached + doors.access_m[door]
                if walk_m <= LONGEST_CHANGE_M and shortest[stop] == math.inf:
                    found.append(stop)
                shortest[stop] = min(
                    shortest[stop], walk_m if walk_m <= LONGEST_CHANGE_M else math.inf
                )
            for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
                head, farther = (
                    graph.arc_head[arc],
                    reached + graph.edge_weight[graph.arc_edge[arc]],
                )
                if farther <= LONGEST_CHANGE_M and (add(seen, head) or farther < far[head]):
                    far[head] = farther
                    push(heap, farther, head)
        while len(found):
            stop = found.pop()
            pairs.append(doors.stop[start] * count + stop)
            metres.append(shortest[stop])
            shortest[stop] = math.inf
        seen.size[0] = 0
    return np.array(pairs), np.array(metres)
