"""Writing records so that each is either acknowledged or known to be refused."""

import asyncio
import itertools
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import NamedTuple

from aiokafka import AIOKafkaProducer
from aiokafka.errors import (
    InvalidTopicError,
    KafkaError,
    KafkaTimeoutError,
    MessageSizeTooLargeError,
    RecordListTooLargeError,
)

from homegrove.stream.connection import METADATA_AGE_MS, REQUEST_TIMEOUT_MS, Connection
from homegrove.stream.headers import Headers
from homegrove.stream.serving.producer_client import ProducerClient

_RETRY_S = 0.5
_FOREIGN_ATTEMPTS = 3
_SHUN_S = 60.0
_LISTING_S = 1.0
_LARGEST_BYTES = 96 * 2**20
"""Just under what a broker reads at all, so that the topic's own limit decides."""
_log = logging.getLogger(__name__)


class Record(NamedTuple):
    """A message to write."""

    topic: str
    value: bytes | None
    key: bytes | None = None
    partition: int | None = None
    headers: Headers | None = None


_Attempt = Callable[[Sequence[Record]], Awaitable[list[KafkaError | None]]]


class Publisher:
    """Waits out a broker that is away, for as long as that takes."""

    def __init__(self, connection: Connection) -> None:
        self._producer = _new_producer(connection)
        self._client: ProducerClient = self._producer.client
        self._lone_producer, self._lone_turn = _new_producer(connection), asyncio.Lock()
        """It writes for one caller at a time, so that a refusal is of that caller's records."""
        self._own = connection.topics.own
        self._listed_at = 0.0
        self._shunned: dict[str, float] = {}

    async def start(self) -> None:
        """Connect."""
        await asyncio.gather(self._producer.start(), self._lone_producer.start())

    async def stop(self) -> None:
        """Disconnect."""
        await asyncio.gather(self._producer.stop(), self._lone_producer.stop())

    async def partitions(self, topic: str, *, fresh: bool = False) -> int:
        """How many partitions a topic has, or 0 if it is missing or broken. This creates none.

        A topic of our own is waited for, since the broker watch reports it and has it made again.
        """
        # Writing to a topic that is gone fails only after a long wait, so that is found out here.
        fresh |= topic not in self._own and time.monotonic() - self._listed_at > _LISTING_S
        while fresh or not self._client.partition_count(topic):
            try:
                await self._client.refresh(topic)
            except KafkaError as error:
                await self._pause(error)
                continue
            self._listed_at = time.monotonic()
            if self._client.partition_count(topic) or topic not in self._own:
                break
            await asyncio.sleep(_RETRY_S)
        is_shunned = self._shunned.get(topic, 0) > time.monotonic()
        return 0 if is_shunned else self._client.partition_count(topic)

    async def has_partition(self, topic: str, partition: int) -> bool:
        """Whether a record can be sent there; the topic may have grown since it was last seen."""
        is_known = partition < self._client.partition_count(topic)
        return is_known or partition < await self.partitions(topic, fresh=True)

    async def offer(self, records: Sequence[Record]) -> list[KafkaError | None]:
        """Write records; for each, None once it is acknowledged, or why the broker refused it."""
        errors = await self._until_judged(records, partial(_try, self._producer))
        return await self._judge_apart(records, errors)

    async def insist(self, records: Sequence[Record]) -> None:
        """Write records that have nowhere else to go; a refusal lasts until an operator ends it."""
        while too_large := await self.insist_unless_too_large(records):
            records = [records[at] for at in too_large]
            await _wait_out(records[0], MessageSizeTooLargeError())

    async def insist_unless_too_large(self, records: Sequence[Record]) -> list[int]:
        """As `insist`, but give up those that are too large, and return their places."""
        unwritten, too_large = list(range(len(records))), []
        while unwritten:
            errors = await self.offer([records[at] for at in unwritten])
            refusals = {at: error for at, error in zip(unwritten, errors, strict=True) if error}
            too_large += [at for at, error in refusals.items() if is_too_large(error)]
            if unwritten := [at for at, error in refusals.items() if not is_too_large(error)]:
                await _wait_out(records[unwritten[0]], refusals[unwritten[0]])
        return sorted(too_large)

    async def _judge_apart(
        self, records: Sequence[Record], errors: list[KafkaError | None]
    ) -> list[KafkaError | None]:
        """Write the refused records again by halves, until each is taken or is refused alone.

        A broker judges a whole batch or request at once, with other callers' records in it.
        """
        refused = [at for at, error in enumerate(errors) if error and not _is_transient(error)]
        middle = len(refused) // 2
        for half in filter(None, (refused[:middle], refused[middle:])):
            part = [records[at] for at in half]
            verdicts = await self._until_judged(part, self._try_alone)
            if len(part) > 1:
                verdicts = await self._judge_apart(part, verdicts)
            for at, verdict in zip(half, verdicts, strict=True):
                errors[at] = verdict
        return errors

    async def _until_judged(
        self, records: Sequence[Record], write: _Attempt
    ) -> list[KafkaError | None]:
        errors = await write(records)
        for attempt in itertools.count(1):
            if not (again := [at for at, error in enumerate(errors) if _is_transient(error)]):
                break
            await self._pause(errors[again[0]])
            await self.partitions(records[again[0]].topic, fresh=True)
            if not (again := [at for at in again if self._is_worth_it(records[at].topic, attempt)]):
                break
            for at, error in zip(again, await write([records[at] for at in again]), strict=True):
                errors[at] = error
        return errors

    def _is_worth_it(self, topic: str, attempt: int) -> bool:
        """Whether to try again on a broker that is up. A frontend's broken topic is set aside."""
        if topic in self._own:
            return True
        if attempt >= _FOREIGN_ATTEMPTS:
            self._shunned[topic] = time.monotonic() + _SHUN_S
        return attempt < _FOREIGN_ATTEMPTS and self._client.partition_count(topic) > 0

    async def _try_alone(self, records: Sequence[Record]) -> list[KafkaError | None]:
        async with self._lone_turn:
            return await _try(self._lone_producer, records)

    async def _pause(self, error: KafkaError | None) -> None:
        _log.warning("The broker did not take a write (%r); trying again.", error)
        await asyncio.sleep(_RETRY_S)


def _new_producer(connection: Connection) -> AIOKafkaProducer:
    producer = AIOKafkaProducer(
        **connection.options,
        acks="all",
        max_batch_size=2**18,
        max_request_size=_LARGEST_BYTES,
        metadata_max_age_ms=METADATA_AGE_MS,
        request_timeout_ms=REQUEST_TIMEOUT_MS,
    )
    ProducerClient.take_over(producer.client, connection)
    return producer


async def _try(producer: AIOKafkaProducer, records: Sequence[Record]) -> list[KafkaError | None]:
    loop, deliveries = asyncio.get_running_loop(), []
    unreachable: dict[str, KafkaError] = {}
    for topic, value, key, partition, headers in records:
        try:
            # One wait for a topic's metadata is enough for all of its records.
            if topic in unreachable:
                raise unreachable[topic]
            if partition and partition not in await producer.partitions_for(topic):
                await producer.client.force_metadata_update()
                if partition not in await producer.partitions_for(topic):
                    raise InvalidTopicError(f"{topic} has no partition {partition}.")
            deliveries.append(await producer.send(topic, value, key, partition, headers=headers))
        except KafkaError as error:
            unreachable |= {topic: error} if _is_transient(error) else {}
            deliveries.append(loop.create_future())
            deliveries[-1].set_exception(error)
    errors: list[KafkaError | None] = []
    for delivery in deliveries:
        try:
            await delivery
            errors.append(None)
        except KafkaError as error:
            errors.append(error)
    return errors


async def _wait_out(record: Record, refusal: KafkaError) -> None:
    _log.error("%s refuses a record: %r", record.topic, refusal)
    await asyncio.sleep(10 * _RETRY_S)


def is_too_large(refusal: KafkaError) -> bool:
    """Whether a record was refused for its size."""
    return isinstance(refusal, MessageSizeTooLargeError | RecordListTooLargeError)


def _is_transient(error: KafkaError | None) -> bool:
    return error is not None and bool(error.retriable or isinstance(error, KafkaTimeoutError))
