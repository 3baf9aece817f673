"""The live listings, joined to the streets as they come."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import starmap
from operator import attrgetter
from typing import Any

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.city.ground.splice import Splice
from homegrove.city.live import LiveCity
from homegrove.messages.listing import StoredListing
from homegrove.messages.reply import Home, SearchError
from homegrove.messages.request import Cell
from homegrove.messages.spelling import plain
from homegrove.search.candidates.columns import Column, cell_of
from homegrove.search.candidates.homes import Stock
from homegrove.search.needs.places import Finder
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, indices

_MOST_WAITING = 500
_MOST_COLUMNS = 64
_key = attrgetter("key")


class Placed(Stock):
    """Stored listings by their segment and then their id, less those that join no street.

    In that order ties fall alike on every worker, and a pass over them reads the streets in order.
    """

    def __init__(self, live: LiveCity, finder: Finder, listings: Sequence[StoredListing]) -> None:
        self._finder = finder
        located = list(map(finder.locate_stored, listings))
        lat = np.array([at.lat for at in located], np.float64)
        lon = np.array([at.lon for at in located], np.float64)
        joins = finder.join(lat, lon, [at.street for at in located])
        segments, joined = joins.segment.tolist(), np.flatnonzero(joins.is_joined).tolist()
        kept = indices(sorted(joined, key=lambda at: (segments[at], listings[at].key)))
        super().__init__(live, lat[kept], lon[kept], joins.take(kept))
        self.listings = [listings[at] for at in kept.tolist()]
        self._names = _names_in(self.listings)
        self._columns: dict[str, Column] = {}

    def home(self, row: int) -> Home:
        """A listing as it was sent."""
        one = self.listings[row]
        return Home(
            id=one.id, address=one.address, attributes=one.attributes, matched=self._label(row)
        )

    def attributes(self) -> set[str]:
        """The names that any listing has."""
        return set(self._names)

    def cells(self, attribute: str) -> list[Cell]:
        """An attribute's value in each listing."""
        name = plain(attribute)
        return [cell_of(listing, name) for listing in self.listings]

    def numbers(self, attribute: str) -> Floats:
        """Text such as `$2,450` counts as its number."""
        return self._column(attribute).numbers

    def is_any_of(self, attribute: str, rows: Indices, values: set[Cell]) -> Flags:
        """Whether each of some rows has one of these values."""
        return self._column(attribute).is_any_of(rows, values)

    def _column(self, attribute: str) -> Column:
        """The columns that were used last are kept."""
        name, columns = plain(attribute), self._columns
        held = columns.pop(name) if name in columns else Column(name, self.listings)
        columns[name] = held
        if len(columns) > _MOST_COLUMNS:
            del columns[next(iter(columns))]
        return columns[name]

    def _label(self, row: int) -> str | None:
        one = self.listings[row]
        return self._finder.locate_stored(one).label if one.lat is None else None

    def _name(self, row: int) -> str:
        return self._label(row) or self.listings[row].address


class LiveListings(Placed):
    """All that are in force. Changes wait until a search wants them, or until there are many."""

    def __init__(self, live: LiveCity, finder: Finder) -> None:
        super().__init__(live, finder, [])
        self.version: int | None = 0
        """None while a worker cannot read them."""
        self.unplaced_keys: set[str] = set()
        """Of those that an earlier city file had a place for, and this one has not."""
        self._segment_of: dict[str, int] = {}
        self._waiting: dict[str, StoredListing | None] = {}

    def apply(self, changes: Mapping[str, StoredListing | None], version: int | None) -> None:
        """Take changes by key. None removes a listing."""
        self._waiting |= changes
        self.version = version
        if len(self._waiting) >= _MOST_WAITING:
            self.settle()

    def settle(self) -> None:
        """Take in the changes that wait. Rows are numbered anew."""
        if not self._waiting:
            return
        changes, segment_of = self._waiting, self._segment_of
        in_force = [one for one in changes.values() if one and not one.is_over]
        added = Placed(self._live, self._finder, in_force)
        coming = dict(zip(map(_key, added.listings), added.joins.segment.tolist(), strict=True))
        left = self._rows_of({key: segment_of.pop(key) for key in changes if key in segment_of})
        self._names -= _names_in(map(self.listings.__getitem__, left))
        self._names += _names_in(added.listings)
        self._splice(Splice(len(self.listings), left, self._rows_of(coming)), added)
        segment_of |= coming
        self.unplaced_keys -= changes.keys()
        self.unplaced_keys |= set(map(_key, in_force)) - coming.keys()
        self._waiting = {}

    def check_units(self, attribute: str) -> None:
        """Raise `SearchError` if their texts are in different units."""
        if len(rows := self._column(attribute).rows_by_unit()) > 1:
            examples = " and ".join(
                f"{cell_of(one, plain(attribute))!r} (listing {one.id!r})"
                for one in map(self.listings.__getitem__, rows[:2])
            )
            problem = f"{attribute!r} is in more than one unit, as in {examples}."
            raise SearchError("invalid_field", f"{problem} Publish it as JSON numbers.")

    def _rows_of(self, segment_of: dict[str, int]) -> list[int]:
        """The row that each of some listings has, or would come before."""
        segments, held = indices(list(segment_of.values())), self.joins.segment
        firsts, ends = (held.searchsorted(segments + step).tolist() for step in (0, 1))
        spans = zip(segment_of, firsts, ends, strict=True)
        return [bisect_left(self.listings, key, first, end, key=_key) for key, first, end in spans]

    def _splice(self, splice: Splice, added: Placed) -> None:
        splice.in_place(self.listings, added.listings)
        self.lat, self.lon = splice(self.lat, added.lat), splice(self.lon, added.lon)
        columns: Iterable[tuple[Any, Any]] = zip(self.joins, added.joins, strict=True)
        self.joins = Joins(*starmap(splice, columns))
        self._columns = {name: one for name, one in self._columns.items() if not one.is_bloated}
        for column in self._columns.values():
            column.splice(splice, added.listings)
        if self._listening:
            self._listening.splice(splice, added.lat, added.lon)
        vars(self).pop("everything", None)


def _names_in(listings: Iterable[StoredListing]) -> Counter[str]:
    return Counter(name for listing in listings for name in listing.attributes)
