"""Sending a request through Kafka and waiting for its reply, many at a time."""

import asyncio
import secrets
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import chain

from aiokafka import TopicPartition

from homegrove.errors import CodedError
from homegrove.stream import headers
from homegrove.stream.connection import Connection
from homegrove.stream.serving.broker_watch import BrokerWatch
from homegrove.stream.serving.publisher import Publisher, Record, is_too_large
from homegrove.stream.serving.reading import new_consumer, unless_refused


class Relay:
    """Reads one partition of the reply topic, and knows its own replies by their correlation.

    So any number of gateways can run, with no consumer group and no topic to clean up after them.
    """

    def __init__(self, connection: Connection, broker: BrokerWatch, publisher: Publisher) -> None:
        self._topics, self._broker, self._publisher = connection.topics, broker, publisher
        self._consumer = new_consumer(connection)
        self._partition, self._topic_id = 0, ""
        self._waiting: dict[bytes, asyncio.Future[bytes]] = {}

    async def start(self) -> None:
        """Connect, at the end of the partition; `listen` does the reading."""
        await self._consumer.start()
        await self._consumer.position(await self._choose_partition())

    async def stop(self) -> None:
        """Disconnect."""
        await self._consumer.stop()

    async def listen(self) -> None:
        """Hand each reply to whoever waits for it, for ever."""
        while True:
            if self._topic_id != self._broker.topic_ids[self._topics.replies]:
                self._consumer.seek(await self._choose_partition(), 0)
            fetched = await unless_refused(self._consumer.getmany(timeout_ms=500))
            for record in chain.from_iterable(fetched.values()):
                correlation = headers.first(record.headers, headers.CORRELATION) or b""
                if (waiter := self._waiting.get(correlation)) and not waiter.done():
                    waiter.set_result(record.value)

    async def _choose_partition(self) -> TopicPartition:
        """In a topic that was made again it stays the same if it can: replies are on their way."""
        topic, is_first = self._topics.replies, not self._consumer.assignment()
        self._topic_id = self._broker.topic_ids[topic]
        count = await self._publisher.partitions(topic, fresh=True)
        if is_first or self._partition >= count:
            self._partition = secrets.randbelow(count)
            self._consumer.assign([TopicPartition(topic, self._partition)])
        return TopicPartition(topic, self._partition)

    async def ask(self, record: Record) -> bytes:
        """The reply to a request or a watch. The caller sets the time limit."""
        async with self.asking([record]) as (reply,):
            return await reply

    @asynccontextmanager
    async def asking(self, records: list[Record]) -> AsyncIterator[list[asyncio.Future[bytes]]]:
        """Write records, and await a reply to each. One with no key is keyed by its correlation."""
        waiters = {uuid.uuid4().hex.encode(): asyncio.Future[bytes]() for _ in records}
        self._waiting |= waiters
        try:
            await self.send(
                [
                    one._replace(key=one.key or name, headers=headers.asking(name, self._partition))
                    for one, name in zip(records, waiters, strict=True)
                ]
            )
            yield list(waiters.values())
        finally:
            for correlation in waiters:
                del self._waiting[correlation]

    async def send(self, records: list[Record]) -> None:
        """Write records, or raise `CodedError`."""
        if refusal := next(filter(None, await self._publisher.offer(records)), None):
            if is_too_large(refusal):
                problem = (
                    f"The message is too large for the topic {records[0].topic} or its broker."
                )
                raise CodedError("request_too_large", problem)
            raise CodedError("unavailable", f"The broker refused the message: {refusal!r}")
