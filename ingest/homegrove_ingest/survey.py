"""What the readers hand to the builder: rows in WGS84, whatever file they came from."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import msgspec
import numpy as np
from numpy.typing import NDArray
from shapely import Geometry, Point

from homegrove.city.model import (
    NO_PUSHING,
    NO_RIDING_BACK,
    NO_RIDING_FORWARD,
    FeatureKind,
    RoadClass,
)
from homegrove_ingest.gtfs.feed import Feed
from homegrove_ingest.report import Tally

MOST_LEVELS = 100
"""Above or below the ground."""
UNWALKABLE: tuple[RoadClass, ...] = ("motorway", "ramp")
NO_RIDING = NO_RIDING_FORWARD | NO_RIDING_BACK
NO_BICYCLES = NO_RIDING | NO_PUSHING


class Street(msgspec.Struct, frozen=True, kw_only=True, gc=False):
    """One feature of a street map. Its parts, if it has several, share the id."""

    tally: Tally
    id: str
    name: str
    road_class: RoadClass
    walkable: bool
    parts: list[NDArray[np.float64]]
    """Longitude and latitude a row."""
    nodes: list[str]
    """An id for each vertex of the parts, empty where the vertex may join nothing."""
    level: int = 0
    """0 on the ground, above it for a bridge or an upper floor, and below it underground."""
    has_doors: bool = True
    """Whether one can step from it to a place beside it, as one cannot from a corridor."""
    speed_kmh: float | None = None
    """The limit, where the source gives it."""
    bicycle: int = 0
    """What a bicycle may not do, in the bits of a segment's `access`. Forward is as it is drawn."""

    @property
    def is_ridden(self) -> bool:
        """Whether a bicycle may be ridden along it in either direction."""
        return self.bicycle & NO_RIDING != NO_RIDING


def turned_round(bicycle: int) -> int:
    """The bits of `Street.bicycle` for the same street drawn from its other end."""
    is_one_way = bicycle & NO_RIDING in {NO_RIDING_FORWARD, NO_RIDING_BACK}
    return bicycle ^ NO_RIDING if is_one_way else bicycle


class Count(msgspec.Struct, frozen=True, kw_only=True):
    """Vehicles a day through a junction or along a segment."""

    tally: Tally
    vehicles: float
    at: Literal["junction", "segment"]
    id: str
    name: str = ""
    """The counted street, as the source writes it."""
    shape: Geometry | None
    date: datetime | None
    days: frozenset[object] = frozenset()
    """If it may be one direction of several: the days on which the others would be counted too."""
    directions: frozenset[str] = frozenset()
    """The directions that it covers, if the source tells them apart."""
    rows: int = 1
    """The rows of the source that were added up for it."""


class Site(msgspec.Struct, frozen=True, kw_only=True):
    """A place that is a facility of each of its kinds."""

    tally: Tally
    kinds: tuple[str, ...]
    name: str
    shape: Geometry
    within_m: float
    chance: float = 1.0
    address: str = ""
    entrances: tuple[Point, ...] = ()
    """Its mapped doors and gates. With none, it is entered anywhere along its outline."""
    is_on_rails: bool = False
    """A station is drawn among its tracks, which therefore do not cut it off."""


class Home(msgspec.Struct, frozen=True, kw_only=True):
    """A building that people live in."""

    tally: Tally
    id: str
    address: str
    shape: Geometry
    within_m: float
    attributes: dict[str, str | float | None]
    entrances: tuple[Point, ...] = ()


class AddressPoint(msgspec.Struct, frozen=True, kw_only=True, gc=False):
    """A house number on a street."""

    tally: Tally
    number: str
    street: str
    locality: str
    """The town, where the source gives it."""
    lon: float
    lat: float


class Feature(msgspec.Struct, frozen=True, kw_only=True):
    """Water, a railway or a park."""

    kind: FeatureKind
    name: str
    shape: Geometry


class Neighbourhood(msgspec.Struct, frozen=True, kw_only=True):
    """A named area."""

    name: str
    shape: Geometry


DEFAULT_WITHIN_M = 300.0
"""How far from a walkable street a site or a home may lie."""


@dataclass
class Survey:
    """Everything that the sources say about a city."""

    name: str
    streets: list[Street] = field(default_factory=list)
    counts: list[Count] = field(default_factory=list)
    sites: list[Site] = field(default_factory=list)
    homes: list[Home] = field(default_factory=list)
    addresses: list[AddressPoint] = field(default_factory=list)
    features: list[Feature] = field(default_factory=list)
    neighbourhoods: list[Neighbourhood] = field(default_factory=list)
    feeds: list[Feed] = field(default_factory=list)
    aliases: dict[str, list[str]] = field(default_factory=dict)
    attribution: list[str] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)

    def tally(self, source: str) -> Tally:
        """Start counting the rows of a source."""
        self.tallies.append(Tally(source))
        return self.tallies[-1]


def vertex_id(lon: float, lat: float) -> str:
    """The id of a vertex that has none: its position, to about a centimetre."""
    return f"{lat:.7f},{lon:.7f}"
