"""`homegrove solve`."""

from pathlib import Path
from typing import Annotated

import msgspec
import typer

from homegrove import steiner
from homegrove.cli.options import AsJson
from homegrove.steiner.library.steinlib import read_steinlib
from homegrove.steiner.library.trees import default_budget


def command(
    file: Annotated[Path, typer.Argument(help="A SteinLib .stp or PACE .gr file.")],
    *,
    algorithm: Annotated[str, typer.Option(help="auto, exact, improvapp, lancet, ...")] = "auto",
    groups: Annotated[
        bool, typer.Option("--groups", help="Read each terminal as the group of its neighbours.")
    ] = False,
    budget: Annotated[
        float | None,
        typer.Option(min=0, help="The most work, in ms: 30,000, or more on a large graph."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    network, wanted = read_steinlib(file, as_groups=groups)
    budget = default_budget(network) if budget is None else budget
    tree = steiner.solve(network, wanted, algorithm=algorithm.strip().lower(), budget=budget)
    if as_json:
        typer.echo(msgspec.json.encode(tree))
        return
    typer.echo(f"cost {tree.cost:.15g}\noptimal {str(tree.optimal).lower()}")
    typer.echo(f"lower_bound {tree.lower_bound:.10g}")
    for tail, head in tree.edges:
        typer.echo(f"{tail} {head}")
