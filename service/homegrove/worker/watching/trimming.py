"""Keeping the journals short, and yet long enough for this worker to take over any shard."""

import asyncio
from collections.abc import Callable

from homegrove.messages.watch import Bookmark, StoredWatch
from homegrove.stream.serving.troubles import Troubles
from homegrove.worker.feeds.state import Feeds
from homegrove.worker.watching.post import State
from homegrove.worker.watching.shards import begun_in

_EVERY_S = 5.0


async def keep_trimming(feeds: Feeds, own: Callable[[], State | None], troubles: Troubles) -> None:
    """For ever. `own` is where this worker's post stands, if it has one."""
    while True:
        await asyncio.sleep(_EVERY_S)
        problems = [
            f"Watches are so far behind {feed.follower.topic} that they miss some of its changes."
            for feed, positions in zip(feeds.all, _needed(feeds, own()), strict=True)
            if feed.journal.trim(min(positions, default=feed.journal.end))
        ]
        troubles.note("watches", problems)


def _needed(feeds: Feeds, own: State | None) -> tuple[list[int], list[int], list[int]]:
    """The positions that someone may yet start from: of traffic, listings and watches."""
    traffic, listings, watches = (
        feeds.traffic.journal,
        feeds.listings.journal,
        feeds.watches.journal,
    )
    records = [one for one in feeds.watches.follower.ledger if not one.is_over]
    in_force = [one for one in records if isinstance(one, StoredWatch)]
    shards = {watch.shard for watch in in_force}
    marks = {one.shard: one for one in records if isinstance(one, Bookmark) and one.shard in shards}
    spoken_for = [watches.position(mark.watches) for mark in marks.values()]
    begun = begun_in(watches.between(min(spoken_for, default=watches.end), watches.end))
    starts = {w.since for w in in_force if w.key in begun or w.shard not in marks}
    starts |= {mark.listings for mark in marks.values()}
    return (
        [traffic.position(mark.traffic) for mark in marks.values()]
        + ([own.traffic] if own else []),
        list(map(listings.position, starts)) + ([own.listings] if own else []),
        spoken_for,
    )
