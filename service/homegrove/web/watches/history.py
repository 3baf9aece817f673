"""Reading back in the topic of matches, a page at a time, for readers that are behind."""

import asyncio
import time
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition

from homegrove.stream.connection import Connection
from homegrove.stream.resuming import Trail
from homegrove.stream.serving.reading import new_consumer, unless_refused

PAGE_BYTES = 128 * 2**10
_CONSUMERS = 2
_TURN_S = 0.5
_RECORDS_AT_ONCE = 500


class Page(NamedTuple):
    """A watch's matches with their offsets, and the offset to go on from."""

    matches: list[tuple[int, bytes]]
    end: int
    follows_gap: bool = False


class History:
    """Readers take short turns at a few consumers, and hold none while they write."""

    def __init__(self, connection: Connection) -> None:
        self._topic = connection.topics.matches
        self._consumers = [
            new_consumer(connection, auto_offset_reset="earliest") for _ in range(_CONSUMERS)
        ]
        self._idle, self._turns = list(self._consumers), asyncio.Semaphore(_CONSUMERS)

    async def start(self) -> None:
        """Connect."""
        await asyncio.gather(*(consumer.start() for consumer in self._consumers))

    async def stop(self) -> None:
        """Disconnect."""
        await asyncio.gather(*(consumer.stop() for consumer in self._consumers))

    async def page(self, trail: Trail, start: int, goal: int) -> Page:
        """Some way from one offset towards a later one; no way at all while the broker is down."""
        partition = TopicPartition(self._topic, trail.partition)
        async with self._turns:
            consumer = self._idle.pop()
            try:
                consumer.assign([partition])
                consumer.seek(partition, start)
                return await _read(consumer, partition, trail.key, start, goal)
            finally:
                consumer.pause(partition)
                self._idle.append(consumer)


async def _read(
    consumer: AIOKafkaConsumer, partition: TopicPartition, key: bytes, start: int, goal: int
) -> Page:
    matches, size, end = list[tuple[int, bytes]](), 0, start
    turn_ends = time.monotonic() + _TURN_S
    # A distant broker may take longer than a turn to send anything.
    while end < goal and time.monotonic() < turn_ends + (0 if end > start else 10 * _TURN_S):
        fetch = consumer.getmany(timeout_ms=100, max_records=_RECORDS_AT_ONCE)
        records = (await unless_refused(fetch)).get(partition, [])
        if (found := records[0].offset if records else await _position(consumer, end)) != end:
            return Page(matches, end) if end > start else Page([], found, follows_gap=True)
        for record in records:
            end = record.offset + 1
            if record.key == key and record.value:
                matches.append((record.offset, record.value))
                if (size := size + len(record.value)) >= PAGE_BYTES:
                    return Page(matches, end)
        await asyncio.sleep(0)
    return Page(matches, end)


async def _position(consumer: AIOKafkaConsumer, otherwise: int) -> int:
    (partition,) = consumer.assignment()
    try:
        return int(await asyncio.wait_for(consumer.position(partition), _TURN_S))
    except TimeoutError:
        return otherwise
