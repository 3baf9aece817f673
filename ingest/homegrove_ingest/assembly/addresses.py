"""The city's table of addresses: those of homes, address points and facilities, merged."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import compress

import msgspec
import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from homegrove.city.addresses.places import ONE_BLOCK_M, leaders, metres_apart
from homegrove.city.addresses.spelling import (
    house_numbers,
    number_key,
    split_address,
    street_key,
    street_of,
)
from homegrove.city.model import Addresses, Homes, Segments
from homegrove_ingest.assembly.plane import Plane
from homegrove_ingest.report import Tally
from homegrove_ingest.survey import DEFAULT_WITHIN_M, AddressPoint, Survey

_STRAY_M = 200.0
"""A shop at the far corner of a block bears its address too, and is no second place."""
_GROUNDS_M = 1000.0
"""A park's middle lies far from its gate, so a facility only adds an address that is not near."""
_SAMPLE_M = 50.0
_MAPPED = ("node/", "way/", "relation/")


def address_table(survey: Survey, homes: Homes, segments: Segments) -> Addresses:
    """One row a place. A home's own position wins, so that its address leads to that home."""
    names = list(dict.fromkeys([*segments.name, *(point.street for point in survey.addresses)]))
    splitter = _Splitter(names, {point.number for point in survey.addresses})
    unreported = Tally("homes and facilities")
    of_homes = [
        point
        for key, address, lon, lat in zip(
            homes.ids, homes.address, homes.lon.tolist(), homes.lat.tolist(), strict=True
        )
        # A mapped building without an address goes by its name, which may look like one.
        for point in splitter.points(
            unreported, address, lon, lat, is_sure=not key.startswith(_MAPPED)
        )
    ]
    of_sites = [
        point
        for site in survey.sites
        if site.address and not (inside := shapely.point_on_surface(site.shape)).is_empty
        for point in splitter.points(unreported, site.address, inside.x, inside.y, is_sure=True)
    ]
    others = [*survey.addresses, *of_sites]
    reach_m = [_STRAY_M] * len(survey.addresses) + [_GROUNDS_M] * len(of_sites)
    is_near = _near_streets(others, segments)
    for point in compress(others, ~is_near):
        point.tally.drop(f"over {DEFAULT_WITHIN_M:g} m from a walkable street")
    points = _merged(
        [*of_homes, *compress(others, is_near)],
        [ONE_BLOCK_M] * len(of_homes) + list(compress(reach_m, is_near)),
    )
    return _table(points, names)


class _Splitter:
    """Cuts free text into a number and a street, going by those that the city has."""

    def __init__(self, names: list[str], numbers: set[str]) -> None:
        self._keys, self._numbers = set(map(street_key, names)) - {""}, numbers

    def points(
        self, tally: Tally, address: str, lon: float, lat: float, *, is_sure: bool
    ) -> Iterator[AddressPoint]:
        """A point for each house number in a text. Unless `is_sure`, its street must be known."""
        listed, street = self._on_known_street(address) or (
            split_address(address) if is_sure else ("", "")
        )
        for number in house_numbers(listed):
            yield AddressPoint(
                tally=tally, number=number, street=street, locality="", lon=lon, lat=lat
            )

    def _on_known_street(self, address: str) -> tuple[str, str] | None:
        number, street = split_address(address)
        # A town may follow without a comma, as in `30 Elm St Toronto`.
        words, keys = street.split(), self._keys & {street_key(street), street_of(address)}
        for end in range(len(words), 0, -1):
            if street_key(name := " ".join(words[:end])) in keys:
                return number, name
        # Only a known number can be cut off `C 52 Suomenlinna` or `7 A, yard Erottajankatu`.
        words = address[:200].split()
        for start in range(1, len(words)):
            number, street = " ".join(words[:start]), " ".join(words[start:])
            if street_key(street) in self._keys and self._numbers.intersection(
                house_numbers(number)[:1]
            ):
                return number, street
        return ("", "") if street_key(address) in self._keys else None


def _near_streets(points: list[AddressPoint], segments: Segments) -> NDArray[np.bool_]:
    if not points:
        return np.zeros(0, bool)
    plane = Plane(segments.points)
    line = np.arange(len(segments.ids)).repeat(np.diff(segments.first_point))
    lines = np.asarray(shapely.linestrings(plane.metres(segments.points), indices=line))
    lines = shapely.segmentize(lines[shapely.length(lines) > 0], _SAMPLE_M)
    tree = KDTree(shapely.get_coordinates(lines), balanced_tree=False)
    xy = plane.metres(np.array([[p.lon for p in points], [p.lat for p in points]]).T)
    return np.isfinite(tree.query(xy, distance_upper_bound=DEFAULT_WITHIN_M)[0])


def _merged(points: list[AddressPoint], reach_m: list[float]) -> list[AddressPoint]:
    """The first point of each place. Each point has a reach within which it repeats another."""
    of_street, of_number = cache(street_key), cache(number_key)
    namesakes = defaultdict(list)
    for row, point in enumerate(points):
        namesakes[of_street(point.street), of_number(point.number)].append(row)
    kept = []
    for (street, _), rows in namesakes.items():
        if not street:
            for row in rows:
                points[row].tally.drop("no street, or no house number")
        elif len(rows) == 1:
            kept.append(points[rows[0]])
        else:
            kept += _places([points[row] for row in rows], [reach_m[row] for row in rows])
    return kept


def _places(points: list[AddressPoint], reach_m: list[float]) -> list[AddressPoint]:
    """One point for each place that bears an address, with a locality if any of them has one."""
    places: dict[int, AddressPoint] = {}
    heard = set()
    first = leaders([point.lat for point in points], [point.lon for point in points], reach_m)
    for row, (point, leader) in enumerate(zip(points, first, strict=True)):
        place = places.get(leader)
        if place is None or _is_over_the_border(point, place):
            places[row] = point
            heard.add((row, point.tally))
            continue
        if not place.locality:
            places[leader] = msgspec.structs.replace(place, locality=point.locality)
        # Only a source's second point at one place is tallied as repeated.
        if (leader, point.tally) in heard:
            point.tally.drop("repeated")
        heard.add((leader, point.tally))
    return list(places.values())


def _is_over_the_border(point: AddressPoint, other: AddressPoint) -> bool:
    towns = {street_key(point.locality), street_key(other.locality)} - {""}
    return len(towns) > 1 and metres_apart(point.lat, point.lon, other.lat, other.lon) > ONE_BLOCK_M


def _table(points: list[AddressPoint], names: list[str]) -> Addresses:
    numbers, number = _coded([point.number for point in points])
    localities, locality = _coded([point.locality for point in points])
    # A street in capitals takes the map's spelling, where the map has a better one.
    better = {street_key(name): name for name in reversed(names) if not name.isupper()}
    given = [point.street for point in points]
    spelt = {name: better.get(street_key(name), name) for name in set(given) if name.isupper()}
    streets, street = _coded([spelt.get(name, name) for name in given])
    lat, lon = np.array([p.lat for p in points]), np.array([p.lon for p in points])
    order = np.lexsort((number, street))
    return Addresses(
        numbers=numbers,
        streets=streets,
        localities=localities,
        number=number[order],
        street=street[order],
        locality=locality[order],
        lat=lat[order].round(7),
        lon=lon[order].round(7),
    )


def _coded(texts: list[str]) -> tuple[list[str], NDArray[np.int32]]:
    codes = {text: code for code, text in enumerate(sorted(set(texts)))}
    return list(codes), np.array([codes[text] for text in texts], dtype=np.int32)
