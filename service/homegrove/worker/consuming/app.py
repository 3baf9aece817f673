"""The Faust app: an agent that fills an inbox from one topic."""

import asyncio
import time
from contextlib import suppress

import faust
from faust.tables import TableManager

from homegrove.stream.connection import FETCH_WAIT_MS, Connection
from homegrove.stream.serving.broker_watch import BrokerWatch
from homegrove.worker.consuming.inbox import Inbox
from homegrove.worker.consuming.progress import Progress
from homegrove.worker.consuming.transport import SESSION_S, Transport


class _NoTables(TableManager):
    async def on_start(self) -> None:
        """As Faust's own, but for the second that it waits for tables to be declared."""
        await self._update_channels()
        await self.recovery.start()


class App(faust.App):
    """Reads one topic in a consumer group. It writes nothing, to Kafka or to disk.

    Faust has one queue for all of an app's topics, so traffic would wait behind requests in it.
    """

    class BootStrategy(faust.App.BootStrategy):
        """Replies go through a `Publisher`, which sees each acknowledgement."""

        enable_kafka_producer = False

    def __init__(
        self,
        connection: Connection,
        broker: BrokerWatch,
        group: str,
        inbox: Inbox,
        fetch_wait_ms: int = FETCH_WAIT_MS,
    ) -> None:
        super().__init__(
            group,
            broker=[f"kafka://{server}" for server in connection.servers],
            broker_commit_interval=0.5,
            broker_session_timeout=SESSION_S,
            key_serializer="raw",
            value_serializer="raw",
            stream_buffer_maxsize=2,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
            TableManager=_NoTables,
            loop=asyncio.get_running_loop(),
        )
        self.connection, self.inbox, self._broker = connection, inbox, broker
        self.fetch_wait_ms = fetch_wait_ms
        self.joined = asyncio.Event()
        self.on_rebalance_complete.connect(self._on_joined, weak=False)
        self.agent(self.topic(inbox.topic, acks=False), name=inbox.topic)(self._fill_inbox)

    @property
    def held(self) -> dict[int, Progress]:
        """The partitions that this worker has now."""
        return self.consumer.held if self.joined.is_set() else {}

    def topic_id(self) -> str:
        """Kafka's id of the topic, as last seen."""
        return self._broker.topic_ids[self.inbox.topic]

    async def until_crashed(self) -> None:
        """Return only by raising whatever stopped Faust."""
        await self.wait_for_stopped()
        raise self.crash_reason or RuntimeError("Faust stopped.")

    async def drain(self, seconds: float) -> None:
        """Take no more messages, and wait a while for those that were read to be finished."""
        self.flow_control.suspend()
        with suppress(TimeoutError):
            await asyncio.wait_for(self.inbox.until_empty(), seconds)

    def stalled_s(self) -> float:
        """How long a batch has been in hand, or the app has neither polled nor finished any."""
        if self.unassigned and not self.rebalancing:
            self.consumer.last_poll = time.monotonic()
        idle_s: float = time.monotonic() - max(self.consumer.last_poll, self.inbox.last_finished)
        return max(idle_s, self.inbox.busy_s)

    async def _fill_inbox(self, stream: faust.StreamT) -> None:
        async for event in stream.events():
            await self.inbox.put(event.message.records, event.message.progress)

    def _new_transport(self) -> Transport:
        return Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """There are no tables to store."""

    async def _on_joined(self, *_: object, **__: object) -> None:
        self.joined.set()

    async def _on_agent_error(self, _agent: object, error: BaseException) -> None:
        # A restarted agent would go on after the message that it dropped.
        await self.crash(error)
