"""Writing the client's messages, so that one that is too large fails alone.

Past its `socket.request.max.bytes` a broker gives no error: it closes the connection. A producer
would send the same request again, and every other message would wait behind it.
"""

import time
from collections import deque
from contextlib import closing, suppress

from kafka import KafkaAdminClient, KafkaProducer
from kafka.errors import (
    KafkaConnectionError,
    KafkaError,
    MessageSizeTooLargeError,
    RetriableError,
)
from kafka.future import Future
from kafka.protocol.producer import ProduceRequest

from homegrove.stream.admin import connect
from homegrove.stream.connection import HANG_UPS, METADATA_AGE_MS, REQUEST_TIMEOUT_MS, Connection
from homegrove.stream.errors import BrokerError
from homegrove.stream.headers import Headers

_SMALL_BYTES = 16 * 2**10
_RETRY_S = 0.1


class Writer:
    """Small messages go together, in small requests. A large one goes alone, and is waited for."""

    def __init__(self, connection: Connection, timeout_s: float) -> None:
        self._connection, self._timeout_s = connection, timeout_s
        self._for_small = self._open(max_request_size=2 * _SMALL_BYTES)
        self._for_large: KafkaProducer | None = None
        self._under_way: deque[Future] = deque()
        """The deliveries of small messages. The producer's `flush` fails if it splits a batch."""

    def close(self) -> None:
        """Disconnect."""
        for producer in filter(None, (self._for_small, self._for_large)):
            producer.close(timeout=1)

    def send(
        self, topic: str, value: bytes, key: bytes | None = None, headers: Headers | None = None
    ) -> Future:
        """The message's delivery. For a large one it raises the refusal, or `TimeoutError`."""
        if len(value) + len(key or b"") > _SMALL_BYTES:
            return self._send_alone(topic, value, key, headers)
        self._forget_delivered()
        self._under_way.append(self._for_small.send(topic, value, key, headers))
        return self._under_way[-1]

    def _forget_delivered(self) -> None:
        while self._under_way and self._under_way[0].is_done:
            self._under_way.popleft()

    def _send_alone(
        self, topic: str, value: bytes, key: bytes | None, headers: Headers | None
    ) -> Future:
        deadline, hang_ups = time.monotonic() + self._timeout_s, 0
        while (left_s := deadline - time.monotonic()) > 0:
            self._forget_delivered()
            if self._under_way:
                with suppress(KafkaError):
                    self._under_way[0].get(left_s)  # An earlier message is not overtaken.
                continue
            try:
                # A producer that retries would hide each closed connection.
                self._for_large = self._for_large or self._open(retries=0)
                delivery = self._for_large.send(topic, value, key, headers)
                delivery.get(left_s)
            except KafkaConnectionError:
                hang_ups = hang_ups + 1 if self._takes_an_empty_write() else 0
                if hang_ups == HANG_UPS:
                    raise MessageSizeTooLargeError(f"{len(value)} bytes") from None
            except (RetriableError, BrokerError):
                hang_ups = 0
            else:
                return delivery
            time.sleep(_RETRY_S)
        raise TimeoutError(f"The broker has not taken it; it may be down, or {topic} may be gone.")

    def _takes_an_empty_write(self) -> bool:
        """In an outage it does not."""
        nothing = ProduceRequest(acks=-1, timeout_ms=REQUEST_TIMEOUT_MS, topic_data=[])
        try:
            admin = connect(
                KafkaAdminClient, self._connection, request_timeout_ms=REQUEST_TIMEOUT_MS
            )
            with closing(admin):
                admin._manager.run(admin._manager.send, nothing)  # noqa: SLF001
        except (KafkaError, BrokerError):
            return False
        return True

    def _open(self, **options: int) -> KafkaProducer:
        return connect(
            KafkaProducer,
            self._connection,
            enable_idempotence=False,
            max_block_ms=self._timeout_s * 1000,
            metadata_max_age_ms=METADATA_AGE_MS,
            request_timeout_ms=REQUEST_TIMEOUT_MS,
            **options,
        )
