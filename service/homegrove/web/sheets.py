"""Reading a person's own spreadsheet of homes, for /v1/sheets. Nothing of it is stored."""

import io
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time
from itertools import chain, compress, islice
from zipfile import BadZipFile, ZipFile

import msgspec
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange

from homegrove.errors import CodedError
from homegrove.messages.request import LONGEST_TEXT, MOST_ATTRIBUTES, MOST_LISTINGS, Cell
from homegrove.tables import Conventions, Table, TableError, column_key, parse_csv, table_from_rows
from homegrove.tables.conventions import Decimal
from homegrove.tables.listings import ADDRESS, LAT, LON, own_attribute_in, places_in
from homegrove.tables.rows import HEADER_WITHIN_ROWS, Row, header_score
from homegrove.tables.workbook import filled_sheets, links_of, merges_of, open_workbook, rows_of

_SOURCE = "The file"
_EXPECTED = *LAT, *LON, *ADDRESS
_MOST_COLUMNS = MOST_ATTRIBUTES + 3
"""With `lat`, `lon` and `address`."""
_MOST_UNPACKED_BYTES = 20 * 2**20
_MOST_CHARACTERS = 5_000_000
_SETTLED_BY = {"decimal": "cells that are formatted as numbers, in an .xlsx file"}
_CONVENTIONS = Conventions(
    spell=lambda key, value: (
        "Windows-1252" if value == "cp1252" else _SETTLED_BY.get(key, "a copy saved as .xlsx")
    )
)


class SheetRow(msgspec.Struct, omit_defaults=True):
    """A home. `row` is the number that a spreadsheet shows beside it."""

    row: int
    address: str
    attributes: dict[str, Cell]
    lat: float | None = None
    lon: float | None = None
    fault: str | None = None
    """Why its position could not be read."""


class Sheet(msgspec.Struct):
    """`notes` say what was assumed or passed over."""

    rows: list[SheetRow]
    notes: list[str]


def read_sheet(data: bytes) -> Sheet:
    """A workbook or a CSV file, or else `CodedError`."""
    try:
        if data.startswith(b"PK\x03\x04"):
            return _sheet(_workbook(data))
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise TableError(f"{_SOURCE} is an old or encrypted workbook; save it as .xlsx or CSV.")  # noqa: TRY301
        return _sheet(
            parse_csv(data, _SOURCE, expect=_EXPECTED, conventions=_CONVENTIONS, is_own=True)
        )
    except TableError as error:
        raise CodedError("invalid_sheet", str(error)) from None


def _sheet(table: Table) -> Sheet:
    if not 0 < len(table) <= MOST_LISTINGS or sum(map(bool, table.header)) > _MOST_COLUMNS:
        raise _wrong_size()
    table.header = [
        name or (f"Column {get_column_letter(at)}" if at <= _MOST_COLUMNS and any(cells) else "")
        for at, (name, cells) in enumerate(zip(table.header, table.columns, strict=True), 1)
    ]
    table.columns = list(compress(table.columns, table.header))
    table.header = list(filter(None, table.header))
    _check_text(table)
    lat, lon = table.find(*LAT), table.find(*LON)
    position = [lat, lon] if lat and lon else []
    # Degrees have no thousands, so a comma in them is the decimal mark.
    degrees = "".join(text for name in position for text in table.texts(name))
    mark: Decimal = "," if "," in degrees and "." not in degrees else "."
    faults: dict[int, str] = {}
    places = places_in(replace(table, faults=faults, conventions=Conventions(decimal=mark)))
    taken = {column_key(name) for name in ("", *position, table.find(*ADDRESS) or "")}
    names = [name for name in table.header if column_key(name) not in taken]
    columns = {name[:LONGEST_TEXT]: _attribute(table, name) for name in names}
    rows = [
        SheetRow(
            line,
            attributes={name: cells[at] for name, cells in columns.items()},
            fault=faults.get(at),
            **places[at],
        )
        for at, line in enumerate(table.lines)
    ]
    return Sheet(rows, table.notes)


def _check_text(table: Table) -> None:
    """A workbook stores a text once, however many cells show it."""
    cells = chain.from_iterable(table.columns)
    if sum(len(cell) for cell in cells if isinstance(cell, str)) > _MOST_CHARACTERS:
        raise TableError(f"{_SOURCE} has over {_MOST_CHARACTERS:,} characters in its cells.")


def _attribute(table: Table, name: str) -> list[Cell]:
    """A column that could be read in two ways is no reason to refuse the homes."""
    try:
        return list(own_attribute_in(table, name))
    except TableError as error:
        texts: list[Cell] = [text or None for text in table.texts(name)]
        table.notes.append(f"column {name!r} is kept as text. {error}")
        return texts


def _workbook(data: bytes) -> Table:
    """Its first sheet that has a column for addresses or positions, or else its first of all."""
    try:
        archive = ZipFile(io.BytesIO(data))
    except (BadZipFile, ValueError, NotImplementedError) as error:
        raise TableError(f"{_SOURCE} is not a readable workbook: {error}.") from error
    if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED_BYTES:
        raise TableError(f"{_SOURCE} unpacks to over {_MOST_UNPACKED_BYTES >> 20} MiB.")
    with archive, open_workbook(io.BytesIO(data), _SOURCE) as book:
        if not (names := filled_sheets(book)):
            raise TableError(f"{_SOURCE} is empty.")
        name = next((name for name in names if _has_places(rows_of(book[name]))), names[0])
        page = book[name]
        table = table_from_rows(
            _SOURCE, _bounded(rows_of(page)), _EXPECTED, _CONVENTIONS, is_own=True
        )
        _fill_down(table, merges_of(page, archive))
        _add_links(table, links_of(page, archive))
    table.notes += [f"only the sheet {name!r} was read"] * (len(names) > 1)
    return table


def _has_places(rows: Iterator[Row]) -> bool:
    return any(header_score(cells, _EXPECTED)[0] for _, cells in islice(rows, HEADER_WITHIN_ROWS))


def _bounded(rows: Iterator[Row]) -> Iterator[Row]:
    """A few bytes of a workbook can stand for millions of cells."""
    for count, (line, cells) in enumerate(rows):
        is_wide = any(cell is not None for cell in cells[_MOST_COLUMNS:])
        if is_wide or count > MOST_LISTINGS + HEADER_WITHIN_ROWS:
            raise _wrong_size()
        own = [*cells, *[None] * _MOST_COLUMNS][:_MOST_COLUMNS]
        yield line, [_day(cell) if isinstance(cell, datetime) else cell for cell in own]


def _day(moment: datetime) -> date:
    """A workbook holds a day as its midnight."""
    return moment if moment.time() != time() else moment.date()


def _rows_in(table: Table, cells: CellRange) -> range:
    return range(bisect_left(table.lines, cells.min_row), bisect_right(table.lines, cells.max_row))


def _fill_down(table: Table, merged: list[CellRange]) -> None:
    """A cell that is merged over several rows, such as the address of two flats, is in each."""
    columns = [list(cells) for cells in table.columns]
    for cells in (one for one in merged if one.min_col <= len(columns)):
        column, rows = columns[cells.min_col - 1], _rows_in(table, cells)
        for row in rows[1:]:
            if column[row] is not None or column[rows[0]] is None:
                break
            column[row] = column[rows[0]]
    table.columns = columns


def _add_links(table: Table, linked: list[tuple[CellRange, str]]) -> None:
    """A column whose cells link to something other than their text gets one for those links."""
    links: dict[int, dict[int, str]] = {}
    for cells, target in (one for one in linked if one[0].min_col <= _MOST_COLUMNS):
        column = links.setdefault(cells.min_col - 1, {})
        for row in _rows_in(table, cells):
            if row in column:  # A sound workbook has no such overlap.
                break
            column[row] = target
    for at, targets in sorted(links.items()):
        if any(_bare(url) != _bare(table.columns[at][row]) for row, url in targets.items()):
            table.header.append(f"{table.header[at]} link".strip())
            table.columns = [*table.columns, [targets.get(row) for row in range(len(table))]]


def _bare(url: object) -> str:
    """Without what Excel adds to a link that was typed."""
    return re.sub(r"^https?://|/$", "", str(url))


def _wrong_size() -> TableError:
    most = f"from 1 to {MOST_LISTINGS:,} homes, in at most {_MOST_COLUMNS} columns"
    return TableError(f"{_SOURCE} has to hold {most}.")
