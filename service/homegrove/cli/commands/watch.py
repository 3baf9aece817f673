"""`homegrove watch`."""

import math
import signal
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer
from typer import Option

from homegrove.cli import wishes
from homegrove.cli.needs import NEED_HELP
from homegrove.cli.options import AsJson, Broker, Prefix
from homegrove.cli.printing import print_match
from homegrove.errors import HomegroveError
from homegrove.messages.reply import SearchError
from homegrove.messages.request import DEFAULT_LAMBDA, Request
from homegrove.stream import (
    BrokerError,
    Client,
    Match,
    Matches,
    MissedMatchesError,
    SearchTimeoutError,
)
from homegrove.stream.topics import DEFAULT_PREFIX

_LEASE = timedelta(hours=24)
"""The expiry of a watch with no --id. It is renewed until the command ends or is killed."""
_RENEW_S = 3600.0
_NOTE_S = 15.0


def command(  # noqa: PLR0913
    needs: Annotated[list[str] | None, typer.Argument(metavar="[NEED]...", help=NEED_HELP)] = None,
    *,
    broker: Broker,
    prefix: Prefix = DEFAULT_PREFIX,
    watch_id: Annotated[
        str | None, Option("--id", help="Keep the watch under this id; with no needs, follow it.")
    ] = None,
    remove: Annotated[bool, Option("--remove", help="Remove the watch --id.")] = False,
    resume: Annotated[
        Path | None, Option(metavar="FILE", help="Note here how far --id is read, and go on there.")
    ] = None,
    count: Annotated[int | None, Option(min=0, help="Stop after so many matches.")] = None,
    as_json: AsJson = False,
    lam: wishes.Lambda = DEFAULT_LAMBDA,
    rank_by: wishes.Ranking = None,
    where: wishes.Where = None,
    max_walk_m: wishes.MaxWalk = None,
    max_noise_db: wishes.MaxNoise = None,
    near: wishes.Near = None,
    radius_m: wishes.Radius = None,
    start: wishes.Start = None,
    end: wishes.End = None,
    confidence: wishes.Confidence = None,
    day: wishes.Day = None,
    arrive_by: wishes.ArriveBy = None,
    window_min: wishes.Window = None,
    transfer_s: wishes.Transfer = None,
    walk_kmh: wishes.WalkSpeed = None,
    bike_kmh: wishes.BikeSpeed = None,
) -> None:
    fields = wishes.wishes_in(locals() | {"needs": needs or []})
    if watch_id is None and (remove or resume or not needs):
        raise typer.BadParameter(
            "Give needs, or the --id of a watch; --remove and --resume need it."
        )
    if needs and remove:
        raise typer.BadParameter("--remove takes an --id and no needs.")
    if not needs and _has_wishes(fields):
        raise typer.BadParameter("A saved watch keeps its search; give its needs too to change it.")
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        search = wishes.as_request(fields) if needs else None
        with suppress(KeyboardInterrupt), Client(broker, prefix=prefix) as client:
            if remove and watch_id:
                client.follow_watch(watch_id).close()  # so that a misspelt id is an error
                client.remove_watch(watch_id)
                return
            with _saved(client, search, watch_id) as (name, renew):
                after = _noted(resume)
                with client.follow_watch(name, after=after) as matches:
                    typer.echo(f"Watching as {name}. Ctrl-C stops.", err=True)
                    show = _print_json if as_json else print_match
                    _follow(matches, show, count, resume, renew)
    except SearchError as error:
        raise wishes.in_own_words(error) from None


def _has_wishes(fields: dict[str, Any]) -> bool:
    given = fields | fields["travel"] | {"travel": None, "lambda": None}
    is_set = (value not in (None, [], {}) for value in given.values())
    return any(is_set) or fields["lambda"] != DEFAULT_LAMBDA


@contextmanager
def _saved(
    client: Client, search: Request | None, watch_id: str | None
) -> Iterator[tuple[str, Callable[[], object]]]:
    """The watch's id, and what keeps it alive. One with no id of its own ends with the command."""
    if watch_id is not None or search is None:
        if search:
            client.save_watch(search, watch_id=watch_id)
        yield str(watch_id), lambda: None
        return
    name = uuid.uuid4().hex

    def save() -> None:
        client.save_watch(search, watch_id=name, expires_at=datetime.now(UTC) + _LEASE)

    save()
    try:
        yield name, save
    finally:
        with suppress(HomegroveError):
            client.remove_watch(name)


def _follow(
    matches: Matches,
    show: Callable[[Match], None],
    count: int | None,
    resume: Path | None,
    renew: Callable[[], object],
) -> None:
    left, renew_at = math.inf if count is None else count, time.time() + _RENEW_S
    _note(resume, matches.position)
    while left and not matches.is_over:
        try:
            if match := matches.poll(_NOTE_S):
                show(match)
                left -= 1
            if time.time() > renew_at:
                renew_at = time.time() + _RENEW_S
                renew()
        except (BrokerError, MissedMatchesError, SearchTimeoutError) as error:
            typer.echo(f"Warning: {error}", err=True)
            time.sleep(1)
        _note(resume, matches.position)
    if matches.is_over:
        typer.echo("The watch was removed, or has expired.", err=True)


def _print_json(match: Match) -> None:
    typer.echo(msgspec.json.encode(match))


def _noted(path: Path | None) -> str | None:
    try:
        return path.read_text(errors="replace").strip() if path and path.exists() else None
    except OSError as error:
        raise HomegroveError(f"Cannot read {path}: {error.strerror}.") from error


def _note(path: Path | None, position: str) -> None:
    """In one step, so that a kill leaves the old position or the new."""
    if path:
        try:
            (draft := path.with_name(f".{path.name}.new")).write_text(f"{position}\n")
            draft.replace(path)
        except OSError as error:
            raise HomegroveError(f"Cannot write {path}: {error.strerror}.") from error
