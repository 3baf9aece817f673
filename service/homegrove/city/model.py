"""A city as columns. Rows refer to one another by index; `ids` are the source's own.

Positions are WGS84 degrees, lengths metres, and traffic is in the city's `traffic_unit`.
"""

import msgspec
import numpy as np
from numpy.typing import NDArray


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
    """Pieces of street, walkable in both directions."""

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
    digest: str = ""
    """Names the content of the file that the city was loaded from."""

    @property
    def label(self) -> str:
        """The city as replies name it, such as `toronto@3f9a61c2`."""
        return f"{self.name}@{self.digest}"
