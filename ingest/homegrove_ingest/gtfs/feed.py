"""A feed once it is read and checked. Rows refer to others by index, so no id is left to clash."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from shapely import Point

from homegrove.city.timetable import Calls, Patterns
from homegrove.messages.request import DayName
from homegrove_ingest.assembly.plane import Floats, Indices
from homegrove_ingest.errors import IngestError
from homegrove_ingest.gtfs.calendar import Calendar
from homegrove_ingest.report import Tally

DAY_S = 86_400


class Station(NamedTuple):
    """A station with its platforms, or a stop that stands alone."""

    name: str
    position: Point
    stops: list[int]
    entrances: tuple[Point, ...] = ()


@dataclass(frozen=True, kw_only=True)
class FeedStops:
    """The rows of stops.txt."""

    source: str
    lines: Indices
    name: list[str]
    lon_lat: Floats
    zone: list[ZoneInfo]
    """Of the clocks at the stop."""

    @cached_property
    def has_position(self) -> NDArray[np.bool_]:
        """A row that is no stop, such as a landing on the stairs, may have none."""
        return np.asarray(np.isfinite(self.lon_lat).all(axis=1))


class Runs(NamedTuple):
    """Every departure of a trip from its first stop. A trip with frequencies has many."""

    trip: Indices
    pattern: Indices
    service: Indices
    start: Indices


@dataclass(frozen=True, kw_only=True)
class Feed:
    """All that a feed offers, on any date and in any place."""

    source: str
    tally: Tally
    """Of its trips."""
    stop_tally: Tally
    place_tally: Tally
    """Of the facilities that its stops make."""
    agencies: list[str]
    zone: ZoneInfo
    """Of its times."""
    stops: FeedStops
    modes: dict[int, set[str]]
    """For each stop at which a trip calls, the modes that do."""
    stations: list[Station]
    """Each of those stops is in one."""
    transfers: dict[tuple[int, int], int]
    patterns: Patterns
    calls: Calls
    runs: Runs
    calendar: Calendar
    named_dates: dict[DayName, date]
    within_m: float

    def error(self, problem: str) -> IngestError:
        """An error about the whole feed, with the section of the recipe that names it."""
        return IngestError(": ".join(filter(None, (self.tally.section, self.source, problem))))


def pattern_of_calls(patterns: Patterns) -> Indices:
    """The pattern that makes each call."""
    return np.arange(len(patterns.line)).repeat(np.diff(patterns.first_call))
