"""Following a state topic, of traffic, listings or watches, as servers do, outside any group.

A state is a function of the records read so far and of nothing else, not even the clock: an expiry
is a record too. So the offset after the last record names the state, on every follower.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Generic, NamedTuple

import msgspec
from aiokafka import ConsumerRecord, TopicPartition

from homegrove.city.ledger import Entry, Ledger, Stored
from homegrove.messages.loose import UNREADABLE
from homegrove.messages.traffic import Observation
from homegrove.stream import headers
from homegrove.stream.connection import Connection
from homegrove.stream.serving.broker_watch import BrokerWatch
from homegrove.stream.serving.publisher import Record
from homegrove.stream.serving.reading import (
    OpenTransactions,
    end_offsets,
    new_consumer,
    unless_refused,
)

LOST = -1
"""The offset of a change that no record makes: the loss of an entry with its topic."""
_REPLACED = "replaced"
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


def state_record(topic: str, entry: Stored, replaced: Stored | None = None) -> Record:
    """The record that stores an entry. Only the first partition is ever read.

    A header has the entry that it replaces, for a reader that comes after compaction.
    """
    noted = [(_REPLACED, msgspec.json.encode(replaced))] if replaced else None
    return Record(topic, msgspec.json.encode(entry), entry.key.encode(), 0, noted)


def forgetting_record(topic: str, key: str) -> Record:
    """The tombstone of an entry that is over. It spares a newer one that has just come."""
    return Record(topic, None, key.encode(), 0, [(headers.ONLY_IF_OVER, b"1")])


class StateFollower(Generic[Entry]):
    """Keeps a ledger of a topic, and tells a listener the steps that were news, and the version."""

    def __init__(
        self,
        connection: Connection,
        broker: BrokerWatch,
        topic: str,
        decode: Callable[[bytes], Entry],
        listener: Callable[[list[Step[Entry]], int], Awaitable[object]],
    ) -> None:
        self.topic, self.topic_id = topic, ""
        self.ledger = Ledger[Entry]()
        self.version = 0
        self.overwritten: set[str] = set()
        """Keys whose last record, the one that compaction would keep, is not their newest."""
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
        self.overwritten.clear()
        self._consumer.seek(self._partition, 0)
        while True:
            records, position = await self._fetch()
            steps += self._read(records)
            if position >= await self._end():
                return steps, position

    def _read(self, records: list[ConsumerRecord]) -> list[Step[Entry]]:
        if records:
            self.version = records[-1].offset + 1
        return [step for record in records if (step := self._read_one(record))]

    def _read_one(self, record: ConsumerRecord) -> Step[Entry] | None:
        entry = None if record.value is None else self._entry_in(record)
        key = entry.key if entry else (record.key or b"").decode(errors="replace")
        held = self.ledger.get(key)
        if entry:
            is_news = self.ledger.record(entry)
            is_overwritten = held and not is_news and held.beats(entry)
        else:
            is_removed = held and headers.removes(record.headers, is_over=held.is_over)
            is_news = bool(record.value is None and is_removed and self.ledger.forget(key))
            is_overwritten = held and not is_news
        if is_overwritten:
            # Compaction will keep this record in place of the right one, so that is written again.
            self.overwritten.add(key)
        else:
            self.overwritten.discard(key)
        if not is_news:
            return None
        before = held or self._replaced_by(record)
        return Step(record.offset, record.timestamp / 1000, key, before, entry)

    def _entry_in(self, record: ConsumerRecord) -> Entry | None:
        try:
            return self._decode(record.value)
        except UNREADABLE as error:
            place = {"topic": record.topic, "partition": 0, "offset": record.offset}
            _log.warning("Passing over a record that no worker wrote: %s", error, extra=place)
            return None

    def _replaced_by(self, record: ConsumerRecord) -> Entry | None:
        if record.headers and (replaced := headers.first(record.headers, _REPLACED)):
            with suppress(*UNREADABLE):
                return self._decode(replaced)
        return None
