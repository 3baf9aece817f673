"""One attribute of many live listings, in arrays that a filter can read quickly."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from homegrove.city.ground.splice import Splice
from homegrove.messages.request import Cell, Listing
from homegrove.messages.spelling import plain
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, indices
from homegrove.tables.attributes import Reading, read_alone

_Value = TypeVar("_Value")


def read_cell(cell: Cell) -> Reading:
    """Text such as `$2,450` is read on its own, so that no listing depends on another."""
    if isinstance(cell, str):
        return read_alone(cell)
    return Reading(cell if isinstance(cell, float) else math.nan)


def cell_of(listing: Listing, name: str) -> Cell:
    """A listing's value for an attribute, however it spells the name, which is `plain` here."""
    cells = listing.attributes
    if name in cells:
        return cells[name]
    return next((cell for spelt, cell in cells.items() if plain(spelt) == name), None)


class Column:
    """Each row's number, and a code for its value and for its unit."""

    def __init__(self, name: str, listings: Sequence[Listing]) -> None:
        self._name = name
        self._code_of: dict[Cell, int] = {}
        self._unit_code_of: dict[str, int] = {"": 0}
        self.numbers, self._codes, self._units = self._read(listings)

    @property
    def is_bloated(self) -> bool:
        """Whether most of the codes are for values that have left."""
        return len(self._code_of) > 2 * len(self._codes) + 1_000

    def splice(self, splice: Splice, added: Sequence[Listing]) -> None:
        """Drop some listings, and add these."""
        numbers, codes, units = self._read(added)
        self.numbers = splice(self.numbers, numbers)
        self._codes, self._units = splice(self._codes, codes), splice(self._units, units)

    def _read(self, listings: Sequence[Listing]) -> tuple[Floats, Indices, Indices]:
        cells = [cell_of(listing, self._name) for listing in listings]
        readings = list(map(read_cell, cells))
        return (
            np.array([reading.number for reading in readings], np.float64),
            _coded(map(plain, cells), self._code_of),
            _coded((reading.unit for reading in readings), self._unit_code_of),
        )

    def is_any_of(self, rows: Indices, values: set[Cell]) -> Flags:
        """Whether each of some rows has one of these values, which are `plain` already.

        Text such as `$2,450` also has the value of its number.
        """
        is_wanted = np.zeros(len(self._code_of), np.bool_)
        is_wanted[[self._code_of[value] for value in values if value in self._code_of]] = True
        flags: Flags = is_wanted[self._codes[rows]]
        for number in (value for value in values if isinstance(value, float)):
            flags |= self.numbers[rows] == number
        return flags

    def rows_by_unit(self) -> list[int]:
        """The first row in each unit. `$9` names no rate, and so is taken to be as `$9/mo` is."""
        present = {
            unit: int(rows.argmax())
            for unit, code in self._unit_code_of.items()
            if unit and (rows := self._units == code).any()
        }
        rated = {unit.partition("/")[0] for unit in present if "/" in unit}
        return sorted(row for unit, row in present.items() if unit not in rated)


def _coded(values: Iterable[_Value], code_of: dict[_Value, int]) -> Indices:
    return indices([code_of.setdefault(value, len(code_of)) for value in values])
