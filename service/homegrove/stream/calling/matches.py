"""Following one watch."""

import math
import time
from collections import OrderedDict, deque
from contextlib import ExitStack, closing
from typing import Any, Self

import msgspec
from kafka import TopicPartition
from kafka.errors import KafkaError

from homegrove.messages.reply import SearchError
from homegrove.messages.watch import Match, decode_stored_watch, watch_key
from homegrove.stream.calling.broker import Described, describe, failure, open_consumer
from homegrove.stream.calling.state_reader import StateReader
from homegrove.stream.connection import Connection
from homegrove.stream.errors import BrokerError, MissedMatchesError
from homegrove.stream.resuming import MISSED, Trail, check_point

_POLL_S = 0.2
_LOOK_S = 5.0
_REMEMBERED = 100_000
_LOOK_BACK = 20_000
"""So many records before a resume point are read again, to know a repeat of one of them."""


class Matches:
    """A watch's matches in order, each once. Iterating waits for more, until the watch is over.

    It comes from `Client.follow_watch`, and has connections of its own: close it, or use `with`.
    After a `MissedMatchesError` or a `BrokerError` it can be read on.
    """

    def __init__(
        self, connection: Connection, watch_id: str | int, after: str | None, timeout_s: float
    ) -> None:
        check_point(after)
        self._connection, self._timeout_s, self._key = connection, timeout_s, watch_key(watch_id)
        self._seen: OrderedDict[str, None] = OrderedDict()
        self._unread = deque[Any]()
        self._is_over, self._has_gap, self._after = False, False, after
        self._told = self._fetched = 0
        """Offsets: every match before the first was returned, and the second is read next."""
        self._open = ExitStack()
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self._connect(self._describe())
            if not self._is_in_force:
                problem = f"There is no watch {watch_id!r}, or it was removed or has expired."
                raise SearchError("unknown_watch", problem)
            on_failure.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Match:
        if match := self.poll(math.inf):
            return match
        raise StopIteration

    def close(self) -> None:
        """Disconnect. The watch goes on."""
        self._open.close()

    @property
    def position(self) -> str:
        """Give it as `after` to go on behind the last match that was returned, in any process."""
        # Until a gap has been told, the point before it stands.
        return (self._after if self._has_gap else None) or self._trail.point(self._told)

    @property
    def is_over(self) -> bool:
        """Whether the watch was removed or has expired, and all its matches have been returned."""
        return self._is_over

    def poll(self, timeout_s: float) -> Match | None:
        """The next match; or None, if none comes in time or the watch is over."""
        deadline, is_late = time.monotonic() + timeout_s, False
        try:
            while not (match := self._next_unread()) and not (self._is_over or is_late):
                self._fetch(min(_POLL_S, max(0, deadline - time.monotonic())))
                is_late = time.monotonic() >= deadline
        except KafkaError as error:
            raise failure(self._connection, "read", self._partition.topic, error) from error
        return match

    @property
    def _is_in_force(self) -> bool:
        held = self._state.held.get(self._key)
        return held is not None and not held.is_over

    def _describe(self) -> list[Described]:
        topics = self._connection.topics
        return describe(self._connection, topics.watches_state, topics.matches)

    def _connect(self, found: list[Described]) -> None:
        """Begin at `_after`, or else where the watch does."""
        connection, topics = self._connection, self._connection.topics
        with ExitStack() as opening:
            state = StateReader(
                connection, topics.watches_state, decode_stored_watch, self._key.__eq__
            )
            opening.enter_context(closing(state)).catch_up(self._timeout_s)
            consumer = opening.enter_context(closing(open_consumer(connection)))
            self._open.close()
            self._open, self._state, self._consumer = opening.pop_all(), state, consumer
        self._topic_ids = [topic.id for topic in found]
        self._looked_at = self._answered_at = time.monotonic()
        if watch := state.held.get(self._key):
            self._trail = trail = Trail(watch, *found[1])
            self._partition = TopicPartition(topics.matches, trail.partition)
            consumer.assign([self._partition])
            offset = trail.offset_of(self._after)
            self._has_gap, self._told = offset is None, offset or 0
            self._seek(min(self._told, max(trail.first, self._told - _LOOK_BACK)))
        self._is_over = watch is None

    def _seek(self, offset: int) -> None:
        self._consumer.seek(self._partition, offset)
        self._fetched = offset

    def _next_unread(self) -> Match | None:
        while self._unread:
            record = self._unread.popleft()
            is_new, self._told = record.offset >= self._told, max(self._told, record.offset + 1)
            if record.key != self._trail.key or not record.value:
                continue
            match = msgspec.json.decode(record.value, type=Match)
            is_new &= match.id not in self._seen
            self._seen[match.id] = None
            if len(self._seen) > _REMEMBERED:
                self._seen.popitem(last=False)
            if is_new:
                return match
        return None

    def _fetch(self, seconds: float) -> None:
        if time.monotonic() - self._looked_at > _LOOK_S:
            self._look()
        if self._is_over:
            return
        consumer, partition = self._consumer, self._partition
        self._state.poll(0)
        records = consumer.poll(seconds * 1000).get(partition, [])
        start = records[0].offset if records else consumer.position(partition, 1000)
        if (end := consumer.highwater(partition)) is None and not records:
            return
        if start is not None and not self._fetched <= start <= self._told:
            self._has_gap, self._told = True, start
        elif not records and end < self._told and self._end() < self._told:
            self._has_gap, self._told = True, 0
            self._seek(0)
            return
        self._unread.extend(records)
        self._fetched = records[-1].offset + 1 if records else start or self._fetched
        if self._has_gap:
            self._has_gap = False
            raise MissedMatchesError(MISSED)
        self._is_over = not (records or self._is_in_force) and self._fetched >= self._end()

    def _end(self) -> int:
        ends = self._consumer.end_offsets([self._partition], timeout_ms=self._timeout_s * 1000)
        return int(ends[self._partition])

    def _look(self) -> None:
        """A consumer waits in silence for a broker that is down, and knows a topic only by name."""
        try:
            found = self._describe()
            if [topic.id for topic in found] != self._topic_ids:
                self._after = self.position
                self._connect(found)
            self._answered_at = time.monotonic()
        except BrokerError:
            if time.monotonic() - self._answered_at > self._timeout_s:
                self._answered_at = time.monotonic()
                raise
        finally:
            self._looked_at = time.monotonic()
