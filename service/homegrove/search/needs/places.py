"""From the places that a request names, by position or by address, to spots on the streets."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from homegrove.city.addresses.book import AddressBook
from homegrove.city.addresses.spelling import street_of
from homegrove.city.ground.joining import Joins
from homegrove.city.live import LiveCity
from homegrove.errors import CodedError
from homegrove.messages.listing import StoredListing
from homegrove.messages.reply import Matched, SearchError
from homegrove.messages.request import Listing, Need, Place
from homegrove.steiner.graphs.kernel import Floats, indices

PLACE_REACH_M = 500.0
_SAME_DOOR_M, _SAME_FACILITY_M = 2.0, 0.1
_PLACES_REMEMBERED = 2**14
"""Enough for the workplaces of all the watches."""


class Located(NamedTuple):
    """A position, with the key of its address's street, and what the address was taken for."""

    lat: float
    lon: float
    street: str = ""
    label: str | None = None


NOWHERE = Located(lat=180.0, lon=0.0)
"""Past the pole, so that it joins nothing."""


class Spot(NamedTuple):
    """A door, and how it joins the streets."""

    name: str
    lat: float
    lon: float
    join: Joins
    """Of this one position."""

    @property
    def access_m(self) -> float:
        """From the street to the door."""
        return float(self.join.access_m.item())


class _Sites:
    """The city's own homes and facilities, by position."""

    def __init__(self, live: LiveCity) -> None:
        homes, facilities, entrances = live.city.homes, live.city.facilities, live.city.entrances
        self.homes, self.facilities = (
            KDTree(live.joiner.plane.metres(table.lat, table.lon), balanced_tree=False)
            for table in (homes, facilities)
        )
        order = np.lexsort((entrances.access_m, entrances.facility))
        self.entrances = np.split(
            order, entrances.facility[order].searchsorted(np.arange(1, len(facilities.kind)))
        )
        """Of each facility, the nearest to a street first."""


class Finder:
    """Finds positions and addresses in a city. Safe to share between threads."""

    def __init__(self, live: LiveCity) -> None:
        self._live, self._city, self._locator = live, live.city, live.locator
        self.join_one = lru_cache(_PLACES_REMEMBERED)(self._join_one)
        """As `join`, for one position that many searches may name, such as a workplace."""
        self.entrances_at = lru_cache(_PLACES_REMEMBERED)(self._entrances_at)
        """The entrances of the facility that stands at just that position, if one does."""
        self.locate_address = lru_cache(_PLACES_REMEMBERED)(self._locate_address)
        """As `locate`, for an address that many searches may name."""

    def _locate_address(self, address: str) -> Located:
        return self._find(address, suggests=True)

    def _join_one(self, lat: float, lon: float, street: str) -> Joins:
        return self.join(np.array([lat]), np.array([lon]), [street])

    @property
    def book(self) -> AddressBook:
        """Made on first use."""
        return self._live.once(AddressBook, lambda: AddressBook(self._city))

    @property
    def _sites(self) -> _Sites:
        return self._live.once(_Sites, lambda: _Sites(self._live))

    def locate(self, place: Place | Need | Listing, *, suggests: bool = True) -> Located:
        """Its own position, or else that of its address. Raises `SearchError`."""
        if place.lat is not None and place.lon is not None:
            return Located(place.lat, place.lon, street_of(place.address) if place.address else "")
        return self._find(place.address, suggests=suggests)

    def _find(self, address: str, *, suggests: bool) -> Located:
        if not address.strip():
            raise SearchError("invalid_field", "It has no position, and no address.")
        try:
            match = self.book.find(address, suggests=suggests)
        except CodedError as error:
            raise SearchError(error.code, error.message, error.candidates) from None
        return Located(match.lat, match.lon, match.street, match.label)

    def locate_stored(self, listing: StoredListing) -> Located:
        """The same for a live listing. One whose address this city lacks is `NOWHERE`."""
        if (found := listing.found) and found.city == self._city.label:
            return Located(found.lat, found.lon, found.street, found.label)
        try:
            return self.locate(listing, suggests=False)
        except SearchError:
            return NOWHERE

    def join(self, lat: Floats, lon: Floats, streets: Sequence[str]) -> Joins:
        """Join positions to the streets. One of the city's homes or facilities joins as itself.

        Ingest may have known more of it, such as where its entrance is.
        """
        if not len(lat):
            return Joins.at_junctions(indices([]), lat)
        joins = self._live.joiner.join(lat, lon, PLACE_REACH_M, streets=streets)
        xy, homes, entrances = (
            self._live.joiner.plane.metres(lat, lon),
            self._city.homes,
            self._city.entrances,
        )
        known, facility = _within(self._sites.facilities, xy, _SAME_FACILITY_M)
        main = [self._sites.entrances[row][0] for row in facility.tolist()]
        joins.junction[known], joins.access_m[known] = (
            entrances.junction[main],
            entrances.access_m[main],
        )
        known, home = _within(self._sites.homes, xy, _SAME_DOOR_M)
        joins.junction[known], joins.access_m[known] = homes.junction[home], homes.access_m[home]
        return joins

    def _entrances_at(self, lat: float, lon: float) -> list[int]:
        xy = self._live.joiner.plane.metres(lat, lon)
        rows = _within(self._sites.facilities, xy, _SAME_FACILITY_M)[1]
        return [
            entrance for row in rows.tolist() for entrance in self._sites.entrances[row].tolist()
        ]

    def why_unjoined(self, lat: Floats, lon: Floats) -> list[str]:
        """For positions that join no street, the end of a sentence that says why."""
        barred = (
            f"has no way on the ground to a street within {PLACE_REACH_M:g} m;"
            " water, a railway or a motorway may lie between"
        )
        is_near = self._locator.snap(lat, lon, PLACE_REACH_M) >= 0
        reasons = self._locator.why_outside(lat, lon, PLACE_REACH_M)
        return [barred if near else far for near, far in zip(is_near, reasons, strict=True)]


def _within(known: KDTree, xy: Floats, metres: float) -> tuple[np.ndarray, np.ndarray]:
    """Which points are that near a known one, and the row of that one for each."""
    rows = np.asarray(known.query(xy, distance_upper_bound=metres)[1])
    found = np.flatnonzero(rows < known.n)
    return found, rows[found]


class Places:
    """The places of one request. It notes what each address was taken for, to tell the sender."""

    def __init__(self, finder: Finder) -> None:
        self.finder = finder
        self.matched: dict[str, Matched] = {}

    def locate(self, place: Place | Need) -> Located:
        """Where a place is, or `SearchError`."""
        has_position = place.lat is not None and place.lon is not None
        at = (
            self.finder.locate(place) if has_position else self.finder.locate_address(place.address)
        )
        if at.label:
            self.matched[place.address] = Matched(place.address, at.label, at.lat, at.lon)
        return at

    def spot(self, place: Place | Need) -> Spot:
        """Where a place joins the streets, or `SearchError`."""
        at = self.locate(place)
        name = place.name or at.label or ""
        join = self.finder.join_one(at.lat, at.lon, at.street)
        if not join.is_joined.item():
            (reason,) = self.finder.why_unjoined(np.array([at.lat]), np.array([at.lon]))
            raise SearchError(
                "outside_city", f"{name or 'The place'} ({at.lat}, {at.lon}) {reason}."
            )
        return Spot(name, at.lat, at.lon, join)
