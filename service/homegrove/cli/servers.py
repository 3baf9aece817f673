"""The commands that run servers."""

import asyncio
import logging
import os
from collections.abc import Coroutine
from typing import Annotated

from homegrove.cli.logs import LogFormat, LogLevel, start_logging
from homegrove.cli.options import Broker, CityFile, MaxBudget, Prefix, setting
from homegrove.search.engine import DEFAULT_CACHE_MB, DEFAULT_MAX_BUDGET
from homegrove.search.rehearsal import rehearse
from homegrove.stream.connection import DEFAULT_PREFIX, Connection, Topics

Host = Annotated[str, setting("host", "The address to listen on.")]
Port = Annotated[int, setting("port", "The port to listen on.", min=1, max=65535)]
Format = Annotated[LogFormat, setting("log-format", "How to write the log.")]
Level = Annotated[LogLevel, setting("log-level", "`debug` logs every request.")]


def worker(  # noqa: PLR0913
    *,
    city: CityFile,
    broker: Broker,
    port: Port = 8001,
    host: Host = "127.0.0.1",
    prefix: Prefix = DEFAULT_PREFIX,
    partitions: Annotated[
        int, setting("partitions", "For new request and reply topics.", min=1)
    ] = 12,
    reply_prefix: Annotated[
        str,
        setting("reply-prefix", "Of the topics that a request may name. Default: PREFIX.replies"),
    ] = "",
    cache_mb: Annotated[
        int, setting("cache-mb", "Memory for path trees.", min=0)
    ] = DEFAULT_CACHE_MB,
    max_budget: MaxBudget = DEFAULT_MAX_BUDGET,
    log_format: Format = "json",
    log_level: Level = "info",
) -> None:
    """Answer requests from Kafka, and serve /metrics, /healthz and /readyz."""
    from homegrove.stream.worker import WorkerSettings, run_worker  # noqa: PLC0415 - slow to import

    start_logging(log_format, log_level)
    topics = Topics(prefix)
    settings = WorkerSettings(
        city=city,
        connection=Connection(broker, topics),
        host=host,
        port=port,
        partitions=partitions,
        reply_prefix=reply_prefix or topics.replies,
        cache_mb=cache_mb,
        max_budget=max_budget,
    )
    _serve(run_worker(settings))


def gateway(  # noqa: PLR0913
    *,
    city: CityFile,
    broker: Broker,
    port: Port = 8000,
    host: Host = "127.0.0.1",
    prefix: Prefix = DEFAULT_PREFIX,
    timeout_s: Annotated[
        float, setting("timeout-s", "The wait for a reply.", min=0.01, max=3600)
    ] = 15,
    max_in_flight: Annotated[int, setting("max-in-flight", "Past it, 429.", min=1)] = 256,
    cors_origins: Annotated[
        str, setting("cors-origins", "Other pages' origins, with commas.")
    ] = "",
    tile_url: Annotated[str, setting("tile-url", "A background map, with {z}, {x} and {y}.")] = "",
    tile_attribution: Annotated[str, setting("tile-attribution", "The credit for it.")] = "",
    is_demo: Annotated[
        bool, setting("demo", "Give the traffic token to the page.", hidden=True)
    ] = False,
    log_format: Format = "json",
    log_level: Level = "info",
) -> None:
    """Serve searches over HTTP, and the map page. HOMEGROVE_TRAFFIC_TOKEN allows publishing."""
    from homegrove.web.city_view import Tiles  # noqa: PLC0415 - slow to import
    from homegrove.web.gateway import GatewaySettings, run_gateway  # noqa: PLC0415

    start_logging(log_format, log_level)
    settings = GatewaySettings(
        city=city,
        connection=Connection(broker, Topics(prefix)),
        host=host,
        port=port,
        timeout_s=timeout_s,
        max_in_flight=max_in_flight,
        origins=[origin.strip().rstrip("/") for origin in cors_origins.split(",")],
        tiles=Tiles(tile_url, tile_attribution) if tile_url else None,
        traffic_token=os.environ.get("HOMEGROVE_TRAFFIC_TOKEN", "").strip() or None,
        is_demo=is_demo,
    )
    _serve(run_gateway(settings))


def compile_kernels() -> None:
    """Compile the kernels now, so that the first search or start does not have to."""
    rehearse()


def _serve(server: Coroutine[object, object, int]) -> None:
    status = asyncio.new_event_loop().run_until_complete(server)
    logging.shutdown()
    # A thread that is compiling, or waiting for a dead broker, would hold up a normal exit.
    os._exit(status)
