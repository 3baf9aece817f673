"""Listings from a CSV file, and ranked homes to one."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from homegrove.messages.reply import Result
from homegrove.messages.request import MOST_LISTINGS
from homegrove.tables import Conventions, TableError, read_csv
from homegrove.tables.cells import column_key
from homegrove.tables.listings import ADDRESS, LAT, LON, attribute_in, places_in

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r]")
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


class ListingsFile:
    """A listing's id is the number of its row, so that a result leads back to its own cells."""

    def __init__(self, path: Path, conventions: Conventions) -> None:
        self.table = table = read_csv(
            path, expect=(*LAT, *LON, *ADDRESS, "id"), conventions=conventions, is_own=True
        )
        self._places = places_in(table)
        if not 0 < len(table) <= MOST_LISTINGS:
            raise TableError(
                f"{path} has {len(table):,} listings; give from 1 to {MOST_LISTINGS:,}."
            )
        self._row = {line: row for row, line in enumerate(table.lines)}

    def listings(self, filtered: Collection[str]) -> list[dict[str, object]]:
        """As they stand in a request. Only the attributes that are filtered on need to be sent."""
        columns = {name: attribute_in(self.table, name) for name in filtered}
        return [
            {"id": line, **self._places[row]}
            | {"attributes": {name: cells[row] for name, cells in columns.items()}}
            for row, line in enumerate(self.table.lines)
        ]

    def cells(self, line: object) -> list[object]:
        """A listing's row as it was written."""
        return [column[self._row[int(str(line))]] for column in self.table.columns]


def ranked_csv(results: list[Result], first_rank: int, listings: ListingsFile | None) -> str:
    """A row a result: its rank, its own columns, and then what the search found."""
    found = [dict(_findings(result)) for result in results]
    names = list(dict.fromkeys(name for row in found for name in row))
    if listings:
        header, own = listings.table.header, [listings.cells(r.home.id) for r in results if r.home]
    else:
        rows = [_own_columns(result) for result in results]
        header = list(dict.fromkeys(name for row in rows for name in row))
        own = [list(map(row.get, header)) for row in rows]
    taken = set(map(column_key, header))
    rank, *added = (
        f"homegrove {name}" if column_key(name) in taken else name for name in ("rank", *names)
    )
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, [rank, *header, *added]))
    for number, (cells, row) in enumerate(zip(own, found, strict=True), first_rank):
        writer.writerow(map(_inert, [number, *cells, *map(row.get, names)]))
    return text.getvalue()


def _own_columns(result: Result) -> dict[str, object]:
    home, place = result.home, {"lat": result.centre.lat, "lon": result.centre.lon}
    if home is None:
        return {"label": result.label, **place}
    own: dict[str, object] = {"id": home.id, "address": home.address, **place}
    return own | {f"its {n}" if n in own else n: cell for n, cell in home.attributes.items()}


def _findings(result: Result) -> Iterator[tuple[str, object]]:
    seen: list[str] = []
    for met in result.facilities:
        seen.append(met.need)
        need = met.need if seen.count(met.need) == 1 else f"{met.need} {seen.count(met.need)}"
        yield f"{need} min", met.walk_min if met.minutes is None else met.minutes
        yield f"{need} name", met.name
    optional = {
        "walk_min": result.walk_min,
        "noise_db": result.quiet.noise_db,
        "quieter_than_percent": result.quiet.quieter_than_percent,
        "better_than_percent": result.better_than_percent,
        "matched": result.home and result.home.matched,
    }
    yield from ((name, value) for name, value in optional.items() if value is not None)


def _inert(cell: object) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text = (
        ""
        if cell is None
        else str(cell).removesuffix(".0")
        if isinstance(cell, float)
        else str(cell)
    )
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
