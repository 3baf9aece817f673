"""`homegrove search`."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from homegrove.cli import wishes
from homegrove.cli.listings import ListingsFile, ranked_csv
from homegrove.cli.needs import Needs
from homegrove.cli.options import AsJson, DecimalMark, Encoding, Prefix
from homegrove.cli.printing import print_reply, remarks_on
from homegrove.errors import HomegroveError
from homegrove.messages.reply import Reply, SearchError
from homegrove.messages.request import DEFAULT_LAMBDA, MOST_RESULTS, HomeSource, Request
from homegrove.stream import Client
from homegrove.stream.topics import DEFAULT_PREFIX
from homegrove.tables import Conventions

Option = typer.Option
Ask = Callable[[Request], Reply]


def command(  # noqa: PLR0913
    needs: Needs,
    *,
    city: Annotated[str | None, Option(metavar="FILE|URL", help="Search this file.")] = None,
    broker: Annotated[str | None, Option(metavar="HOST:PORT", help="Ask workers.")] = None,
    prefix: Prefix = DEFAULT_PREFIX,
    lam: wishes.Lambda = DEFAULT_LAMBDA,
    homes: Annotated[bool, Option("--homes", help="Rank homes, not areas.")] = False,
    rank_by: wishes.Ranking = None,
    source: Annotated[HomeSource | None, Option(help="`listings` ranks the live ones.")] = None,
    listings: Annotated[Path | None, Option(metavar="FILE.csv", help="Rank these homes.")] = None,
    where: wishes.Where = None,
    max_walk_m: wishes.MaxWalk = None,
    max_noise_db: wishes.MaxNoise = None,
    near: wishes.Near = None,
    radius_m: wishes.Radius = None,
    limit: Annotated[int | None, Option(help="The most results.")] = None,
    offset: Annotated[int, Option(help="Pass over so many homes.")] = 0,
    spacing_m: Annotated[float | None, Option(help="The least distance between results.")] = None,
    start: wishes.Start = None,
    end: wishes.End = None,
    confidence: wishes.Confidence = None,
    day: wishes.Day = None,
    arrive_by: wishes.ArriveBy = None,
    window_min: wishes.Window = None,
    transfer_s: wishes.Transfer = None,
    walk_kmh: wishes.WalkSpeed = None,
    bike_kmh: wishes.BikeSpeed = None,
    algorithm: Annotated[str, Option(help="auto, exact, improvapp, fastapp, ...")] = "auto",
    bounds: Annotated[bool, Option("--bounds", help="Print each cost and its proof.")] = False,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write CSV; - prints it.")] = None,
    as_json: AsJson = False,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
) -> None:
    fields = wishes.wishes_in(locals())
    if csv and as_json:
        raise typer.BadParameter("Give --csv or --json, not both.")
    if csv and listings and csv.resolve() == listings.resolve():
        raise typer.BadParameter("--csv would write over the listings; name another file.")
    conditions = fields["filter"]
    file = (
        ListingsFile(listings, Conventions(encoding=encoding, decimal=decimal))
        if listings
        else None
    )
    is_for_homes = homes or rank_by or file or conditions or offset or source
    fields |= {
        "id": "search",
        "kind": "homes" if is_for_homes else "errands" if start else "area",
        "source": source,
        "listings": file and file.listings(conditions),
        "limit": limit,
        "offset": offset,
        "spacing_m": spacing_m,
        "algorithm": algorithm,
    }
    for note in file.table.notes if file else ():
        typer.echo(f"Note: {note}", err=True)
    try:
        request = wishes.as_request(fields)
        with _asking(city, broker, prefix, request) as ask:
            reply = _every_page(ask, request) if csv and file and not limit else ask(request)
    except SearchError as error:
        if as_json:
            typer.echo(msgspec.json.encode(Reply.failed("search", error)))
        raise wishes.in_own_words(error) from None
    if file:
        _tell_of(file, reply)
    if as_json:
        typer.echo(msgspec.json.encode(reply))
    elif csv:
        _write_csv(csv, reply, offset + 1, file)
    else:
        print_reply(reply, first_rank=offset + 1, with_bounds=bounds)


@contextmanager
def _asking(city: str | None, broker: str | None, prefix: str, request: Request) -> Iterator[Ask]:
    if not city and not broker:
        broker = os.environ.get("HOMEGROVE_BROKER")
        city = None if broker else os.environ.get("HOMEGROVE_CITY")
    if broker and not city:
        with Client(broker, prefix=prefix) as client:
            yield client.ask
    elif request.source == "listings":
        raise typer.BadParameter("Only workers have live listings; give --broker and no --city.")
    elif city and not broker:
        # Only a search in this process needs NumPy, SciPy and Numba.
        from homegrove.cli.cities import open_city  # noqa: PLC0415
        from homegrove.search import Engine  # noqa: PLC0415

        yield Engine(open_city(city)).search
    else:
        raise typer.BadParameter("Give either --city FILE or --broker HOST:PORT.")


def _every_page(ask: Ask, request: Request) -> Reply:
    reply = page = ask(request := msgspec.structs.replace(request, limit=MOST_RESULTS))
    results = list(page.results or ())
    while len(page.results or ()) == MOST_RESULTS:
        page = ask(msgspec.structs.replace(request, offset=request.offset + len(results)))
        results += page.results or ()
    return msgspec.structs.replace(reply, results=results)


def _tell_of(file: ListingsFile, reply: Reply) -> None:
    for listing in reply.unplaced or ():
        typer.echo(
            f"Not ranked: {file.table.source}, line {listing.id}: {listing.reason}", err=True
        )
    for result in reply.results or ():
        if result.home and not result.home.address:
            result.label = f"Line {result.home.id}: {result.label}"


def _write_csv(path: Path, reply: Reply, first_rank: int, file: ListingsFile | None) -> None:
    for line in remarks_on(reply):
        typer.echo(line, err=True)
    text = ranked_csv(reply.results or [], first_rank, file)
    if path == Path("-"):
        typer.echo(text, nl=False)
        return
    try:
        # Without the byte-order mark, Excel would not read it as UTF-8.
        path.write_text(text, encoding="utf-8-sig", newline="")
    except OSError as error:
        raise HomegroveError(f"Cannot write {path}: {error.strerror}.") from error
