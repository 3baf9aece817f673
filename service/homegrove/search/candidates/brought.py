"""The listings that a request brings."""

import math

import numpy as np

from homegrove.city.ground.noise import DOOR_M
from homegrove.city.live import LiveCity
from homegrove.messages.reply import Home, SearchError, Unplaced
from homegrove.messages.request import Cell, Listing
from homegrove.messages.spelling import plain
from homegrove.search.candidates.columns import cell_of, read_cell
from homegrove.search.candidates.homes import Stock, as_numbers
from homegrove.search.needs.places import NOWHERE, Finder
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices
from homegrove.tables import Conventions, Table, TableError, read_attribute

_MOST_SUGGESTED = 500
"""Past so many refusals in one request, an unknown address gets no candidates."""


class Listings(Stock):
    """The homes that a request brings."""

    def __init__(self, live: LiveCity, finder: Finder, listings: list[Listing]) -> None:
        self._listings, self._located = listings, [NOWHERE] * len(listings)
        self._refused: dict[int, Unplaced] = {}
        for row, listing in enumerate(listings):
            try:
                self._located[row] = finder.locate(
                    listing, suggests=len(self._refused) < _MOST_SUGGESTED
                )
            except SearchError as error:
                self._refused[row] = Unplaced(listing.id, error.message, error.candidates or None)
        lat = np.array([at.lat for at in self._located], np.float64)
        lon = np.array([at.lon for at in self._located], np.float64)
        super().__init__(live, lat, lon, finder.join(lat, lon, [at.street for at in self._located]))
        if far := [
            row
            for row in np.flatnonzero(~self.joins.is_joined).tolist()
            if row not in self._refused
        ]:
            for row, reason in zip(far, finder.why_unjoined(lat[far], lon[far]), strict=True):
                self._refused[row] = Unplaced(listings[row].id, f"It {reason}.")

    def noise_db(self, rows: Indices) -> Floats:
        """Worked out for just these, since they last one request."""
        return self._required(self._live.noise).at(self.lat[rows], self.lon[rows], DOOR_M)

    def home(self, row: int) -> Home:
        """A listing as it was sent."""
        one, matched = self._listings[row], self._located[row].label
        return Home(id=one.id, address=one.address, attributes=one.attributes, matched=matched)

    def attributes(self) -> set[str]:
        """The names that any listing has."""
        return {name for listing in self._listings for name in listing.attributes}

    def cells(self, attribute: str) -> list[Cell]:
        """An attribute's value in each listing, however that spells the name."""
        name = plain(attribute)
        return [
            listing.attributes[attribute]
            if attribute in listing.attributes
            else cell_of(listing, name)
            for listing in self._listings
        ]

    def numbers(self, attribute: str) -> Floats:
        """Text such as `$849,900` is read as ingest would read it in a column."""
        cells = self.cells(attribute)
        if not any(map(_has_digits, cells)):
            return as_numbers(cells)
        column = [cell if isinstance(cell, float) or _has_digits(cell) else None for cell in cells]
        table = Table(
            "listings", [attribute], [column], range(len(cells)), Conventions(), ".", "index"
        )
        try:
            read: list[Cell] = [*read_attribute(table, attribute)]
        except TableError:
            read = cells
        if texts := list(filter(_has_digits, read)):
            unread = next((one for one in texts if math.isnan(read_cell(one).number)), texts[0])
            problem = f"{attribute!r} is not plainly a number in one unit, as in {unread!r}."
            raise SearchError("invalid_field", f"{problem} Send it as JSON numbers.")
        return as_numbers(read)

    def is_any_of(self, attribute: str, rows: Indices, values: set[Cell]) -> Flags:
        """As for the live listings."""
        cells = self.cells(attribute)
        readings = ((plain(cells[row]), read_cell(cells[row]).number) for row in rows.tolist())
        return np.array([not values.isdisjoint(both) for both in readings], np.bool_)

    def unplaced(self, cut_off: Indices) -> list[Unplaced]:
        """Those that stand by no street, and then those that are cut off."""
        reason = "No open street leads from it to every need."
        refused = [self._refused[row] for row in sorted(self._refused)]
        return refused + [Unplaced(self._listings[row].id, reason) for row in cut_off]

    def _name(self, row: int) -> str:
        return self._located[row].label or self._listings[row].address


def _has_digits(cell: Cell) -> bool:
    return isinstance(cell, str) and any(map(str.isdigit, cell))
