"""The network client inside every consumer and producer of a server.

aiokafka's own lets the broker create any topic that it names, asks for the metadata of all topics
while it has none, and waits out its whole request timeout on a connection that has died. It has no
settings for these, so this subclass overrides its methods.
"""

import asyncio
import random
import time
from collections.abc import Collection

from aiokafka.client import AIOKafkaClient
from aiokafka.cluster import ClusterMetadata
from aiokafka.conn import AIOKafkaConnection, CloseReason
from aiokafka.errors import KafkaError
from aiokafka.protocol.group import JoinGroupRequest, SyncGroupRequest
from aiokafka.protocol.metadata import MetadataRequest

from homegrove.stream.connection import Connection

SILENCE_S = 4.0
"""Under a group's session timeout. A refresh of the metadata probes an idle connection."""
_TICK_S = 0.5
_HELD_BACK = (JoinGroupRequest.API_KEY, SyncGroupRequest.API_KEY)
"""The broker answers these only when the whole group is ready."""


class KafkaClient(AIOKafkaClient):  # type: ignore[misc]
    """Names the topics that it asks about, creates none, and replaces silent connections."""

    _silent_at: dict[str, float]

    @classmethod
    def take_over(cls, client: AIOKafkaClient, connection: Connection) -> None:
        """Make a client one of this class: consumers and producers build their own."""
        client.__class__ = cls
        client._silent_at = connection.silent_at  # noqa: SLF001

    def partition_count(self, topic: str) -> int:
        """As last seen; 0 if the topic is missing or hidden, or was never asked about."""
        return len(self.cluster.partitions_for_topic(topic) or ())

    async def refresh(self, topic: str) -> None:
        """Ask about a topic now, and from now on if it exists; or raise `KafkaError`."""
        if not await self._metadata_update(self.cluster, self._topics | {topic}):
            raise KafkaError("No broker gives its metadata.")
        if self.partition_count(topic):
            self._topics.add(topic)
        else:
            self._topics.discard(topic)

    def set_topics(self, topics: Collection[str]) -> object:
        """A consumer keeps its topic between assignments, so as not to wait for its metadata."""
        return super().set_topics(topics or self._topics)

    async def _metadata_update(self, cluster: ClusterMetadata, topics: Collection[str]) -> bool:
        request = MetadataRequest(list(topics), allow_auto_topic_creation=False)
        nodes = [broker.nodeId for broker in self.cluster.brokers()]
        for node in random.sample(nodes, len(nodes)):
            try:
                metadata = await self.send(node, request)
            except KafkaError:
                continue
            cluster.update_metadata(metadata)
            return bool(metadata.brokers)
        cluster.failed_update(None)
        return False

    async def _md_synchronizer(self) -> None:
        """The one task that the client starts, and cancels when it is closed."""
        await asyncio.gather(super()._md_synchronizer(), self._replace_silent_connections())

    async def _replace_silent_connections(self) -> None:
        """It counts ticks and not time, so that a pause of this process is no silence."""
        ticks: dict[tuple[object, ...], int] = {}
        while True:
            await asyncio.sleep(_TICK_S)
            waiting = filter(None, map(_progress, self._conns.values()))
            ticks = {progress: ticks.get(progress, 0) + 1 for progress in waiting}
            for (connection, *_), count in ticks.items():
                if count * _TICK_S > SILENCE_S:
                    self._disconnect_from(connection)

    def _disconnect_from(self, silent: AIOKafkaConnection) -> None:
        """The other connections to that broker have most likely died with it."""
        self._silent_at[_address(silent)] = time.monotonic()
        for connection in list(self._conns.values()):
            if connection.connected() and _address(connection) == _address(silent):
                # To close would wait for unsent bytes.
                connection._writer.transport.abort()  # noqa: SLF001
                connection.close(CloseReason.CONNECTION_TIMEOUT)


def _address(connection: AIOKafkaConnection) -> str:
    return f"{connection.host}:{connection.port}"


def _progress(connection: AIOKafkaConnection) -> tuple[object, ...] | None:
    """A value that changes whenever bytes move; None unless the broker owes a prompt answer."""
    reader, writer, requests = connection._reader, connection._writer, connection._requests  # noqa: SLF001
    if not (requests and connection.connected()):
        return None
    correlation_id, request, _ = requests[0]
    if request.API_KEY in _HELD_BACK:
        return None
    unread, unsent = len(reader._buffer), writer.transport.get_write_buffer_size()  # noqa: SLF001
    return connection, correlation_id, unread, unsent
