"""A city as columns. Rows refer to one another by index; `ids` are the source's own.

Positions are WGS84 degrees, lengths metres, and traffic is in the city's `traffic_unit`.
"""

from typing import Literal, get_args

import msgspec
import numpy as np
from numpy.typing import NDArray

from homegrove.city.timetable import Timetable

RoadClass = Literal["motorway", "ramp", "major", "minor", "collector", "local", "service", "path"]
FeatureKind = Literal["water", "river", "coast", "railway", "park", "sea"]
"""`water`, `park` and `sea` are areas. The others are lines, with no set direction."""
ROAD_CLASSES: tuple[RoadClass, ...] = get_args(RoadClass)
FEATURE_KINDS: tuple[FeatureKind, ...] = get_args(FeatureKind)
"""The file stores a class or a kind as its place in these, so a new one goes at the end."""
HAS_DOORS, NO_WALKING, NO_RIDING_FORWARD, NO_RIDING_BACK, NO_PUSHING = 1, 2, 4, 8, 16
"""The bits of a segment's `access`. With doors, one can step from it to a place beside it.

Forward is from its first end to its second. Where a bicycle may not be ridden it is pushed, if the
segment may be walked and does not forbid that too, as steps do.
"""


class Junctions(msgspec.Struct, frozen=True, kw_only=True):
    """Where segments meet. Searches run fastest when near junctions have near indices."""

    ids: list[str]
    """Unique, and stable from one ingest to the next: live traffic is stored by id."""
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]
    traffic: NDArray[np.float64]
    measured: NDArray[np.bool_]
    """True where the traffic was counted, false where it is an estimate."""
    exposure: NDArray[np.float64]
    """How much street the junction stands for, so that a finely drawn map costs no more."""
    neighbourhood: list[str]
    """Empty where unknown."""


class Segments(msgspec.Struct, frozen=True, kw_only=True):
    """Pieces of street, walked in both directions unless they are only for bicycles."""

    ids: list[str]
    """The pieces of one source feature share its id, and close together."""
    name: list[str]
    ends: NDArray[np.int32]
    """Two junctions a row."""
    length_m: NDArray[np.float64]
    first_point: NDArray[np.int32]
    """Segment `s` is drawn by `points[first_point[s]:first_point[s + 1]]`."""
    points: NDArray[np.float64]
    """Longitude and latitude a row, from a segment's first end to its second, both included."""


class Facilities(msgspec.Struct, frozen=True, kw_only=True):
    """Places that meet a need. A site of two kinds has two rows."""

    kind: list[str]
    name: list[str]
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]
    chance: NDArray[np.float64]
    """The chance of getting a place there, above 0 and at most 1."""


class Entrances(msgspec.Struct, frozen=True, kw_only=True):
    """Where facilities meet the streets: one row for a shop, many around a park."""

    facility: NDArray[np.int32]
    junction: NDArray[np.int32]
    access_m: NDArray[np.float64]
    """The walk from the junction to the facility."""


class Homes(msgspec.Struct, frozen=True, kw_only=True):
    """Addresses that a search can rank."""

    ids: list[str]
    address: list[str]
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]
    junction: NDArray[np.int32]
    access_m: NDArray[np.float64]
    attributes: dict[str, list[str | float | None]]
    """One column a name."""

    @classmethod
    def none(cls) -> "Homes":
        """The table of a city that lists no homes."""
        return cls(
            ids=[],
            address=[],
            lat=np.empty(0),
            lon=np.empty(0),
            junction=np.empty(0, np.int32),
            access_m=np.empty(0),
            attributes={},
        )


class Roads(msgspec.Struct, frozen=True, kw_only=True):
    """What is heard: every piece of street that carries vehicles, whether it is walked or not."""

    road_class: NDArray[np.int8]
    level: NDArray[np.int8]
    speed_kmh: NDArray[np.float64]
    vehicles: NDArray[np.float64]
    """A day, both ways together."""
    block: NDArray[np.int32]
    """The roads that follow one another from one crossroads to the next share this number."""
    first_point: NDArray[np.int32]
    points: NDArray[np.float64]
    """Drawn as segments are."""


class Counters(msgspec.Struct, frozen=True, kw_only=True):
    """Where live counts are heard: one at `junction` scales a `block` of roads."""

    junction: NDArray[np.int32]
    """In rising order."""
    block: NDArray[np.int32]
    vehicles: NDArray[np.float64]
    """The count that would leave the block as it was ingested."""


class Features(msgspec.Struct, frozen=True, kw_only=True):
    """Water, railways and parks. Feature `f` has the lines `first_line[f]` to `first_line[f + 1]`.

    An area's lines are closed rings: its outline, and then its holes.
    """

    kind: NDArray[np.int8]
    name: list[str]
    first_line: NDArray[np.int32]
    first_point: NDArray[np.int32]
    points: NDArray[np.float64]


class Ground(msgspec.Struct, frozen=True, kw_only=True):
    """What the streets are like, and what lies between them. The arrays have a row a segment."""

    road_class: NDArray[np.int8]
    level: NDArray[np.int8]
    """0 on the ground, above it for a bridge or an upper floor, and below it underground."""
    access: NDArray[np.int8]
    roads: Roads
    counters: Counters
    features: Features


class Addresses(msgspec.Struct, frozen=True, kw_only=True):
    """Address points. Each text is stored once, and a point refers to its three by index."""

    numbers: list[str]
    streets: list[str]
    localities: list[str]
    """Towns; an empty one stands for unknown."""
    number: NDArray[np.int32]
    street: NDArray[np.int32]
    locality: NDArray[np.int32]
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]


class Scale(msgspec.Struct, frozen=True):
    """Turns a count or a length into a weight. Frozen at ingest, so no update rescales a city."""

    offset: float
    span: float

    def weigh(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """`(value - offset) / span`, and never below zero."""
        return np.maximum((values - self.offset) / self.span, 0.0)


class City(msgspec.Struct, frozen=True, kw_only=True):
    """Everything that a city file holds.

    A junction weighs `exposure * traffic_scale.weigh(traffic)`, and a segment
    `length_scale.weigh(length_m)`.
    """

    name: str
    junctions: Junctions
    segments: Segments
    facilities: Facilities
    entrances: Entrances
    homes: Homes
    aliases: dict[str, list[str]]
    """Other names for kinds; an alias of several kinds is met by any of them."""
    traffic_scale: Scale
    length_scale: Scale
    traffic_unit: str
    attribution: list[str]
    ground: Ground | None = None
    """None in a file of format 1, and for a graph that has only its weights."""
    addresses: Addresses | None = None
    """None in a file of format 1."""
    timetable: Timetable | None = None
    digest: str = ""
    """Names the content of the file that the city was loaded from."""

    @property
    def label(self) -> str:
        """The city as replies name it, such as `toronto@3f9a61c2`."""
        return f"{self.name}@{self.digest}"


def walked_segments(city: City) -> NDArray[np.bool_]:
    """False for the segments that are only for bicycles."""
    everything = np.ones(len(city.segments.ids), np.bool_)
    return city.ground.access & NO_WALKING == 0 if city.ground else everything


def walked_junctions(city: City) -> NDArray[np.bool_]:
    """False for the junctions at which every segment is only for bicycles."""
    flags, is_walked = np.ones(len(city.junctions.ids), np.bool_), walked_segments(city)
    flags[city.segments.ends[~is_walked]] = False
    flags[city.segments.ends[is_walked]] = True
    return flags if flags.any() else ~flags
