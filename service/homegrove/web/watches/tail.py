"""Reading the newest matches once for all of a gateway's readers."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from aiokafka import ConsumerRecord, TopicPartition

from homegrove.stream.connection import Connection
from homegrove.stream.resuming import Trail
from homegrove.stream.serving.reading import end_offsets, new_consumer, unless_refused
from homegrove.web.watches.history import PAGE_BYTES, Page


class Listener:
    """Holds every match of its watch from the offset `since` on, and so never over a page."""

    def __init__(self, partition: "_Partition") -> None:
        self._partition, self.since = partition, partition.head
        self._held: list[tuple[int, bytes]] = []
        self._size = 0
        self.wake = asyncio.Event()

    @property
    def head(self) -> int:
        """How far the partition has been read."""
        return self._partition.head

    @property
    def is_cut_off(self) -> bool:
        """Whether the partition's offsets have started again, so that it hears no more."""
        return self._partition.is_void

    def hold(self, offset: int, match: bytes) -> None:
        """What does not fit is left to be read back."""
        self._held.append((offset, match))
        self._size += len(match)
        if self._size > PAGE_BYTES:
            self.start_at(offset + 1)
        self.wake.set()

    def start_at(self, offset: int) -> None:
        """Let go of all that is held."""
        self._held, self._size, self.since = [], 0, offset

    def take(self, start: int) -> Page:
        """The matches from an offset that is not before `since`."""
        page = Page([held for held in self._held if held[0] >= start], max(start, self.head))
        self.start_at(self.head)
        return page


@dataclass
class _Partition:
    head: int
    listeners: dict[bytes, set[Listener]] = field(default_factory=dict)
    is_void: bool = False

    def everyone(self) -> list[Listener]:
        return [listener for of_one in self.listeners.values() for listener in of_one]


class Tail:
    """Reads only the partitions that somebody listens to."""

    def __init__(self, connection: Connection) -> None:
        self._topic, self._topic_id = connection.topics.matches, ""
        self._consumer = new_consumer(connection, auto_offset_reset="earliest")
        self._partitions: dict[TopicPartition, _Partition] = {}
        self._is_stale = False
        """Whether the consumer has yet to be told of a change in `_partitions`."""

    async def start(self) -> None:
        """Connect; `follow` does the reading."""
        await self._consumer.start()

    async def stop(self) -> None:
        """Disconnect."""
        await self._consumer.stop()

    async def end(self, trail: Trail) -> int:
        """The offset after the last record of a trail's partition. The caller sets a time limit."""
        place = TopicPartition(self._topic, trail.partition)
        while not (ends := await end_offsets(self._consumer, [place])):
            pass
        return ends[place]

    @contextmanager
    def listening(self, trail: Trail, end: int) -> Iterator[Listener]:
        """`end` is what `Tail.end` has just said."""
        self.keep_to(trail.topic_id)
        place = TopicPartition(self._topic, trail.partition)
        self._is_stale |= place not in self._partitions
        partition = self._partitions.setdefault(place, _Partition(end))
        listeners = partition.listeners.setdefault(trail.key, set())
        listeners.add(listener := Listener(partition))
        try:
            yield listener
        finally:
            listeners.remove(listener)
            if not listeners:
                del partition.listeners[trail.key]
            if not (partition.listeners or partition.is_void):
                self._drop(place)

    def wake(self, key: bytes) -> None:
        """Have the listeners of one watch look at it again."""
        for partition in self._partitions.values():
            for listener in partition.listeners.get(key, ()):
                listener.wake.set()

    def keep_to(self, topic_id: str) -> None:
        """End the streams of any other topic. Their readers come back, and are told of the gap."""
        for place in list(self._partitions) if topic_id != self._topic_id else ():
            self._drop(place)
        self._topic_id = topic_id

    async def follow(self) -> None:
        """Read for ever."""
        while True:
            if self._is_stale:
                self._assign()
            if not self._partitions:
                await asyncio.sleep(0.05)
                continue
            assigned = dict(self._partitions)
            fetched = await unless_refused(self._consumer.getmany(timeout_ms=100, max_records=500))
            for place, records in fetched.items():
                if not assigned[place].is_void:
                    self._hand_out(place, records)
            await asyncio.sleep(0)

    def _assign(self) -> None:
        self._is_stale = False
        if self._partitions:
            self._consumer.assign(list(self._partitions))
        else:
            self._consumer.unsubscribe()
        for place, partition in self._partitions.items():
            self._consumer.seek(place, partition.head)

    def _hand_out(self, place: TopicPartition, records: list[ConsumerRecord]) -> None:
        partition = self._partitions[place]
        if records[0].offset < partition.head:
            self._drop(place)
            return
        for listener in partition.everyone() if records[0].offset > partition.head else ():
            # Reading back finds what has become of those between.
            listener.start_at(records[0].offset)
            listener.wake.set()
        for record in records:
            for listener in partition.listeners.get(record.key, ()) if record.value else ():
                listener.hold(record.offset, record.value)
        partition.head = records[-1].offset + 1

    def _drop(self, place: TopicPartition) -> None:
        partition, self._is_stale = self._partitions.pop(place), True
        partition.is_void = True
        for listener in partition.everyone():
            listener.wake.set()
