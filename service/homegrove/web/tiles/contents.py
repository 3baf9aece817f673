"""What the map shows of a city, and from which zoom on. docs/tiles.md lists it for frontends."""

import re
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from homegrove.city.model import (
    FEATURE_KINDS,
    ROAD_CLASSES,
    City,
    FeatureKind,
    Features,
    RoadClass,
)
from homegrove.web.tiles.layer import NEVER, Layer, Lines, Numbers
from homegrove.web.tiles.mvt import Properties, Shape

DRAWING = 1
"""Part of a tile's ETag: raise it when the same city comes to give other tiles."""
LAST_ZOOM = 15
"""It has everything, and a map enlarges it from there."""
FIELDS = {
    "water": {"name": "String"},
    "parks": {"name": "String"},
    "waterways": {"kind": "String"},
    "railways": {},
    "roads": {"class": "String", "vehicles": "Number"},
    "streets": {"class": "String", "id": "String", "name": "String"},
    "street_names": {"name": "String"},
    "junctions": {"id": "String", "traffic": "Number"},
    "facilities": {"kind": "String", "name": "String"},
    "neighbourhoods": {"name": "String"},
}
_FIRST_ZOOM: dict[RoadClass, int] = {"ramp": 11, "minor": 9, "collector": 11, "local": 12}
_FIRST_ZOOM |= {"motorway": 0, "major": 0, "service": 13, "path": 13}
_BUSY_FROM = ((3_000, 11), (10_000, 9), (20_000, 0))
"""A road with so many vehicles a day is shown from that zoom, whatever its class."""
_KEPT_IN_CAPITALS = re.compile(
    r"[NS][EW]|(?!ST$|RD$|DR$|CT$|PL$|PK$|LN$|MT$|SQ$|BLVD$)[^AEIOUY\d]{2,4}|YMCA|\d+[A-Z]"
)
_AFTER_PREFIX = re.compile(r"^(MC|[DLO]')(?=..)")
"""Both are as in `static/words.js`, which cannot reach the map's labels. A test compares them."""


def layers_of(city: City) -> dict[str, Layer]:
    """By the names of `FIELDS`. A city with no `ground` has only its streets, as roads too."""
    segments, junctions, sites, ground = city.segments, city.junctions, city.facilities, city.ground
    lines = Lines(segments.points, segments.first_point)
    classes = (
        ground.road_class if ground else np.full(len(segments.ids), ROAD_CLASSES.index("local"))
    )
    is_named = np.fromiter(map(bool, segments.name), np.bool_, len(segments.name))

    def street(row: int, zoom: int) -> Properties:
        own = ("id", segments.ids[row]), *_named(segments.name[row])
        return ("class", ROAD_CLASSES[classes[row]]), *(own if zoom == LAST_ZOOM else ())

    def junction(row: int, _zoom: int) -> Properties:
        return ("id", junctions.ids[row]), ("traffic", round(junctions.traffic[row]))

    def facility(row: int, _zoom: int) -> Properties:
        return ("kind", sites.kind[row]), *_named(sites.name[row])

    if ground:
        roads = ground.roads
        drawn = _roads(Lines(roads.points, roads.first_point), roads.road_class, roads.vehicles)
    else:
        drawn = _roads(lines, classes, junctions.traffic[segments.ends].min(axis=1))
    return (_features(ground.features) if ground else {}) | {
        "roads": drawn,
        "streets": Layer(Shape.LINE, lines, np.full(len(classes), 13, np.int8), street),
        "street_names": Layer(
            Shape.LINE,
            lines,
            np.where(is_named, np.int8(13), np.int8(NEVER)),
            lambda row, _: _named(segments.name[row]),
        ),
        "junctions": Layer(
            Shape.POINT, *_points(junctions.lat, junctions.lon, LAST_ZOOM), junction
        ),
        "facilities": Layer(Shape.POINT, *_points(sites.lat, sites.lon, 13), facility),
        "neighbourhoods": _neighbourhoods(city),
    }


def _roads(lines: Lines, classes: Numbers, vehicles: NDArray[np.float64]) -> Layer:
    first_zoom = np.array([_FIRST_ZOOM[name] for name in ROAD_CLASSES], np.int8)[classes]
    for least, zoom in _BUSY_FROM:
        first_zoom[vehicles >= least] = first_zoom[vehicles >= least].clip(max=zoom)

    def road(row: int, _zoom: int) -> Properties:
        # To one digit, so that a road's pieces are alike and can be joined.
        rounded = int(float(f"{vehicles[row]:.0e}"))
        return ("class", ROAD_CLASSES[classes[row]]), ("vehicles", rounded)

    return Layer(Shape.LINE, lines, first_zoom, road)


def _features(features: Features) -> dict[str, Layer]:
    lines = Lines(features.points, features.first_point)
    kind_of_line = features.kind.repeat(np.diff(features.first_line))

    def first_zoom(kinds: Numbers, wanted: list[FeatureKind], zoom: int) -> Numbers:
        return np.where(np.isin(kinds, list(map(FEATURE_KINDS.index, wanted))), zoom, NEVER)

    def areas(wanted: list[FeatureKind], zoom: int) -> Layer:
        zooms = first_zoom(features.kind, wanted, zoom)
        return Layer(Shape.AREA, lines, zooms, name, features.first_line)

    def name(row: int, _zoom: int) -> Properties:
        return _named(features.name[row])

    def kind(line: int, _zoom: int) -> Properties:
        return (("kind", FEATURE_KINDS[kind_of_line[line]]),)

    return {
        "water": areas(["water", "sea"], 0),
        "parks": areas(["park"], 9),
        "waterways": Layer(
            Shape.LINE, lines, first_zoom(kind_of_line, ["river", "coast"], 0), kind
        ),
        "railways": Layer(
            Shape.LINE, lines, first_zoom(kind_of_line, ["railway"], 9), lambda *_: ()
        ),
    }


def _neighbourhoods(city: City) -> Layer:
    """Each stands at the mean of its junctions."""
    numbers, junctions = {"": 0}, city.junctions
    number = np.array([numbers.setdefault(name, len(numbers)) for name in junctions.neighbourhood])
    sizes, names = np.bincount(number)[1:], list(numbers)[1:]
    lat, lon = (np.bincount(number, axis)[1:] / sizes for axis in (junctions.lat, junctions.lon))
    return Layer(Shape.POINT, *_points(lat, lon, 9), lambda row, _: _named(names[row]))


def _points(lat: NDArray[np.float64], lon: NDArray[np.float64], zoom: int) -> tuple[Lines, Numbers]:
    return Lines(np.column_stack([lon, lat])), np.full(len(lat), zoom, np.int8)


@lru_cache(4096)
def _named(name: str) -> Properties:
    return (("name", calm(name)),) if name else ()


def calm(name: str) -> str:
    """A name that is all in capitals is written as names are, but for the likes of NE and TTC."""
    if not name.isupper():
        return name
    return re.sub(r"[\w']+", lambda word: _in_small_letters(word[0]), name)


def _in_small_letters(word: str) -> str:
    if _KEPT_IN_CAPITALS.fullmatch(word):
        return word
    return "".join(part.capitalize() for part in _AFTER_PREFIX.split(word, maxsplit=1))
