"""What a map needs to know of a city."""

import asyncio
import gzip
import html
from collections import Counter

import msgspec

from homegrove.city.addresses.book import AddressBook
from homegrove.city.example import example_needs
from homegrove.city.model import City
from homegrove.city.updates import Gazetteer
from homegrove.messages.request import Box
from homegrove.web.tiles.contents import FIELDS, LAST_ZOOM
from homegrove.web.tiles.maker import TileMaker

_MOST_VALUES = 20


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
    home_values: dict[str, list[str | float]]
    """By attribute, the values that homes have: all of them, or the first twenty."""
    has_noise: bool
    has_addresses: bool
    transit_days: list[str]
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
    """Each part is encoded once."""

    def __init__(self, city: City, tiles: Tiles | None, demo_token: str | None) -> None:
        self._city, junctions, self.tiles = city, city.junctions, TileMaker(city)
        self._streets_gzip: asyncio.Future[bytes] | None = None
        self.label, self.digest, self.gazetteer = city.label, city.digest, Gazetteer(city)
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
            home_values={
                name: [cell for cell in dict.fromkeys(cells) if cell is not None][:_MOST_VALUES]
                for name, cells in city.homes.attributes.items()
            },
            has_noise=city.ground is not None,
            has_addresses=city.addresses is not None,
            transit_days=list(city.timetable.days) if city.timetable else [],
            traffic_unit=city.traffic_unit,
            attribution=city.attribution,
            tiles=tiles,
            demo_token=demo_token,
        )
        self.box, self.info = info.box, msgspec.json.encode(info)

    async def streets_gzip(self) -> bytes:
        """Made on first use, since a large city's are many megabytes and the page takes tiles."""
        self._streets_gzip = self._streets_gzip or asyncio.create_task(
            asyncio.to_thread(self._encode_streets)
        )
        return await asyncio.shield(self._streets_gzip)

    def tile_set(self, url: str) -> dict[str, object]:
        """The TileJSON of its tiles at a URL."""
        box = self.box
        return {
            "tilejson": "3.0.0",
            "name": self._city.name,
            "attribution": html.escape(" · ".join(self._city.attribution)),
            "tiles": [url],
            "bounds": [box.west, box.south, box.east, box.north],
            "maxzoom": LAST_ZOOM,
            "vector_layers": [{"id": name, "fields": fields} for name, fields in FIELDS.items()],
        }

    def _encode_streets(self) -> bytes:
        city, junctions, segments = self._city, self._city.junctions, self._city.segments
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
        return gzip.compress(msgspec.json.encode(streets), compresslevel=4, mtime=0)
