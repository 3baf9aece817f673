"""Reading a state topic without a server's event loop."""

import time
from collections.abc import Callable
from typing import Generic, TypeVar

from kafka import TopicPartition
from kafka.errors import KafkaError

from homegrove.messages.listing import StoredListing
from homegrove.messages.loose import UNREADABLE
from homegrove.messages.watch import StoredWatch
from homegrove.stream import headers
from homegrove.stream.calling.broker import failure, open_consumer
from homegrove.stream.connection import Connection
from homegrove.stream.errors import BrokerError

_Entry = TypeVar("_Entry", StoredListing, StoredWatch)


class StateReader(Generic[_Entry]):
    """`held` has the newest entry under each wanted key, as a server would have it."""

    def __init__(
        self,
        connection: Connection,
        topic: str,
        decode: Callable[[bytes], _Entry],
        wants: Callable[[str], bool],
    ) -> None:
        self._connection, self._wants = connection, wants
        self._decode: Callable[[bytes], _Entry] = decode
        self._partition = TopicPartition(topic, 0)
        self._consumer = open_consumer(connection)
        self._consumer.assign([self._partition])
        self._consumer.seek(self._partition, 0)
        self.held: dict[str, _Entry] = {}

    def close(self) -> None:
        """Disconnect."""
        self._consumer.close()

    def catch_up(self, timeout_s: float) -> None:
        """Read all that the topic holds now. A silence of `timeout_s` raises `BrokerError`."""
        consumer, partition = self._consumer, self._partition
        try:
            end = consumer.end_offsets([partition], timeout_ms=timeout_s * 1000)[partition]
            deadline = time.monotonic() + timeout_s
            # After a batch the embedded broker gives too low an end, except in a fetch.
            while (consumer.position(partition, 1000) or 0) < max(
                end, consumer.highwater(partition) or 0
            ):
                if self.poll(0.1):
                    deadline = time.monotonic() + timeout_s
                elif time.monotonic() > deadline:
                    raise BrokerError(f"{partition.topic} gave no record for {timeout_s:g} s.")
        except KafkaError as error:
            raise failure(self._connection, "read", partition.topic, error) from error

    def poll(self, seconds: float) -> bool:
        """Take in what has come, and say whether anything had."""
        try:
            records = self._consumer.poll(seconds * 1000, 5000).get(self._partition, [])
        except KafkaError as error:
            raise failure(self._connection, "read", self._partition.topic, error) from error
        for record in records:
            if self._wants(key := (record.key or b"").decode(errors="replace")):
                self._take(key, record.value, record.headers)
        return bool(records)

    def _take(self, key: str, value: bytes | None, noted: headers.Headers) -> None:
        held = self.held.get(key)
        if value is None:
            if held and headers.removes(noted, is_over=held.is_over):
                del self.held[key]
            return
        try:
            entry = self._decode(value)
        except UNREADABLE:
            return  # the workers pass over it too
        if held is None or entry.beats(held):
            self.held[key] = entry
