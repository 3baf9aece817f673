"""One timetable from all the feeds, with only what the city's ordinary days use."""

from dataclasses import replace
from itertools import chain, compress
from typing import Any, NamedTuple, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray
from pyproj import Geod

from homegrove.city.ground.joining import Joiner
from homegrove.city.timetable import (
    MOST_CALLS,
    Calls,
    Day,
    Patterns,
    StopDoors,
    Stops,
    Timetable,
    Transfers,
)
from homegrove.messages.request import DayName
from homegrove_ingest.assembly.days import FeedDay, feed_days
from homegrove_ingest.assembly.network import Network
from homegrove_ingest.assembly.plane import Indices
from homegrove_ingest.assembly.snapping import Doors
from homegrove_ingest.assembly.stops import stop_doors, stop_facilities
from homegrove_ingest.errors import IngestError
from homegrove_ingest.gtfs.days import DAYS_OF_THE_WEEK
from homegrove_ingest.gtfs.feed import Feed, pattern_of_calls
from homegrove_ingest.gtfs.stations import bus_bays
from homegrove_ingest.survey import Site

_Table = TypeVar("_Table", bound=msgspec.Struct)


class _Part(NamedTuple):
    """A feed's share of the timetable, numbered on from the feeds before it."""

    stops: Stops
    doors: Doors
    transfers: Transfers
    patterns: Patterns
    """Their `first_call` holds the end of each."""
    calls: Calls
    days: dict[DayName, Day]


class Transit:
    """The feeds of a city, joined to its streets. The timetable follows once those are cut."""

    def __init__(
        self, feeds: list[Feed], known: list[Site], network: Network, joiner: Joiner
    ) -> None:
        self.facilities: list[Site] = []
        """The stations and stops that are not among the `known` sites."""
        self._parts: list[_Part] = []
        doors = [stop_doors(feed, network, joiner) for feed in feeds]
        for feed, its in zip(feeds, doors, strict=True):
            if not its.place.size:
                raise _elsewhere(feed, network)
        days = feed_days(feeds, [np.unique(its.place) for its in doors]) if feeds else []
        for feed, its, its_days in zip(feeds, doors, days, strict=True):
            is_served = self._add(feed, its, its_days)
            self.facilities += stop_facilities(
                feed, is_served, known + self.facilities, network.plane
            )
        self.doors = Doors.together(_NO_DOORS, *(part.doors for part in self._parts))
        """Where the stops need junctions."""

    def timetable(self, junction: Indices) -> Timetable | None:
        """The timetable, given the junction of each door."""
        parts, doors = self._parts, self.doors
        if not parts:
            return None
        best = doors.distinct(junction)
        patterns = _together([part.patterns for part in parts])
        first_call = np.r_[0, patterns.first_call].astype(np.int32)
        days = {}
        for name in DAYS_OF_THE_WEEK:
            if shares := [part.days[name] for part in parts if name in part.days]:
                days[name] = _day(name, shares, np.diff(first_call))
        return Timetable(
            stops=_together([part.stops for part in parts]),
            doors=StopDoors(
                stop=doors.place[best].astype(np.int32),
                junction=junction[best].astype(np.int32),
                access_m=doors.access_m[best],
            ),
            transfers=_together([part.transfers for part in parts]),
            patterns=msgspec.structs.replace(patterns, first_call=first_call),
            calls=_together([part.calls for part in parts]),
            days=days,
        )

    def _add(self, feed: Feed, doors: Doors, days: dict[DayName, FeedDay]) -> NDArray[np.bool_]:
        """Keep what the days use, and say which of the feed's stops have service in the city."""
        is_run = np.zeros(len(feed.patterns.line), bool)
        for day in days.values():
            is_run[day.pattern] = True
        calls = _only(feed.calls, is_run[pattern_of_calls(feed.patterns)])
        is_used = np.bincount(calls.stop, minlength=len(feed.stops.name)) > 0
        stop = _numbered(is_used, sum(len(part.stops.name) for part in self._parts))
        pattern = _numbered(is_run, sum(len(part.patterns.line) for part in self._parts))
        earlier_calls = sum(len(part.calls.stop) for part in self._parts)

        station = stop.copy()
        for each in feed.stations:
            station[each.stops] = stop[each.stops].max()
        for bay, each in bus_bays(feed.stops, feed.stations):
            if is_used[each.stops].any():
                station[bay] = station[each.stops[0]]
        lon, lat = feed.stops.lon_lat.T
        stops = Stops(name=feed.stops.name, lat=lat, lon=lon, station=station)
        rules = [(*pair, s) for pair, s in feed.transfers.items() if is_used[list(pair)].all()]
        start, end, seconds = np.array(rules, np.int32).reshape(-1, 3).T
        ends = earlier_calls + (np.diff(feed.patterns.first_call) * is_run).cumsum()
        doors = doors.take(is_used[doors.place])
        self._parts.append(
            _Part(
                stops=_only(stops, is_used),
                doors=replace(doors, place=stop[doors.place].astype(np.intp)),
                transfers=Transfers(start=stop[start], end=stop[end], seconds=seconds),
                patterns=_only(msgspec.structs.replace(feed.patterns, first_call=ends), is_run),
                calls=msgspec.structs.replace(calls, stop=stop[calls.stop]),
                days={
                    name: Day(
                        date=str(day.date),
                        pattern=pattern[day.pattern],
                        start=day.start.astype(np.int32),
                    )
                    for name, day in days.items()
                },
            )
        )
        is_inside = np.isin(np.arange(len(is_used)), doors.place)
        _tell(feed, is_used, is_inside)
        is_open = np.bincount(calls.stop[calls.takes_on | calls.sets_down], minlength=len(stop)) > 0
        return np.logical_and(is_inside, is_open)


_NO_DOORS = Doors(
    np.zeros(0, np.intp), np.zeros((0, 2)), np.zeros(0, np.intp), np.zeros(0), np.zeros(0)
)


def _day(name: DayName, shares: list[Day], sizes: NDArray[np.int32]) -> Day:
    """The feeds' runs in order of starting. A run that is listed twice is one run."""
    runs = np.concatenate([np.c_[share.start, share.pattern] for share in shares])
    start, pattern = np.unique(runs, axis=0).T.copy()
    if sizes[pattern].sum() > MOST_CALLS:
        raise IngestError(
            f"The {name}'s timetable has over {MOST_CALLS:,} calls at stops. "
            "Use fewer feeds or a smaller map."
        )
    return Day(date=shares[0].date, pattern=pattern, start=start)


def _numbered(is_kept: NDArray[np.bool_], first: int) -> NDArray[np.int32]:
    return np.where(is_kept, first + is_kept.cumsum() - 1, -1).astype(np.int32)


def _only(table: _Table, is_kept: NDArray[np.bool_]) -> _Table:
    return type(table)(
        **{
            name: list(compress(column, is_kept)) if isinstance(column, list) else column[is_kept]
            for name, column in msgspec.structs.asdict(table).items()
        }
    )


def _together(tables: list[_Table]) -> _Table:
    columns: dict[str, Any] = {}
    for name in tables[0].__struct_fields__:
        parts = [getattr(table, name) for table in tables]
        columns[name] = list(chain(*parts)) if isinstance(parts[0], list) else np.concatenate(parts)
    return type(tables[0])(**columns)


def _tell(feed: Feed, is_used: NDArray[np.bool_], is_inside: NDArray[np.bool_]) -> None:
    tally = feed.stop_tally
    tally.drop("a station, a part of one, or a stop of no trip", len(is_used) - len(feed.modes))
    tally.drop("none of the runs that are kept calls there", len(feed.modes) - int(is_used.sum()))
    if outside := int((is_used & ~is_inside).sum()):
        tally.notes.append(
            f"{outside:,} are over {feed.within_m:g} m from a walkable street, or cut off from it, "
            "and are only ridden past"
        )


def _elsewhere(feed: Feed, network: Network) -> IngestError:
    rows = sorted(feed.modes)
    if not rows:
        return feed.error("stop_times.txt has no trip that calls at two stops at set times.")
    middle = network.plane.degrees(np.median(network.xy, axis=0, keepdims=True))
    metres = Geod(ellps="WGS84").inv(
        *middle.repeat(len(rows), axis=0).T, *feed.stops.lon_lat[rows].T
    )[2]
    row = rows[metres.argmin()]
    return feed.error(
        f"it serves none of the city: no stop is within {feed.within_m:g} m of its streets. The "
        f"nearest to its middle, {feed.stops.name[row]!r} (stops.txt, line "
        f"{feed.stops.lines[row]}), is {metres.min() / 1000:,.1f} km away. Check that it is the "
        "right feed, and that stop_lat and stop_lon are not swapped."
    )
