"""Where two named streets meet."""

from collections.abc import Sequence

import numpy as np

from homegrove.city.addresses.places import Match, Rows, Surroundings, distinct, leaders
from homegrove.city.addresses.streets import StreetNames
from homegrove.city.model import City
from homegrove.city.runs import ranges_from
from homegrove.steiner.graphs.kernel import Floats

_MOST_COMPARED = 300


class Crossings:
    """Sidewalks and carriageways carry their road's name, so a crossing is several junctions."""

    def __init__(self, city: City, streets: StreetNames, around: Surroundings) -> None:
        self._streets, self._around = streets, around
        self._lat, self._lon = city.junctions.lat, city.junctions.lon
        count = len(self._lat)
        street = streets.numbered(city.segments.name)
        named = street >= 0
        visits = np.sort((street[named, None] * count + city.segments.ends[named]).ravel())
        street, self._junctions = np.divmod(visits[np.diff(visits, prepend=-1) > 0], count)
        self._first = street.searchsorted(np.arange(len(streets.keys) + 1))
        by_junction = np.argsort(self._junctions, kind="stable")
        self._streets_there = street[by_junction]
        self._first_there = self._junctions[by_junction].searchsorted(np.arange(count + 1))

    @property
    def sizes(self) -> Rows:
        """The number of junctions on each street."""
        return np.diff(self._first)

    def positions(self, street: int) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of a street's junctions."""
        junctions = self._on(street)
        return self._lat[junctions], self._lon[junctions]

    def of(self, firsts: Sequence[int], seconds: Sequence[int]) -> list[Match]:
        """Where any of some streets meets any of some others."""
        wanted = set(seconds)
        return distinct(
            [
                place
                for first in firsts
                for second in sorted(wanted.intersection(self.met_by(first)))
                for place in self.between(first, second)
            ]
        )

    def met_by(self, street: int) -> list[int]:
        """The streets that meet one."""
        return sorted(set(self._meetings(street)[1].tolist()))

    def between(self, first: int, second: int) -> list[Match]:
        """The crossings of two streets, each at its middle junction."""
        shared = np.intersect1d(self._on(first), self._on(second), assume_unique=True)
        lat, lon = self._lat[shared], self._lon[shared]
        group = np.array(leaders(lat.tolist(), lon.tolist()))
        label = f"{self._streets.names[first]} & {self._streets.names[second]}"
        middles = (self._around.middle(lat[group == g], lon[group == g]) for g in np.unique(group))
        return self._around.told_apart(distinct([Match(label, "crossing", *at) for at in middles]))

    def towards(self, street: int, other: int, limit: int) -> list[Match]:
        """The crossings of a street that are nearest to another, which it does not meet."""
        junctions, met = self._meetings(street)
        there = self._around.flat(*self.positions(other))
        if not len(there):
            return []
        there = there[:: len(there) // _MOST_COMPARED + 1] @ [1, 1j]
        here = self._around.flat(self._lat[junctions], self._lon[junctions]) @ [1, 1j]
        order = np.abs(here[:, None] - there).min(axis=1).argsort(kind="stable")
        nearest = list(dict.fromkeys(met[order].tolist()))[:limit]
        return [place for second in nearest for place in self.between(street, second)]

    def _on(self, street: int) -> Rows:
        return self._junctions[self._first[street] : self._first[street + 1]]

    def _meetings(self, street: int) -> tuple[Rows, Rows]:
        """Each junction of a street with each other street that is there."""
        junctions = self._on(street)
        first = self._first_there[junctions]
        sizes = self._first_there[junctions + 1] - first
        met = self._streets_there[ranges_from(first, sizes)]
        return junctions.repeat(sizes)[met != street], met[met != street]
