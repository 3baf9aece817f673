"""The three feeds of a worker, and how they reach its engines."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, NamedTuple

from homegrove.city import City
from homegrove.messages.listing import StoredListing
from homegrove.messages.traffic import Observation
from homegrove.messages.watch import StoredWatch, WatchRecord
from homegrove.stream.serving.state import LOST, Step, observations_of
from homegrove.worker.feeds.city_guard import CityGuard
from homegrove.worker.feeds.feed import Feed, Outlets, Route
from homegrove.worker.feeds.intake import Verdicts
from homegrove.worker.feeds.listings import listing_rules
from homegrove.worker.feeds.traffic import traffic_rules
from homegrove.worker.feeds.watches import watch_rules
from homegrove.worker.metrics import WorkerMetrics
from homegrove.worker.solvers import Solvers
from homegrove.worker.watching.matches import MatchWriter

_WAIT_MS = 250
"""Each empty fetch costs CPU. A longer wait delays nothing, except on the embedded broker."""
_log = logging.getLogger(__name__)


class Most(NamedTuple):
    """How many may be in force."""

    listings: int
    watches: int


class Feeds:
    """Traffic, listings and watches, each followed whole."""

    def __init__(
        self,
        outlets: Outlets,
        solvers: Solvers,
        metrics: WorkerMetrics,
        most: Most,
        confirm: Callable[[Verdicts], Awaitable[object]],
    ) -> None:
        self._outlets, self._solvers, self._metrics = outlets, solvers, metrics
        self._newest_observed_s, self._has_listings = 0.0, False
        self._changes: list[asyncio.Event] = []
        self._unplaced_traffic: set[str] = set()
        """The keys of the closures and counts in force whose ids the city lacks."""
        self.matches = MatchWriter(outlets.connection, outlets.broker, outlets.publisher)
        topics = outlets.connection.topics
        self.traffic = Feed(
            outlets,
            Route(topics.traffic, topics.traffic_group, topics.traffic_state, 0.03),
            traffic_rules(solvers.quick, confirm),
            metrics.updates,
            self._hear_traffic,
        )
        self.listings = Feed(
            outlets,
            Route(topics.listings, topics.listings_group, topics.listings_state, 0.12, _WAIT_MS),
            listing_rules(solvers.quick, most.listings, confirm),
            metrics.listings,
            self._hear_listings,
        )
        self.watches: Feed[WatchRecord] = Feed(
            outlets,
            Route(topics.watches, topics.watches_group, topics.watches_state, 0.03, _WAIT_MS),
            watch_rules(
                solvers, self.listings, self.matches, self._held_watch, most.watches, confirm
            ),
            metrics.watches,
            self._hear_watches,
        )
        self.all: Sequence[Feed[Any]] = self.traffic, self.listings, self.watches
        self._guard = CityGuard(
            outlets, self.watches.follower, lambda: (solvers.city, solvers.quick.engine.atlas.box)
        )

    def changes(self) -> asyncio.Event:
        """A new event, which is set whenever any of the states has moved."""
        self._changes.append(event := asyncio.Event())
        return event

    async def catch_up_with_traffic(self) -> None:
        """Read the traffic, and say what of it this city has no place for."""
        await self.traffic.catch_up()
        self._warn_of_unplaced_traffic()

    async def catch_up_with_listings(self) -> None:
        """Read the listings and the watches. No search sees the listings before it has them all."""
        self._outlets.server.on_exit(self.matches.stop)
        await self.matches.start()
        await self.watches.catch_up()
        await self._guard.admit()
        self._outlets.server.spawn("the city's guard", self._guard.keep_watch())
        await self.listings.catch_up()
        self._has_listings = True
        held = {listing.key: listing for listing in self.listings.follower.ledger}
        await self._solvers.apply_listings(held, self.listings.journal.version.offset)

    async def adopt(self, city: City) -> None:
        """Move the engines to another city, under the same state."""
        traffic, listings = self.traffic.follower.ledger, self.listings.follower.ledger
        await self._solvers.adopt(city, traffic, listings)
        self._unplaced_traffic = {seen.key for seen in traffic if self._is_unplaced(seen)}
        self._warn_of_unplaced_traffic()

    def unreadable(self) -> list[str]:
        """What the state topics hold that this release cannot read, in sentences."""
        counts = {feed.follower.topic: len(feed.follower.unreadable) for feed in self.all}
        watches = self.watches.follower
        partly = map(watches.ledger.get, watches.partly_read)
        counts[watches.topic] += sum(
            isinstance(one, StoredWatch) and not one.is_readable for one in partly
        )
        return [
            f"This release cannot read {count:,} of the records in {topic}."
            " They are left as they are, but not used; upgrade this worker."
            for topic, count in counts.items()
            if count
        ]

    def gauges(self) -> list[tuple[str, str, float]]:
        """Each with its name and its meaning."""
        traffic, listings, watches = (feed.follower for feed in self.all)
        unplaced = len(self._solvers.quick.engine.atlas.listings.unplaced_keys)
        return [
            ("traffic_version", "The traffic state that answers are computed on.", traffic.version),
            (
                "traffic_observed_timestamp_seconds",
                "The newest; 0 if none.",
                self._newest_observed_s,
            ),
            (
                "traffic_unplaced",
                "Closures and counts in force whose ids the city file lacks.",
                len(self._unplaced_traffic),
            ),
            ("listings_version", "The state of the live listings.", listings.version),
            ("listings", "Live listings.", listings.ledger.in_force[StoredListing]),
            ("listings_unplaced", "Live listings that the city file has no place for.", unplaced),
            ("watches", "Watches, of all workers.", watches.ledger.in_force[StoredWatch]),
        ]

    def _is_unplaced(self, seen: Observation) -> bool:
        gazetteer = self._solvers.quick.engine.live.gazetteer
        if seen.segment is None:
            return not seen.expired and seen.junction not in gazetteer.junctions
        return not seen.expired and seen.closed and seen.segment not in gazetteer.segments

    def _warn_of_unplaced_traffic(self) -> None:
        if keys := self._unplaced_traffic:
            closures = sum(key.startswith("segment:") for key in keys)
            _log.warning(
                "%s lacks the ids of %d closures and %d counts that are in force, such as %s."
                " They have no effect until they are sent again under its ids.",
                *(self._solvers.city.label, closures, len(keys) - closures, max(keys)),
            )

    def _tell_of_change(self) -> None:
        for event in self._changes:
            event.set()

    def _held_watch(self, key: str) -> WatchRecord | None:
        return self.watches.follower.ledger.get(key)

    async def _hear_traffic(self, steps: list[Step[Observation]], version: int) -> None:
        self._tell_of_change()
        for step in steps:
            self._unplaced_traffic.discard(step.key)
            if step.after and self._is_unplaced(step.after):
                self._unplaced_traffic.add(step.key)
        before_s = 0.0 if steps and steps[0].offset == LOST else self._newest_observed_s
        times_s = (step.after.observed_at.timestamp() for step in steps if step.after)
        self._newest_observed_s = max([before_s, *times_s])
        taken_s = await self._solvers.apply_traffic(observations_of(steps), version)
        self._metrics.repair.observe(taken_s)

    async def _hear_listings(self, steps: list[Step[StoredListing]], version: int) -> None:
        self._tell_of_change()
        if self._has_listings:
            await self._solvers.apply_listings({step.key: step.after for step in steps}, version)

    async def _hear_watches(self, *_: object) -> None:
        self._tell_of_change()
