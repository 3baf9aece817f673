"""Requests in, acknowledged replies out."""

import logging
import time

from aiokafka.errors import KafkaError, MessageSizeTooLargeError, TopicAuthorizationFailedError

from homegrove.errors import CodedError
from homegrove.messages.decode import salvage_id
from homegrove.messages.reply import Reply, SearchError
from homegrove.messages.request import LONGEST_TEXT
from homegrove.stream import headers
from homegrove.stream.serving.publisher import Publisher, Record, is_too_large
from homegrove.stream.topics import TOPIC_NAME, Topics
from homegrove.worker.consuming.progress import Message
from homegrove.worker.dead_letters import DeadLetters
from homegrove.worker.feeds.intake import Verdicts
from homegrove.worker.metrics import WorkerMetrics
from homegrove.worker.solver import Answer

_SLOW_S = 0.25
_JSON = ("content-type", b"application/json")
_log = logging.getLogger(__name__)


class Responder:
    """A request is finished only when the broker has its reply or its dead letter."""

    def __init__(
        self,
        topics: Topics,
        reply_prefix: str,
        publisher: Publisher,
        dead_letters: DeadLetters,
        metrics: WorkerMetrics,
    ) -> None:
        self._topics, self._reply_prefix = topics, reply_prefix
        self._publisher, self._dead_letters, self._metrics = publisher, dead_letters, metrics

    async def send(self, pairs: list[tuple[Message, Answer]]) -> None:
        """Deliver the answers to some requests, and count them."""
        await self._deliver(pairs)
        for message, answer in pairs:
            self._metrics.count(answer, waited_s=time.time() - message.timestamp / 1000)
            _log_answer(message, answer)

    async def confirm(self, verdicts: Verdicts) -> None:
        """Reply to each update that has a correlation header, with its outcome or its refusal."""
        pairs = []
        for message, verdict in verdicts:
            if headers.first(message.headers, *headers.CORRELATIONS):
                name = salvage_id(message.value or b"")
                if isinstance(verdict, CodedError):
                    reply = Reply.failed(name, verdict)
                else:
                    reply = Reply(id=name, status="ok", outcome=verdict)
                pairs.append((message, Answer(None, reply, 0.0)))
        await self._deliver(pairs)

    async def _deliver(self, pairs: list[tuple[Message, Answer]]) -> None:
        records, undeliverable = [], []
        for message, answer in pairs:
            try:
                records.append((message, answer, await self._address(message, answer)))
            except SearchError as error:
                answer.fail(error)
                undeliverable.append((message, answer, error))
        refusals = await self._publisher.offer([record for _, _, record in records])
        for (message, answer, record), refusal in zip(records, refusals, strict=True):
            if refusal and (failure := await self._apologise(answer, record, refusal)):
                undeliverable.append((message, answer, failure))
        # The headers stay behind: the broker may refuse them too, and these must go through.
        await self._publisher.insist(
            [
                Record(self._topics.replies, answer.encoded, str(answer.reply.id).encode())
                for _, answer, _ in undeliverable
                if answer.reply.id is not None
            ]
        )
        await self._dead_letters.send([(message, error) for message, _, error in undeliverable])

    async def _address(self, message: Message, answer: Answer) -> Record:
        """The reply's record, or a `SearchError` if there is nobody or nowhere to send it to."""
        if answer.reply.id is None:
            answer.rename(_stand_in_id(message, answer.reply))
        topic, partition = self._topics.replies, None
        if named := headers.first(message.headers, *headers.REPLY_TOPICS):
            topic = named.decode(errors="replace")
            is_allowed = topic.startswith(self._reply_prefix) and topic not in self._topics.own
            if not (topic == self._topics.replies or (is_allowed and TOPIC_NAME.fullmatch(topic))):
                problem = f"A reply topic starts with {self._reply_prefix!r}, unlike {topic!r}."
                raise SearchError("invalid_reply_topic", problem)
            if not await self._publisher.partitions(topic):
                raise SearchError(
                    "invalid_reply_topic", f"The topic {topic!r} is missing or broken."
                )
        if numbered := headers.first(message.headers, headers.REPLY_PARTITION):
            partition = int.from_bytes(numbered[:8])
            if not await self._publisher.has_partition(topic, partition):
                raise SearchError("invalid_reply_topic", f"{topic} has no partition {partition}.")
        return _record(topic, partition, message, answer)

    async def _apologise(
        self, answer: Answer, record: Record, refusal: KafkaError
    ) -> SearchError | None:
        """Send a small error in place of a refused reply; failing that, return the error."""
        if record.topic in self._topics.own and isinstance(refusal, TopicAuthorizationFailedError):
            # No reply could go, so the requests wait for the right to come back.
            if not await self._publisher.insist_unless_too_large([record]):
                return None
            refusal = MessageSizeTooLargeError()
        error = SearchError("reply_refused", f"{record.topic} refused the reply: {refusal!r}")
        if is_too_large(refusal):
            advice = "Ask for fewer results, or include less."
            problem = (
                f"The reply's {len(answer.encoded)} bytes are too many for the broker. {advice}"
            )
            error = SearchError("reply_too_large", problem)
        answer.fail(error)
        if await self._publisher.partitions(record.topic):
            (refused,) = await self._publisher.offer([record._replace(value=answer.encoded)])
            if not refused:
                return None
        return error


def _stand_in_id(message: Message, reply: Reply) -> str:
    """For a request that gives no id: its key, or else its correlation header."""
    for given in (message.key, headers.first(message.headers, *headers.CORRELATIONS)):
        if given and len(given) <= LONGEST_TEXT:
            text = given.decode(errors="replace")
            return text if text.isprintable() and "\ufffd" not in text else given.hex()
    also = f" Also: {reply.error.message}" if reply.error else ""
    raise SearchError("missing_id", f"The request has no id, key or correlation header.{also}")


def _record(topic: str, partition: int | None, message: Message, answer: Answer) -> Record:
    echoed = [
        (name, value) for name, value in message.headers if name in headers.CORRELATIONS and value
    ]
    return Record(topic, answer.encoded, str(answer.reply.id).encode(), partition, [*echoed, _JSON])


def _log_answer(message: Message, answer: Answer) -> None:
    error = answer.reply.error
    level = logging.INFO if error or answer.seconds > _SLOW_S else logging.DEBUG
    if _log.isEnabledFor(level):
        about = {
            "request_id": answer.reply.id,
            "code": error.code if error else "ok",
            "solve_ms": round(1000 * answer.seconds, 1),
            "topic": message.topic,
            "partition": message.partition,
            "offset": message.offset,
        }
        _log.log(level, "%s", error.message if error else "Answered.", extra=about)
