"""From the needs of a request to the junctions that meet them."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from homegrove.city.locator import Locator
from homegrove.city.model import City
from homegrove.search.decode import did_you_mean
from homegrove.search.reply import SearchError
from homegrove.search.request import Need, Place
from homegrove.steiner.kernel import Indices, indices

PLACE_REACH_M = 500.0
_SEPARATORS = re.compile(r"[\s_\-\ufeff]+")


@dataclass(frozen=True, slots=True)
class Spot:
    """A place, and how it joins the streets."""

    place: Place
    junction: int
    access_m: float


@dataclass(frozen=True, slots=True)
class Group:
    """The junctions that meet one need: a fixed place's, or those of facilities' entrances."""

    label: str
    key: Hashable
    """The kinds, or the fixed place's junction: all that the group's path tree depends on."""
    members: Indices
    entrances: dict[int, list[int]]
    """The entrances at each member, nearest first."""
    spot: Spot | None = None
    chance: float | None = None


def place_group(spot: Spot) -> Group:
    """The need to reach a fixed place."""
    return Group(spot.place.name or "place", spot.junction, indices([spot.junction]), {}, spot)


class Catalogue:
    """What a city has to offer."""

    def __init__(self, city: City, locator: Locator) -> None:
        self._city, self._locator = city, locator
        self._entrances: dict[str, list[int]] = {}
        for entrance in np.argsort(city.entrances.access_m, kind="stable").tolist():
            kind = city.facilities.kind[city.entrances.facility[entrance]]
            self._entrances.setdefault(kind, []).append(entrance)
        self.names = [*sorted(self._entrances), *sorted(city.aliases)]
        self._kinds: dict[str, list[str]] = {}
        for kind in self._entrances:
            self._kinds.setdefault(_plain(kind), []).append(kind)
        for alias, kinds in city.aliases.items():
            self._kinds.setdefault(_plain(alias), kinds)
        self._members = lru_cache(maxsize=max(128, len(self.names)))(self._find_members)

    def group(self, need: str | list[str] | Need) -> Group:
        """Resolve a need, or raise `SearchError`."""
        if not isinstance(need, Need):
            return self._of_kinds(need, None)
        if need.kind is not None:
            return self._of_kinds(need.kind, need.chance)
        return place_group(self.spot(Place(need.lat or 0.0, need.lon or 0.0, need.name)))

    def spot(self, place: Place) -> Spot:
        """Join a place to its nearest junction, or raise `SearchError`."""
        junction, access_m = self._locator.snap(place.lat, place.lon, PLACE_REACH_M)
        if junction[0] < 0:
            reason = self._locator.why_outside(place.lat, place.lon, PLACE_REACH_M)
            where = f"{place.name or 'The place'} ({place.lat}, {place.lon})"
            raise SearchError("outside_city", f"{where} {reason}.")
        return Spot(place, junction.item(), access_m.item())

    def _of_kinds(self, names: str | list[str], chance: float | None) -> Group:
        names = [names] if isinstance(names, str) else names
        kinds: set[str] = set()
        for name in names:
            if (found := self._kinds.get(_plain(name))) is None:
                hint = did_you_mean(name, self.names) or " `homegrove kinds` lists them."
                raise SearchError("unknown_need", f"No kind {name!r}.{hint}")
            kinds.update(found)
        key = tuple(sorted(kinds))
        members, entrances = self._members(key)
        return Group(" or ".join(map(str.strip, names)), key, members, entrances, None, chance)

    def _find_members(self, kinds: tuple[str, ...]) -> tuple[Indices, dict[int, list[int]]]:
        table = self._city.entrances
        entrances = indices([entrance for kind in kinds for entrance in self._entrances[kind]])
        entrances = entrances[np.argsort(table.access_m[entrances], kind="stable")]
        at: dict[int, list[int]] = {}
        for entrance, junction in zip(
            entrances.tolist(), table.junction[entrances].tolist(), strict=True
        ):
            at.setdefault(junction, []).append(entrance)
        return indices(sorted(at)), at


@lru_cache(maxsize=1024)
def _plain(name: str) -> str:
    return _SEPARATORS.sub(" ", name).strip().casefold()
