"""A portal's export of listings: CSV, JSON Lines or a JSON array."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import NamedTuple

import msgspec

from homegrove.cli.feeding.columns import column, moments
from homegrove.cli.jsonl import first_line, is_json, opened
from homegrove.errors import CodedError, HomegroveError
from homegrove.messages.decode import salvage_id
from homegrove.messages.listing import ListingUpdate, decode_listing
from homegrove.messages.request import MOST_ATTRIBUTES
from homegrove.messages.spelling import plain
from homegrove.messages.updates import decode_as
from homegrove.tables import (
    LARGEST_CSV_BYTES,
    Conventions,
    Table,
    TableError,
    column_key,
    parse_csv,
)
from homegrove.tables.decoding import decode
from homegrove.tables.listings import ADDRESS, LAT, LON, attribute_in, places_in

ID = ("id", "listing_id", "mls", "mls_number", "mls#", "reference", "ref")
UPDATED = ("updated_at", "updated", "last_updated", "modified", "last_modified")
_TRUTHS = dict.fromkeys(("true", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "0.0", ""), False
)


@dataclass(frozen=True, kw_only=True)
class ExportLayout:
    """How to read a file."""

    id_column: str
    time_column: str
    attributes: Sequence[str]
    """The columns to send; with none named, all."""
    id_prefix: str
    as_of: datetime | None
    zone: tzinfo | None
    conventions: Conventions


class Row(NamedTuple):
    """A listing or what is wrong with it, and its id if that much can be read."""

    where: str
    key: str | None
    listing: ListingUpdate | None
    fault: str = ""


@dataclass
class Export:
    """A file's rows, and the moment of which it is a picture."""

    source: str
    as_of: datetime
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    may_be_cut: bool = False
    """Whether its last line has no end."""


def read_export(path: Path, layout: ExportLayout) -> Export:
    """A bad row is kept with its fault. What puts the whole file in doubt raises an error."""
    data, saved_at = _read(path)
    export = Export(str(path), min(layout.as_of or saved_at, datetime.now(UTC)))
    is_csv = not (is_json(path, data) or re.match(rb"\s*\[\s*({|$)", first_line(data)))
    rows = _csv_rows(data, export, layout) if is_csv else _json_rows(data, export, layout)
    firsts: dict[tuple[str | None, datetime], Row] = {}
    for row in rows:
        same = row.listing and firsts.setdefault((row.key, row.listing.updated_at), row)
        if same and same.listing != row.listing:
            export.rows.append(Row(row.where, row.key, None, f"{same.where} has the same id."))
        elif not same or same is row:
            export.rows.append(row)
    if not export.rows:
        raise HomegroveError(f"{path} holds no listings.")
    if not layout.as_of and any(
        r.listing and r.listing.updated_at == saved_at for r in export.rows
    ):
        when = saved_at.isoformat(timespec="seconds")
        export.notes.append(f"rows with no updated_at are as of {when}, when the file was saved")
    return export


def _read(path: Path) -> tuple[bytes, datetime]:
    """A file, and when it was saved."""
    with opened(path) as file:
        data, saved_s = file.read(LARGEST_CSV_BYTES + 1), os.fstat(file.fileno()).st_mtime
    if len(data) > LARGEST_CSV_BYTES:
        raise HomegroveError(f"{path} is over the limit of {LARGEST_CSV_BYTES >> 20} MiB.")
    now = datetime.now(UTC)
    return data, min(now, datetime.fromtimestamp(saved_s, UTC)) if path.is_file() else now


def _json_rows(data: bytes, export: Export, layout: ExportLayout) -> Iterator[Row]:
    if layout.attributes or layout.id_column or layout.time_column:
        flags = "--attributes, --id-column and --time-column"
        raise HomegroveError(f"{export.source} is JSON, and {flags} are only for CSV.")
    decoded, export.notes = decode(data, export.source, layout.conventions)
    text = decoded.rstrip("\x1a").encode()
    entries = [(f"line {n}", line) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
    if text.lstrip().startswith(b"["):
        try:
            items = decode_as(text, list[msgspec.Raw], "invalid_json")
        except CodedError as error:
            raise HomegroveError(f"{export.source} is no JSON array: {error}") from None
        entries = [(f"item {n}", bytes(item)) for n, item in enumerate(items, 1)]
    for where, raw in entries:
        try:
            sent = decode_as(raw, dict[str, msgspec.Raw], "invalid_listing")
        except CodedError as error:
            yield Row(where, None, None, error.message)
            continue
        fields = {plain(name): value for name, value in sent.items() if bytes(value) != b"null"}
        yield _row(where, salvage_id(raw), {"updated_at": export.as_of, **fields}, layout)


def _csv_rows(data: bytes, export: Export, layout: ExportLayout) -> Iterator[Row]:
    id_names = (layout.id_column,) if layout.id_column else ID
    expect = *id_names, *LAT, *LON, *ADDRESS
    table = parse_csv(data, export.source, expect=expect, conventions=layout.conventions)
    table.faults = faults = {}
    export.notes = table.notes
    export.may_be_cut = not data.rstrip(b"\0\x1a \t").endswith((b"\n", b"\r"))
    if export.may_be_cut and len(table) and table.columns[-1][-1] is None:
        faults[len(table) - 1] = "The file ends in the middle of it."
    id_name = column(table, id_names, "--id-column")
    time_name = table.find(*UPDATED)
    if layout.time_column:
        time_name = column(table, (layout.time_column,), "--time-column")
    nothing = [None] * len(table)
    updated = moments(table, time_name, layout.zone) if time_name else nothing
    expiries = moments(table, "expires_at", layout.zone) if table.find("expires_at") else nothing
    removed, places = _removals(table, faults), places_in(table)
    # A column such as `url` may serve as the id, and is still worth showing.
    own = ID, LAT, LON, ADDRESS, (time_name or "",), ("expires_at",), ("removed",)
    attributes = _attributes(table, layout, [table.find(*names) for names in own])
    for row, (line, name) in enumerate(zip(table.lines, table.ids(id_name), strict=True)):
        fields = places[row] | {
            "updated_at": updated[row] or export.as_of,
            "expires_at": expiries[row],
            "removed": removed[row],
            "attributes": {n: cells[row] for n, cells in attributes if cells[row] is not None},
        }
        found = _row(f"line {line}", name or None, fields, layout)
        yield found._replace(listing=None, fault=faults[row]) if row in faults else found


def _removals(table: Table, faults: dict[int, str]) -> list[bool]:
    texts = table.texts("removed") if table.find("removed") else [""] * len(table)
    for row, text in enumerate(texts):
        if text.lower() not in _TRUTHS:
            faults.setdefault(row, f"{text[:60]!r} in column 'removed' is neither true nor false.")
    return [_TRUTHS.get(text.lower(), False) for text in texts]


def _attributes(
    table: Table, layout: ExportLayout, taken: list[str | None]
) -> list[tuple[str, Sequence[str | float | bool | None]]]:
    keys = {column_key(name or "") for name in (*taken, "")}
    names = layout.attributes or [name for name in table.header if column_key(name) not in keys]
    if len(names) > MOST_ATTRIBUTES:
        problem = f"{table.source} has {len(names)} other columns, and a listing {MOST_ATTRIBUTES}"
        raise TableError(f"{problem} attributes at most. Choose some with --attributes.")
    return [(name, attribute_in(table, name)) for name in names]


def _row(
    where: str, name: str | int | None, fields: dict[str, object], layout: ExportLayout
) -> Row:
    if name is None:
        return Row(where, None, None, "It has no id, or one that is neither text nor a number.")
    if not str(name).startswith(layout.id_prefix):
        name = f"{layout.id_prefix}{name}"
    try:
        return Row(where, str(name), decode_listing(msgspec.json.encode(fields | {"id": name})))
    except CodedError as error:
        return Row(where, str(name), None, error.message)
