"""What every stock of homes can tell, and the city's own."""

from abc import ABC, abstractmethod

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.city.ground.noise import DOOR_M
from homegrove.city.live import LiveCity
from homegrove.messages.reply import Home, Unplaced
from homegrove.messages.request import Cell
from homegrove.messages.spelling import plain
from homegrove.search.candidates.source import Lasting, Source
from homegrove.search.needs.places import Spot
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices


class Stock(Source, ABC):
    """Homes."""

    _nearest_road_m = DOOR_M

    def spot(self, row: int) -> Spot:
        """A home's door."""
        join = self.joins.take(slice(row, row + 1))
        return Spot(self._name(row), self.lat.item(row), self.lon.item(row), join)

    @abstractmethod
    def home(self, row: int) -> Home:
        """What is known of a home."""

    @abstractmethod
    def attributes(self) -> set[str]:
        """The names of all attributes."""

    @abstractmethod
    def cells(self, attribute: str) -> list[Cell]:
        """An attribute's value in each row."""

    def numbers(self, attribute: str) -> Floats:
        """The same as numbers, with NaN where there is none."""
        return as_numbers(self.cells(attribute))

    def check_units(self, attribute: str) -> None:
        """Raise `SearchError` if those numbers cannot be compared with one another."""

    def is_any_of(self, attribute: str, rows: Indices, values: set[Cell]) -> Flags:
        """Whether each of some rows has one of these values, which are `plain` already."""
        cells = self.cells(attribute)
        return np.array([plain(cells[row]) in values for row in rows.tolist()], np.bool_)

    def unplaced(self, cut_off: Indices) -> list[Unplaced] | None:  # noqa: ARG002
        """The homes to report as not ranked, given the rows from which a need cannot be reached."""
        return None

    @abstractmethod
    def _name(self, row: int) -> str: ...


class CityHomes(Stock, Lasting):
    """The homes of the city file."""

    def __init__(self, live: LiveCity) -> None:
        self._table = table = live.city.homes
        joins = Joins.at_junctions(table.junction, table.access_m)
        super().__init__(live, table.lat, table.lon, joins)

    def home(self, row: int) -> Home:
        """What is known of a home."""
        table = self._table
        cells: dict[str, Cell] = {name: column[row] for name, column in table.attributes.items()}
        return Home(id=table.ids[row], address=table.address[row], attributes=cells)

    def attributes(self) -> set[str]:
        """The names of the columns."""
        return set(self._table.attributes)

    def cells(self, attribute: str) -> list[Cell]:
        """A column."""
        return list(self._table.attributes[attribute])

    def _name(self, row: int) -> str:
        return self._table.address[row]


def as_numbers(cells: list[Cell]) -> Floats:
    """NaN where a cell is no number."""
    return np.array([cell if isinstance(cell, float) else np.nan for cell in cells], np.float64)
