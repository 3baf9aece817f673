"""Finding the table among a sheet's rows."""

from collections.abc import Collection, Iterable, Sequence
from itertools import chain, islice, zip_longest

from homegrove.tables.cells import Cell, cell_text, column_key
from homegrove.tables.conventions import Conventions, TableError
from homegrove.tables.table import Table

Row = tuple[int, Sequence[Cell]]
"""A line number and its cells."""
HEADER_WITHIN_ROWS = 50


def table_from_rows(
    source: str,
    rows: Iterable[Row],
    expect: Collection[str],
    conventions: Conventions,
    *,
    is_own: bool = False,
) -> Table:
    """Find the header under any titles, and pass over empty rows and repeats of the header.

    A table that `is_own` is a person's own list. It keeps columns that have no name, and rows that
    have only their first cell.
    """
    filled = (row for row in rows if any(map(_is_filled, row[1])))
    head = list(islice(filled, HEADER_WITHIN_ROWS))
    if not head:
        raise TableError(f"{source} is empty.")
    at = max(range(len(head)), key=lambda row: header_score(head[row][1], expect))
    names = head[at][1]
    header = [cell_text(cell).lstrip("# ") for cell in names]
    width = max((n for n, name in enumerate(header, 1) if name or is_own), default=0)
    lines, body, notes = [], [], []
    for line, cells in chain(head[at + 1 :], filled):
        if any(map(_is_filled, cells[len(header) :])):
            raise TableError(
                f"{source}, line {line} has {len(cells)} fields and the header {len(header)}. "
                "Put quotes around a field that holds the separator."
            )
        if cells[0] == names[0] and cells[:width] == names[:width]:
            continue
        if width > 1 and not is_own and _is_remark(cells):
            notes.append(f"line {line} was skipped as a remark: {cell_text(cells[0])[:60]!r}")
            continue
        lines.append(line)
        body.append(cells if len(cells) <= width else cells[:width])
    columns: list[Sequence[Cell]] = list(zip_longest(*body))
    # A header may run on for thousands of columns that no row reaches. They share their cells.
    columns += [(None,) * len(body)] * (width - len(columns))
    word = "row" if is_own else "line"
    return Table(source, header[:width], columns, lines, conventions, row_word=word, notes=notes)


def header_score(cells: Sequence[Cell], expect: Collection[str]) -> tuple[int, int]:
    """How much a row looks like the header: expected names, or failing that, any words."""
    keys = {column_key(cell.lstrip("# ")) for cell in cells if isinstance(cell, str)} - {""}
    found = len(keys & {column_key(name) for name in expect})
    return found, min(len(keys), 2) if not found else len(keys)


def _is_filled(cell: Cell) -> bool:
    return bool(cell.strip(" \t\xa0\x1a")) if isinstance(cell, str) else cell is not None


def _is_remark(cells: Sequence[Cell]) -> bool:
    """A comment, or a line of words on its own, such as a credit under the table."""
    first = cells[0]
    return (
        isinstance(first, str)
        and (first.startswith(("# ", "//")) or " " in first.strip())
        and not any(map(_is_filled, cells[1:]))
    )
