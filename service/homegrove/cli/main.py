"""The table of commands, and the one place where an error becomes a line of text."""

import logging
import sys

import typer

from homegrove.cli import batch, demo, feed, kinds, search, servers, solve, spanner
from homegrove.errors import HomegroveError

app = typer.Typer(
    help="Find a quiet place to live, near what you need.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(demo.demo)
app.command()(search.search)
app.command()(kinds.kinds)
app.command()(batch.batch)
app.command()(feed.feed)
app.command()(servers.worker)
app.command()(servers.gateway)
app.command()(solve.solve)
app.command()(spanner.spanner)
app.command("compile")(servers.compile_kernels)


def main() -> None:
    """Run the command that the arguments name."""
    # Its failures come back as exceptions, which say more than its retries do.
    logging.getLogger("kafka").setLevel(logging.CRITICAL)
    try:
        app(prog_name="homegrove")
    except HomegroveError as error:
        typer.echo(f"Error: {' '.join(str(error).splitlines())}", err=True)
        sys.exit(1)
