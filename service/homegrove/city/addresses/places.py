"""What a text can stand for, and how places of one name are told apart."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from homegrove.city.addresses.spelling import words_of
from homegrove.city.locator import M_A_DEGREE
from homegrove.city.model import City
from homegrove.steiner.graphs.kernel import Floats

PlaceType = Literal["address", "street", "crossing", "facility", "neighbourhood"]
Rows = NDArray[np.intp]

ONE_PLACE_M = 100.0
"""Points of one name that lie this near are one place: a park and its pool, or a wide crossing."""
ONE_BLOCK_M = 150.0
"""The same for an address, which all the buildings of a block may share."""
_CORNERS = 16


class Match(msgspec.Struct, frozen=True, gc=False):
    """A place. Its label, given as an address, finds this very place again."""

    label: str
    type: PlaceType
    lat: float
    lon: float
    street: str = ""
    """The key of its street, if it has one."""
    locality: str = ""


def metres_apart(lat: float, lon: float, other_lat: float, other_lon: float) -> float:
    """The distance between two positions in one city."""
    east = math.remainder(lon - other_lon, 360) * math.cos(math.radians(lat))
    return M_A_DEGREE * math.hypot(lat - other_lat, east)


def leaders(
    lat: Sequence[float], lon: Sequence[float], within_m: Sequence[float] | None = None
) -> list[int]:
    """For each point, the first that it is one place with, which may be itself.

    A point joins only a leader, so a chain of near points does not grow into one long place.
    """
    within_m = within_m or [ONE_PLACE_M] * len(lat)
    band_degrees = max(within_m, default=1) / M_A_DEGREE
    bands: dict[int, list[int]] = defaultdict(list)
    found = []
    for point, reach_m in enumerate(within_m):
        band = int(lat[point] // band_degrees)
        near = (
            other
            for other in (*bands[band - 1], *bands[band], *bands[band + 1])
            if metres_apart(lat[point], lon[point], lat[other], lon[other]) <= reach_m
        )
        found.append(min(near, default=point))
        if found[-1] == point:
            bands[band].append(point)
    return found


def distinct(places: list[Match], within_m: float = ONE_PLACE_M) -> list[Match]:
    """The first of each group that is one place."""
    if len(places) < 2:
        return places
    first = leaders([p.lat for p in places], [p.lon for p in places], [within_m] * len(places))
    return [place for index, place in enumerate(places) if first[index] == index]


def qualified(place: Match, qualifier: str) -> Match:
    """The place with a few words in brackets after its label."""
    inside = qualifier.replace("(", "").replace(")", "")
    return msgspec.structs.replace(place, label=f"{place.label} ({inside})")


class Surroundings:
    """What lies around a position."""

    def __init__(self, city: City) -> None:
        self._junctions, self._segments = city.junctions, city.segments

    def flat(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """Positions as rows of metres east and north, good enough to tell which is nearest."""
        first_lat, first_lon = self._junctions.lat[0], self._junctions.lon[0]
        east = (np.subtract(lon, first_lon) + 180) % 360 - 180
        axes = east * math.cos(math.radians(first_lat)), np.subtract(lat, first_lat)
        points: Floats = M_A_DEGREE * np.column_stack(axes)
        return points

    def middle(self, lat: Floats, lon: Floats) -> tuple[float, float]:
        """The one of some positions that is nearest to their centre."""
        points = self.flat(lat, lon)
        nearest = ((points - points.mean(axis=0)) ** 2).sum(axis=1).argmin()
        return float(lat[nearest]), float(lon[nearest])

    def describe(self, places: list[Match]) -> list[tuple[str, str]]:
        """The neighbourhood of each place and another street near it; either may be empty."""
        tree, junctions, streets = self.named_corners
        points = self.flat([place.lat for place in places], [place.lon for place in places])
        nearest = tree.query(points, k=range(1, min(_CORNERS, len(streets)) + 1))[1]
        described = []
        for place, corners in zip(places, np.asarray(nearest).tolist(), strict=True):
            others = (streets[corner] for corner in corners if streets[corner] not in place.label)
            area = self._junctions.neighbourhood[junctions[corners[0]]]
            described.append((area, next(others, "")))
        return described

    def told_apart(self, twins: list[Match], kinds: Sequence[str] = ()) -> list[Match]:
        """Label each by the first that is its alone: town, neighbourhood, street, or a number.

        With `kinds`, each label begins with its kind, and even a lone place is qualified.
        """
        if len(twins) < 2:
            return [qualified(twins[0], kinds[0])] if kinds else twins
        choices, towns = [], {twin.locality for twin in twins} - {""}
        for index, (area, street) in enumerate(self.describe(twins)):
            town = twins[index].locality if len(towns) > 1 else ""
            texts = [text for text in (town, area, street and f"near {street}") if text]
            if kinds:
                texts = [kinds[index], *(f"{kinds[index]}, {text}" for text in texts)]
            choices.append({tuple(words_of(text)): text for text in texts})
        uses = Counter(words for own in choices for words in own)
        labelled = []
        for number, (twin, own) in enumerate(zip(twins, choices, strict=True), 1):
            alone = (text for words, text in own.items() if uses[words] == 1)
            numbered = ", ".join([*list(own.values())[-1:], f"{number} of {len(twins)}"])
            labelled.append(qualified(twin, next(alone, numbered)))
        return labelled

    @cached_property
    def named_corners(self) -> tuple[KDTree, Rows, list[str]]:
        """A tree of the junctions on named streets, or else of all, and a street at each."""
        names = self._segments.name
        named = np.flatnonzero(list(map(bool, names)))
        junctions, first = np.unique(self._segments.ends[named], return_index=True)
        streets = [names[segment] for segment in named[first // 2].tolist()]
        if not streets:
            junctions = np.arange(len(self._junctions.ids), dtype=np.int32)
            streets = [""] * len(junctions)
        points = self.flat(self._junctions.lat[junctions], self._junctions.lon[junctions])
        return KDTree(points, balanced_tree=False), junctions.astype(np.intp), streets
