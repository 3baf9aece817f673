"""The Faust app: an agent for each inbox, and a transport that commits only finished work.

Faust's own acknowledgements are off. It would acknowledge a message that raised, or that it skipped
during a rebalance, and it takes the app down when a commit fails.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver

from homegrove.stream.connection import FETCH_WAIT_MS, Connection
from homegrove.stream.inbox import Inbox, Partition

_SESSION_S = 6
_HANDOVER_S = 3.0
_log = logging.getLogger(__name__)


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    def _create_worker_consumer(self, _transport: object) -> AIOKafkaConsumer:
        """Faust fixes the fetch wait at 1.5 s, and has no setting for it."""
        connection: Connection = self.app.connection
        return AIOKafkaConsumer(
            **connection.options,
            client_id="homegrove-worker",
            group_id=connection.topics.group,
            partition_assignment_strategy=[RoundRobinPartitionAssignor],
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            fetch_max_wait_ms=FETCH_WAIT_MS,
            max_poll_records=256,
            session_timeout_ms=_SESSION_S * 1000,
            heartbeat_interval_ms=1000,
            rebalance_timeout_ms=15_000,
            request_timeout_ms=20_000,
            # Long solves hold up polls; /healthz, not the group, judges whether a worker is stuck.
            max_poll_interval_ms=24 * 3_600_000,
        )

    async def _commit(self, offsets: dict[Partition, int]) -> bool:
        try:
            async with asyncio.timeout(_HANDOVER_S):
                await self._consumer.commit({TopicPartition(*tp): at for tp, at in offsets.items()})
        except (KafkaError, TimeoutError) as error:
            _log.warning("Offsets were not committed (%r); some replies may come twice.", error)
            return False
        return True

    def verify_event_path(self, *_: object) -> None:
        """Faust would warn of a stall, since it sees no acknowledgements."""


class _Consumer(driver.Consumer):
    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: object, timeout: float) -> object:  # noqa: ASYNC109
        self.app.last_poll = time.monotonic()
        return await super()._getmany(active_partitions, timeout)

    async def force_commit(self, *_: object, **__: object) -> bool:
        due = {tp: at for tp, at in self.positions().items() if at != self._committed(tp)}
        if not due or not await self._commit(due):
            return False
        self._committed_offset.update(due)
        return True

    async def wait_empty(self) -> None:
        """Before partitions move, finish what was read, so that few requests are answered twice."""
        await self.app.drain(_HANDOVER_S)
        await self.commit()

    def positions(self) -> dict[Partition, int]:
        """The first unfinished offset of each assigned partition."""
        finished = {tp: at for inbox in self.app.inboxes for tp, at in inbox.finished.items()}
        return {tp: max(finished.get(tp, 0), self._committed(tp)) for tp in self.assignment()}

    def _committed(self, tp: Partition) -> int:
        return self._committed_offset.get(tp) or 0


class _Transport(driver.Transport):
    Consumer = _Consumer


class App(faust.App):
    """Reads the inboxes' topics as one consumer group. It writes nothing, to Kafka or to disk."""

    class BootStrategy(faust.App.BootStrategy):
        """Replies go through a `Publisher`, which sees each acknowledgement."""

        enable_kafka_producer = False

    def __init__(self, connection: Connection, inboxes: Sequence[Inbox]) -> None:
        super().__init__(
            connection.topics.group,
            broker=[f"kafka://{server}" for server in connection.servers],
            broker_commit_interval=0.5,
            broker_session_timeout=_SESSION_S,
            key_serializer="raw",
            value_serializer="raw",
            stream_buffer_maxsize=256,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
            loop=asyncio.get_running_loop(),
        )
        self.connection, self.inboxes = connection, inboxes
        self.last_poll = time.monotonic()
        self.joined = asyncio.Event()
        self.on_rebalance_complete.connect(self._on_joined, weak=False)
        for inbox in inboxes:
            topic = self.topic(inbox.topic, acks=False, allow_empty=True)
            self.agent(topic, name=inbox.topic)(_agent(inbox))

    async def until_crashed(self) -> None:
        """Return only by raising whatever stopped Faust."""
        await self.wait_for_stopped()
        raise self.crash_reason or RuntimeError("Faust stopped.")

    async def drain(self, seconds: float) -> None:
        """Take no more messages, and wait a while for those that were read to be finished."""
        self.flow_control.suspend()
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                for inbox in self.inboxes:
                    await inbox.queue.join()

    def lag(self) -> dict[str, int]:
        """By topic, the messages in this worker's partitions that are not finished."""
        lag = dict.fromkeys((inbox.topic for inbox in self.inboxes), 0)
        if self.joined.is_set() and not self.rebalancing:
            for tp, position in self.consumer.positions().items():
                lag[tp.topic] += max(0, (self.consumer.highwater(tp) or 0) - position)
        return lag

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """There are no tables to store."""

    async def _on_joined(self, *_: object, **__: object) -> None:
        self.joined.set()

    async def _on_agent_error(self, _agent: object, error: BaseException) -> None:
        # A restarted agent would go on after the message that it dropped.
        await self.crash(error)


def _agent(inbox: Inbox) -> Callable[[Any], Any]:
    async def fill(stream: faust.StreamT) -> None:
        async for event in stream.events():
            await inbox.queue.put(event.message)

    return fill
