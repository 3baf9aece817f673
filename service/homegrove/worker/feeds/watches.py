"""The rules of the watches' feed."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import NamedTuple

import msgspec

from homegrove.errors import CodedError, without_traceback
from homegrove.messages.listing import StoredListing
from homegrove.messages.updates import RecordPlace, UpdateError
from homegrove.messages.watch import (
    StoredWatch,
    Watch,
    WatchRecord,
    decode_watch,
    decode_watch_record,
    watch_key,
)
from homegrove.search.engine import Engine
from homegrove.search.errors import as_search_errors
from homegrove.search.watching.costs import proves_costly
from homegrove.search.watching.trial import Trial
from homegrove.worker.consuming.progress import Message
from homegrove.worker.feeds.feed import Feed
from homegrove.worker.feeds.intake import Quota, Rules, Verdict, Verdicts, sent_at, tombstone_id
from homegrove.worker.solvers import Solvers
from homegrove.worker.watching.matches import MatchWriter

DEFAULT_MAX_WATCHES = 20_000


class _Checked(NamedTuple):
    watch: Watch
    is_costly: bool = False


def watch_rules(
    solvers: Solvers,
    listings: Feed[StoredListing],
    matches: MatchWriter,
    held: Callable[[str], WatchRecord | None],
    most: int,
    confirm: Callable[[Verdicts], Awaitable[object]],
) -> Rules[WatchRecord]:
    """A watch is checked as a request is, on the slow engine."""

    async def check(messages: Sequence[Message]) -> list[StoredWatch | CodedError]:
        await listings.follower.catch_up()
        ends = await matches.ends()
        checked = await solvers.slowly(partial(_checked, held), messages)
        return [
            one if isinstance(one, CodedError) else stored(one, message, ends)
            for one, message in zip(checked, messages, strict=False)
        ]

    def stored(one: _Checked, message: Message, ends: list[RecordPlace]) -> StoredWatch:
        saved_at = sent_at(message)
        return StoredWatch(
            **msgspec.structs.asdict(one.watch),
            is_costly=one.is_costly,
            saved_at=saved_at,
            beginning=f"{message.partition}/{message.offset}/{message.timestamp}",
            sent_as=RecordPlace(message.partition, message.offset),
            shard=message.partition,
            since=listings.journal.version_when(saved_at.timestamp()),
            first_match=ends[message.partition % len(ends)],
            matches_topic_id=matches.topic_id,
        )

    problem = f"There are {most:,} watches, which is the workers' --max-watches."
    return Rules(
        check=check,
        decode_stored=decode_watch_record,
        journal_s=10,
        is_change=lambda step: isinstance(step.after or step.before, StoredWatch),
        private=("search",),
        follow_on=_follow_on,
        why_lost=_why_lost,
        quota=Quota(most, UpdateError("too_many_watches", problem)),
        confirm=confirm,
    )


def _checked(
    held: Callable[[str], WatchRecord | None], engine: Engine, message: Message
) -> _Checked | CodedError:
    """Decode a watch and try its search. A renewal is not tried: today's listings could fail it."""
    try:
        if message.value is None:
            return _Checked(Watch(id=tombstone_id(message), removed=True))
        watch = decode_watch(message.value)
        if not watch.search:
            return _Checked(watch)
        before = held(watch_key(watch.id))
        if isinstance(before, StoredWatch) and _is_renewal(watch, before):
            return _Checked(watch, before.is_costly)
        with as_search_errors():
            Trial(watch.search, engine.atlas).check()
            return _Checked(watch, proves_costly(watch.search, engine.atlas))
    except CodedError as error:
        return without_traceback(error)


def _is_renewal(watch: Watch, held: WatchRecord | None) -> bool:
    return isinstance(held, StoredWatch) and not held.is_over and watch.search == held.search


def _follow_on(watch: WatchRecord, held: WatchRecord) -> WatchRecord:
    """The later of two records wins whatever their clocks say. A renewal keeps its places."""
    if not (isinstance(watch, StoredWatch) and isinstance(held, StoredWatch)):
        return watch
    kept: dict[str, object] = {}
    if watch.sent_as.follows(held.sent_as):
        kept["saved_at"] = max(watch.saved_at, held.saved_at)
    if _is_renewal(watch, held):
        names = "shard", "since", "beginning", "first_match", "matches_topic_id", "is_costly"
        kept |= {name: getattr(held, name) for name in names}
    return msgspec.structs.replace(watch, **kept)


def _why_lost(watch: WatchRecord, held: WatchRecord) -> Verdict:
    """A message that Kafka delivers a second time is a repeat."""
    is_same = (
        isinstance(watch, StoredWatch)
        and isinstance(held, StoredWatch)
        and watch.sent_as == held.sent_as
    )
    return "repeat" if is_same else "superseded"
