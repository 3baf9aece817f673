"""The one partition of the reply topic that a client reads, so as not to read everyone's."""

import math
import secrets
import time
from typing import Any

from kafka import TopicPartition

from homegrove.stream.calling.broker import Described, describe, open_consumer
from homegrove.stream.connection import Connection

_IDLE_S = 1.0


class ReplyReader:
    """Reads what is written to `partition` after `skip_old`."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._last_read = connection, -math.inf
        self._open(self._look_up())

    @property
    def partition(self) -> int:
        """Where to ask for replies."""
        return int(self._inbox.partition)

    def close(self) -> None:
        """Disconnect."""
        self._consumer.close()

    def skip_old(self, seconds: float) -> None:
        """After a pause, pass over the replies to others; or raise `KafkaTimeoutError`."""
        if time.monotonic() - self._last_read > _IDLE_S:
            ends = self._consumer.end_offsets([self._inbox], timeout_ms=seconds * 1000)
            self._consumer.seek(self._inbox, ends[self._inbox])
            self._last_read = time.monotonic()

    def poll(self, seconds: float) -> list[Any]:
        """The next records, as soon as there are any."""
        records = self._consumer.poll(timeout_ms=seconds * 1000).get(self._inbox, [])
        self._last_read = time.monotonic()
        return list(records)

    def start_over_if_remade(self) -> bool:
        """Whether the request or the reply topic is a new one. Raises if either is missing."""
        found = self._look_up()
        if [topic.id for topic in found] == self._topic_ids:
            return False
        # Its offset and leader epoch mean nothing in the new topic, which may lack its partition.
        stale = self._consumer
        self._open(found)
        stale.close()
        return True

    def _open(self, found: list[Described]) -> None:
        self._consumer = open_consumer(self._connection)
        partition = secrets.randbelow(found[-1].partitions)
        self._inbox = TopicPartition(self._connection.topics.replies, partition)
        self._consumer.assign([self._inbox])
        self._topic_ids, self._last_read = [topic.id for topic in found], -math.inf

    def _look_up(self) -> list[Described]:
        topics = self._connection.topics
        return describe(self._connection, topics.requests, topics.replies)
