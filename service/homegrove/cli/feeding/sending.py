"""Sending what was read, at a pace and with a progress bar."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import TypeVar

import msgspec
import typer
from rich.console import Console
from rich.progress import track

from homegrove.cli.feeding.export import Export, Row
from homegrove.cli.feeding.missing import removals, revived
from homegrove.errors import HomegroveError
from homegrove.messages.listing import ListingUpdate, decode_stored_listing
from homegrove.stream import Client
from homegrove.stream.calling.broker import describe
from homegrove.stream.calling.state_reader import StateReader
from homegrove.stream.connection import Connection
from homegrove.tables.cells import clean_text

_Update = TypeVar("_Update")
_TIMEOUT_S = 30.0
_OLDER = "A newer version of the listing is stored, and stays."


def paced(updates: Sequence[_Update], rate: float, title: str = "Sending") -> Iterator[_Update]:
    """The updates, at so many a second. A terminal shows how far they are."""
    start, console = time.monotonic(), Console(stderr=True)
    shown = track(updates, title, console=console, transient=True, disable=not console.is_terminal)
    for sent, update in enumerate(shown):
        if (early_s := start + sent / rate - time.monotonic()) > 0:
            time.sleep(early_s)
        yield update


def plan_removals(
    export: Export, connection: Connection, id_prefix: str, most_percent: float
) -> list[ListingUpdate]:
    """Hold a full export against the live listings whose ids start so."""
    describe(connection, topic := connection.topics.listings_state)
    state = StateReader(
        connection, topic, decode_stored_listing, lambda key: key.startswith(id_prefix)
    )
    with closing(state):
        state.catch_up(_TIMEOUT_S)
    export.rows = [revived(row, export, state.held) for row in export.rows]
    return removals(export, state.held, most_percent)


def print_export(export: Export, gone: list[ListingUpdate]) -> None:
    """What would be sent, as JSON Lines."""
    good = _readable(export)
    typer.echo(msgspec.json.Encoder().encode_lines([*(r.listing for r in good), *gone]), nl=False)


def send_export(export: Export, gone: list[ListingUpdate], client: Client, rate: float) -> None:
    """The removals go last, and only if the workers took anything at all."""
    good = _readable(export)
    receipt = client.send_listings(paced([row.listing for row in good if row.listing], rate))
    for refusal in receipt.refused:
        _tell(export, good[refusal.index], refusal.message)
    for row, outcome in zip(good, receipt.outcomes, strict=True):
        if outcome == "superseded":
            typer.echo(clean_text(f"Not applied: {export.source}, {row.where}: {_OLDER}"), err=True)
    if not (accepted := receipt.accepted):
        raise HomegroveError(f"Every listing of {export.source} was refused.")
    summary = f"Listings accepted: {accepted:,}. Refused: {len(export.rows) - accepted:,}."
    if gone:
        summary += f" Removed as missing: {_remove(gone, client, rate):,}."
    if repeats := receipt.outcomes.count("repeat"):
        summary += f" Accepted, but stored already: {repeats:,}."
    if superseded := receipt.outcomes.count("superseded"):
        summary += f" Accepted, but older than what is stored: {superseded:,}."
    typer.echo(summary)


def _remove(gone: list[ListingUpdate], client: Client, rate: float) -> int:
    """Returns how many are removed now, and names the others."""
    receipt = client.send_listings(paced(gone, rate, "Removing"))
    kept = {refusal.index: refusal.message for refusal in receipt.refused}
    kept |= {at: _OLDER for at, outcome in enumerate(receipt.outcomes) if outcome == "superseded"}
    for at, reason in sorted(kept.items()):
        typer.echo(clean_text(f"Not removed: {gone[at].id}: {reason}"), err=True)
    return len(gone) - len(kept)


def _readable(export: Export) -> list[Row]:
    for row in export.rows:
        if not row.listing:
            _tell(export, row, row.fault)
    if good := [row for row in export.rows if row.listing]:
        return good
    raise HomegroveError(f"No listing of {export.source} can be read.")


def _tell(export: Export, row: Row, fault: str) -> None:
    typer.echo(clean_text(f"Refused: {export.source}, {row.where}: {fault}"), err=True)
