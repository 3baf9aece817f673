"""Setting aside a message that could be neither used nor answered."""

import asyncio
import logging
from collections import deque
from collections.abc import Sequence

import msgspec
from aiokafka.errors import KafkaError

from homegrove.errors import CodedError
from homegrove.messages.dead_letter import DeadLetter
from homegrove.stream.serving.publisher import Publisher, Record, is_too_large
from homegrove.stream.serving.troubles import Troubles
from homegrove.worker.consuming.progress import Message
from homegrove.worker.metrics import WorkerMetrics

_MOST_QUOTED = 10_000
_QUOTED_IF_TOO_LARGE = 200
_MOST_HELD = 1_000
_PATIENCE_S = 2.0
_RETRY_S = 3.0
_log = logging.getLogger(__name__)


class DeadLetters:
    """Logs and counts each one. A topic that does not take them holds up nothing else."""

    def __init__(
        self, topic: str, publisher: Publisher, metrics: WorkerMetrics, troubles: Troubles
    ) -> None:
        self._topic, self._publisher = topic, publisher
        self._metrics, self._troubles = metrics, troubles
        self._held: deque[Record] = deque(maxlen=_MOST_HELD)

    async def send(self, failures: Sequence[tuple[Message, CodedError]]) -> None:
        """Return once each letter is in the topic, or else whole in the log and held for later."""
        letters = [self._letter(message, error) for message, error in failures]
        for letter in letters if self._held else await self._offer(letters):
            _log.warning("Not yet in %s: %s", self._topic, (letter.value or b"").decode())
            self._held.append(letter)

    async def keep_retrying(self) -> None:
        """Offer the held letters again, for ever."""
        while True:
            await asyncio.sleep(_RETRY_S)
            letters = list(self._held)
            self._held.clear()
            self._held.extend(await self._offer(letters))
            if not self._held:
                self._troubles.note("dead_letters", [])

    async def _offer(self, letters: list[Record]) -> list[Record]:
        """Returns those that the topic did not take."""
        if not letters:
            return []
        try:
            errors: Sequence[Exception | None]
            errors = await asyncio.wait_for(self._write(letters), _PATIENCE_S)
        except TimeoutError as error:
            errors = [error] * len(letters)
        if refusal := next(filter(None, errors), None):
            problem = f"{self._topic} does not take dead letters ({type(refusal).__name__})."
            self._troubles.note("dead_letters", [problem, "They go to this log meanwhile."])
        return [letter for letter, error in zip(letters, errors, strict=True) if error]

    async def _write(self, letters: list[Record]) -> list[KafkaError | None]:
        """One that the broker finds too large goes with shorter quotes."""
        errors = await self._publisher.offer(letters)
        for at, error in enumerate(errors):
            if error and is_too_large(error):
                (errors[at],) = await self._publisher.offer([_shortened(letters[at])])
        return errors

    def _letter(self, message: Message, error: CodedError) -> Record:
        place = {"topic": message.topic, "partition": message.partition, "offset": message.offset}
        _log.warning("Dead letter: %.500s", error, extra=place | {"code": error.code})
        self._metrics.dead_letters.labels(error.code).inc()
        letter = DeadLetter(
            reason=error.code,
            message=error.message[:_MOST_QUOTED],
            topic=message.topic,
            partition=message.partition,
            offset=message.offset,
            value=(message.value or b"")[:_MOST_QUOTED].decode(errors="replace"),
        )
        key = f"{message.topic}/{message.partition}/{message.offset}"
        return Record(self._topic, msgspec.json.encode(letter), key.encode())


def _shortened(record: Record) -> Record:
    whole = msgspec.json.decode(record.value or b"", type=DeadLetter)
    letter = msgspec.structs.replace(
        whole,
        message=whole.message[:_QUOTED_IF_TOO_LARGE],
        value=whole.value[:_QUOTED_IF_TOO_LARGE],
    )
    return record._replace(value=msgspec.json.encode(letter))
