"""The columns that files of counts and of listings both have."""

from datetime import UTC, datetime, time, tzinfo

from homegrove.tables import Table, TableError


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
