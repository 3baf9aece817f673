"""Sending messages to the workers, and waiting for a reply to each."""

import time
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import msgspec
from kafka.errors import (
    KafkaError,
    KafkaTimeoutError,
    MessageSizeTooLargeError,
    RecordListTooLargeError,
)
from kafka.future import Future

from homegrove.messages.listing import ListingUpdate
from homegrove.messages.reply import Reply, SearchError
from homegrove.messages.request import Request
from homegrove.messages.watch import Watch
from homegrove.stream import headers
from homegrove.stream.admin import why_no_reply
from homegrove.stream.calling.broker import failure
from homegrove.stream.calling.reply_reader import ReplyReader
from homegrove.stream.calling.writer import Writer
from homegrove.stream.connection import Connection
from homegrove.stream.errors import BrokerError, SearchTimeoutError, SettingError

_IN_FLIGHT = 1_000
_POLL_S = 0.05
_PATIENCE_S = 2.0
"""After so long a silence, the client looks whether its topics are still the same."""
_TOO_LARGE = (MessageSizeTooLargeError, RecordListTooLargeError)

Question = Request | ListingUpdate | Watch


class Address(NamedTuple):
    """A topic, and the group of workers that reads it."""

    topic: str
    group: str


class _Sent(NamedTuple):
    place: int
    question: Question
    delivery: Any


_Awaited = dict[bytes, _Sent]


class Exchange:
    """A writer, and a reader of the replies to what it sends."""

    def __init__(self, connection: Connection, timeout_s: float) -> None:
        self._connection, self._timeout_s = connection, timeout_s
        self._reader = ReplyReader(connection)
        self._writer = Writer(connection, timeout_s)

    def close(self) -> None:
        """Disconnect."""
        self._writer.close()
        self._reader.close()

    def tell(self, topic: str, messages: Iterable[msgspec.Struct]) -> None:
        """Send messages that get no reply, and return when the broker has them all."""
        sent = deque[Any]()
        try:
            for message in messages:
                sent.append(self._writer.send(topic, msgspec.json.encode(message)))
                if len(sent) > _IN_FLIGHT:
                    sent.popleft().get(self._timeout_s)
            for delivery in sent:
                delivery.get(self._timeout_s)
        except (KafkaError, TimeoutError) as error:
            raise failure(self._connection, "write to", topic, error) from error

    def ask(self, to: Address, questions: Iterable[Question]) -> Iterator[tuple[int, Reply]]:
        """Each reply as it comes, with the place of its question. Only so many are in flight."""
        unsent, awaited = enumerate(questions), _Awaited()
        try:
            self._skip_old_replies()
            while True:
                for place, question in islice(unsent, _IN_FLIGHT - len(awaited)):
                    correlation = uuid.uuid4().hex.encode()
                    awaited[correlation] = self._send(to, place, question, correlation)
                if not awaited:
                    return
                for correlation, reply in self._receive(to, awaited).items():
                    place, question, _ = awaited.pop(correlation)
                    # A worker makes up an id where it cannot read one.
                    reply.id = reply.id if isinstance(question, Request) else question.id
                    yield place, reply
        except KafkaError as error:
            replies = self._connection.topics.replies
            raise failure(self._connection, "read", replies, error) from error

    def _skip_old_replies(self) -> None:
        deadline = time.monotonic() + self._timeout_s
        while True:
            try:
                return self._reader.skip_old(min(_PATIENCE_S, self._timeout_s))
            except KafkaTimeoutError:
                if time.monotonic() < deadline:
                    self._topics_were_remade()
                elif not self._reader.start_over_if_remade():
                    raise

    def _send(self, to: Address, place: int, question: Question, correlation: bytes) -> _Sent:
        if question.id is None:
            question = msgspec.structs.replace(question, id=correlation.decode())
        try:
            delivery = self._writer.send(
                to.topic,
                msgspec.json.encode(question),
                key=correlation if isinstance(question, Request) else str(question.id).encode(),
                headers=headers.asking(correlation, self._reader.partition),
            )
        except _TOO_LARGE as error:
            delivery = Future().failure(error)
        except TimeoutError as error:
            raise SearchTimeoutError(f"No reply within {self._timeout_s:g} s. {error}") from None
        except KafkaError as error:
            raise failure(self._connection, "write to", to.topic, error) from error
        return _Sent(place, question, delivery)

    def _receive(self, to: Address, awaited: _Awaited) -> dict[bytes, Reply]:
        """Wait for at least one awaited reply; a second copy of one is no longer awaited."""
        now = time.monotonic()
        deadline, look_at = now + self._timeout_s, now + _PATIENCE_S
        while not (replies := self._arrived(awaited) or self._refused(to, awaited)):
            if (now := time.monotonic()) >= deadline:
                cause = self._why_no_reply(to, awaited)
                raise SearchTimeoutError(f"No reply within {self._timeout_s:g} s. {cause}")
            if now >= look_at:
                if self._topics_were_remade():
                    # What the old topic held is gone, and no question does harm if it comes twice.
                    self._skip_old_replies()
                    for correlation, (place, question, _) in awaited.items():
                        awaited[correlation] = self._send(to, place, question, correlation)
                look_at = time.monotonic() + _PATIENCE_S
        return replies

    def _arrived(self, awaited: _Awaited) -> dict[bytes, Reply]:
        return {
            correlation: msgspec.json.decode(record.value, type=Reply)
            for record in self._reader.poll(_POLL_S)
            if (correlation := headers.first(record.headers, headers.CORRELATION) or b"") in awaited
        }

    def _refused(self, to: Address, awaited: _Awaited) -> dict[bytes, Reply]:
        """A reply for each that was too large. The producer resends the rest of a batch."""
        replies = {}
        for correlation, (_, question, delivery) in awaited.items():
            if not delivery.failed():
                continue
            if not isinstance(error := delivery.exception, _TOO_LARGE):
                raise failure(self._connection, "write to", to.topic, error) from error
            size = len(msgspec.json.encode(question))
            problem = (
                f"A message of {size} bytes is too large for the topic {to.topic} or its broker."
            )
            replies[correlation] = Reply.failed(
                question.id, SearchError("request_too_large", problem)
            )
        return replies

    def _topics_were_remade(self) -> bool:
        """A broker or a topic that is away may be back in time, so neither is an error yet."""
        with suppress(BrokerError):
            return self._reader.start_over_if_remade()
        return False

    def _why_no_reply(self, to: Address, awaited: _Awaited) -> str:
        try:
            if self._reader.start_over_if_remade():
                return "The request or the reply topic was deleted and made again; ask again."
        except (BrokerError, SettingError) as error:
            return str(error)
        if not any(sent.delivery.is_done for sent in awaited.values()):
            return f"The broker has not taken it; {to.topic} may lack a leader or replicas."
        return why_no_reply(self._connection, to.group)
