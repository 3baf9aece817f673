"""One file of a feed. Each column holds its distinct texts once, so each is parsed once."""

import csv
import io
import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from homegrove.tables import Conventions, column_key, parse_csv
from homegrove.tables.cells import cell_text
from homegrove.tables.decoding import decode
from homegrove_ingest.assembly.plane import Indices
from homegrove_ingest.errors import IngestError

LARGE_BYTES = 2**20
"""From this size pandas splits a file, if it begins with a header as the reference prescribes."""


class _Column(NamedTuple):
    texts: list[str]
    codes: NDArray[np.int32]
    """Each row's place among the texts."""

    @classmethod
    def of(cls, cells: Iterable[str]) -> Self:
        known: dict[str, int] = {}
        codes = np.array([known.setdefault(cell, len(known)) for cell in cells], np.int32)
        return cls(list(known), codes)

    def is_given(self) -> NDArray[np.bool_]:
        return np.array([bool(text) for text in self.texts], bool)[self.codes]


@dataclass(frozen=True)
class Sheet:
    """The wanted columns of a file. One that the file lacks is blank."""

    source: str
    lines: Indices
    columns: dict[str, _Column]
    notes: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def texts(self, name: str) -> list[str]:
        """A column as it is written."""
        column = self._column(name)
        return [column.texts[code] for code in column.codes.tolist()]

    def codes(self, name: str) -> Indices:
        """A number for each row, the same where the column's text is."""
        return self._column(name).codes.astype(np.intp)

    def is_given(self, name: str) -> NDArray[np.bool_]:
        """Whether each row has something in the column."""
        return self._column(name).is_given()

    def require(self, name: str) -> None:
        """Fail if a row has nothing in the column."""
        for row in np.flatnonzero(~self.is_given(name))[:1]:
            raise self.error(row, f"{name} is blank.")

    def parsed(
        self, name: str, parse: Callable[[str], object], wanted: str, dtype: type = np.int32
    ) -> NDArray[Any]:
        """A column's values. `parse` raises `ValueError` or `KeyError` for what is not `wanted`."""
        texts, codes = self._column(name)
        values: NDArray[Any] = np.zeros(len(texts), dtype)
        is_bad = np.zeros(len(texts), bool)
        for code, text in enumerate(texts):
            try:
                values[code] = parse(text)
            except (ValueError, KeyError, OverflowError):
                is_bad[code] = True
        if is_bad.any() and (rows := np.flatnonzero(is_bad[codes])).size:
            row = rows[self.lines[rows].argmin()]
            found = repr(texts[codes[row]][:60]) if texts[codes[row]] else "blank"
            raise self.error(row, f"{name} is {found}, but must be {wanted}.")
        return values[codes]

    def choices(self, name: str, last: int) -> NDArray[np.int8]:
        """A column of options that are numbered from 0 to `last`. Blank is 0."""
        options = range(last + 1)
        return self.parsed(
            name, lambda text: options.index(whole(text or "0")), f"from 0 to {last}", np.int8
        )

    def references(self, name: str, rows: Mapping[str, int], file: str) -> NDArray[np.int32]:
        """The row of another file that each id names."""
        return self.parsed(name, lambda text: rows[known_id(text, rows)], f"an id in {file}")

    def take(self, rows: Indices | NDArray[np.bool_]) -> Self:
        """Only these rows."""
        if rows.dtype == bool and rows.all():
            return self
        columns = {name: c._replace(codes=c.codes[rows]) for name, c in self.columns.items()}
        return replace(self, lines=self.lines[rows], columns=columns)

    def sorted_by(self, key: Indices, what: str) -> Self:
        """One row for each key, in order. A row may be repeated, but not contradicted."""
        if (key[1:] > key[:-1]).all():
            return self
        order = np.argsort(key, kind="stable")
        repeats = np.flatnonzero(np.diff(key[order]) == 0) + 1
        first, again = order[repeats - 1], order[repeats]
        for name, column in self.columns.items():
            for pair in np.flatnonzero(column.codes[first] != column.codes[again])[:1]:
                raise self.error(
                    again[pair],
                    f"line {self.lines[first[pair]]} has the same {what} but another {name}. "
                    "Remove one of the two.",
                )
        return self.take(np.delete(order, repeats))

    def keyed_by(self, name: str) -> tuple[Self, dict[str, int]]:
        """One row for each id, and the row of each."""
        self.require(name)
        sheet = self.sorted_by(_Column.of(self.texts(name)).codes.astype(np.intp), name)
        return sheet, {key: row for row, key in enumerate(sheet.texts(name))}

    def error(self, row: int | np.integer[Any], problem: str) -> IngestError:
        """An error that names the file and the row's line."""
        return IngestError(f"{self.source}, line {self.lines[row]}: {problem}")

    def _column(self, name: str) -> _Column:
        return self.columns.get(name) or _Column([""], np.zeros(len(self), np.int32))


def whole(text: str) -> int:
    """A number from 0 up. Programs that export tables write 3 as `3.0`."""
    if not re.fullmatch(r"\d+(\.0*)?", text):
        raise ValueError(text)
    return int(text.partition(".")[0])


def known_id(text: str, ids: Container[str]) -> str:
    """An id as its own file has it. An export writes 7 as `7.0` in a column that has blanks."""
    return text if text in ids else text.removesuffix(".0")


def read_sheet(
    data: bytes, source: str, needed: Sequence[str], optional: Sequence[str], style: Conventions
) -> Sheet:
    """Split a file into columns. A file with nothing in it has no rows."""
    if re.fullmatch(rb"[\xef\xbb\xbf\s]*", data):
        return Sheet(source, np.zeros(0, np.intp), {})
    wanted = [*needed, *optional]
    sheet = _split_quickly(data, source, needed, style) if len(data) >= LARGE_BYTES else None
    if sheet is None:
        table = parse_csv(data, source, expect=wanted, conventions=style)
        found = {
            column_key(name): _Column.of(table.texts(name)) for name in wanted if table.find(name)
        }
        sheet = Sheet(source, np.array(table.lines, np.intp), found, table.notes)
    columns = {
        name: sheet.columns[key] for name in wanted if (key := column_key(name)) in sheet.columns
    }
    if missing := [name for name in needed if name not in columns]:
        raise IngestError(f"{source}, line 1: the header lacks {', '.join(missing)}.")
    return replace(sheet, columns=columns)


def _split_quickly(
    data: bytes, source: str, needed: Sequence[str], style: Conventions
) -> Sheet | None:
    """Every column, by `column_key`; or None if the first line is not the header."""
    import pandas as pd  # noqa: PLC0415 - slow

    notes: list[str] = []
    if not data.isascii():
        text, notes = decode(data, source, style)
        data = text.encode()
    first_line = data[:10_000].splitlines()[0].decode(errors="replace")
    header = [column_key(name) for name in next(csv.reader([first_line], skipinitialspace=True))]
    if not set(header).issuperset(map(column_key, needed)):
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            names=range(len(header) + 1),  # a row may end in a comma
            dtype="category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise _split_error(source, str(error)) from error

    columns, is_filled = [], np.zeros(len(frame), bool)
    lines = np.arange(1, len(frame) + 1)
    for _, cells in frame.items():  # noqa: PERF102 - no dict
        written, codes = cells.cat.categories.tolist(), cells.cat.codes.to_numpy()
        texts, cleaned = _Column.of(map(cell_text, written))
        columns.append(_Column(texts, cleaned[codes]))
        is_filled |= columns[-1].is_given()
        if any(breaks := [text.count("\n") for text in written]):
            lines[1:] += np.array(breaks)[codes[:-1]].cumsum()
    for line in lines[columns.pop().is_given()][:1]:
        raise _split_error(source, f"fields in line {line}")
    is_header = np.logical_and.reduce([column.codes == column.codes[0] for column in columns])
    sheet = Sheet(source, lines, dict(zip(header, columns, strict=True)), notes)
    return sheet.take(is_filled & ~is_header)


def _split_error(source: str, message: str) -> IngestError:
    if wide := re.search(r"fields in line (\d+)", message):
        return IngestError(
            f"{source}, line {wide[1]} has more fields than the header. "
            "Put quotes around a field that holds a comma."
        )
    if unclosed := re.search(r"string starting at row (\d+)", message):
        return IngestError(f"{source}, line {int(unclosed[1]) + 1}: a quote is never closed.")
    return IngestError(f"{source} is not CSV: {' '.join(message.split())}")
