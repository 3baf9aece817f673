"""The `homegrove-ingest` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from homegrove.city import City, save_city
from homegrove.errors import HomegroveError
from homegrove_ingest.build.city import build_city
from homegrove_ingest.kinds import kind_table
from homegrove_ingest.osm.files import sample_extract, survey_osm
from homegrove_ingest.progress import progress_bars
from homegrove_ingest.report import Tally, print_report
from homegrove_ingest.sun2021 import read_sun2021
from homegrove_ingest.survey import Survey

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
Output = Annotated[Path, typer.Option("--output", "-o", help="The city file to write.")]


@app.command()
def sample(output: Output) -> None:
    """Build central Helsinki, offline."""
    table = kind_table()
    survey = Survey("helsinki", aliases=table.aliases)
    with progress_bars() as progress:
        survey_osm(survey, [sample_extract()], table)
        city = build_city(survey, progress)
    _finish(city, survey.tallies, output)


@app.command()
def sun2021(archive: Path, output: Output) -> None:
    """Build the Toronto graph of Sun et al. (2021), with the paper's weights."""
    _finish(read_sun2021(archive), [], output)


def _finish(city: City, tallies: list[Tally], output: Path) -> None:
    save_city(city, output)
    print_report(Console(), city, tallies)


def main() -> None:
    """Run the command; a failure is one line on standard error."""
    try:
        app()
    except HomegroveError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)
