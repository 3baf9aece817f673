"""Traffic updates from a file of counts: JSON Lines in the message format, or CSV."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from io import BufferedReader
from pathlib import Path

from homegrove.cli.feeding.columns import column, moments
from homegrove.cli.jsonl import is_json, lines, opened
from homegrove.messages.traffic import TrafficUpdate, decode_update
from homegrove.messages.updates import UpdateError
from homegrove.messages.values import Position
from homegrove.tables import LARGEST_CSV_BYTES, Conventions, Table, parse_csv
from homegrove.tables.listings import LAT, LON

JUNCTION = ("junction", "junction_id", "intersection_id", "centreline_id")
COUNT = ("count", "total_vehicle", "vehicles", "volume")
OBSERVED = ("observed_at", "latest_count_date", "count_date", "date", "timestamp")


@dataclass(frozen=True, kw_only=True)
class CsvLayout:
    """The names that each column may have, and how cells are written."""

    junction: tuple[str, ...]
    count: tuple[str, ...]
    observed: tuple[str, ...]
    zone: tzinfo | None
    conventions: Conventions


def read_counts(path: Path, layout: CsvLayout) -> tuple[list[TrafficUpdate], list[str]]:
    """The updates of a file, and a note on each thing that was skipped or assumed."""
    with opened(path) as stream:
        if is_json(path, stream.peek()):
            return _read_json_lines(path, stream)
        data = stream.read(LARGEST_CSV_BYTES + 1)
    expect = *layout.junction, *layout.count, *layout.observed, *LAT, *LON
    table = parse_csv(data, str(path), expect=expect, conventions=layout.conventions)
    return _read_table(table, layout)


def _read_json_lines(path: Path, stream: BufferedReader) -> tuple[list[TrafficUpdate], list[str]]:
    updates, notes = [], []
    for number, raw in lines(stream):
        try:
            updates.append(decode_update(raw))
        except UpdateError as error:
            notes.append(f"Skipped {path}, line {number}: {error}")
    return updates, notes


def _read_table(table: Table, layout: CsvLayout) -> tuple[list[TrafficUpdate], list[str]]:
    count = column(table, layout.count, "--count-column")
    positions = _positions(table)
    ids = [""] * len(positions)
    if not any(positions) or layout.junction != JUNCTION or table.find(*JUNCTION):
        ids = table.ids(column(table, layout.junction, "--junction-column"))
    updates, notes = [], []
    observed: list[datetime | None] = [datetime.now(UTC)] * len(ids)
    if layout.observed != OBSERVED or table.find(*OBSERVED):
        observed = moments(table, column(table, layout.observed, "--time-column"), layout.zone)
    else:
        notes.append(f"{table.source} has no time column, so its counts are taken as of now.")
    expiries: list[datetime | None] = [None] * len(ids)
    if table.find("expires_at"):
        expiries = moments(table, "expires_at", layout.zone)

    rows = zip(table.lines, ids, positions, table.numbers(count), observed, expiries, strict=True)
    for line, junction, at, value, observed_at, expires_at in rows:
        if value is None or observed_at is None or not (junction or at):
            notes.append(f"Skipped {table.source}, line {line}: no junction, count or time.")
            continue
        updates.append(
            TrafficUpdate(
                junction=junction or None,
                at=None if junction else at,
                count=value,
                observed_at=observed_at,
                expires_at=expires_at,
            )
        )
    return updates, notes


def _positions(table: Table) -> list[Position | None]:
    lat, lon = table.find(*LAT), table.find(*LON)
    if not (lat and lon):
        return [None] * len(table.lines)
    pairs = zip(table.numbers(lat), table.numbers(lon), strict=True)
    return [
        None if north is None or east is None else Position(north, east) for north, east in pairs
    ]
