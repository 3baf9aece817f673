"""`homegrove demo`."""

import signal
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from homegrove.city import load_city
from homegrove.cli.options import setting
from homegrove.cli.printing import print_reply
from homegrove.cli.processes import (
    LOOPBACK,
    child,
    embedded_broker,
    free_port,
    homegrove,
    is_ready,
)
from homegrove.search.example import example_needs
from homegrove.stream import Client, Security


def demo(
    *,
    city: Annotated[
        Path | None, setting("city", "Default: central Helsinki.", metavar="FILE")
    ] = None,
    port: Annotated[
        int | None, setting("port", "Of the map page. Default: 8000 if free.", min=1, max=65535)
    ] = None,
) -> None:
    """Start a broker, a worker and the map page on this machine, until Ctrl-C."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="homegrove-")))
        broker_port, worker_port = free_port(), free_port()
        broker = f"{LOOPBACK}:{broker_port}"
        children = [stack.enter_context(embedded_broker(folder, broker_port))]
        city = city or _build_sample(folder)
        needs = example_needs(load_city(city))

        typer.echo("Starting a worker. The first start compiles its kernels, in about a minute.")
        command = homegrove("worker", "--city", city, "--broker", broker, "--port", worker_port)
        children.append(
            stack.enter_context(child([*command, "--partitions", 2], folder / "worker.log"))
        )
        children[-1].wait_until(lambda: is_ready(worker_port))

        typer.echo(f"\nAsking through Kafka for a quiet place near: {', '.join(needs)}\n")
        with Client(broker, security=Security()) as client:
            print_reply(client.search(needs))
        typer.echo(f"Broker    {broker}")
        typer.echo(f"Metrics   http://{LOOPBACK}:{worker_port}/metrics")
        typer.echo("Ctrl-C stops everything.")
        while True:
            time.sleep(0.5)
            for process in children:
                process.check()


def _build_sample(folder: Path) -> Path:
    typer.echo("Building central Helsinki from OpenStreetMap data.")
    city = folder / "helsinki.city"
    command = [sys.executable, "-c", "from homegrove_ingest.cli import main; main()"]
    with child([*command, "sample", "-o", city], folder / "ingest.log") as ingest:
        if ingest.process.wait():
            ingest.check()
    return city
