"""`homegrove gateway`."""

import os
from typing import Annotated

from homegrove.cli.cities import city_source
from homegrove.cli.logs import start_logging
from homegrove.cli.options import Broker, CityFile, Prefix, setting
from homegrove.cli.servers import Format, Host, Level, Port, serve
from homegrove.stream.connection import Connection
from homegrove.stream.serving.city_watch import once_city_is_there
from homegrove.stream.topics import DEFAULT_PREFIX, Topics
from homegrove.web.city_view import Tiles
from homegrove.web.gateway import GatewaySettings, run_gateway
from homegrove.web.watches.allowance import WatchLimits


def command(  # noqa: PLR0913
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
    max_web_watches: Annotated[
        int, setting("max-web-watches", "The most watches saved over HTTP, in all.", min=0)
    ] = 10_000,
    watches_per_caller: Annotated[
        int, setting("watches-per-caller", "The most that one address saves, or follows.", min=1)
    ] = 100,
    proxies: Annotated[
        int, setting("proxies", "How many in front of it add to X-Forwarded-For.", min=0)
    ] = 0,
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
    start_logging(log_format, log_level)
    settings = GatewaySettings(
        city=city_source(city),
        connection=Connection(broker, Topics(prefix)),
        host=host,
        port=port,
        timeout_s=timeout_s,
        max_in_flight=max_in_flight,
        origins=[origin.strip().rstrip("/") for origin in cors_origins.split(",")],
        tiles=Tiles(tile_url, tile_attribution) if tile_url else None,
        traffic_token=os.environ.get("HOMEGROVE_TRAFFIC_TOKEN", "").strip() or None,
        is_demo=is_demo,
        watch_limits=WatchLimits(max_web_watches, watches_per_caller, proxies),
    )
    serve(once_city_is_there(settings.city, host, port, lambda: run_gateway(settings)))
