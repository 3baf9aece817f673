"""How every server reads: committed records only, and through whatever the broker watch reports."""

import asyncio
import logging
import time
from collections.abc import Awaitable

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import GroupAuthorizationFailedError, KafkaError, TopicAuthorizationFailedError

from homegrove.stream.connection import (
    FETCH_WAIT_MS,
    METADATA_AGE_MS,
    REQUEST_TIMEOUT_MS,
    Connection,
)
from homegrove.stream.serving.kafka_client import KafkaClient

Fetched = dict[TopicPartition, list[ConsumerRecord]]
_LONG_TRANSACTION_S = 15.0
_log = logging.getLogger(__name__)


def new_consumer(
    connection: Connection, fetch_wait_ms: int = FETCH_WAIT_MS, **options: object
) -> AIOKafkaConsumer:
    """It never commits by itself."""
    consumer = AIOKafkaConsumer(
        **connection.options,
        enable_auto_commit=False,
        isolation_level="read_committed",
        fetch_max_wait_ms=fetch_wait_ms,
        metadata_max_age_ms=METADATA_AGE_MS,
        **{"request_timeout_ms": REQUEST_TIMEOUT_MS} | options,
    )
    KafkaClient.take_over(consumer._client, connection)  # noqa: SLF001
    return consumer


async def unless_refused(fetch: Awaitable[Fetched]) -> Fetched:
    """What was fetched; or nothing, after a pause, while a right is missing."""
    try:
        return await fetch
    except (GroupAuthorizationFailedError, TopicAuthorizationFailedError):
        await asyncio.sleep(1)
        return {}


async def end_offsets(
    consumer: AIOKafkaConsumer, partitions: list[TopicPartition]
) -> dict[TopicPartition, int] | None:
    """The offsets after their last records; or None, after a pause, if the broker does not say."""
    try:
        return dict(await consumer.end_offsets(partitions))
    except KafkaError as error:
        _log.warning("Cannot find the end of %s (%r); trying again.", partitions[0].topic, error)
        await asyncio.sleep(1)
        return None


class OpenTransactions:
    """Nothing in a partition is delivered past a transaction that has not ended."""

    def __init__(self, consumer: AIOKafkaConsumer) -> None:
        self._consumer = consumer
        self._since: dict[tuple[TopicPartition, int], float] = {}

    def problems(self) -> list[str]:
        """Those that have been open for long. Call it often, on the consumer's own loop."""
        consumer, now = self._consumer, time.monotonic()
        ends = ((tp, consumer.last_stable_offset(tp)) for tp in sorted(consumer.assignment()))
        held = [
            (tp, end) for tp, end in ends if end is not None and 0 <= end < consumer.highwater(tp)
        ]
        self._since = {place: self._since.get(place, now) for place in held}
        return [
            f"An open transaction holds up partition {tp.partition} of {tp.topic} at offset {end}."
            for (tp, end), since in self._since.items()
            if now - since > _LONG_TRANSACTION_S
        ]
