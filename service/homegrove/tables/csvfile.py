"""Delimited text files."""

import csv
import io
import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from homegrove.tables.conventions import Conventions, TableError
from homegrove.tables.decoding import decode
from homegrove.tables.rows import HEADER_WITHIN_ROWS, Row, header_score, table_from_rows
from homegrove.tables.table import Table

LARGEST_CSV_BYTES = 256 * 2**20
_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[\r\n]')
_BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def read_csv(
    path: str | os.PathLike[str],
    *,
    expect: Collection[str],
    conventions: Conventions,
    source: str = "",
    is_own: bool = False,
) -> Table:
    """Read a file. `expect` names columns that it may have, by which its header is recognised."""
    try:
        with Path(path).open("rb") as file:
            _check_size(str(path), os.fstat(file.fileno()).st_size)
            data = file.read(LARGEST_CSV_BYTES + 1)
    except OSError as error:
        raise TableError(f"Cannot read {path}: {error.strerror}.") from error
    return parse_csv(
        data, source or str(path), expect=expect, conventions=conventions, is_own=is_own
    )


def parse_csv(
    data: bytes,
    source: str,
    *,
    expect: Collection[str],
    conventions: Conventions,
    is_own: bool = False,
) -> Table:
    """Like `read_csv`, for bytes at hand. `source` names them in messages.

    The rows of a list that `is_own` are numbered as in a spreadsheet, and not by their lines.
    """
    _check_size(source, len(data))
    if data.startswith(_BINARY):
        raise TableError(f"{source} is a workbook or an archive, not text; save it as CSV.")
    text, notes = decode(data, source, conventions)
    # A polygon in a cell is far longer than the csv module allows by default.
    csv.field_size_limit(max(csv.field_size_limit(), LARGEST_CSV_BYTES))
    delimiter = _delimiter(text, expect)
    rows = _rows(source, text, delimiter)
    if is_own:
        rows = enumerate((cells for _, cells in rows), 0 if _DECLARED.match(text) else 1)
    table = table_from_rows(source, rows, expect, conventions, is_own=is_own)
    table.usual_decimal = "." if delimiter == "," else None
    table.notes += notes
    return table


def _check_size(source: str, size: int) -> None:
    if size > LARGEST_CSV_BYTES:
        raise TableError(f"{source} is over the limit of {LARGEST_CSV_BYTES >> 20} MiB for CSV.")


def _delimiter(text: str, expect: Collection[str]) -> str:
    if declared := _DECLARED.match(text):
        return declared[1]

    def best_header(delimiter: str) -> tuple[int, int]:
        scores = [(0, 0)]
        with suppress(TableError):
            for _, cells in islice(_rows("", text[:200_000], delimiter), 2 * HEADER_WITHIN_ROWS):
                scores.append(header_score(cells, expect))
        return max(scores)

    return max(_DELIMITERS, key=best_header)


def _rows(source: str, text: str, delimiter: str) -> Iterator[Row]:
    # Spaces around a quoted field are padding; only strict mode notices a quote left open.
    padded = re.sub(rf'(?<!")" +(?={re.escape(delimiter)}|\r|\n|\Z)', '"', text)
    lines = io.StringIO(padded, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise TableError(f"{source}, line {line}: a quote is out of place ({error}).") from error
