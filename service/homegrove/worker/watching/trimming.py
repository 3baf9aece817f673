"""Keeping the journals short, and yet long enough for this worker to take over any shard."""

import asyncio
from collections.abc import Sequence
from itertools import chain

from homegrove.messages.watch import Bookmark, StoredWatch
from homegrove.stream.serving.troubles import Troubles
from homegrove.worker.feeds.state import Feeds
from homegrove.worker.watching.shards import LANES, begun_in, is_of_both_lanes, lane_of
from homegrove.worker.watching.watcher import Watcher

_EVERY_S = 2.0


async def keep_trimming(feeds: Feeds, watchers: Sequence[Watcher], troubles: Troubles) -> None:
    """Trim until the worker stops."""
    while True:
        await asyncio.sleep(_EVERY_S)
        problems, own = [], (watcher.positions() for watcher in watchers)
        for feed, *positions in zip(feeds.all, _needed(feeds), *own, strict=True):
            if feed.journal.trim(min(chain(*positions), default=feed.journal.end)):
                topic = feed.follower.topic
                problems.append(f"Watches are so far behind {topic} that they miss some changes.")
        troubles.note("watches", problems)


def _needed(feeds: Feeds) -> tuple[list[int], list[int], list[int]]:
    """The positions that any worker may yet start from: of traffic, listings and watches."""
    traffic, listings, watches = (feed.journal for feed in feeds.all)
    records = list(feeds.watches.follower.ledger)
    told = [
        (one, lane) for one in records if isinstance(one, StoredWatch) and (lane := lane_of(one))
    ]
    in_use = {(watch.shard, lane) for watch, lane in told}
    marks = {
        (mark.shard, lane): mark
        for mark in records
        if isinstance(mark, Bookmark)
        for lane in (LANES if is_of_both_lanes(mark) else [type(mark)])
        if (mark.shard, lane) in in_use
    }
    spoken_for = [watches.position(mark.watches) for mark in marks.values()]
    begun = begun_in(watches.between(min(spoken_for, default=watches.end), watches.end))
    unmarked = [watch for watch, lane in told if (watch.shard, lane) not in marks]
    starts = {watch.since for watch in (*unmarked, *(w for w, _ in told if w.key in begun))}
    starts |= {mark.listings for mark in marks.values()}
    under = [mark.traffic for mark in marks.values()]
    if unmarked:
        under.append(traffic.version_when(min(one.saved_at for one in unmarked).timestamp()))
    return list(map(traffic.position, under)), list(map(listings.position, starts)), spoken_for
