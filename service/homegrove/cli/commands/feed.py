"""`homegrove feed`."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import msgspec
import typer

from homegrove.cli.feeding.counts import COUNT, JUNCTION, OBSERVED, CsvLayout, read_counts
from homegrove.cli.feeding.export import ID, ExportLayout, read_export
from homegrove.cli.feeding.sending import paced, plan_removals, print_export, send_export
from homegrove.cli.options import Broker, DayOrMonthFirst, DecimalMark, Encoding, Prefix
from homegrove.errors import HomegroveError
from homegrove.stream import Client
from homegrove.stream.connection import Connection
from homegrove.stream.topics import DEFAULT_PREFIX, Topics
from homegrove.tables.conventions import Conventions

Option = typer.Option
_COUNTS_A_SECOND = 1000


def command(  # noqa: PLR0913
    file: Annotated[
        Path | None, typer.Argument(help="Counts as CSV, or updates as JSON Lines.")
    ] = None,
    *,
    listings: Annotated[
        Path | None, Option(metavar="FILE", help="Send listings instead: CSV or JSON Lines.")
    ] = None,
    broker: Broker = "",
    prefix: Prefix = DEFAULT_PREFIX,
    rate: Annotated[
        float | None, Option(min=0.001, help="Updates a second. Default for counts: 1000.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Print the updates instead.")] = False,
    junction_column: Annotated[str, Option(help=f"Default: {', '.join(JUNCTION)}.")] = "",
    count_column: Annotated[str, Option(help=f"Default: {', '.join(COUNT)}.")] = "",
    time_column: Annotated[str, Option(help="Default: observed_at, updated_at and the like.")] = "",
    timezone: Annotated[str, Option(help="Of times that give no UTC offset.")] = "",
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    date_order: DayOrMonthFirst = None,
    id_column: Annotated[str, Option(help=f"Of listings. Default: {', '.join(ID)}.")] = "",
    attributes: Annotated[str, Option(help="The listings' columns to send. Default: all.")] = "",
    as_of: Annotated[
        str, Option(metavar="TIME|now", help="When the listings held. Default: the file's time.")
    ] = "",
    portal: Annotated[str, Option(metavar="NAME", help="Put NAME: before each listing's id.")] = "",
    remove_missing: Annotated[
        bool, Option("--remove-missing", help="Remove the portal's listings that the file lacks.")
    ] = False,
    only_portal: Annotated[
        bool, Option("--only-portal", help="In place of --portal: every listing is yours.")
    ] = False,
    max_removed_percent: Annotated[
        float, Option(min=0, max=100, help="If more are missing, stop and send nothing.")
    ] = 20,
) -> None:
    if not broker and (remove_missing or not dry_run):
        other = "" if remove_missing else ", or --dry-run"
        raise typer.BadParameter(f"Give --broker HOST:PORT{other}.")
    zone = _zone(timezone)
    conventions = Conventions(encoding=encoding, decimal=decimal, date_order=date_order)
    is_for_listings = id_column or attributes or as_of or portal or remove_missing or only_portal
    if file and not (listings or is_for_listings):
        layout = CsvLayout(
            junction=(junction_column,) if junction_column else JUNCTION,
            count=(count_column,) if count_column else COUNT,
            observed=(time_column,) if time_column else OBSERVED,
            zone=zone,
            conventions=conventions,
        )
        _feed_counts(file, layout, "" if dry_run else broker, prefix, rate or _COUNTS_A_SECOND)
        return
    if file or not listings or junction_column or count_column:
        raise typer.BadParameter("Give a FILE of counts or --listings FILE, each with its flags.")
    id_prefix = _id_prefix(portal, must_be_clear=remove_missing, is_only=only_portal)
    export = read_export(
        listings,
        ExportLayout(
            id_column=id_column,
            time_column=time_column,
            attributes=[name.strip() for name in attributes.split(",") if name.strip()],
            id_prefix=id_prefix,
            as_of=_moment(as_of, zone),
            zone=zone,
            conventions=conventions,
        ),
    )
    for note in export.notes:
        typer.echo(f"Note: {note}", err=True)
    gone = []
    if remove_missing:
        connection = Connection(broker, Topics(prefix))
        gone = plan_removals(export, connection, id_prefix, max_removed_percent)
    if dry_run:
        print_export(export, gone)
        return
    with Client(broker, prefix=prefix) as client:
        send_export(export, gone, client, rate or math.inf)


def _feed_counts(file: Path, layout: CsvLayout, broker: str, prefix: str, rate: float) -> None:
    """With no broker, print them."""
    updates, notes = read_counts(file, layout)
    for note in notes:
        typer.echo(note, err=True)
    if not updates:
        raise HomegroveError(f"{file} holds no updates.")
    if not broker:
        typer.echo(msgspec.json.Encoder().encode_lines(updates), nl=False)
        return
    with Client(broker, prefix=prefix) as client:
        client.publish(paced(updates, rate))
    typer.echo(f"Updates sent: {len(updates):,}. Refused ones go to {prefix}.dead-letters.")


def _id_prefix(portal: str, *, must_be_clear: bool, is_only: bool) -> str:
    if not re.fullmatch(r"[\w.-]{0,40}", portal):
        raise typer.BadParameter(
            f"A portal's name has letters, digits, '.', '_' and '-': {portal!r}."
        )
    if must_be_clear and bool(portal) == is_only:
        raise typer.BadParameter(
            "Say whose listings --remove-missing may remove: give either --portal NAME, "
            "or --only-portal if nobody else publishes any."
        )
    return portal and f"{portal}:"


def _zone(name: str) -> tzinfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise typer.BadParameter(f"No time zone {name!r}; try America/Toronto.") from None


def _moment(text: str, zone: tzinfo | None) -> datetime | None:
    if text.lower() in ("", "now"):
        return datetime.now(UTC) if text else None
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(text)).tzinfo or zone:
            return moment.replace(tzinfo=moment.tzinfo or zone)
    raise typer.BadParameter(f"--as-of is `now`, or as 2026-05-02T09:15-04:00, unlike {text!r}.")
