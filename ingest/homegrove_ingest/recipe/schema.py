"""The keys of a recipe; docs/recipes.md describes each."""

from datetime import date
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, field

from homegrove.city.model import RoadClass
from homegrove.messages.request import DayName
from homegrove.tables.conventions import DateOrder, Decimal
from homegrove_ingest.gtfs.days import DAYS_OF_THE_WEEK
from homegrove_ingest.kinds import KindTable, Word
from homegrove_ingest.survey import DEFAULT_WITHIN_M

Text = Annotated[str, Meta(pattern=r"\A[^\x00-\x1f]+\Z", max_length=2000)]
Pattern = Annotated[str, Meta(max_length=200)] | int | bool
Patterns = Pattern | list[Pattern]
StreetClass = Literal[RoadClass, "river", "shore", "railway", "ignore"]
Metres = Annotated[float, Meta(gt=0, le=5000)]


class Origin(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Where a source's file comes from."""

    file: Text | None = None
    url: Text | None = None
    package: Text | None = None
    resource: Text | None = None
    licence: Text | None = None

    def __post_init__(self) -> None:
        if [self.file, self.url, self.package].count(None) != 2:
            raise ValueError("Give exactly one of `file`, `url` and `package`")
        if self.resource and not self.package:
            raise ValueError("`resource` needs `package`")


class OsmSource(Origin, frozen=True, kw_only=True):
    """`[[osm]]`."""

    kinds: Annotated[list[Word], Meta(min_length=1)] | None = None


class TransitSource(Origin, frozen=True, kw_only=True):
    """`[[transit]]`."""

    encoding: Text | None = None
    weekday: date | None = None
    saturday: date | None = None
    sunday: date | None = None
    within_m: Metres = DEFAULT_WITHIN_M

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, day in self.dates().items():
            if day.weekday() not in DAYS_OF_THE_WEEK[name]:
                raise ValueError(f"`{name}` is {day}, which is a {day:%A}")

    def dates(self) -> dict[DayName, date]:
        """The dates that the source names."""
        return {name: day for name in DAYS_OF_THE_WEEK if (day := getattr(self, name))}


class Source(Origin, frozen=True, kw_only=True):
    """How to read a table, which of its rows to keep, and where they lie."""

    sheet: Text | None = None
    layer: Text | None = None
    encoding: Text | None = None
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    where: dict[Text, Patterns] = {}
    unless: dict[Text, Patterns] = {}
    geometry: Text | None = None
    lat: Text | None = None
    lon: Text | None = None
    x: Text | None = None
    y: Text | None = None
    crs: Text | int | None = None
    swap_axes: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _together(lat=self.lat, lon=self.lon)
        _together(x=self.x, y=self.y)

    def columns(self) -> list[str | None]:
        """The columns that the source names."""
        return [*self.where, *self.unless, self.geometry, self.lat, self.lon, self.x, self.y]


class StreetSource(Source, frozen=True, kw_only=True):
    """`[[streets]]`."""

    id: Text | None = None
    name: Text | None = None
    start: Text | None = field(default=None, name="from")
    end: Text | None = field(default=None, name="to")
    road_class: Text | None = field(default=None, name="class")
    classes: dict[StreetClass, Patterns] = {}
    level: Text | None = None
    bridge: dict[Text, Patterns] = {}
    tunnel: dict[Text, Patterns] = {}
    one_way: dict[Text, Patterns] = {}
    one_way_back: dict[Text, Patterns] = {}
    one_way_along: Literal["line", "from-to"] | None = None
    contraflow: dict[Text, Patterns] = {}
    no_cycling: dict[Text, Patterns] = {}
    steps: dict[Text, Patterns] = {}
    bicycle_only: dict[Text, Patterns] = {}

    def __post_init__(self) -> None:
        super().__post_init__()
        _together(**{"from": self.start, "to": self.end})
        if self.classes and not self.road_class:
            raise ValueError("`classes` needs `class`")
        if self.one_way_along == "from-to" and not self.start:
            raise ValueError('`one_way_along = "from-to"` needs `from` and `to`')

    @property
    def is_directed(self) -> bool:
        """Whether the recipe says which streets are one-way."""
        return bool(self.one_way or self.one_way_back)

    def columns(self) -> list[str | None]:
        """The columns that the source names."""
        own = self.id, self.name, self.start, self.end, self.road_class, self.level
        directions = *self.one_way, *self.one_way_back, *self.contraflow
        users = *self.no_cycling, *self.steps, *self.bicycle_only
        return [*super().columns(), *own, *self.bridge, *self.tunnel, *directions, *users]


class TrafficSource(Source, frozen=True, kw_only=True):
    """`[[traffic]]`."""

    at: Literal["junction", "segment"]
    count: Text
    id: Text | None = None
    name: Text | None = None
    date: Text | None = None
    time: Text | None = None
    direction: Text | None = None
    hours: Annotated[float, Meta(ge=1, le=10_000)] | Text | None = None
    sum: bool = False

    def columns(self) -> list[str | None]:
        """The columns that the source names."""
        hours = self.hours if isinstance(self.hours, str) else None
        when = self.date, self.time, hours
        return [*super().columns(), self.count, self.id, self.name, self.direction, *when]


class FacilitySource(Source, frozen=True, kw_only=True):
    """`[[facilities]]`."""

    kind: Word | None = None
    kind_column: Text | list[Text] | None = None
    separator: Text = ","
    kinds: dict[Word, Patterns] = {}
    name: Text | None = None
    address: Text | None = None
    chance: Annotated[float, Meta(gt=0, le=1)] | Text = 1.0
    within_m: Metres = DEFAULT_WITHIN_M

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.kind_column and (self.kinds or not self.kind):
            raise ValueError("Give `kind`, or `kind_column` with or without `kinds`")

    def columns(self) -> list[str | None]:
        """The columns that the source names."""
        chance = self.chance if isinstance(self.chance, str) else None
        return [*super().columns(), *self.kind_columns(), self.name, self.address, chance]

    def kind_columns(self) -> list[str]:
        """The columns that list a row's kinds."""
        return [self.kind_column] if isinstance(self.kind_column, str) else self.kind_column or []


class HomeSource(Source, frozen=True, kw_only=True):
    """`[[homes]]`."""

    id: Text | None = None
    address: Text | None = None
    date: Text | None = None
    attributes: dict[Word, Text] = {}
    within_m: Metres = DEFAULT_WITHIN_M

    def columns(self) -> list[str | None]:
        """The columns that the source names."""
        return [*super().columns(), self.id, self.address, self.date, *self.attributes.values()]


class AddressSource(Source, frozen=True, kw_only=True):
    """`[[addresses]]`."""

    address: Text | None = None
    number: Text | None = None
    street: Text | None = None
    locality: Text | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _together(number=self.number, street=self.street)
        if self.address and self.street:
            raise ValueError("Give `address`, or `number` and `street`, but not both")

    def columns(self) -> list[str | None]:
        """The columns that the source names."""
        return [*super().columns(), self.address, self.number, self.street, self.locality]


class NeighbourhoodSource(Source, frozen=True, kw_only=True):
    """`[[neighbourhoods]]`."""

    name: Text

    def columns(self) -> list[str | None]:
        """The columns that the source names."""
        return [*super().columns(), self.name]


class Recipe(KindTable, frozen=True, kw_only=True):
    """A whole recipe."""

    name: Annotated[str, Meta(pattern=r"\A\w[\w .'-]*\Z", max_length=100)]
    folder: Text = "."
    portal: Text | None = None
    licence: Text | None = None
    osm: list[OsmSource] = field(default_factory=list)
    streets: list[StreetSource] = field(default_factory=list)
    traffic: list[TrafficSource] = field(default_factory=list)
    facilities: list[FacilitySource] = field(default_factory=list)
    homes: list[HomeSource] = field(default_factory=list)
    addresses: list[AddressSource] = field(default_factory=list)
    transit: list[TransitSource] = field(default_factory=list)
    neighbourhoods: list[NeighbourhoodSource] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.osm and not self.streets:
            raise ValueError("A recipe needs [[streets]] or [[osm]]")
        sources = (
            self.osm,
            self.streets,
            self.traffic,
            self.facilities,
            self.homes,
            self.addresses,
            self.transit,
            self.neighbourhoods,
        )
        if not self.portal and any(source.package for role in sources for source in role):
            raise ValueError("`package` needs `portal`, the address of the CKAN site")


def _together(**keys: str | None) -> None:
    if list(keys.values()).count(None) == 1:
        raise ValueError("`{}` and `{}` go together".format(*keys))
