"""A search request. These types are the contract: the JSON Schemas are generated from them."""

import math
import re
import sys
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from homegrove.messages.values import Moment

DEFAULT_LAMBDA = 0.33
LAMBDA_RANGE = "lambda is a number from 0 (quiet) to 1 (close)"
MOST_BYTES = 900_000
MOST_DEPTH = 8
MOST_ATTRIBUTES = 50
LONGEST_TEXT = 200
MOST_NEEDS = 24
MOST_LISTINGS = 5_000
MOST_RESULTS = 100
AREA_SPACING_M = 400.0

Kind = Literal["area", "homes", "heat", "errands"]
DayName = Literal["weekday", "saturday", "sunday"]
Mode = Literal["walk", "bike", "transit"]
RankBy = Literal["tree", "trips"]
HomeSource = Literal["city", "listings"]
Include = Literal["geojson", "graph"]
Algorithm = Literal[
    "auto",
    "exact",
    "improvapp",
    "fastapp",
    "exihlera",
    "exensteiner",
    "ihlera",
    "ensteiner",
    "lancet",
    "partialopt",
    "dpbf",
    "basic",
    "basic+",
    "gre-path",
    "gre-tree",
    "sketch",
    "sketchls",
]
HeatGrid = Literal["city", "within"]
Text = Annotated[str, Meta(max_length=LONGEST_TEXT)]
Id = Annotated[str, Meta(min_length=1, max_length=LONGEST_TEXT)] | int
AnyOf = Annotated[list[Text], Meta(min_length=1, max_length=64)]
Metres = Annotated[float, Meta(gt=0, le=1e7)]
Cell = str | float | bool | None
_TIME_OF_DAY = re.compile(r" *([01]?[0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])? *")


class _Strict(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A misspelt field is an error, never a default taken in silence."""


class Place(_Strict, frozen=True):
    """A position in WGS84 degrees, or an `address`. With both, the position counts."""

    lat: float | None = None
    lon: float | None = None
    name: Text = ""
    address: Text = ""

    def __post_init__(self) -> None:
        if not is_located(self.lat, self.lon, self.address):
            raise ValueError("A place has `lat` and `lon`, or an `address`")


def _require_finite(**numbers: float | None) -> None:
    """JSON would carry any other as null, which means that the field is not set."""
    for name, number in numbers.items():
        if number is not None and not math.isfinite(number):
            raise ValueError(f"`{name}` must be a finite number, not {number}")


def is_located(lat: float | None, lon: float | None, address: str) -> bool:
    """Whether there is a whole position, or none and an address."""
    return (lat is None) == (lon is None) and (lat is not None or bool(address.strip()))


class Need(_Strict, frozen=True, kw_only=True):
    """A fixed place, by position or `address`; or a `kind`, with the `chance` of a place."""

    lat: float | None = None
    lon: float | None = None
    name: Text = ""
    address: Text = ""
    kind: Text | AnyOf | None = None
    chance: Annotated[float, Meta(gt=0, le=1)] | None = None
    max_min: Annotated[float, Meta(ge=0, le=1e5, description="Door to door.")] | None = None
    weight: Annotated[float, Meta(ge=0, le=1e6, description="Trips a week.")] | None = None
    by: Mode = "walk"

    def __post_init__(self) -> None:
        _require_finite(chance=self.chance, max_min=self.max_min, weight=self.weight)
        is_place = is_located(self.lat, self.lon, self.address) and self.chance is None
        is_kind = self.lat is None and self.lon is None and not self.address
        if not (is_place if self.kind is None else is_kind):
            raise ValueError(
                "A need has either `lat` and `lon`, or an `address`, or `kind` and maybe `chance`"
            )


class Travel(_Strict, frozen=True, kw_only=True):
    """When and how fast one travels."""

    day: DayName = "weekday"
    arrive_by: Annotated[str, Meta(max_length=20, description="HH:MM, in local time.")] = "09:00"
    window_min: Annotated[float, Meta(ge=0, le=240, description="Before `arrive_by`.")] = 30.0
    transfer_s: Annotated[float, Meta(ge=0, le=3600, description="Slack at a change.")] = 60.0
    walk_kmh: Annotated[float, Meta(ge=1, le=15)] = 4.8
    bike_kmh: Annotated[float, Meta(ge=3, le=50)] = 15.0

    def __post_init__(self) -> None:
        _require_finite(**{name: getattr(self, name) for name in self.__struct_fields__[2:]})
        if not _TIME_OF_DAY.fullmatch(self.arrive_by):
            raise ValueError(f"`arrive_by` is a time from 00:00 to 23:59, not {self.arrive_by!r}")
        if self.arrive_by_s - 60 * self.window_min < -3600:
            # A day's timetable has only the late trips of the day before.
            raise ValueError("`window_min` may reach back only to 23:00 of the day before")

    @property
    def arrive_by_s(self) -> int:
        """From midnight."""
        hours, minutes, seconds, *_ = *map(int, self.arrive_by.split(":")), 0
        return 3600 * hours + 60 * minutes + seconds


class Box(_Strict, frozen=True, kw_only=True):
    """Bounds in degrees."""

    south: float
    west: float
    north: float
    east: float

    def __post_init__(self) -> None:
        if self.south >= self.north or self.west >= self.east:
            raise ValueError("A box needs `south` below `north`, and `west` below `east`")


class Region(_Strict, frozen=True, kw_only=True):
    """A `box`, a `polygon`, or `radius_m` around the place `near`."""

    box: Box | None = None
    polygon: Annotated[list[Place], Meta(min_length=3, max_length=1000)] | None = None
    near: Place | None = None
    radius_m: Metres | None = None

    def __post_init__(self) -> None:
        shapes = sum(shape is not None for shape in (self.box, self.polygon, self.near))
        if shapes != 1 or (self.near is None) != (self.radius_m is None):
            raise ValueError("Give one of `box`, `polygon`, or `near` with `radius_m`")


class Listing(_Strict, frozen=True):
    """A home to rank in place of the city's own. Without a position, its `address` is looked up."""

    id: Id
    lat: float | None = None
    lon: float | None = None
    address: Text = ""
    attributes: Annotated[dict[Text, Cell], Meta(max_length=MOST_ATTRIBUTES)] = {}


class Range(_Strict, frozen=True, kw_only=True):
    """Numbers from `min` to `max`, both included."""

    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        # An infinite bound on its own side is the same as none.
        _require_finite(
            min=None if self.min == -math.inf else self.min,
            max=None if self.max == math.inf else self.max,
        )

    @property
    def is_empty(self) -> bool:
        """Whether `min` is above `max`."""
        return self.min is not None and self.max is not None and self.min > self.max


Condition = Range | Annotated[list[Cell], Meta(max_length=100)] | Cell


class Request(_Strict, frozen=True, kw_only=True):
    """A search. A need is a kind or alias, a list of kinds of which any will do, or an object."""

    id: Annotated[Id | None, Meta(description="Comes back in the reply, and is its key.")] = None
    kind: Kind = "area"
    needs: list[Text | AnyOf | Need] = []
    lam: Annotated[float, Meta(ge=0, le=1, description="0 is quietest, 1 closest.")] = (
        msgspec.field(default=DEFAULT_LAMBDA, name="lambda")
    )
    algorithm: Algorithm = "auto"
    include: tuple[Include, ...] = ("geojson",)
    deadline: Annotated[Moment | None, Meta(description="Later than this, do not search.")] = None
    budget: Annotated[float, Meta(ge=0, description="Work, a millisecond a unit.")] | None = None
    h: Annotated[int, Meta(ge=2, description="Needs that `partialopt` joins optimally.")] = 3
    ratio: Annotated[float, Meta(ge=1, description="Where `basic` and `basic+` may stop.")] = 1.0
    refine: Annotated[bool, Meta(description="Remove leaves that no need uses.")] = False
    limit: Annotated[int, Meta(ge=1, le=MOST_RESULTS, description="Most results.")] | None = None
    offset: Annotated[int, Meta(ge=0, le=10_000, description="Homes to pass over.")] = 0
    spacing_m: Annotated[Metres | None, Meta(description="Least distance between results.")] = None
    rank_by: RankBy = "tree"
    travel: Travel = Travel()
    within: Region | None = None
    grid: Annotated[HeatGrid, Meta(description="What heat covers.")] = "city"
    max_walk_m: Annotated[Metres | None, Meta(description="Longest walk to a need.")] = None
    max_noise_db: Annotated[float, Meta(gt=0, le=200, description="Lden at the door.")] | None = (
        None
    )
    source: Annotated[HomeSource, Meta(description="`listings` are the live ones.")] = "city"
    listings: Annotated[list[Listing], Meta(max_length=MOST_LISTINGS)] | None = None
    filter: Annotated[dict[Text, Condition], Meta(max_length=20)] = {}
    start: Place | None = msgspec.field(default=None, name="from")
    end: Place | None = msgspec.field(default=None, name="to")
    confidence: Annotated[float, Meta(gt=0, le=1, description="Least chance a need.")] | None = None

    def __post_init__(self) -> None:
        if self.budget == math.inf:
            msgspec.structs.force_setattr(self, "budget", sys.float_info.max)
        numbers = "budget", "ratio", "spacing_m", "max_walk_m", "max_noise_db", "confidence"
        _require_finite(**{name: getattr(self, name) for name in numbers})
        if isinstance(self.lam, float) and not math.isfinite(self.lam):
            # As JSON it would be null, and so the default. `reply` imports this module.
            from homegrove.messages.reply import SearchError  # noqa: PLC0415

            raise SearchError("invalid_lambda", f"{LAMBDA_RANGE}, not {self.lam}.")
