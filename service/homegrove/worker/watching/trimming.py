"""Keeping the journals short, and yet long enough for this worker to take over any shard."""

import asyncio
from collections.abc import Callable

from homegrove.messages.watch import Bookmark, StoredWatch
from homegrove.stream.serving.troubles import Troubles
from homegrove.worker.feeds.state import Feeds
from homegrove.worker.watching.post import State
from homegrove.worker.watching.shards import LANES, begun_in, is_of_both_lanes, lane_of

_EVERY_S = 2.0


async def keep_trimming(feeds: Feeds, own: Callable[[], list[State]], troubles: Troubles) -> None:
    """Trim until the worker stops. `own` gives where this worker's engines for watches stand."""
    while True:
        await asyncio.sleep(_EVERY_S)
        problems = []
        for feed, positions in zip(feeds.all, _needed(feeds, own()), strict=True):
            if feed.journal.trim(min(positions, default=feed.journal.end)):
                topic = feed.follower.topic
                problems.append(f"Watches are so far behind {topic} that they miss some changes.")
        troubles.note("watches", problems)


def _needed(feeds: Feeds, own: list[State]) -> tuple[list[int], list[int], list[int]]:
    """The positions that someone may yet start from: of traffic, listings and watches."""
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
    starts = {w.since for w, lane in told if w.key in begun or (w.shard, lane) not in marks}
    starts |= {mark.listings for mark in marks.values()}
    return (
        [traffic.position(mark.traffic) for mark in marks.values()] + [at.traffic for at in own],
        list(map(listings.position, starts)) + [at.listings for at in own],
        spoken_for,
    )
