"""Columns of cells, read as text, ids, numbers or dates."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from difflib import get_close_matches
from functools import cached_property
from itertools import chain, islice
from typing import TypeVar

from homegrove.tables.cells import Cell, cell_text, column_key
from homegrove.tables.conventions import Conventions, DateOrder, Decimal, TableError
from homegrove.tables.dates import parse_date, parse_times
from homegrove.tables.numerals import parse_number, plain_id, shown_mark

_Value = TypeVar("_Value")

NULLS_UNLESS_TEXT = {"", "na", "n.a.", "nil", "?", ".", "unknown"}


@dataclass
class Table:
    """Every reader of a column returns one value a row; a missing one is "" or None."""

    source: str
    header: list[str]
    columns: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    """The line or row number of each row, for messages."""
    conventions: Conventions
    usual_decimal: Decimal | None = None
    """The mark that the format implies for `1.234`, if no cell shows one."""
    row_word: str = "line"
    notes: list[str] = field(default_factory=list)
    """What was assumed or skipped, to tell the user."""
    faults: dict[int, str] | None = None
    """If set, a cell that is no number or date is missing, and is noted here under its row."""

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> str | None:
        """The first of the names that is a column."""
        keys = {column_key(name) for name in self.header}
        return next((name for name in names if column_key(name) in keys), None)

    def cells(self, column: str) -> Sequence[Cell]:
        """A column as it was stored."""
        found = [n for n, name in enumerate(self.header) if column_key(name) == column_key(column)]
        if not found:
            names = {column_key(name): name for name in self.header if name}
            near = get_close_matches(column_key(column), names, n=1)
            listed = ", ".join(name[:40] for name in islice(names.values(), 30))
            hint = f"Did you mean {names[near[0]]!r}?" if near else f"It has: {listed}."
            raise TableError(f"{self.source} has no column {column!r}. {hint}")
        if any(self.columns[other] != self.columns[found[0]] for other in found[1:]):
            raise TableError(f"{self.source} has {len(found)} columns {column!r}; rename one.")
        return self.columns[found[0]]

    def texts(self, column: str) -> list[str]:
        """Trimmed text. `None` and `N/A` are missing, but `NA` may be a code and stays."""
        return [cell_text(cell) for cell in self.cells(column)]

    def ids(self, column: str) -> list[str]:
        """Ids, with `12.0` read as `12`."""
        return [key or "" for key in self._convert(column, plain_id, "an id")]

    def numbers(self, column: str) -> list[float | None]:
        """Finite numbers."""
        cells = self.cells(column)
        shown = _shown_marks(cells)
        mark = self.conventions.decimal or (shown.pop() if len(shown) == 1 else None)

        def parse(text: str) -> float | None:
            if text.isascii() and text.isdigit() and len(text) < 300:
                return float(text)
            if mark:
                return parse_number(text, mark)
            point, comma = parse_number(text, "."), parse_number(text, ",")
            if point is None or comma is None or point == comma:
                return comma if point is None else point
            if not shown and (elsewhere := self._mark_elsewhere or self._usual_mark(text)):
                return point if elsewhere == "." else comma
            advice = self.conventions.advice("decimal", ".", ",")
            raise ValueError(f"may be {point:g} or {comma:g}. {advice.removesuffix('.')}")

        stored = {row: cell for row, cell in enumerate(cells) if isinstance(cell, int | float)}
        values = self._convert(column, parse, "a number", skip=stored)
        for row, number in stored.items():
            values[row] = float(number) if math.isfinite(number) else None
        return values

    def dates(self, column: str) -> list[datetime | None]:
        """Moments, with a time zone only where the cell gives one."""
        orders: tuple[DateOrder, ...] = ("dmy", "mdy")
        if self.conventions.date_order:
            orders = (self.conventions.date_order,)
        texts = set(self.texts(column))
        readings = [{text: parse_date(text, order) for text in texts} for order in orders]
        valid = [{text for text in texts if reading[text]} for reading in readings]
        fitting = [r for r, read in zip(readings, valid, strict=True) if read == set.union(*valid)]

        def parse(text: str) -> datetime | None:
            first, last = (fitting or readings)[0][text], (fitting or readings)[-1][text]
            # No country writes the month first with dots.
            if first == last or (fitting and re.match(r"\d+\. ?\d+\. ?\d{4}", text)):
                return first
            advice = self.conventions.advice("date_order", *orders).removesuffix(".")
            problem = "may have" if fitting else "and other rows disagree on having"
            raise ValueError(f"{problem} the day or the month first. {advice}")

        return self._convert(column, parse, "a date")

    def times(self, column: str) -> list[timedelta | None]:
        """Times of day, such as `8`, `08:00`, `0800` or `8-9 am`, as the time since midnight."""
        texts = {text for text in self.texts(column) if text.lower() not in NULLS_UNLESS_TEXT}
        return self._convert(column, parse_times(texts).get, "an hour or a time of day")

    def where(self, row: int, column: str) -> str:
        """A cell's place, to begin a message with."""
        return f"{self.source}, {self.row_word} {self.lines[row]}, column {column!r}"

    def take(self, rows: Sequence[int]) -> "Table":
        """The table of only these rows."""
        columns = [[column[row] for row in rows] for column in self.columns]
        lines = [self.lines[row] for row in rows]
        return replace(self, columns=columns, lines=lines)

    def _convert(
        self,
        column: str,
        parse: Callable[[str], _Value | None],
        what: str,
        skip: Collection[int] = (),
    ) -> list[_Value | None]:
        values: list[_Value | None] = [None] * len(self)
        for row, cell in enumerate(self.cells(column)):
            if row in skip or (text := cell_text(cell)).lower() in NULLS_UNLESS_TEXT:
                continue
            try:
                values[row] = parse(text)
            except ValueError as error:
                raise TableError(f"{self.where(row, column)}: {text[:60]!r} {error}.") from error
            if values[row] is None:
                if self.faults is None:
                    raise TableError(f"{self.where(row, column)}: {text[:60]!r} is not {what}.")
                self.faults.setdefault(row, f"{text[:60]!r} in column {column!r} is not {what}.")
        return values

    @cached_property
    def _mark_elsewhere(self) -> Decimal | None:
        shown = _shown_marks(chain.from_iterable(column[:1000] for column in self.columns))
        return shown.pop() if len(shown) == 1 else None

    def _usual_mark(self, text: str) -> Decimal | None:
        return self.usual_decimal if self.usual_decimal and self.usual_decimal in text else None


def _shown_marks(cells: Iterable[Cell]) -> set[Decimal]:
    marks = (shown_mark(cell_text(cell)) for cell in set(cells) if isinstance(cell, str))
    return {mark for mark in marks if mark}
