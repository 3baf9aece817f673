"""What a way's tags say of it as a street: its class, who walks it, its level and its speed."""

import re
from functools import cache

from homegrove.city.model import RoadClass
from homegrove_ingest.osm.access import Access, foot_access, invites_walkers, is_out_of_use
from homegrove_ingest.osm.tags import Tags
from homegrove_ingest.survey import MOST_LEVELS, UNWALKABLE

STREET_KEYS = (
    *("foot", "access", "service", "motorroad", "disused", "abandoned", "construction"),
    *("tunnel", "bridge", "layer", "level", "location", "indoor", "covered", "cutting"),
    *("conveying", "maxspeed", "expressway"),
)
"""What matters about a street besides `highway` and `name`."""
_HIGHWAYS: dict[RoadClass, list[str]] = {
    "motorway": ["motorway"],
    "ramp": ["motorway_link"],
    "major": ["trunk", "primary"],
    "minor": ["secondary", "trunk_link", "primary_link"],
    "collector": ["tertiary", "secondary_link", "tertiary_link"],
    "local": ["residential", "unclassified", "road", "busway"],
    "service": ["service", "living_street"],
    "path": [
        *("footway", "path", "pedestrian", "steps", "cycleway", "track", "bridleway"),
        *("corridor", "elevator", "platform", "trail"),
    ],
}
_ROAD_CLASS = {value: name for name, values in _HIGHWAYS.items() for value in values}
_FLOORS = re.compile(r"(?<![\d.])-?\d{1,3}(?:\.\d+)?")

_SPEED_KEYS = (
    *("maxspeed", "maxspeed:forward", "maxspeed:backward"),
    *("maxspeed:type", "zone:maxspeed", "source:maxspeed"),
)
_SPEED = re.compile(
    r"(?:(?P<country>[a-z]{2})(?:-\w+)?:)?"
    r"(?:(?:zone:?)?(?P<number>\d{1,3}(?:\.\d+)?) ?(?P<unit>mph|km/?h|kph)?|(?P<zone>[a-z_]+))"
)
_MILE_KM = 1.609344
_ZONE_KMH = {
    "walk": 7,
    "living_street": 15,
    "bicycle_road": 30,
    "urban": 50,
    "rural": 90,
    "trunk": 100,
    "motorway": 120,
    "none": 130,
    "nsl_restricted": 48,
    "nsl_single": 97,
    "nsl_dual": 113,
}
"""The usual limit in each kind of zone. Countries differ by too little to matter for noise."""


def is_street(tags: Tags) -> bool:
    """Whether a way or a multipolygon claims to be a street. Platforms and piers are walked too."""
    return (
        "highway" in tags
        or "platform" in {tags.get("railway"), tags.get("public_transport")}
        or tags.get("man_made") == "pier"
    )


def is_square(element: str, tags: Tags) -> bool:
    """Whether a street is drawn as an area, if its outline closes. Otherwise a ring is a loop."""
    if element == "relation":
        return tags.get("type") == "multipolygon" and is_street(tags)
    implied = "highway" not in tags or tags.get("place") == "square"
    return (
        element == "way"
        and is_street(tags)
        and (tags["area"] == "yes" if "area" in tags else implied)
    )


def road_class(tags: Tags) -> RoadClass | None:
    """The class of a way, or None if it is no street."""
    found = _ROAD_CLASS.get(tags.get("highway", "path" if is_street(tags) else ""))
    is_expressway = tags.get("expressway") == "yes" and tags.get("foot") == "no"
    is_motorway = is_expressway or tags.get("motorroad") == "yes"
    return "motorway" if found == "major" and is_motorway else found


def is_for_motors(tags: Tags) -> bool:
    """Whether a road is of a kind that admits neither walkers nor bicycles unless it says so."""
    return (
        road_class(tags) in UNWALKABLE
        or tags.get("highway") == "busway"
        or tags.get("motorroad") == "yes"
    )


def street_access(tags: Tags) -> Access:
    """Who may walk along a street."""
    if invites_walkers(tags):
        return Access.OPEN
    if is_for_motors(tags) or is_out_of_use(tags):
        return Access.CLOSED
    if (access := foot_access(tags)) is not None:
        return access
    return Access.CLOSED if tags.get("service") == "private" else Access.OPEN


def level(tags: Tags) -> int:
    """0 on the ground or in an open cutting, more above the ground, and less under it.

    `layer` only orders what crosses, so a road with nothing else said of it is on the ground.
    """
    layer = round((floors(tags.get("layer", "")) or (0,))[0])
    tunnel, location = tags.get("tunnel", "no"), tags.get("location")
    if tunnel not in {"no", "building_passage"} or location in {"underground", "underwater"}:
        return min(layer, -1)
    if _has(tags, "bridge") or location in {"bridge", "overhead", "roof", "rooftop"}:
        return max(layer, 1)
    is_roofed = _has(tags, "covered") or is_indoors(tags)
    kind = road_class(tags)
    if (reached := floors(tags.get("level", ""))) and (is_roofed or kind in {"path", "service"}):
        lowest, highest = min(reached), max(reached)
        return max(round(lowest), 1) if lowest > 0 else min(round(highest), -(highest < 0))
    if tunnel == "building_passage":
        return 0 if layer == -1 else layer
    return layer if is_roofed or (kind == "path" and not _has(tags, "cutting")) else 0


def has_doors(tags: Tags) -> bool:
    """Whether one can step from a street to a place beside it."""
    return not (
        is_indoors(tags)
        or _has(tags, "conveying")
        or tags.get("cutting") == "yes"
        or tags.get("railway") == "platform"
        or any(floors(tags.get("level", "")))
        or any(abs(layer) > 1 for layer in floors(tags.get("layer", "")))
    )


@cache
def floors(text: str) -> tuple[float, ...]:
    """The numbers in a `level` or a `layer`, such as `-1;0` or `0-3`."""
    numbers = map(float, _FLOORS.findall(text))
    return tuple(number for number in numbers if abs(number) <= MOST_LEVELS)


def speed_kmh(tags: Tags) -> float | None:
    """The speed limit; the highest, if the tag holds several."""
    for key in _SPEED_KEYS:
        if key in tags and (limit := max(map(_kmh, re.split(r"[;|]", tags[key])))):
            return limit
    return None


@cache
def _kmh(text: str) -> float:
    """Read `50`, `30 mph`, `DE:zone30` or `FR:urban`. Anything else is 0."""
    found = _SPEED.fullmatch(text.strip().lower())
    if not found:
        return 0.0
    if found["zone"]:
        return float(_ZONE_KMH.get(found["zone"], 0))
    in_miles = found["unit"] == "mph" or found["country"] in {"gb", "uk", "us"}
    kmh = float(found["number"]) * (_MILE_KM if in_miles else 1)
    return round(kmh, 1) if kmh <= 200 else 0.0


def is_indoors(tags: Tags) -> bool:
    """Whether a way lies inside a building."""
    return (
        _has(tags, "indoor")
        or tags.get("location") == "indoor"
        or tags.get("highway") in {"corridor", "elevator"}
    )


def _has(tags: Tags, key: str) -> bool:
    return tags.get(key, "no") != "no"
