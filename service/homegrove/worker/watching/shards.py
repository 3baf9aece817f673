"""Which watches are this worker's, and how far each has been told.

A watch belongs to a shard, and a shard to whoever reads that partition of the watches' topic. Its
bookmark moves only behind matches that the broker has, so the next owner misses none. The costly
watches of a shard are a lane of their own, with a second bookmark, so that they delay no other.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Iterable

import msgspec

from homegrove.messages.watch import Bookmark, CostlyBookmark, StoredWatch, Version, WatchRecord
from homegrove.search.watching.costs import looks_costly
from homegrove.search.watching.lookout import search_of
from homegrove.stream.serving.publisher import Record
from homegrove.stream.serving.state import Step
from homegrove.stream.serving.state_records import state_record
from homegrove.worker.feeds.feed import Outlets
from homegrove.worker.feeds.state import Feeds

Lane = type[Bookmark]
"""Known by the type of its bookmarks."""
LANES: tuple[Lane, ...] = Bookmark, CostlyBookmark
_SAVE_EVERY_S = 1.0
_log = logging.getLogger(__name__)


class Shards:
    """Those of one lane. Valid while `is_current`; after a rebalance, begin anew."""

    def __init__(self, feeds: Feeds, outlets: Outlets, city: str, lane: Lane) -> None:
        self._feeds, self._outlets, self._city = feeds, outlets, city
        self._lane = lane
        self._assignment = self._assignment_now()
        self.watches: dict[str, StoredWatch] = {}
        self.bookmarks: dict[int, Bookmark] = {}
        """Of the shards that have watches. They may be ahead of those that are saved."""
        self._saved: dict[int, Bookmark] = {}
        self._saved_at = 0.0
        self.seen = Version("", 0)
        """A version of the watches' state after which `watches` has not changed."""
        self.read_to = feeds.watches.journal.end
        """The position in the watches' journal from which `update` goes on."""

    @property
    def is_current(self) -> bool:
        """Whether this worker has the same partitions, and has had them all the while."""
        return self._assignment == self._assignment_now()

    async def take_over(self) -> None:
        """Read the bookmarks that the owners before have left."""
        for feed in reversed(self._feeds.all):
            await feed.follower.catch_up()
        ledger, self.seen = self._feeds.watches.follower.ledger, self._feeds.watches.journal.version
        self.read_to = self._feeds.watches.journal.end
        watches = [one for one in ledger if isinstance(one, StoredWatch) and self._is_ours(one)]
        marks = [one for one in ledger if isinstance(one, Bookmark) and self._is_ours(one)]
        self.watches = {one.key: one for one in watches if lane_of(one) is self._lane}
        self._saved = {one.shard: one for one in marks if type(one) is self._lane}
        self.bookmarks = dict(self._saved)
        await self._split([one for one in marks if is_of_both_lanes(one)], watches)
        if others := {mark.city for mark in self.bookmarks.values()} - {self._city}:
            problem = "Watches were last told of %s, and cannot be told how %s differs from it."
            _log.warning(problem, ", ".join(sorted(others)), self._city)
            self.move(self.bookmarks, city=self._city)
        await self._mark_new_shards()

    async def update(self) -> bool:
        """Take in the watches that were saved or have ended; returns whether there were any."""
        journal, has_changed = self._feeds.watches.journal, False
        if steps := journal.between(self.read_to, journal.end):
            self.seen, self.read_to = journal.version, journal.end
        for step in steps:
            has_changed |= self.watches.pop(step.key, None) is not None
            watch = step.after
            if (
                isinstance(watch, StoredWatch)
                and self._is_ours(watch)
                and lane_of(watch) is self._lane
            ):
                self.watches[step.key], has_changed = watch, True
        if has_changed:
            await self._mark_new_shards()
        return has_changed

    def groups(self) -> list[list[int]]:
        """Shards that stand at the same place, and so can move together. Usually all do."""
        groups = defaultdict(list)
        for shard, mark in self.bookmarks.items():
            groups[mark.listings, mark.traffic, mark.next_traffic, mark.watches].append(shard)
        return list(groups.values())

    def newcomers(self, group: list[int]) -> dict[str, Version]:
        """The watches that a group's bookmark does not yet speak for, and where each starts."""
        journal = self._feeds.watches.journal
        start, end = map(journal.position, (self.bookmarks[group[0]].watches, self.seen))
        watches = (self.watches.get(key) for key in begun_in(journal.between(start, end)))
        return {watch.key: watch.since for watch in watches if watch and watch.shard in group}

    def move(self, group: Iterable[int], **places: Version | str | bool | None) -> None:
        """Change some bookmarks."""
        for shard in list(group):
            self.bookmarks[shard] = msgspec.structs.replace(self.bookmarks[shard], **places)

    async def save_now_and_then(self) -> None:
        """The matches since the last time would come twice, should this worker die."""
        if time.monotonic() - self._saved_at > _SAVE_EVERY_S:
            await self.save()

    async def save(self) -> None:
        """Write the bookmarks that have moved, and remove those of shards with no watches."""
        topic, marks, saved = self._feeds.watches.follower.topic, dict(self.bookmarks), self._saved
        records = [self._record(one) for at, one in marks.items() if one != saved.get(at)]
        records += [Record(topic, None, saved[at].key.encode(), 0) for at in saved.keys() - marks]
        if self.is_current:
            await self._outlets.publisher.insist(records)
            self._saved, self._saved_at = marks, time.monotonic()

    async def _split(self, shared: list[Bookmark], watches: list[StoredWatch]) -> None:
        """Give each lane its own copy of the bookmarks that an earlier release left for both."""
        if self._lane is CostlyBookmark:
            self.bookmarks |= {mark.shard: _as_costly(mark) for mark in shared}
            return
        # The copies are stored before any bookmark says that they exist.
        costly = {watch.shard for watch in watches if lane_of(watch) is CostlyBookmark}
        copies = [self._record(_as_costly(mark)) for mark in shared if mark.shard in costly]
        await self._outlets.publisher.insist(copies)
        self.move(self.bookmarks, leaves_costly=True)

    def _record(self, mark: Bookmark) -> Record:
        return state_record(self._feeds.watches.follower.topic, mark.key, msgspec.json.encode(mark))

    async def _mark_new_shards(self) -> None:
        """A shard's first bookmark names the states in which its watches were saved."""
        listings, traffic = self._feeds.listings, self._feeds.traffic.journal
        by_shard = defaultdict[int, list[StoredWatch]](list)
        # Another worker, which was further on, may have said where a watch starts.
        await listings.follower.catch_up()
        for watch in self.watches.values():
            by_shard[watch.shard].append(watch)
        self.bookmarks = {
            shard: self.bookmarks.get(shard)
            or self._lane(
                shard=shard,
                city=self._city,
                watches=self.seen,
                listings=min((one.since for one in watches), key=listings.journal.position),
                traffic=traffic.version_when(min(one.saved_at for one in watches).timestamp()),
                leaves_costly=self._lane is Bookmark,
            )
            for shard, watches in by_shard.items()
        }
        if self.bookmarks.keys() != self._saved.keys():
            await self.save()

    def _assignment_now(self) -> tuple[dict[int, object], int]:
        app = self._feeds.watches.app
        return dict(app.held), self._outlets.broker.partition_counts[app.inbox.topic]

    def _is_ours(self, record: StoredWatch | Bookmark) -> bool:
        held, partitions = self._assignment
        return not record.is_over and record.shard % partitions in held


def lane_of(watch: StoredWatch) -> Lane | None:
    """None for one that this release does not tell: it is over, or its search cannot be read."""
    if watch.is_over or not watch.is_readable:
        return None
    return CostlyBookmark if watch.is_costly or looks_costly(search_of(watch)) else Bookmark


def is_of_both_lanes(mark: Bookmark) -> bool:
    """Whether a release that had only one lane wrote it."""
    return type(mark) is Bookmark and not mark.leaves_costly


def _as_costly(mark: Bookmark) -> CostlyBookmark:
    return CostlyBookmark(**msgspec.structs.asdict(mark))


def begun_in(steps: Iterable[Step[WatchRecord]]) -> set[str]:
    """The keys of the watches that were saved with a new search."""
    return {
        key
        for *_, key, before, after in steps
        if isinstance(after, StoredWatch)
        and not (isinstance(before, StoredWatch) and before.beginning == after.beginning)
    }
