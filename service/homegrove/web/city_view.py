"""What a map needs to know of a city."""

import gzip
from collections import Counter

import msgspec

from homegrove.city.addresses.book import AddressBook
from homegrove.city.example import example_needs
from homegrove.city.model import City
from homegrove.city.updates import Gazetteer
from homegrove.messages.request import Box


class Tiles(msgspec.Struct):
    """A background map."""

    url: str
    attribution: str


class CityInfo(msgspec.Struct, kw_only=True):
    """A city's kinds, with the number of facilities of each, and its credits."""

    name: str
    city: str
    box: Box
    kinds: dict[str, int]
    aliases: dict[str, list[str]]
    example: list[str]
    homes: int
    home_attributes: list[str]
    traffic_unit: str
    attribution: list[str]
    tiles: Tiles | None
    demo_token: str | None


class JunctionColumns(msgspec.Struct):
    """One entry a junction. `traffic` is as ingested; /v1/traffic has what overrides it."""

    ids: list[str]
    lat: list[float]
    lon: list[float]
    traffic: list[int]


class SegmentColumns(msgspec.Struct):
    """Segment `s` joins the junctions `ends[s]` by `points[first_point[s]:first_point[s + 1]]`."""

    ids: list[str]
    names: list[str]
    ends: list[tuple[int, int]]
    first_point: list[int]
    points: list[tuple[float, float]]


class Streets(msgspec.Struct):
    """The whole street network, in columns. A point is a longitude and a latitude."""

    city: str
    junctions: JunctionColumns
    segments: SegmentColumns


class CityView:
    """Encoded once, since a large city's streets are megabytes."""

    def __init__(self, city: City, tiles: Tiles | None, demo_token: str | None) -> None:
        junctions, segments = city.junctions, city.segments
        self.label, self.gazetteer = city.label, Gazetteer(city)
        self.book = AddressBook(city)
        self.book.warm()
        self.gazetteer.warm()
        margin = 1e-6
        info = CityInfo(
            name=city.name,
            city=city.label,
            box=Box(
                south=float(junctions.lat.min()) - margin,
                west=float(junctions.lon.min()) - margin,
                north=float(junctions.lat.max()) + margin,
                east=float(junctions.lon.max()) + margin,
            ),
            kinds=dict(sorted(Counter(city.facilities.kind).items())),
            aliases=city.aliases,
            example=example_needs(city),
            homes=len(city.homes.ids),
            home_attributes=list(city.homes.attributes),
            traffic_unit=city.traffic_unit,
            attribution=city.attribution,
            tiles=tiles,
            demo_token=demo_token,
        )
        streets = Streets(
            city.label,
            JunctionColumns(
                junctions.ids,
                junctions.lat.round(6).tolist(),
                junctions.lon.round(6).tolist(),
                junctions.traffic.round().astype(int).tolist(),
            ),
            SegmentColumns(
                segments.ids,
                segments.name,
                segments.ends.tolist(),
                segments.first_point.tolist(),
                segments.points.round(6).tolist(),
            ),
        )
        self.info = msgspec.json.encode(info)
        self.streets_gzip = gzip.compress(msgspec.json.encode(streets), compresslevel=4, mtime=0)
