"""`homegrove worker`."""

from typing import Annotated

from homegrove.cli.cities import city_source
from homegrove.cli.logs import start_logging
from homegrove.cli.options import Broker, CityFile, MaxBudget, Prefix, setting
from homegrove.cli.servers import Format, Host, Level, Port, serve
from homegrove.search.engine import DEFAULT_MAX_BUDGET
from homegrove.stream.connection import Connection
from homegrove.stream.serving.city_watch import once_city_is_there
from homegrove.stream.topics import DEFAULT_PREFIX, Topics
from homegrove.worker.feeds.listings import DEFAULT_MAX_LISTINGS
from homegrove.worker.feeds.state import Most
from homegrove.worker.feeds.watches import DEFAULT_MAX_WATCHES
from homegrove.worker.process import WorkerSettings, run_worker


def command(  # noqa: PLR0913
    *,
    city: CityFile,
    broker: Broker,
    port: Port = 8001,
    host: Host = "127.0.0.1",
    prefix: Prefix = DEFAULT_PREFIX,
    partitions: Annotated[
        int,
        setting("partitions", "For new topics of requests, replies, watches and matches.", min=1),
    ] = 12,
    reply_prefix: Annotated[
        str,
        setting("reply-prefix", "Of the topics that a request may name. Default: PREFIX.replies"),
    ] = "",
    cache_mb: Annotated[
        int | None, setting("cache-mb", "Memory for path trees. Default: by the city.", min=0)
    ] = None,
    max_budget: MaxBudget = DEFAULT_MAX_BUDGET,
    max_listings: Annotated[
        int, setting("max-listings", "The most live listings.", min=0)
    ] = DEFAULT_MAX_LISTINGS,
    max_watches: Annotated[
        int, setting("max-watches", "The most watches.", min=0)
    ] = DEFAULT_MAX_WATCHES,
    log_format: Format = "json",
    log_level: Level = "info",
) -> None:
    start_logging(log_format, log_level)
    topics = Topics(prefix)
    settings = WorkerSettings(
        city=city_source(city),
        connection=Connection(broker, topics),
        host=host,
        port=port,
        partitions=partitions,
        reply_prefix=reply_prefix or topics.replies,
        cache_mb=cache_mb,
        max_budget=max_budget,
        most=Most(max_listings, max_watches),
    )
    serve(once_city_is_there(settings.city, host, port, lambda: run_worker(settings)))
