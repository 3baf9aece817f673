"""Which rows of stops.txt make one station."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from homegrove_ingest.assembly.network import components
from homegrove_ingest.assembly.plane import Plane
from homegrove_ingest.gtfs.feed import FeedStops, Station
from homegrove_ingest.gtfs.routes import RAIL_MODES, STATION_MODES

_PLATFORM, _STATION, _EXIT = "0", "1", "2"
_HEADS = (_STATION, _PLATFORM, _EXIT)
"""The values of `location_type` that may stand for a whole station, the best first."""
_NAMESAKES_M = 250
_INTERCHANGE_M = 50
_WHICH_PLATFORM = re.compile(
    r"[\s,:\u2013-]+(\(|(NB|SB|EB|WB|(north|south|east|west|in|out)bound|(subway |lrt )?platform"
    r"|track|gleis|quai|voie|binario|and[eé]n|spoor|spor|spår|laituri)\b).*",
    re.IGNORECASE,
)
_IN_A_STATION = re.compile(r" (station|stn|sta)\b.*", re.IGNORECASE)


class Family(NamedTuple):
    """A station with its platforms, exits and boarding areas, or a row on its own."""

    rows: list[int]
    heads: list[int]
    """Those that may stand for it, the best first."""
    exits: list[int]
    is_station: bool
    has_own_row: bool
    """Whether its first head is the station itself, and not one of its parts."""


def families(
    ids: Sequence[str], parents: Sequence[str], types: Sequence[str], rows: Iterable[int]
) -> list[Family]:
    """Group some rows by `parent_station`, given that column, `stop_id` and `location_type`."""
    types = [text or _PLATFORM for text in types]
    parent_of = {key: parent for key, parent in zip(ids, parents, strict=True) if key and parent}
    named = set(parents)
    members: dict[str | int, list[int]] = defaultdict(list)
    for row in rows:
        # A boarding area's parent is a platform, whose parent is the station.
        station = parent_of.get(parents[row], parents[row])
        is_parent = types[row] == _STATION or ids[row] in named
        members[station or (is_parent and ids[row]) or row].append(row)
    found = []
    for parts in members.values():
        heads = [row for head in _HEADS for row in parts if types[row] == head]
        exits = [row for row in parts if types[row] == _EXIT]
        has_own_row = any(types[row] == _STATION for row in heads)
        is_station = has_own_row or any(parents[row] for row in heads)
        found.append(Family(parts, heads, exits, is_station, has_own_row))
    return found


def stations_of(stops: FeedStops, kin: list[Family], modes: dict[int, set[str]]) -> list[Station]:
    """The stations of the stops that are in use, for which `modes` says what calls there."""
    points = np.asarray(shapely.points(stops.lon_lat))
    stations, loose = [], []
    for family in kin:
        used = [row for row in family.rows if row in modes]
        if family.is_station and used:
            head = family.heads[0]
            name = stops.name[head] if family.has_own_row else station_name(stops.name[head])
            exits = tuple(points[row] for row in family.exits if stops.has_position[row])
            position = points[head if stops.has_position[head] else used[0]]
            stations.append(Station(name, position, used, exits))
        else:
            loose += used
    on_rails = [row for row in loose if modes[row] & RAIL_MODES]
    for rows in _unnamed_stations(stops, on_rails, {r for r in loose if modes[r] & STATION_MODES}):
        name = " / ".join(sorted({station_name(stops.name[row]) for row in rows}))
        stations.append(Station(name, shapely.Point(stops.lon_lat[rows].mean(axis=0)), rows))
    placed = {row for station in stations for row in station.stops}
    return stations + [Station(stops.name[r], points[r], [r]) for r in loose if r not in placed]


def bus_bays(stops: FeedStops, stations: list[Station]) -> Iterator[tuple[int, Station]]:
    """The lone stops that say they are in a station nearby, as `Finch Station @ Bay 2` does."""
    by_name = defaultdict(list)
    for station in stations:
        for name in station.name.split(" / ") if len(station.stops) > 1 else ():
            by_name[_IN_A_STATION.sub("", name).casefold()].append(station)
    for (row,) in (station.stops for station in stations if len(station.stops) == 1):
        name, says_so = _IN_A_STATION.subn("", stops.name[row])
        for station in by_name.get(name.casefold(), ()) if says_so else ():
            both = stops.lon_lat[[row, station.stops[0]]]
            if math.dist(*Plane(both).metres(both)) <= _NAMESAKES_M:
                yield row, station


def station_name(platform: str) -> str:
    """`Finch Station` for `Finch Station - Southbound Platform`."""
    return _WHICH_PLATFORM.sub("", platform)


def _unnamed_stations(stops: FeedStops, rows: list[int], heavy: set[int]) -> list[list[int]]:
    """Platforms without a parent are one station if they share a name, or nearly a position.

    A tram's platform counts only by its name, and only beside a `heavy` one: a train's.
    """
    if not heavy:
        return []
    points = np.asarray(shapely.points(Plane(stops.lon_lat[rows]).metres(stops.lon_lat[rows])))
    names = np.array([station_name(stops.name[row]).casefold() for row in rows])
    is_heavy = np.array([row in heavy for row in rows])
    one, other = shapely.STRtree(points).query(points, "dwithin", _NAMESAKES_M)
    is_close = shapely.distance(points[one], points[other]) <= _INTERCHANGE_M
    is_same = is_heavy[one] & ((names[one] == names[other]) | (is_heavy[other] & is_close))
    labels = components(np.c_[one, other][is_same], len(rows))
    groups = defaultdict(list)
    for row, group in zip(rows, labels, strict=True):
        groups[group].append(row)
    return [group for group in groups.values() if not heavy.isdisjoint(group)]
