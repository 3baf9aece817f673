"""The time by public transport from every junction: walk, rides with changes, and walk."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from homegrove.city.live import LiveCity
from homegrove.city.timetable import Timetable
from homegrove.messages.request import DayName
from homegrove.steiner.graphs.kernel import Floats, Indices, indices
from homegrove.steiner.graphs.spread import new_queue, spread
from homegrove.travel.boardings import Waits, times_from
from homegrove.travel.changes import Interchanges, Pace, open_interchanges
from homegrove.travel.connections import Connections, connections_of
from homegrove.travel.scan import latest_boardings, medians

DEADLINES_A_WINDOW = 11
"""Odd, so that the median is a real journey. Prime, so that no usual headway keeps step."""
_BLOCKS_A_STOP = 8
_ROUNDING_M = 1e-3


class Plan(NamedTuple):
    """When and how someone travels."""

    day: DayName
    arrive_by_s: int
    window_s: float
    pace: Pace

    @property
    def deadlines(self) -> Floats:
        """Whole seconds, evenly over the window, in rising order."""
        return _deadlines(self.arrive_by_s, self.window_s)


@lru_cache(maxsize=256)
def _deadlines(arrive_by_s: int, window_s: float) -> Floats:
    count = DEADLINES_A_WINDOW if window_s else 1
    return np.round(arrive_by_s - window_s * np.arange(count)[::-1] / count)


class Departures(NamedTuple):
    """The journeys to one goal that take at least one ride."""

    walk_m: Floats
    """By junction, the median time from leaving to the deadline, as metres walked in that time."""
    boarding: Indices
    """By stop and deadline, the latest connection that makes it, or -1; in one row."""
    deadline: np.ndarray
    """By junction, which deadline that median is for."""


class Transit:
    """A city's timetable, ready to be searched. For one thread at a time."""

    def __init__(self, live: LiveCity, timetable: Timetable) -> None:
        self.live, self.timetable = live, timetable
        self.interchanges = Interchanges(live, timetable)
        # Kept between searches, since new memory of this size costs as much as a path tree.
        self._times = np.empty((DEADLINES_A_WINDOW, len(live.city.junctions.ids)))

    def connections(self, day: DayName) -> Connections:
        """Laid out on first use."""
        return _connections(self.live, self.timetable, day)

    def from_stops_m(self, walk_m: Floats) -> Floats:
        """The walk to a goal from each stop, given that from each vertex."""
        doors, metres = self.interchanges.doors, np.full(len(self.timetable.stops.name), math.inf)
        near = np.flatnonzero((from_doors_m := walk_m.take(doors.junction)) < math.inf)
        np.minimum.at(metres, doors.stop[near], from_doors_m[near] + doors.access_m[near])
        return metres

    def waits(self, plan: Plan, boarding: Indices) -> Waits:
        """The result of `scan`, with what it takes to read it."""
        departs = self.connections(plan.day).departs
        return Waits(boarding, departs, plan.deadlines, plan.pace.m_a_second)

    def scan(self, plan: Plan, from_stops_m: Floats, most_m: float = math.inf) -> Indices:
        """By stop and deadline, the latest connection that makes it, or -1.

        Here and below, a journey is left out unless it is quicker than a walk of `most_m`.
        """
        hops, deadlines, speed = self.connections(plan.day), plan.deadlines, plan.pace.m_a_second
        times = indices([max(deadlines[0] - most_m / speed - 1, -(2**31)), deadlines[-1] + 1])
        first, beyond = hops.departs.searchsorted(times).tolist()
        changes, to_goal_s = self.interchanges.now(), from_stops_m / speed
        return latest_boardings(hops, changes, plan.pace, deadlines, to_goal_s, (first, beyond))

    def departures(self, plan: Plan, boarding: Indices, most_m: float = math.inf) -> Departures:
        """The streets carry the latest departures from the stops on to every junction.

        A later deadline only makes departures later. So each starts from the distances of the one
        before, and spreads only from the stops that it improves.
        """
        hops, doors = self.connections(plan.day), self.interchanges.doors
        # With a stop every few blocks, a rougher order in the queue wastes little and is quicker.
        graph = self.live.through_graph
        graph = graph._replace(typical_edge_weight=_BLOCKS_A_STOP * graph.typical_edge_weight)
        deadlines, speed, count = plan.deadlines, plan.pace.m_a_second, len(graph.vertex_weight)
        early_m, queue, unused = (
            np.full(count, math.inf),
            new_queue(count),
            np.zeros(count, np.int32),
        )
        times = self._times[: len(deadlines)]
        for at, deadline in enumerate(deadlines):
            hop, sooner_m = boarding[doors.stop, at], (plan.arrive_by_s - deadline) * speed
            # A junction starts just past the limit, so that `spread` never enters a hopeless one.
            np.minimum(early_m, most_m + _ROUNDING_M + sooner_m, out=early_m)
            served = np.flatnonzero(hop >= 0)
            metres = (plan.arrive_by_s - hops.departs[hop[served]]) * speed + doors.access_m[served]
            is_later = metres < early_m[doors.junction[served]]
            seeds = doors.junction[served[is_later]]
            np.minimum.at(early_m, seeds, metres[is_later])
            spread(graph, queue, seeds, early_m, unused)
            np.subtract(early_m[: times.shape[1]], sooner_m, out=times[at])
        if most_m == math.inf:
            walk_m, chosen = medians(times)
            return Departures(walk_m, boarding.ravel(), chosen)
        found = self.no_departures(boarding)
        near = np.flatnonzero(times.min(axis=0) < most_m)
        found.walk_m.fill(math.inf)
        _fill_in(found, near, times.take(near, axis=1), most_m)
        return found

    def no_departures(self, boarding: Indices) -> Departures:
        """Room for `add_departures`. A junction must not be read before it is added."""
        count = self._times.shape[1]
        return Departures(np.empty(count), boarding.ravel(), np.empty(count, np.int8))

    def add_departures(
        self, plan: Plan, found: Departures, junctions: Indices, most_m: float
    ) -> None:
        """What `departures` gives for a few junctions, by a search around each."""
        waits = self.waits(plan, found.boarding.reshape(len(self.timetable.stops.name), -1))
        graph, doors = self.live.through_graph, self.interchanges.doors
        _fill_in(found, junctions, times_from(graph, doors, waits, junctions, most_m), most_m)


def prepare_transit(live: LiveCity, timetable: Timetable, day: DayName) -> None:
    """Work out what every `Transit` on a city shares. Any thread may."""
    _connections(live, timetable, day)
    open_interchanges(live, timetable)


def _connections(live: LiveCity, timetable: Timetable, day: DayName) -> Connections:
    return live.once((Connections, day), lambda: connections_of(timetable, timetable.days[day]))


def _fill_in(found: Departures, junctions: np.ndarray, times: Floats, most_m: float) -> None:
    walk_m, found.deadline[junctions] = medians(times)
    found.walk_m[junctions] = np.where(walk_m < most_m, walk_m, math.inf)
