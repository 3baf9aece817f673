"""All the needs of a request, each by its own way of travelling."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.city.live import LiveCity
from homegrove.city.model import Ground
from homegrove.city.timetable import Timetable
from homegrove.messages.reply import SearchError
from homegrove.messages.request import DayName, Mode, Travel
from homegrove.search import prices
from homegrove.search.candidates.source import Candidates, Source
from homegrove.search.errors import outdated_city
from homegrove.search.journeys.by_bike import BikeJourneys, riding
from homegrove.search.journeys.by_transit import TransitJourneys, departures_name
from homegrove.search.journeys.journey import Line, Travelling
from homegrove.search.needs.cache import Key
from homegrove.search.needs.catalogue import Group
from homegrove.search.needs.paths import Needs
from homegrove.search.routes.ruler import Route
from homegrove.steiner.graphs.kernel import Flags, Floats, indices
from homegrove.travel.bike import Cycling
from homegrove.travel.changes import Pace
from homegrove.travel.transit import Plan, Transit

_MANY = 1_000


class Networks:
    """A city's cycling and public transport, each prepared on first use."""

    def __init__(self, live: LiveCity) -> None:
        self._live, self._city = live, live.city

    @cached_property
    def cycling(self) -> Cycling:
        """Raises `SearchError` for a city that does not know where one may ride."""
        return Cycling(self._live, self._ground())

    @cached_property
    def transit(self) -> Transit:
        """Raises `SearchError` for a city with no timetable."""
        return Transit(self._live, self._timetable())

    def check(self, by: Mode, day: DayName) -> None:
        """Raise `SearchError` if one cannot travel so. It prepares nothing."""
        if by == "bike":
            self._ground()
        elif day not in (days := self._timetable().days):
            problem = f"The timetable has no service on a {day}; it has: {', '.join(days)}."
            advice = "Ask for one of those, or build the city with a feed or a date for that day."
            raise SearchError("no_service", f"{problem} {advice}")

    def _ground(self) -> Ground:
        if self._city.ground is None:
            raise outdated_city(self._city, "does not say where a bicycle may go")
        return self._city.ground

    def _timetable(self) -> Timetable:
        if self._city.timetable is None:
            advice = (
                "Build the city again with a GTFS feed: `[[transit]]` in its recipe, or `--gtfs`."
            )
            raise SearchError("no_timetable", f"{self._city.name} has no timetable. {advice}")
        return self._city.timetable


class Trips:
    """`groups` holds every need in the request's order, and `needs` those that are walked.

    Nothing is searched until minutes or a journey are asked for.
    """

    def __init__(
        self, groups: list[Group], needs: Needs, networks: Networks, travel: Travel
    ) -> None:
        self.groups, self.needs = groups, needs
        self._networks, self._travel = networks, travel
        self._ridden = [need for need, group in enumerate(groups) if group.by != "walk"]
        self._searched: dict[int, Travelling] = {}
        self._minutes: dict[tuple[int, Source], Floats] = {}
        self._last: tuple[Candidates, Joins] | None = None
        self.has_rides = bool(self._ridden)
        for need in self._ridden:
            networks.check(groups[need].by, travel.day)

    def look_past_limits(self) -> None:
        """From now on minutes are right beyond a limit too, as hints and comparisons need."""
        self.needs.look_past_limits()
        self._searched, self._minutes = {}, {}

    def count_work(self, *, with_trees: bool) -> None:
        """Put on the meter, before any is searched for, the ways to all needs from everywhere.

        Steiner trees take more path trees than trips do.
        """
        needs, cache = self.needs, self.needs.cache
        keys, searches = set[Key](), set[Hashable]()
        for group in self.groups:
            if group.by == "bike":
                keys.add((group.key, riding(needs, self._networks.cycling, self._travel.bike_kmh)))
            else:
                keys.update(needs.keys_of(group, with_trees=with_trees and group.by == "walk"))
            if group.by == "transit":
                searches.add(departures_name(group, self._plan()))
        a_tree = prices.path_trees(1, len(needs.live.graph.vertex_weight))
        a_search = prices.timetable_search(needs.live)
        units = a_tree * len(keys) + a_search * len(searches)
        cached = a_tree * sum(map(cache.is_ready, keys))
        cached += a_search * sum(map(cache.holds_bytes, searches))
        needs.meter.count("travel times", units, cached=cached)

    def minutes(self, need: int, some: Candidates) -> Floats:
        """From each candidate to a need, door to door; infinite where there is no way. Read only.

        Limits, costs and comparisons all ask. So for many, the whole source is worked out, once.
        """
        source, rows = some
        if (need, source) not in self._minutes:
            if len(rows) < max(_MANY, len(source.lat) // 8):
                if self._last is None or self._last[0] is not some:
                    self._last = some, some.joins
                return self._minutes_from(need, self._last[1])
            self._minutes[need, source] = self._minutes_from(need, source.joins)
        return some.pick(self._minutes[need, source])

    def reach_all(self, some: Candidates) -> Flags:
        """Whether there is a way from each candidate to every need."""
        return np.isfinite(sum(self.minutes(need, some) for need in range(len(self.groups))))

    def complete(self, route: Route, label: str) -> list[Line]:
        """Add to a route's facilities those that are not walked to, and give their legs' lines."""
        if not self.has_rides:
            return []
        join = (
            route.home.join
            if route.home
            else Joins.at_junctions(indices([route.streets.in_city(route.centre)]), np.zeros(1))
        )
        is_in_order = route.walk_m is None and route.coverage is None
        lines = []
        for need in self._ridden:
            self.needs.meter.count("results", prices.JOURNEY)
            facility, legs = self._travelling(need).journey(join, label)
            route.facilities.insert(need if is_in_order else len(route.facilities), facility)
            lines += legs
        return lines

    def _minutes_from(self, need: int, joins: Joins) -> Floats:
        if need in self._ridden:
            return self._travelling(need).minutes(joins)
        metres = self.needs.shortest_walks_m(self.groups[need], joins)
        return np.divide(metres, self.needs.m_a_minute, out=metres)

    def _travelling(self, need: int) -> Travelling:
        if need not in self._searched:
            self._searched[need] = self._search(self.groups[need])
        return self._searched[need]

    def _search(self, group: Group) -> Travelling:
        needs = self.needs
        if group.by == "bike":
            return BikeJourneys(needs, group, self._networks.cycling, self._travel.bike_kmh)
        return TransitJourneys(needs, group, self._networks.transit, self._plan())

    def _plan(self) -> Plan:
        travel = self._travel
        pace = Pace(self.needs.m_a_minute / 60, travel.transfer_s)
        return Plan(travel.day, travel.arrive_by_s, 60 * travel.window_min, pace)
