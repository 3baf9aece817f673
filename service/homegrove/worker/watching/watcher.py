"""Moving this worker's watches along the listings and the traffic, and writing their matches.

What a watch is told is a function of the state that it moves from and the state that it moves to.
Its bookmark names the first, so whoever goes on from there tells the same, under the same ids.
"""

import asyncio
import time
from contextlib import suppress
from typing import NamedTuple

import msgspec

from homegrove.city import City
from homegrove.messages.watch import Bookmark, Match, StoredWatch, Version
from homegrove.search.watching.lookout import Edit
from homegrove.worker.feeds.feed import Outlets
from homegrove.worker.feeds.journal import TrimmedError
from homegrove.worker.feeds.state import Feeds
from homegrove.worker.metrics import WorkerMetrics
from homegrove.worker.solvers import Solvers
from homegrove.worker.watching.matches import matches_of
from homegrove.worker.watching.post import Post, State
from homegrove.worker.watching.rota import Rota, next_part
from homegrove.worker.watching.shards import Lane, Shards

_IDLE_S = 0.25
_STEPS_A_ROUND = 256


class Readings(NamedTuple):
    """Of one lane: its watches, its limits that are not indexed yet, and how far it is behind."""

    held: int
    failing: int
    unprepared: int
    lag_s: float


def watch_gauges(usual: Readings, costly: Readings) -> list[tuple[str, str, float]]:
    """Each with its name and its meaning."""
    unprepared = usual.unprepared + costly.unprepared
    return [
        ("watches_held", "Watches that this worker tells.", usual.held + costly.held),
        ("watches_costly", "Those that are told behind the others.", costly.held),
        ("watches_failing", "Those whose search fails.", usual.failing + costly.failing),
        ("watch_limits_unprepared", "Their limits that are not indexed yet.", unprepared),
        ("watch_lag_seconds", "The age of the next change to tell them.", usual.lag_s),
        ("costly_watch_lag_seconds", "The same for the costly watches.", costly.lag_s),
    ]


class Watcher:
    """Tells the watches of one lane. It has no engine until it has a watch."""

    def __init__(
        self, feeds: Feeds, outlets: Outlets, metrics: WorkerMetrics, solvers: Solvers, lane: Lane
    ) -> None:
        self._feeds, self._outlets, self._metrics, self._solvers = feeds, outlets, metrics, solvers
        self._listings, self._traffic = feeds.listings.journal, feeds.traffic.journal
        self._lane = lane
        self._changed = feeds.changes()
        self._shards: Shards | None = None
        self._post: Post | None = None
        self._rota = Rota()
        self._review_from = 0
        """The listings' position when the watches last changed. No review comes before it."""

    def positions(self) -> tuple[list[int], list[int], list[int]]:
        """Where it stands in the journals of traffic, listings and watches, if anywhere."""
        watches = [self._shards.read_to] if self._shards else []
        if not self._post:
            return [], [], watches
        return [self._post.state.traffic], [self._post.state.listings], watches

    def readings(self) -> Readings:
        """For the worker's metrics."""
        shards, post, journal = self._shards, self._post, self._listings
        marks = shards.bookmarks.values() if shards else ()
        told = min((journal.position(mark.listings) for mark in marks), default=journal.end)
        return Readings(
            held=len(shards.watches) if shards else 0,
            failing=post.failing if post else 0,
            unprepared=post.unprepared if post else 0,
            lag_s=sum(time.time() - step.written_s for step in journal.between(told, told + 1)),
        )

    def is_on(self, city: City) -> bool:
        """Whether its engine is on this city, if it has one."""
        return not self._post or self._post.city is city

    async def watch(self) -> None:
        """Tell them until the worker stops."""
        self._outlets.server.on_exit(self._save)
        while True:
            try:
                await self._hold_shards()
            except TrimmedError:
                self._post = None

    async def _save(self) -> None:
        if self._shards:
            await self._shards.save()

    async def _new_post(self) -> Post:
        make_engine, is_urgent = self._solvers.engine_for_watches, self._lane is Bookmark
        return await Post.on(self._feeds, make_engine, is_urgent=is_urgent)

    async def _hold_shards(self) -> None:
        """Until the next rebalance."""
        label, changed = (self._post or self._solvers).city.label, self._changed
        self._shards = shards = Shards(self._feeds, self._outlets, label, self._lane)
        await shards.take_over()
        has_changed = True
        while shards.is_current:
            changed.clear()
            has_changed |= await shards.update()
            if shards.watches and not self._post:
                self._post = await self._new_post()
                shards.move(shards.bookmarks, city=self._post.city.label)
            if self._post and has_changed:
                self._review_from = self._listings.end
                await self._post.watch(list(shards.watches.values()))
            has_changed, is_busy = False, bool(self._post and await self._round(shards, self._post))
            await shards.save_now_and_then()
            if not is_busy:
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), _IDLE_S)

    async def _round(self, shards: Shards, post: Post) -> bool:
        """Returns whether there is more to do."""
        newest = State(self._listings.end, self._traffic.end)
        self._rota.begin_if_due(newest.traffic)
        # Listings are judged under the newest traffic, unless a new watch came before that.
        last = {shard for group in shards.groups() if shards.newcomers(group) for shard in group}
        has_come = [
            await self._review(shards, post, group)
            for group in shards.groups()
            if group[0] not in last
        ]
        for group in shards.groups():
            await self._tell(shards, post, group, newest.listings)
        has_come += [
            await self._review(shards, post, group) for group in shards.groups() if last & {*group}
        ]
        if all(has_come):
            self._rota.end()
        states = list(map(self._state_of, shards.bookmarks.values()))
        await post.move_to(min(states, default=newest))
        is_told = all(state.listings == newest.listings for state in states)
        if post.city is not self._solvers.city and is_told and len(shards.groups()) < 2:
            await self._change_city(shards, post)
            return True
        return await post.prepare() or not is_told or self._rota.goal is not None

    async def _tell(self, shards: Shards, post: Post, group: list[int], newest: int) -> None:
        """Move a group's watches some way along the listings."""
        journal, mark, seen = self._listings, shards.bookmarks[group[0]], shards.seen
        told = journal.position(mark.listings)
        newcomers, members = shards.newcomers(group), set(group)
        first = min([told, *map(journal.position, newcomers.values())])
        goal = max(told, min(journal.ahead_of(told, _STEPS_A_ROUND), newest))
        steps = journal.between(first, goal)
        causes = [journal.version_at(position) for position in range(first, goal)]
        reached, held = journal.version_at(goal), self._feeds.watches.follower.ledger.get

        def hears(watch: StoredWatch, index: int) -> bool:
            is_untold = first + index >= told or watch.key in newcomers
            is_after_saving = first + index >= journal.position(watch.since)
            is_in_force = watch.goes_on_as(held(watch.key))
            return watch.shard in members and is_untold and is_after_saving and is_in_force

        await post.move_to(self._state_of(mark))
        waiting = zip(steps, causes, strict=True)
        async for some in post.notices([Edit(step.before, step.after) for step in steps], hears):
            done, matches = list(zip(some, waiting, strict=False)), []
            for notices, (_, cause) in done:
                matches += matches_of(notices, cause, mark, cause.offset + 1)
            if not await self._write(shards, matches):
                return
            for _, (step, _) in done if self._lane is Bookmark else ():
                self._metrics.match_delay.observe(max(0.0, time.time() - step.written_s))
        traffic = self._traffic.version_at(self._state_of(mark).traffic)
        shards.move(group, listings=reached, traffic=traffic, watches=seen)

    async def _review(self, shards: Shards, post: Post, group: list[int]) -> bool:
        """Move some of a group on to the rota's goal; returns whether all of it is there."""
        mark, traffic = shards.bookmarks[group[0]], self._rota.goal
        state, goal = self._state_of(mark), mark.next_traffic
        if not goal:
            if traffic is None or traffic <= state.traffic:
                return True
            # An owner before may have judged later listings under the old traffic; those go first.
            if state.listings < self._review_from:
                return False
            # What has piled up during one part of a review is told before the next.
            if self._rota.has_begun and self._listings.end - state.listings > _STEPS_A_ROUND:
                return False
            goal = self._traffic.version_at(traffic)
        part = group
        if post.cause_between(state.traffic, self._traffic.position(goal)) == "closures":
            part = next_part(group, post.watches)
        if shards.is_current:
            await self._review_part(shards, post, part, goal)
        return part == group

    async def _review_part(
        self, shards: Shards, post: Post, group: list[int], goal: Version
    ) -> None:
        mark = shards.bookmarks[group[0]]
        begun_s, newcomers = time.monotonic(), shards.newcomers(group)

        def is_told(watch: StoredWatch) -> bool:
            return watch.shard in group and watch.key not in newcomers

        await post.move_to(self._state_of(mark))
        notices = await post.review_traffic(is_told, self._traffic.position(goal))
        # Only the searching counts. A wait for the broker would earn a rest several times as long.
        self._metrics.review.observe(taken_s := time.monotonic() - begun_s)
        self._rota.spend(taken_s)
        if notices:
            shards.move(group, next_traffic=goal)
            await shards.save()
            after = msgspec.structs.replace(mark, traffic=goal)
            matches = matches_of(notices, (mark.listings, goal), after, mark.listings.offset)
            if not await self._write(shards, matches):
                return
        shards.move(group, traffic=goal, next_traffic=None)
        await shards.save()

    async def _change_city(self, shards: Shards, post: Post) -> None:
        successor = await self._new_post()
        notices, city = await post.review_city(successor), successor.city.label
        if notices:
            mark = msgspec.structs.replace(next(iter(shards.bookmarks.values())), city=city)
            cause = mark.listings, city, self._feeds.watches.journal.version
            matches = matches_of(notices, cause, mark, mark.listings.offset)
            if not await self._write(shards, matches):
                return
        self._post = successor
        shards.move(shards.bookmarks, city=city)

    async def _write(self, shards: Shards, matches: list[tuple[StoredWatch, Match]]) -> bool:
        """Returns whether the shards are still this worker's."""
        if not shards.is_current:
            return False
        held = self._feeds.watches.follower.ledger.get
        matches = [(watch, match) for watch, match in matches if watch.goes_on_as(held(watch.key))]
        await self._feeds.matches.write(matches)
        for _, match in matches:
            self._metrics.matches.labels(match.change).inc()
        return True

    def _state_of(self, mark: Bookmark) -> State:
        return State(self._listings.position(mark.listings), self._traffic.position(mark.traffic))
