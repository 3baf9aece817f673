"""The time by public transport from every junction: walk, rides with changes, and walk."""

import math
from typing import NamedTuple

import numpy as np

from homegrove.city.live import LiveCity
from homegrove.city.timetable import Timetable
from homegrove.messages.request import DayName
from homegrove.steiner.graphs.kernel import Floats, Indices
from homegrove.steiner.graphs.spread import new_queue, spread
from homegrove.travel.changes import Interchanges, Pace
from homegrove.travel.connections import Connections, connections_of
from homegrove.travel.scan import latest_boardings, medians

DEADLINES_A_WINDOW = 11
"""Odd, so that the median is a real journey. Prime, so that no usual headway keeps step."""
_BLOCKS_A_STOP = 8


class Plan(NamedTuple):
    """When and how someone travels."""

    day: DayName
    arrive_by_s: int
    window_s: float
    pace: Pace

    @property
    def deadlines(self) -> Floats:
        """Whole seconds, evenly over the window, in rising order."""
        count = DEADLINES_A_WINDOW if self.window_s else 1
        return np.round(self.arrive_by_s - self.window_s * np.arange(count)[::-1] / count)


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
        self._days: dict[DayName, Connections] = {}

    def connections(self, day: DayName) -> Connections:
        """Laid out on first use."""
        if day not in self._days:
            self._days[day] = connections_of(self.timetable, self.timetable.days[day])
        return self._days[day]

    def from_stops_m(self, walk_m: Floats) -> Floats:
        """The walk to a goal from each stop, given that from each vertex."""
        doors, metres = self.interchanges.doors, np.full(len(self.timetable.stops.name), math.inf)
        np.minimum.at(metres, doors.stop, walk_m[doors.junction] + doors.access_m)
        return metres

    def departures(self, plan: Plan, from_stops_m: Floats) -> Departures:
        """One scan gives the latest departures from the stops, and the streets carry them on.

        A later deadline only makes departures later. So each starts from the distances of the one
        before, and spreads only from the stops that it improves.
        """
        hops, doors = self.connections(plan.day), self.interchanges.doors
        # With a stop every few blocks, a rougher order in the queue wastes little and is quicker.
        graph = self.live.through_graph
        graph = graph._replace(typical_edge_weight=_BLOCKS_A_STOP * graph.typical_edge_weight)
        deadlines, speed, count = plan.deadlines, plan.pace.m_a_second, len(graph.vertex_weight)
        boarding = latest_boardings(
            hops, self.interchanges.now(), plan.pace, deadlines, from_stops_m / speed
        )
        early_m, queue, unused = (
            np.full(count, math.inf),
            new_queue(count),
            np.zeros(count, np.int32),
        )
        times = self._times[: len(deadlines)]
        for at, deadline in enumerate(deadlines):
            hop = boarding[doors.stop, at]
            served = np.flatnonzero(hop >= 0)
            metres = (plan.arrive_by_s - hops.departs[hop[served]]) * speed + doors.access_m[served]
            is_later = metres < early_m[doors.junction[served]]
            seeds = doors.junction[served[is_later]]
            np.minimum.at(early_m, seeds, metres[is_later])
            spread(graph, queue, seeds, early_m, unused)
            np.subtract(
                early_m[: times.shape[1]], (plan.arrive_by_s - deadline) * speed, out=times[at]
            )
        walk_m, chosen = medians(times)
        return Departures(walk_m, boarding.ravel(), chosen)
