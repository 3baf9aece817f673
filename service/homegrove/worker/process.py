"""The worker process: its parts, and the order in which they start."""

import asyncio
import logging
import sys
from dataclasses import dataclass

from aiohttp import web

from homegrove.search.meter import most_work
from homegrove.search.rehearsal import rehearse
from homegrove.steiner.graphs.kernel_cache import missing_from_disk
from homegrove.stream.connection import Connection
from homegrove.stream.serving.broker_watch import BrokerWatch
from homegrove.stream.serving.city_watch import CitySource, CityWatch
from homegrove.stream.serving.memory import settle_memory
from homegrove.stream.serving.publisher import Publisher
from homegrove.stream.serving.server import Server
from homegrove.stream.topics import topic_layout, worker_uses
from homegrove.worker.consuming.app import App
from homegrove.worker.dead_letters import DeadLetters
from homegrove.worker.feeds.feed import Outlets
from homegrove.worker.feeds.state import Feeds, Most
from homegrove.worker.lanes import RequestLanes
from homegrove.worker.metrics import WorkerMetrics, WorkerReadings
from homegrove.worker.responder import Responder
from homegrove.worker.solvers import Solvers
from homegrove.worker.watching.shards import LANES
from homegrove.worker.watching.trimming import keep_trimming
from homegrove.worker.watching.watcher import Watcher, watch_gauges

_STALLED_S = 15.0
_STUCK_S = 60.0
_HOPELESS_S = 300.0
_DRAIN_S = 15.0
_FREEING_S = 5.0
_SWITCH_S = 0.001
"""The GIL's switch interval. At the usual 5 ms, a search waits long for the watches' thread."""
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class WorkerSettings:
    """The options of `homegrove worker`."""

    city: CitySource
    connection: Connection
    host: str
    port: int
    partitions: int
    reply_prefix: str
    cache_mb: int | None
    max_budget: float
    most: Most


async def run_worker(settings: WorkerSettings) -> int:
    """Serve until signalled; returns the exit status."""
    server = Server()
    sys.setswitchinterval(_SWITCH_S)
    return await server.run(_Worker(settings, server).start)


async def _compile_apart() -> None:
    """Compile the kernels in a child process, since Numba would keep 150 MB in this one."""
    _log.info("Compiling the kernels, once; this takes about a minute.")
    script = f"from {rehearse.__module__} import rehearse; rehearse()"
    compiler = await asyncio.create_subprocess_exec(sys.executable, "-c", script)
    try:
        await compiler.wait()
    finally:
        if compiler.returncode is None:
            compiler.kill()


class _Worker:
    def __init__(self, settings: WorkerSettings, server: Server) -> None:
        self._settings, self._server = settings, server
        connection, topics = settings.connection, settings.connection.topics
        self._city_watch = CityWatch(settings.city, server.registry)
        self._solvers = Solvers(self._city_watch.load(), settings.cache_mb, settings.max_budget)
        self._metrics = metrics = WorkerMetrics(server.registry)
        layouts = topic_layout(topics, settings.partitions)
        self._broker = BrokerWatch(connection, server, worker_uses(topics), layouts)
        self._publisher = publisher = Publisher(connection)
        server.on_exit(publisher.stop)
        self._dead_letters = DeadLetters(topics.dead_letters, publisher, metrics, server.troubles)
        responder = Responder(topics, settings.reply_prefix, publisher, self._dead_letters, metrics)
        outlets = Outlets(connection, server, self._broker, publisher, self._dead_letters)
        self._feeds = Feeds(outlets, self._solvers, metrics, settings.most, responder.confirm)
        self._watchers = [
            Watcher(self._feeds, outlets, metrics, self._solvers, lane) for lane in LANES
        ]
        lanes = RequestLanes(topics.requests, self._solvers, responder)
        self._requests = App(connection, self._broker, topics.requests_group, lanes.inbox)
        self._apps: list[App] = []
        """Those that were started."""
        server.registry.register(WorkerReadings(self._solvers, self._gauges, self._lag))

    async def start(self) -> None:
        settings, server, feeds = self._settings, self._server, self._feeds
        await server.listen(web.Application(), settings.host, settings.port)
        await self._broker.until_usable()
        server.spawn("the broker watch", self._broker.watch())
        if missing_from_disk():
            await _compile_apart()

        await self._publisher.start()
        await feeds.catch_up_with_traffic()
        if has_listings := self._broker.can_use(*settings.connection.topics.of_listings):
            await feeds.catch_up_with_listings()
        server.spawn("the dead letters' upkeep", self._dead_letters.keep_retrying())
        server.spawn("the journals' upkeep", keep_trimming(feeds, self._watchers, server.troubles))

        # What starts first is ended last, so the agents still work while the inboxes drain.
        for app in (self._requests, *(feed.app for feed in feeds.all)):
            server.spawn(f"the agent of {app.inbox.topic}", app.inbox.work())
        server.stalls["the solver"] = self._solver_is_stuck
        server.on_exit(lambda: asyncio.gather(*(app.stop() for app in self._apps)))
        server.on_exit(
            lambda: asyncio.gather(*(a.drain(_DRAIN_S) for a in self._apps)), _DRAIN_S + 1
        )
        server.spawn("the consumer watch", self._watch_consumers())
        server.spawn("the watcher", self._serve_listings(is_caught_up=has_listings))
        await asyncio.gather(self._join(feeds.traffic.app), self._join(self._requests))
        _log.info("Ready with %s on port %d.", self._solvers.city.label, settings.port)
        server.spawn("the city watch", self._warm_and_watch_the_city())

    async def _warm_and_watch_the_city(self) -> None:
        """On a large city warming takes far longer than starting, so searches do not wait."""
        await asyncio.to_thread(rehearse)
        await self._solvers.warm()
        settle_memory()
        _log.info("Warm: the usual trees and all indexes are built.")
        await asyncio.gather(self._city_watch.watch(self._feeds.adopt), self._free_former_cities())

    async def _free_former_cities(self) -> None:
        """What was still in use when the memory was settled is freed only by settling it again.

        The watches keep the old city until they have been told of the new one.
        """
        while True:
            await asyncio.sleep(_FREEING_S)
            city = self._solvers.city
            if self._solvers.former_cities and all(one.is_on(city) for one in self._watchers):
                settle_memory()

    async def _serve_listings(self, *, is_caught_up: bool) -> None:
        """Searches do not wait for these topics and groups: older ACLs may not name them."""
        feeds = self._feeds
        if not is_caught_up:
            await self._broker.until_able_to_use(*self._settings.connection.topics.of_listings)
            await feeds.catch_up_with_listings()
        await asyncio.gather(
            self._join(feeds.listings.app),
            self._join(feeds.watches.app),
            *(watcher.watch() for watcher in self._watchers),
        )

    @property
    def _longest_search_s(self) -> float:
        return 2 * most_work(self._settings.max_budget) / 1000

    def _solver_is_stuck(self) -> bool:
        return any(s.busy_s > _STUCK_S + self._longest_search_s for s in self._solvers.both)

    async def _join(self, app: App) -> None:
        self._apps.append(app)
        await app.start()
        name = f"the consumer of {app.inbox.topic}"
        self._server.spawn(name, app.until_crashed())
        await app.joined.wait()
        # A new process would not bring the broker back.
        self._server.stalls[name] = lambda: self._broker.is_up and app.stalled_s() > _HOPELESS_S

    async def _watch_consumers(self) -> None:
        while True:
            await asyncio.sleep(1)
            for cause in ("group", "open_transaction", "deleted_unread"):
                found = [p for app in self._apps for p in app.consumer.problems.get(cause, ())]
                if cause == "open_transaction":
                    followers = (feed.follower for feed in self._feeds.all)
                    found += [p for one in followers for p in one.transactions.problems()]
                self._server.troubles.note(cause, found)
            stalled = [
                f"Work on {app.inbox.topic} has stalled."
                for app in self._apps
                if app.stalled_s() > _STALLED_S + self._longest_search_s
            ]
            self._server.troubles.note("stalled", stalled)
            self._server.troubles.note("unreadable_record", self._feeds.unreadable())

    def _gauges(self) -> list[tuple[str, str, float]]:
        return self._feeds.gauges() + watch_gauges(*(one.readings() for one in self._watchers))

    def _lag(self) -> dict[str, int]:
        apps = self._requests, *(feed.app for feed in self._feeds.all)
        return {feed.follower.topic: feed.follower.lag for feed in self._feeds.all} | {
            app.inbox.topic: app.consumer.lag() if app.joined.is_set() else 0 for app in apps
        }
