"""Reading a person's own spreadsheet of homes, for /v1/sheets. Nothing of it is stored."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from zipfile import BadZipFile, ZipFile

import msgspec

from homegrove.errors import CodedError
from homegrove.messages.request import MOST_LISTINGS, Cell
from homegrove.tables import Conventions, Table, TableError, column_key, parse_csv, table_from_rows
from homegrove.tables.listings import ADDRESS, LAT, LON, attribute_in, places_in
from homegrove.tables.rows import HEADER_WITHIN_ROWS, Row
from homegrove.tables.workbook import filled_sheets, links_of, open_workbook, rows_of

_SOURCE = "The file"
_EXPECTED = *LAT, *LON, *ADDRESS
_MOST_COLUMNS = 53
_MOST_UNPACKED_BYTES = 20 * 2**20
_CONVENTIONS = Conventions(spell=lambda *_: "the file saved as an Excel workbook")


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
        options: dict[str, Any] = {"expect": _EXPECTED, "conventions": _CONVENTIONS}
        return _sheet(parse_csv(data, _SOURCE, counts_rows=True, **options))
    except TableError as error:
        raise CodedError("invalid_sheet", str(error)) from None


def _sheet(table: Table) -> Sheet:
    if not 0 < len(table) <= MOST_LISTINGS or len(table.header) > _MOST_COLUMNS:
        raise _wrong_size()
    faults: dict[int, str] = {}
    # Degrees have no thousands, so a comma in them is the decimal mark.
    degrees = "".join(
        text for name in (table.find(*LAT), table.find(*LON)) if name for text in table.texts(name)
    )
    conventions = replace(
        table.conventions, decimal="," if "," in degrees and "." not in degrees else "."
    )
    places = places_in(replace(table, faults=faults, conventions=conventions))
    taken = {column_key(table.find(*names) or "") for names in (LAT, LON, ADDRESS, ())}
    names = [name for name in table.header if column_key(name) not in taken]
    columns = {name[:200]: _attribute(table, name) for name in names}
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


def _attribute(table: Table, name: str) -> list[Cell]:
    """A column that could be read in two ways is no reason to refuse the homes."""
    try:
        return list(attribute_in(table, name))
    except TableError as error:
        texts: list[Cell] = [text or None for text in table.texts(name)]
        table.notes.append(f"column {name!r} is kept as text. {error}")
        return texts


def _workbook(data: bytes) -> Table:
    """Its first sheet that holds anything."""
    try:
        archive = ZipFile(io.BytesIO(data))
    except (BadZipFile, ValueError, NotImplementedError) as error:
        raise TableError(f"{_SOURCE} is not a readable workbook: {error}.") from error
    if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED_BYTES:
        raise _wrong_size()
    with archive, open_workbook(io.BytesIO(data), _SOURCE) as book:
        if not (names := filled_sheets(book)):
            raise TableError(f"{_SOURCE} is empty.")
        page = book[names[0]]
        table = table_from_rows(_SOURCE, _bounded(rows_of(page)), _EXPECTED, _CONVENTIONS)
        _add_links(table, links_of(page, archive))
    table.row_word = "row"
    table.notes += [f"only the sheet {names[0]!r} was read"] * (len(names) > 1)
    return table


def _bounded(rows: Iterator[Row]) -> Iterator[Row]:
    """A few bytes of a workbook can stand for millions of cells."""
    for count, (line, cells) in enumerate(rows):
        is_wide = any(cell is not None for cell in cells[_MOST_COLUMNS:])
        if is_wide or count > MOST_LISTINGS + HEADER_WITHIN_ROWS:
            raise _wrong_size()
        yield line, cells[:_MOST_COLUMNS]


def _add_links(table: Table, links: dict[tuple[int, int], str]) -> None:
    """A column whose cells link to something other than their text gets one for those links."""
    header, columns = list(table.header), list(table.columns)
    for number, (name, cells) in enumerate(zip(header, columns, strict=True), 1):
        targets = [links.get((line, number)) for line in table.lines]
        if any(target not in (None, cell) for target, cell in zip(targets, cells, strict=True)):
            table.header.append(f"{name} link")
            table.columns = [*table.columns, targets]


def _wrong_size() -> TableError:
    most = f"from 1 to {MOST_LISTINGS:,} homes, in at most {_MOST_COLUMNS} columns"
    return TableError(f"{_SOURCE} has to hold {most}.")
