"""Telling a request that is too large for the broker from a broker that is away.

Past its `socket.request.max.bytes` a broker gives no error: it closes the connection. aiokafka
would send the same request again, and every other record would wait behind it.
"""

import logging
import math
import time

from aiokafka.errors import KafkaConnectionError, MessageSizeTooLargeError
from aiokafka.protocol.produce import ProduceRequest

from homegrove.stream.connection import HANG_UPS, REQUEST_TIMEOUT_MS
from homegrove.stream.serving.kafka_client import KafkaClient

_SMALL_BYTES = 4096
"""No broker that works at all refuses less."""
_REMEMBER_S = 30.0
_log = logging.getLogger(__name__)


class ProducerClient(KafkaClient):
    """Fails a write that is too large as the broker fails one that is over a topic's limit."""

    _too_large: tuple[object, float, float] = None, math.inf, 0.0
    """The last refusal: the broker, the bytes, and until when as many are not even sent."""

    async def send(self, node_id: object, request: object, **options: object) -> object:
        """A write is too large if the broker keeps hanging up on it, and takes an empty one."""
        if (size := _size(request)) < _SMALL_BYTES:
            return await super().send(node_id, request, **options)
        node, refused, until = self._too_large
        if node == node_id and size >= refused and time.monotonic() < until:
            raise MessageSizeTooLargeError
        for _ in range(HANG_UPS):
            try:
                return await super().send(node_id, request, **options)
            except KafkaConnectionError as error:
                if not _is_hang_up(error):
                    raise
            # In an outage this raises an error on which the producer tries again.
            await super().send(node_id, ProduceRequest(None, -1, REQUEST_TIMEOUT_MS, []), **options)
        self._too_large = node_id, size, time.monotonic() + _REMEMBER_S
        problem = f"The broker {node_id} closes the connection on a write of {size} bytes."
        _log.warning("%s Is its socket.request.max.bytes lower?", problem)
        raise MessageSizeTooLargeError


def _size(request: object) -> int:
    topics = request._topics if isinstance(request, ProduceRequest) else ()  # noqa: SLF001
    return sum(len(batch) for _, partitions in topics for _, batch in partitions)


def _is_hang_up(error: KafkaConnectionError) -> bool:
    """Whether the other end closed the connection; a slow answer says nothing of size."""
    cause = error.__cause__
    return isinstance(cause, EOFError | OSError) and not isinstance(cause, TimeoutError)
