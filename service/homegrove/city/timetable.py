"""A city's public transport as columns. Times are seconds, and rows refer to others by index."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from homegrove.messages.request import DayName

FORBIDDEN, TIMED = -1, -2
"""In place of a transfer's seconds: it cannot be made, or the second vehicle waits for it."""
LONGEST_S = 7 * 86_400
MOST_CALLS = 30_000_000
"""Of all the runs of one day together."""


class Stops(msgspec.Struct, frozen=True, kw_only=True):
    """Where vehicles stop. Each platform of a station is one."""

    name: list[str]
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]
    station: NDArray[np.int32]
    """The platforms of one station share this number, and any other stop has one of its own."""


class StopDoors(msgspec.Struct, frozen=True, kw_only=True):
    """Where stops meet the streets. A stop outside the city has no row, and is only ridden past."""

    stop: NDArray[np.int32]
    junction: NDArray[np.int32]
    access_m: NDArray[np.float64]


class Transfers(msgspec.Struct, frozen=True, kw_only=True):
    """What the feed says of changing vehicles, one row a pair of stops. The two may be the same."""

    start: NDArray[np.int32]
    end: NDArray[np.int32]
    seconds: NDArray[np.int32]
    """The least that it takes, the walk included; or `FORBIDDEN` or `TIMED`."""


class Patterns(msgspec.Struct, frozen=True, kw_only=True):
    """Runs that differ only in when they start share a pattern.

    Pattern `p` makes the calls `first_call[p]` to `first_call[p + 1]`: two or more.
    """

    line: list[str]
    """As passengers know it, such as `504 King`."""
    mode: list[str]
    """Such as `bus`, `tram`, `subway`, `rail` or `ferry`."""
    headsign: list[str]
    first_call: NDArray[np.int32]


class Calls(msgspec.Struct, frozen=True, kw_only=True):
    """A pattern's stops in order. Times count from the start of a run, and never fall."""

    stop: NDArray[np.int32]
    arrives: NDArray[np.int32]
    departs: NDArray[np.int32]
    takes_on: NDArray[np.bool_]
    sets_down: NDArray[np.bool_]


class Day(msgspec.Struct, frozen=True, kw_only=True):
    """The runs of one ordinary day."""

    date: str
    """The day that it was taken from, such as 2026-06-23."""
    pattern: NDArray[np.int32]
    start: NDArray[np.int32]
    """From midnight. The late runs of the day before start below zero."""


class Timetable(msgspec.Struct, frozen=True, kw_only=True):
    """All of a city's feeds together."""

    stops: Stops
    doors: StopDoors
    transfers: Transfers
    patterns: Patterns
    calls: Calls
    days: dict[DayName, Day]
    """A day without service is left out."""
