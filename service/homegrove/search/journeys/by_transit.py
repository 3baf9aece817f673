"""A need that is reached by public transport, or on foot where that is quicker."""

import math
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.city.locator import in_space
from homegrove.messages.reply import Leg
from homegrove.search.journeys.journey import Journey, Line, length_m, reached
from homegrove.search.needs.cache import ON_FOOT, Bytes
from homegrove.search.needs.catalogue import Group
from homegrove.search.needs.paths import Needs
from homegrove.search.routes.ruler import tenths
from homegrove.steiner.graphs.kernel import Floats, indices
from homegrove.travel.boardings import PackedBoardings, pack, unpack
from homegrove.travel.itinerary import Itineraries, Ride
from homegrove.travel.transit import Departures, Plan, Transit
from homegrove.travel.ways import Piece

_Legs = list[tuple[Leg, Line]]
_FEW_DOORS = 8


def departures_name(group: Group, plan: Plan) -> Hashable:
    """What the cache calls the journeys from everywhere to a need."""
    return group.key, group.access_m, plan


class TransitJourneys:
    """One cached search of the timetable, and the cached walks to the need.

    Where only the limit matters, just the boardings are kept. The time from a junction is then
    worked out when it is asked for: by a search around it, or for all at once if many are.
    """

    def __init__(self, needs: Needs, group: Group, transit: Transit, plan: Plan) -> None:
        self._needs, self._group, self._transit, self._plan = needs, group, transit, plan
        walks, self._ways = needs.trees([group], ON_FOOT), needs.cache.ways(ON_FOOT)
        self._walk_m, self._parent_edge = walks.distance(0), walks.trees.parent_edge[walks.rows[0]]
        self._from_stops_m = transit.from_stops_m(self._walk_m) + group.access_m
        self._most_m, self._known = needs.reach_m(group), set[int]()
        self._knows_all = needs.looks_past_limits
        self._departures = self._cached_departures() if self._knows_all else self._boardings()
        self._tails: dict[tuple[Ride, ...], tuple[_Legs, int]] = {}

    def minutes(self, joins: Joins) -> Floats:
        """From each of some doors."""
        riding_m = self._ways.distances(self._riding_m(joins), joins)
        walking_m = (
            self._ways.distances(self._walk_m, joins, self._group.goal) + self._group.access_m
        )
        return (np.minimum(riding_m, walking_m) + joins.access_m) / self._needs.m_a_minute

    def journey(self, join: Joins, start: str) -> Journey:
        """The legs from one door, leaving as late as one can."""
        needs, group, speed = self._needs, self._group, self._plan.pace.m_a_second
        access_m, riding_m = join.access_m.item(), self._riding_m(join)
        walking_m = self._ways.distances(self._walk_m, join, group.goal).item() + group.access_m
        if walking_m <= self._ways.distances(riding_m, join).item():
            deadline, (pieces, member) = (
                float(self._plan.arrive_by_s),
                self._ways.way_out(self._walk_m, join, group.goal),
            )
            leaves = deadline - (access_m + walking_m) / speed
            last, member = self._last_walk(start, pieces, member, access_m + walking_m, leaves)
            legs = [last]
        else:
            pieces, junction = self._ways.way_out(riding_m, join, None)
            rest, metres, rides, deadline = self._itineraries.start(junction)
            if (key := tuple(rides)) not in self._tails:
                self._tails[key] = self._from_the_first_stop(rides)
            (tail, member), metres = self._tails[key], access_m + length_m(needs, pieces) + metres
            leaves = self._departs(rides[0]) - metres / speed
            legs = [self._walk(start, tail[0][0].start, pieces + rest, metres, leaves), *tail]
        walk_m = sum(leg.walk_m or 0.0 for leg, _ in legs)
        facility = reached(
            needs, group, member, (deadline - leaves) / 60, walk_m, [leg for leg, _ in legs]
        )
        facility.arrive_by = _clock(deadline)
        return Journey(facility, [line for _, line in legs])

    def _riding_m(self, joins: Joins) -> Floats:
        """By junction, of which at least those beside these doors are right."""
        transit, plan, found = self._transit, self._plan, self._departures
        if self._knows_all:
            return found.walk_m
        if len(joins.junction) > _FEW_DOORS:
            boarding = found.boarding.reshape(len(self._from_stops_m), -1)
            found.walk_m[:], _, found.deadline[:] = transit.departures(plan, boarding, self._most_m)
            self._knows_all = True
            return found.walk_m
        ends = transit.live.city.segments.ends
        for junction, segment in zip(joins.junction.tolist(), joins.segment.tolist(), strict=True):
            if new := {*([junction] if junction >= 0 else ends[segment].tolist())} - self._known:
                transit.add_departures(plan, found, indices(list(new)), self._most_m)
                self._known |= new
        return found.walk_m

    def _boardings(self) -> Departures:
        transit, plan, kept = self._transit, self._plan, self._needs.cache.packed
        key = self._group.key, self._group.access_m, plan, self._most_m
        if (packed := kept.get(key)) is None:
            boarding = transit.scan(plan, self._from_stops_m, self._most_m)
            kept.keep(key, packed := pack(transit.waits(plan, boarding), self._most_m))
        size = len(self._from_stops_m), len(plan.deadlines)
        return transit.no_departures(unpack(PackedBoardings(*packed), *size))

    def _cached_departures(self) -> Departures:
        junctions = len(self._transit.live.city.junctions.ids)
        labels = len(self._from_stops_m) * len(self._plan.deadlines)

        def search() -> Bytes:
            boarding = self._transit.scan(self._plan, self._from_stops_m)
            found = self._transit.departures(self._plan, boarding)
            return np.concatenate([column.view(np.uint8) for column in found])

        name, needs = departures_name(self._group, self._plan), self._needs
        held = needs.cache.bytes_of(name, 9 * junctions + 4 * labels, search, needs.in_use)
        times, boarding, deadline = np.split(held, [8 * junctions, 8 * junctions + 4 * labels])
        return Departures(times.view(np.float64), boarding.view(np.int32), deadline)

    @cached_property
    def _itineraries(self) -> Itineraries:
        return Itineraries(self._transit, self._plan, self._departures, self._from_stops_m)

    def _from_the_first_stop(self, rides: list[Ride]) -> tuple[_Legs, int]:
        """The rides, the walks after each, and the vertex that they end at."""
        hops, changes, legs = self._itineraries.hops, self._itineraries.changes, _Legs()
        stops, stop, arrives = self._transit.timetable.stops, 0, 0
        for ride in rides:
            stop, arrives = (
                hops.call_stop.item(ride.last_call),
                hops.run_start.item(ride.run) + hops.call_arrives.item(ride.last_call),
            )
            legs.append(self._ride(ride, arrives))
            if ride.pair >= 0 and (other := changes.other.item(ride.pair)) != stop:
                ends = [stop, other]
                metres = changes.metres.item(ride.pair)
                metres = (
                    metres
                    if metres < math.inf
                    else math.dist(*in_space(stops.lat[ends], stops.lon[ends]))
                )
                leg, line = self._walk(
                    stops.name[stop],
                    stops.name[other],
                    self._itineraries.change(stop, ride.pair),
                    metres,
                    arrives,
                    self._departs(rides[rides.index(ride) + 1]),
                )
                legs.append(
                    (leg, line if line.pieces else line._replace(points=self._points(ends)))
                )
        doors = self._transit.interchanges.doors
        own = np.flatnonzero(doors.stop == stop)
        junction = doors.junction.item(
            own[(self._walk_m[doors.junction[own]] + doors.access_m[own]).argmin()]
        )
        last, member = self._last_walk(
            stops.name[stop], [], junction, self._from_stops_m.item(stop), arrives
        )
        return [*legs, last], member

    def _last_walk(
        self, start: str, pieces: list[Piece], vertex: int, metres: float, leaves: float
    ) -> tuple[tuple[Leg, Line], int]:
        if vertex >= 0:
            rest, vertex = self._ways.follow(self._parent_edge, vertex, self._group.goal)
            pieces = pieces + rest
        goal = self._needs.catalogue.site(self._group, vertex).name
        return self._walk(start, goal, pieces, metres, leaves), vertex

    def _walk(
        self,
        start: str,
        end: str,
        pieces: list[Piece],
        metres: float,
        leaves: float,
        latest: float = math.inf,
    ) -> tuple[Leg, Line]:
        """A feed may allow a change less time than it seems to take; it then ends at `latest`."""
        arrives = min(leaves + metres / self._plan.pace.m_a_second, latest)
        leg = Leg(
            by="walk",
            start=start,
            end=end,
            departs=_clock(leaves),
            arrives=_clock(arrives),
            minutes=tenths((arrives - leaves) / 60),
            walk_m=tenths(metres),
        )
        return leg, Line({"need": self._group.label, "by": "walk"}, pieces, [])

    def _ride(self, ride: Ride, arrives: int) -> tuple[Leg, Line]:
        timetable, departs = self._transit.timetable, self._departs(ride)
        pattern, patterns = (
            timetable.days[self._plan.day].pattern.item(ride.run),
            timetable.patterns,
        )
        stops = timetable.calls.stop[ride.first_call : ride.last_call + 1].tolist()
        names, line, mode = (
            [timetable.stops.name[stop] for stop in stops],
            patterns.line[pattern],
            patterns.mode[pattern],
        )
        leg = Leg(
            by="transit",
            start=names[0],
            end=names[-1],
            departs=_clock(departs),
            arrives=_clock(arrives),
            minutes=tenths((arrives - departs) / 60),
            line=line,
            mode=mode,
            headsign=patterns.headsign[pattern] or None,
            stops=names,
        )
        about = {"need": self._group.label, "by": "transit", "line": line, "mode": mode}
        return leg, Line(about, [], self._points(stops))

    def _departs(self, ride: Ride) -> int:
        timetable = self._transit.timetable
        start: int = timetable.days[self._plan.day].start.item(ride.run)
        return start + int(timetable.calls.departs.item(ride.first_call))

    def _points(self, stops: list[int]) -> list[list[float]]:
        table = self._transit.timetable.stops
        return [[table.lon.item(stop), table.lat.item(stop)] for stop in stops]


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds) % 86_400, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
