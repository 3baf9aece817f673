"""The gateway process: its parts, and the order in which they start."""

import asyncio
import logging
import sys
from dataclasses import dataclass, field

from prometheus_client import Gauge

from homegrove.city import City
from homegrove.messages.traffic import decode_observation
from homegrove.stream.connection import Connection
from homegrove.stream.serving.broker_watch import BrokerWatch
from homegrove.stream.serving.city_watch import CitySource, CityWatch
from homegrove.stream.serving.memory import settle_memory
from homegrove.stream.serving.publisher import Publisher
from homegrove.stream.serving.server import Server
from homegrove.stream.serving.state import StateFollower, observations_of
from homegrove.stream.topics import gateway_uses
from homegrove.web.admission import Admission
from homegrove.web.api import Api
from homegrove.web.city_view import CityView, Tiles
from homegrove.web.relay import Relay
from homegrove.web.site import build_site
from homegrove.web.traffic_feed import TrafficFeed
from homegrove.web.watches.allowance import Allowance, WatchLimits
from homegrove.web.watches.api import WatchesApi

_SWITCH_S = 0.0002
"""The GIL's switch interval. A search gives the GIL up dozens of times, and waits that long each
time while a thread makes tiles, completes an address or decodes a large request."""
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class GatewaySettings:
    """The options of `homegrove gateway`."""

    city: CitySource
    connection: Connection
    host: str
    port: int
    timeout_s: float
    max_in_flight: int
    origins: list[str]
    tiles: Tiles | None
    traffic_token: str | None = field(repr=False)
    is_demo: bool
    watch_limits: WatchLimits


async def run_gateway(settings: GatewaySettings) -> int:
    """Serve until signalled; returns the exit status."""
    sys.setswitchinterval(_SWITCH_S)
    server, connection = Server(), settings.connection
    city_watch, publisher = CityWatch(settings.city, server.registry), Publisher(connection)
    uses = gateway_uses(connection.topics, publishes=bool(settings.traffic_token))
    broker = BrokerWatch(connection, server, uses, layouts={})
    feed, relay = TrafficFeed(lambda: api.view.label), Relay(connection, broker, publisher)
    admission = Admission(
        broker=broker,
        token=settings.traffic_token,
        timeout_s=settings.timeout_s,
        max_in_flight=settings.max_in_flight,
    )
    allowance = Allowance(settings.watch_limits)
    watches = WatchesApi(connection, admission, relay, allowance)
    for name, meaning, reading in (
        ("requests_in_flight", "Requests that wait for Kafka.", lambda: admission.in_flight),
        ("watches", "Watches that were saved over HTTP.", lambda: allowance.watches),
        ("match_streams", "Open streams of matches.", lambda: allowance.streams),
    ):
        Gauge(f"homegrove_gateway_{name}", meaning, registry=server.registry).set_function(reading)
    follower = StateFollower(
        connection,
        broker,
        connection.topics.traffic_state,
        decode_observation,
        lambda steps, version: feed.tell(observations_of(steps), version),
    )

    def view(city: City) -> CityView:
        return CityView(city, settings.tiles, settings.traffic_token if settings.is_demo else None)

    async def adopt(city: City) -> None:
        api.view = await asyncio.to_thread(view, city)
        await feed.tell([], follower.version)

    async def start() -> None:
        routes = api.routes() + watches.routes()
        site = build_site(routes, server.registry, settings.origins, settings.tiles)
        await server.listen(site, settings.host, settings.port)
        await broker.until_usable()
        server.spawn("the broker watch", broker.watch())
        for part in (publisher, relay, follower):
            server.on_exit(part.stop)
            await part.start()
        server.spawn("the reply reader", relay.listen())
        server.spawn("the traffic follower", follower.follow())
        server.spawn("the city watch", city_watch.watch(adopt))
        await watches.start(server)
        server.on_exit(admission.drain, settings.timeout_s + 1)
        await follower.catch_up()
        settle_memory()
        admission.open()
        _log.info("Ready with %s on port %d.", api.view.label, settings.port)

    api: Api = Api(
        view=view(city_watch.load()),
        relay=relay,
        feed=feed,
        topics=connection.topics,
        admission=admission,
    )
    return await server.run(start)
