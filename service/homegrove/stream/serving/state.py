"""Following a state topic, of traffic, listings or watches, as servers do, outside any group.

A state is a function of the records read so far and of nothing else, not even the clock: an expiry
is a record too. So the offset after the last record names the state, on every follower.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterable
from typing import Generic, NamedTuple

import msgspec
from aiokafka import ConsumerRecord, TopicPartition

from homegrove.city.ledger import Entry, Ledger
from homegrove.messages.loose import UNREADABLE, is_object
from homegrove.messages.traffic import Observation
from homegrove.stream import headers
from homegrove.stream.connection import Connection
from homegrove.stream.serving.broker_watch import BrokerWatch
from homegrove.stream.serving.reading import (
    OpenTransactions,
    end_offsets,
    new_consumer,
    unless_refused,
)
from homegrove.stream.serving.state_records import changes_in

LOST = -1
"""The offset of a change that no record makes: the loss of an entry with its topic."""
_log = logging.getLogger(__name__)


class Step(NamedTuple, Generic[Entry]):
    """What one record did to its key. None stands for no entry."""

    offset: int
    written_s: float
    key: str
    before: Entry | None
    after: Entry | None


def observations_of(steps: Iterable[Step[Observation]]) -> list[Observation]:
    """An observation that the topic no longer holds is given as one that has expired."""
    return [
        after or msgspec.structs.replace(held, expired=True)
        for *_, before, after in steps
        if (held := after or before)
    ]


class StateFollower(Generic[Entry]):
    """Keeps a ledger of a topic, and tells a listener the steps that were news, and the version.

    A follower `for_writer` also keeps what a worker needs: the records that a later release wrote,
    and the steps that compaction had removed before it started. Those may come out of order.
    """

    def __init__(
        self,
        connection: Connection,
        broker: BrokerWatch,
        topic: str,
        decode: Callable[[bytes], Entry],
        listener: Callable[[list[Step[Entry]], int], Awaitable[object]],
        *,
        for_writer: bool = False,
    ) -> None:
        self.topic, self.topic_id = topic, ""
        self.ledger = Ledger[Entry]()
        self.version = 0
        self.overwritten: set[str] = set()
        """Keys whose last record, the one that compaction would keep, is not their newest."""
        self.partly_read: dict[str, bytes] = {}
        """By key, the JSON of each held entry that says more than this release knows."""
        self.unreadable: set[str] = set()
        """Keys whose last record is a JSON object that this release cannot read. None is held."""
        self._for_writer = self._restores = for_writer
        self._broker, self._decode, self._listener = broker, decode, listener
        self._partition = TopicPartition(topic, 0)
        self._consumer = new_consumer(connection, auto_offset_reset="earliest")
        self.transactions = OpenTransactions(self._consumer)
        self._told = 0
        """The listener has heard of all before this offset, transaction markers included."""

    async def start(self) -> None:
        """Connect; `follow` does the reading."""
        self.topic_id = self._broker.topic_ids[self.topic]
        await self._consumer.start()
        self._consumer.assign([self._partition])

    async def stop(self) -> None:
        """Disconnect."""
        await self._consumer.stop()

    @property
    def lag(self) -> int:
        """The records that the listener has yet to hear of."""
        known = self._consumer.assignment() and self._consumer.highwater(self._partition)
        return max(0, (known or 0) - self._told)

    async def follow(self) -> None:
        """Read for ever."""
        while True:
            records, position = await self._fetch()
            has_gone_back = (records[0].offset if records else position) < self._told
            if has_gone_back:
                await self._broker.look()  # Most likely the topic is a new one, with a new id.
            if has_gone_back or self._is_remade:
                steps, position = await self._read_anew()
                await self._listener(steps, self.version)
            elif records:
                await self._listener(self._read(records), self.version)
            self._told = position

    async def catch_up(self) -> None:
        """Return once the listener has heard of all that the topic holds now."""
        while True:
            end, patience = await self._end(), time.monotonic() + 1
            while time.monotonic() < patience:
                if self._told >= end and not self._is_remade:
                    self._restores = False
                    return
                await asyncio.sleep(0.01)

    async def make_sure(self) -> None:
        """Catch up, even with a topic that was made again only a moment ago."""
        await self._end()
        await self._broker.look()
        await self.catch_up()

    @property
    def _is_remade(self) -> bool:
        return self._broker.topic_ids[self.topic] != self.topic_id

    async def _fetch(self) -> tuple[list[ConsumerRecord], int]:
        fetched = await unless_refused(self._consumer.getmany(timeout_ms=200, max_records=5000))
        return fetched.get(self._partition, []), await self._consumer.position(self._partition)

    async def _end(self) -> int:
        while True:
            ends = await end_offsets(self._consumer, [self._partition])
            # After a batch the embedded broker gives too low an end, except in a fetch.
            if ends and (fetched := self._consumer.highwater(self._partition)) is not None:
                stable = self._consumer.last_stable_offset(self._partition)
                return int(max(ends[self._partition], fetched if stable is None else stable))
            await asyncio.sleep(0.01)

    async def _read_anew(self) -> tuple[list[Step[Entry]], int]:
        """Forget everything and read to the end, so that no answer sees a state in between."""
        self.topic_id, self._told, self.version = self._broker.topic_ids[self.topic], 0, 0
        now, keys = time.time(), [held.key for held in self.ledger]
        steps = [Step(LOST, now, key, self.ledger.forget(key), None) for key in keys]
        self.overwritten, self.partly_read, self.unreadable = set(), {}, set()
        self._restores = False
        self._consumer.seek(self._partition, 0)
        while True:
            records, position = await self._fetch()
            steps += self._read(records)
            if position >= await self._end():
                return steps, position

    def _read(self, records: list[ConsumerRecord]) -> list[Step[Entry]]:
        if records:
            self.version = records[-1].offset + 1
        return [step for record in records for step in self._read_one(record)]

    def _read_one(self, record: ConsumerRecord) -> list[Step[Entry]]:
        entry = None if record.value is None else self._entry_in(record)
        key = entry.key if entry else (record.key or b"").decode(errors="replace")
        held = self.ledger.get(key)
        if entry:
            is_news = self.ledger.record(entry)
            is_overwritten = held and not is_news and held.beats(entry)
            self.unreadable.discard(key)
        else:
            is_news = self._ends(key, record, held) and bool(self.ledger.forget(key))
            is_overwritten = held and not is_news
        if is_overwritten:
            # Compaction will keep this record in place of the right one, so that is written again.
            self.overwritten.add(key)
        else:
            self.overwritten.discard(key)
        if not is_news:
            return []
        self.partly_read.pop(key, None)
        if entry and self._for_writer and len(record.value) > len(msgspec.json.encode(entry)):
            self.partly_read[key] = record.value
        if entry and self._restores:
            return self._restored(record, held, entry)
        return [Step(record.offset, record.timestamp / 1000, key, held, entry)]

    def _ends(self, key: str, record: ConsumerRecord, held: Entry | None) -> bool:
        """Whether a record that gives no entry takes the place of the one that is held."""
        if record.value is None:
            self.unreadable.discard(key)
            return bool(held and headers.removes(record.headers, is_over=held.is_over))
        if is_object(record.value):
            # A later release may have written it, so it is never written over.
            self.unreadable.add(key)
            return True
        return False

    def _entry_in(self, record: ConsumerRecord) -> Entry | None:
        try:
            entry = self._decode(record.value)
        except UNREADABLE as error:
            problem = str(error)
        else:
            if record.key in (None, entry.key.encode()):
                return entry
            problem = "Its key is of a kind that this release does not know"
        place = {"topic": record.topic, "partition": 0, "offset": record.offset}
        _log.warning("Passing over a record that cannot be read: %s", problem, extra=place)
        return None

    def _restored(
        self, record: ConsumerRecord, held: Entry | None, entry: Entry
    ) -> list[Step[Entry]]:
        """The record's step, after those that its headers tell of and this follower has missed."""
        changes = changes_in(record, self._decode)
        afters = [*(change.before for change in changes[1:]), entry]
        *earlier, own = [
            Step(offset, written_s, entry.key, _newer(held, before), after)
            for (offset, written_s, before), after in zip(changes, afters, strict=True)
        ]
        missed = [one for one in earlier if _newer(held, one.after) is not held]
        return [*missed, own]


def _newer(held: Entry | None, other: Entry | None) -> Entry | None:
    return other if held is None or (other and other.beats(held)) else held
