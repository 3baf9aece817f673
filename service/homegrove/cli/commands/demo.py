"""`homegrove demo`."""

import secrets
import shlex
import shutil
import signal
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from itertools import chain, repeat
from pathlib import Path
from typing import Annotated

import typer

from homegrove.city.example import example_needs
from homegrove.cli.cities import open_city
from homegrove.cli.options import setting
from homegrove.cli.printing import print_reply
from homegrove.cli.processes import (
    LOOPBACK,
    Child,
    child,
    embedded_broker,
    free_port,
    homegrove,
    is_listening,
    is_ready,
)
from homegrove.cli.trickle import Trickle
from homegrove.errors import HomegroveError
from homegrove.stream import Client, SearchTimeoutError, Security

_USUAL_PORT = 8000


def command(
    *,
    city: Annotated[
        str | None, setting("city", "Default: central Helsinki.", metavar="FILE|URL")
    ] = None,
    port: Annotated[
        int | None, setting("port", "Of the map page. Default: 8000 if free.", min=1, max=65535)
    ] = None,
) -> None:
    if port and is_listening(port):
        raise HomegroveError(f"Port {port} is taken; choose another with --port.")
    port = port or (free_port() if is_listening(_USUAL_PORT) else _USUAL_PORT)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="homegrove-")))
        broker_port, worker_port = free_port(), free_port()
        address = f"{LOOPBACK}:{broker_port}"
        broker = stack.enter_context(embedded_broker(folder, broker_port))
        city = city or str(_build_sample(folder))
        trickle, needs = Trickle(loaded := open_city(city)), example_needs(loaded)
        del loaded

        def start(role: str, port: int, *flags: str, **env: str) -> Child:
            command = homegrove(role, "--city", city, "--broker", address, "--port", port, *flags)
            return stack.enter_context(child(command, folder / f"{role}.log", env))

        typer.echo("Starting a worker. The first start compiles its kernels, in about a minute.")
        worker = start("worker", worker_port, "--partitions=2")
        token = secrets.token_urlsafe()
        gateway = start("gateway", port, "--demo", HOMEGROVE_TRAFFIC_TOKEN=token)
        worker.wait_until(lambda: is_ready(worker_port))
        gateway.wait_until(lambda: is_ready(port))

        typer.echo(f"\nAsking through Kafka for a quiet place near: {', '.join(needs)}\n")
        client = stack.enter_context(Client(address, security=Security()))
        print_reply(client.search(needs))
        client.publish_listings(trickle.stock())
        typer.echo(f"Map       http://{LOOPBACK}:{port}/")
        typer.echo(f"Broker    {address}")
        typer.echo(f"Metrics   http://{LOOPBACK}:{worker_port}/metrics")
        watch = [*_own_command(), "watch", needs[0], "--where", "rent<=2000", "--broker", address]
        typer.echo("\nMade-up listings come, change and go. To see them, in another terminal:")
        typer.echo(f"\n    {shlex.join(watch)}\n")
        typer.echo("Ctrl-C stops everything.")
        for update in chain(trickle.changes(), repeat(None)):
            time.sleep(1)
            for process in (broker, worker, gateway):
                process.check()
            with suppress(SearchTimeoutError):  # as after the machine has slept
                client.publish_listings([update] if update else [])


def _own_command() -> list[str]:
    """`make demo` runs a `homegrove` that is not on the PATH."""
    program = Path(sys.argv[0]).absolute()
    if program.name != "homegrove":
        return list(map(str, homegrove()))
    return ["homegrove" if shutil.which("homegrove") == str(program) else str(program)]


def _build_sample(folder: Path) -> Path:
    typer.echo("Building central Helsinki from OpenStreetMap data.")
    city = folder / "helsinki.city"
    command = sys.executable, "-m", "homegrove_ingest", "sample", "-o", city
    with child(command, folder / "ingest.log") as ingest:
        if ingest.process.wait():
            ingest.check()
    return city
