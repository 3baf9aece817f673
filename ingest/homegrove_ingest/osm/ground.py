"""What lies between the streets: water and railways, which cut a walk off, and parks."""

import math
import re
from collections.abc import Iterator

import numpy as np
import shapely

from homegrove.city.model import FeatureKind
from homegrove_ingest.assembly.plane import Plane
from homegrove_ingest.osm.access import is_out_of_use
from homegrove_ingest.osm.elements import Elements
from homegrove_ingest.osm.sea import sea_within
from homegrove_ingest.osm.tags import Tags
from homegrove_ingest.osm.ways import floors, level
from homegrove_ingest.survey import Feature, Street

GROUND_TAGS: dict[str, dict[str, FeatureKind]] = {
    "natural": {"water": "water", "coastline": "coast"},
    "waterway": {
        **dict.fromkeys(("riverbank", "dock"), "water"),
        **dict.fromkeys(("river", "canal", "tidal_channel", "stream"), "river"),
    },
    "landuse": {"reservoir": "water", "basin": "water"},
    "railway": dict.fromkeys(
        ("rail", "subway", "light_rail", "narrow_gauge", "funicular", "preserved"), "railway"
    ),
    "leisure": {"park": "park"},
}
_POND_M = 50
"""Still water that is less than this from corner to corner is walked round without a thought."""
_WIDE_STREAM_M = 3
_FLOWING = {"river", "canal", "lock", "moat", "riverbank"}
_MARGIN_DEGREES = 0.02
"""How far beyond the streets a feature is kept, some 2 km: a lake may be larger than the city."""


def is_ground(tags: Tags) -> bool:
    """Whether an element is water, a railway or a park, and lies in the open on the ground."""
    return _kind(tags) is not None


def read_ground(elements: Elements, streets: list[Street]) -> list[Feature]:
    """The features around the streets."""
    if not streets:
        return []
    lon_lat = np.concatenate([part for street in streets for part in street.parts])
    plane = Plane(lon_lat)
    corners = lon_lat.min(axis=0) - _MARGIN_DEGREES, lon_lat.max(axis=0) + _MARGIN_DEGREES
    around = shapely.LineString(corners).envelope
    features, coastlines = [], []
    for (element, number), tags in sorted(elements.tags.items()):
        for kind, whole in _shapes(elements, element, number, tags):
            coastlines += [whole] if tags.get("natural") == "coastline" else []
            if kind == "water" and _is_pond(tags, plane.shapes([whole])[0]):
                continue
            shape = shapely.make_valid(whole, method="structure", keep_collapsed=False)
            if not around.covers(shape):
                shape = shapely.clip_by_rect(shape, *around.bounds)
            if not shape.is_empty:
                features.append(Feature(kind=kind, name=tags.get("name", ""), shape=shape))
    sea = sea_within(shapely.LineString(lon_lat).envelope, coastlines)
    return features + [Feature(kind="sea", name="", shape=shape) for shape in sea]


def _shapes(
    elements: Elements, element: str, number: int, tags: Tags
) -> Iterator[tuple[FeatureKind, shapely.Geometry]]:
    kind = _kind(tags)
    if kind in {"water", "park"}:
        area, loose = elements.outline(element, number)
        if area:
            yield kind, area
        if kind == "water":
            yield from (("coast", shapely.LineString(line)) for line in loose)
    elif kind and element == "way":
        for run in elements.runs(number):
            yield kind, shapely.LineString([elements.positions[node] for node in run])


def _kind(tags: Tags) -> FeatureKind | None:
    for key, kinds in GROUND_TAGS.items():
        if key in tags and (kind := kinds.get(tags[key])):
            return kind if kind in {"park", "coast"} or _is_in_the_way(kind, tags) else None
    return None


def _is_in_the_way(kind: FeatureKind, tags: Tags) -> bool:
    if level(tags) or tags.get("tunnel", "no") != "no" or tags.get("covered") == "yes":
        return False
    if kind == "railway":
        is_buried = tags["railway"] == "subway" and min(floors(tags.get("layer", "")) or (0,)) < 0
        is_buried &= "cutting" not in tags
        return not (is_buried or is_out_of_use(tags) or tags.get("embedded") == "yes")
    if tags.get("waterway") == "stream" and kind == "river":
        # A stream is by definition narrow enough to jump, unless its width says otherwise.
        width = re.fullmatch(r"(\d+(?:\.\d+)?) ?m?", tags.get("width", ""))
        return width is not None and float(width[1]) >= _WIDE_STREAM_M
    return not (
        tags.get("amenity") == "fountain"
        or tags.get("leisure") == "swimming_pool"
        or tags.get("water") in {"fountain", "pool", "swimming_pool", "reflecting_pool"}
        or tags.get("basin") in {"detention", "infiltration"}
    )


def _is_pond(tags: Tags, in_metres: shapely.Geometry) -> bool:
    """A river is drawn in pieces, so a small piece of one is no pond."""
    west, south, east, north = shapely.bounds(in_metres)
    is_still = _FLOWING.isdisjoint((tags.get("water"), tags.get("waterway")))
    return is_still and math.hypot(east - west, north - south) < _POND_M
