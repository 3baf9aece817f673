"""Places that go by a name alone: neighbourhoods, facilities and whole streets."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from homegrove.city.addresses.crossings import Crossings
from homegrove.city.addresses.houses import Houses
from homegrove.city.addresses.places import Match, Surroundings, distinct, qualified
from homegrove.city.addresses.spelling import key_of, words_of
from homegrove.city.addresses.streets import StreetNames
from homegrove.city.model import City

_CHAIN = 20


class Namesakes(NamedTuple):
    """The places of one name."""

    meant: list[Match]
    """Those that the bare name stands for."""
    others: list[Match]
    """Those that need the words in brackets after it."""


class Landmarks:
    """A bare name goes to the first of: an address or crossing, a neighbourhood, a facility.

    A street's name stands for no place, since it may be an address that has lost its number.
    """

    def __init__(
        self,
        city: City,
        streets: StreetNames,
        around: Surroundings,
        houses: Houses,
        crossings: Crossings,
        *,
        is_taken: Callable[[str], bool],
    ) -> None:
        self._city, self._streets, self._around = city, streets, around
        self._houses, self._crossings, self._is_taken = houses, crossings, is_taken
        self._known: dict[str, Namesakes] = {}

    @cached_property
    def facilities(self) -> dict[str, list[int]]:
        """The rows of the facilities, by the key of their name."""
        return _rows_by_key(self._city.facilities.name)

    @cached_property
    def neighbourhoods(self) -> dict[str, list[int]]:
        """The junctions of each neighbourhood, by the key of its name."""
        return _rows_by_key(self._city.junctions.neighbourhood)

    def named(self, key: str) -> Namesakes:
        """The places whose name has this key."""
        if key not in self._known:
            found = self._gather(key)
            if not (found.meant or found.others):
                return found
            # Two threads may both get here, and would store equal values.
            self._known[key] = found
        return self._known[key]

    def warm(self) -> None:
        """Label the branches of chains now, since there may be hundreds."""
        for key, rows in self.facilities.items():
            if len(rows) >= _CHAIN:
                self.named(key)

    def _gather(self, key: str) -> Namesakes:
        areas, streets = self._neighbourhood(key), self._street(key)
        kinds = self._facilities(key)
        facilities = distinct(list(kinds))
        if any(map(self._is_taken, {place.label for place in (*areas, *facilities)})):
            meant, others = [], [*(qualified(area, "neighbourhood") for area in areas), *streets]
        elif areas or streets:
            meant, others = areas, streets
        else:
            return Namesakes(self._around.told_apart(facilities), [])
        shadowed = self._around.told_apart(facilities, [kinds[place] for place in facilities])
        return Namesakes(meant, others + shadowed)

    def _neighbourhood(self, key: str) -> list[Match]:
        if key not in self.neighbourhoods:
            return []
        junctions, rows = self._city.junctions, np.array(self.neighbourhoods[key])
        middle = self._around.middle(junctions.lat[rows], junctions.lon[rows])
        return [Match(junctions.neighbourhood[rows[0]], "neighbourhood", *middle)]

    def _street(self, key: str) -> list[Match]:
        places = []
        for street in self._streets.exactly(key.split()):
            for lat, lon in (self._crossings.positions(street), self._houses.positions(street)):
                if len(lat):
                    name, middle = self._streets.names[street], self._around.middle(lat, lon)
                    places.append(qualified(Match(name, "street", *middle, key), "midpoint"))
        return places[:1]

    def _facilities(self, key: str) -> dict[Match, str]:
        """Each with its first kind."""
        table = self._city.facilities
        kinds: dict[Match, str] = {}
        for row in self.facilities.get(key, ()):
            place = Match(table.name[row], "facility", float(table.lat[row]), float(table.lon[row]))
            kinds.setdefault(place, table.kind[row])
        return kinds


def _rows_by_key(names: list[str]) -> dict[str, list[int]]:
    keys = {name: key_of(words_of(name)) for name in set(names)}
    rows = defaultdict(list)
    for row, name in enumerate(names):
        if keys[name]:
            rows[keys[name]].append(row)
    return dict(rows)
