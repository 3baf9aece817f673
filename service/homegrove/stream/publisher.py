"""Writing records so that each is either acknowledged or known to be refused."""

import asyncio
import logging
from collections.abc import Sequence
from typing import NamedTuple

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, KafkaTimeoutError

from homegrove.stream.connection import Connection
from homegrove.stream.headers import Headers

_RETRY_S = 0.5
_log = logging.getLogger(__name__)


class Record(NamedTuple):
    """A message to write."""

    topic: str
    value: bytes
    key: bytes | None = None
    partition: int | None = None
    headers: Headers | None = None


class Publisher:
    """Waits out a broker that is away, for as long as that takes."""

    def __init__(self, connection: Connection) -> None:
        self._producer = AIOKafkaProducer(
            **connection.options, acks="all", max_batch_size=2**18, request_timeout_ms=10_000
        )
        self._partitions: dict[str, int] = {}

    async def start(self) -> None:
        """Connect."""
        await self._producer.start()

    async def stop(self) -> None:
        """Disconnect."""
        await self._producer.stop()

    async def partitions(self, topic: str, *, fresh: bool = False) -> int:
        """How many partitions a topic has, or 0 if it is missing. Asking never creates it."""
        while fresh or topic not in self._partitions:
            try:
                cluster = await self._producer.client.fetch_all_metadata()
            except KafkaError as error:
                await self._pause(error)
                continue
            self._partitions = {t: len(cluster.partitions_for_topic(t)) for t in cluster.topics()}
            break
        return self._partitions.get(topic, 0)

    async def has_partition(self, topic: str, partition: int) -> bool:
        """Whether a record can be sent there; the topic may have grown since it was last seen."""
        if partition >= len(self._producer.client.cluster.partitions_for_topic(topic) or ()):
            if partition >= await self.partitions(topic, fresh=True):
                return False
            await self._producer.client.add_topic(topic)
            await self._producer.client.force_metadata_update()
        return True

    async def offer(self, records: Sequence[Record]) -> list[KafkaError | None]:
        """Write records; for each, None once it is acknowledged, or why the broker refused it."""
        errors = await self._try(records)
        # A broker judges a whole batch at once, so each record gets a hearing of its own.
        return [
            error and await self._offer_alone(record)
            for record, error in zip(records, errors, strict=True)
        ]

    async def insist(self, records: Sequence[Record]) -> None:
        """Write records that have nowhere else to go; a refusal lasts until an operator ends it."""
        while records:
            errors = await self.offer(records)
            records = [record for record, error in zip(records, errors, strict=True) if error]
            if records:
                _log.error("%s refuses a record: %r", records[0].topic, next(filter(None, errors)))
                await asyncio.sleep(10 * _RETRY_S)

    async def _offer_alone(self, record: Record) -> KafkaError | None:
        while True:
            (error,) = await self._try([record])
            if error is None or not (error.retriable or isinstance(error, KafkaTimeoutError)):
                return error
            await self._pause(error)
            if not await self.partitions(record.topic, fresh=True):
                return error

    async def _try(self, records: Sequence[Record]) -> list[KafkaError | None]:
        deliveries = [await self._send(record) for record in records]
        errors: list[KafkaError | None] = []
        for delivery in deliveries:
            try:
                await delivery
                errors.append(None)
            except KafkaError as error:
                errors.append(error)
        return errors

    async def _send(self, record: Record) -> asyncio.Future[object]:
        topic, value, key, partition, headers = record
        delivery: asyncio.Future[object]
        try:
            delivery = await self._producer.send(topic, value, key, partition, headers=headers)
        except KafkaError as error:
            delivery = asyncio.get_running_loop().create_future()
            delivery.set_exception(error)
        return delivery

    async def _pause(self, error: KafkaError) -> None:
        _log.warning("The broker did not answer (%r); trying again.", error)
        await asyncio.sleep(_RETRY_S)
