"""What the readers of counts and of listings share."""

import os
from datetime import UTC, datetime, time, tzinfo
from pathlib import Path

from homegrove.errors import HomegroveError
from homegrove.tables import LARGEST_CSV_BYTES, Table, TableError


def read_whole(path: Path) -> tuple[bytes, datetime]:
    """A file and when it was saved. It is read once, since it may be a pipe or be replaced."""
    try:
        with path.open("rb") as file:
            data, saved_s = file.read(LARGEST_CSV_BYTES + 1), os.fstat(file.fileno()).st_mtime
    except OSError as error:
        raise HomegroveError(f"Cannot read {path}: {error.strerror}.") from error
    if len(data) > LARGEST_CSV_BYTES:
        raise HomegroveError(f"{path} is over the limit of {LARGEST_CSV_BYTES >> 20} MiB.")
    now = datetime.now(UTC)
    return data, min(now, datetime.fromtimestamp(saved_s, UTC)) if path.is_file() else now


def column(table: Table, names: tuple[str, ...], flag: str) -> str:
    """The first of the names that the table has; or an error that names the flag to give."""
    if name := table.find(*names):
        return name
    raise TableError(f"{table.source} has no column {' or '.join(names)}. Name it with {flag}.")


def moments(table: Table, name: str, zone: tzinfo | None) -> list[datetime | None]:
    """A bare date is midnight UTC unless a zone is given; a bare time of day needs the zone."""
    found = table.dates(name)
    for row, moment in enumerate(found):
        if moment and not moment.tzinfo:
            if not zone and moment.time() != time():
                advice = "Settle it with --timezone, such as --timezone America/Toronto."
                raise TableError(f"{table.where(row, name)} has no UTC offset. {advice}")
            found[row] = moment.replace(tzinfo=zone or UTC)
    return found
