"""`homegrove batch`."""

import io
import sys
from pathlib import Path
from typing import Annotated, cast

import typer

from homegrove.city.ledger import Ledger
from homegrove.cli.cities import open_city
from homegrove.cli.jsonl import lines, lines_of
from homegrove.cli.options import CityFile, MaxBudget
from homegrove.messages.traffic import Observation, decode_update
from homegrove.messages.updates import UpdateError
from homegrove.search.engine import DEFAULT_MAX_BUDGET, Engine


def command(
    *,
    city: CityFile,
    traffic: Annotated[
        Path | None, typer.Option(metavar="UPDATES.jsonl", help="Apply these updates first.")
    ] = None,
    max_budget: MaxBudget = DEFAULT_MAX_BUDGET,
) -> None:
    engine, ledger = Engine(open_city(city), max_budget=max_budget), Ledger[Observation]()
    for number, raw in lines_of(traffic) if traffic else ():
        try:
            ledger.record(engine.live.gazetteer.observe(decode_update(raw)))
        except UpdateError as error:
            typer.echo(f"Skipped {traffic}, line {number}: {error.code}: {error}", err=True)
    engine.apply(ledger, version=len(ledger))
    for _, raw in lines(cast("io.BufferedReader", sys.stdin.buffer)):
        typer.echo(engine.answer(raw))
