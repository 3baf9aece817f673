"""What a request must pass before it may wait for Kafka: a free place, a token, a sane body."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from aiohttp import web

from homegrove.errors import CodedError
from homegrove.stream.serving.broker_watch import BrokerWatch
from homegrove.web.pacing import Pacing
from homegrove.web.transfer.receiving import SMALL_BYTES, Receiver
from homegrove.web.work_queue import WorkQueue

_MOST_LARGE_BYTES = 32 * 2**20
_MOST_DECODING = 64
_Decoded = TypeVar("_Decoded")


@dataclass(kw_only=True)
class Admission:
    """Shared by all routes."""

    broker: BrokerWatch
    token: str | None = field(repr=False)
    timeout_s: float
    max_in_flight: int
    in_flight: int = 0
    is_open: bool = False

    def __post_init__(self) -> None:
        self.receiver = Receiver(self.timeout_s)
        self.pacing = Pacing()
        self._decoder = WorkQueue(_MOST_DECODING, "large requests")
        self._large_bytes = 0

    def open(self) -> None:
        """Take requests from now on."""
        self.is_open = True

    async def drain(self) -> None:
        """Take no more requests, and wait for those in flight."""
        self.is_open = False
        while self.in_flight:  # noqa: ASYNC110
            await asyncio.sleep(0.05)

    def authorize(self, http: web.Request) -> None:
        """Raise `CodedError` unless the caller may publish."""
        if not self.token:
            raise CodedError("forbidden", "Publishing is off; HOMEGROVE_TRAFFIC_TOKEN turns it on.")
        given = http.headers.get("Authorization", "").encode(errors="replace")
        if not secrets.compare_digest(given, f"Bearer {self.token}".encode()):
            raise CodedError("unauthorized", "Send the header `Authorization: Bearer TOKEN`.")

    def check_open(self, *topics: str) -> None:
        """Raise `CodedError` unless the gateway takes requests.

        `topics` are those that the request needs and that the gateway can start without.
        """
        if not self.is_open:
            raise CodedError("unavailable", "The gateway is starting or stopping.")
        if lacking := [topic for topic in topics if not self.broker.can_use(topic)]:
            cause = "it is missing, or an ACL is" if self.broker.is_up else "the broker is down"
            raise CodedError("unavailable", f"The gateway cannot use {lacking[0]}: {cause}.")

    @asynccontextmanager
    async def slot(self, *topics: str) -> AsyncIterator[None]:
        """One of the places in flight, for a limited time. `topics` are as for `check_open`."""
        self.check_open(*topics)
        if self.in_flight >= self.max_in_flight:
            raise CodedError("busy", f"{self.in_flight} requests are in flight; try again soon.")
        self.in_flight += 1
        try:
            async with asyncio.timeout(self.timeout_s):
                yield
        except TimeoutError:
            cause = "The workers are overloaded or down, or the broker is."
            raise CodedError("timeout", f"No reply within {self.timeout_s:g} s. {cause}") from None
        finally:
            self.in_flight -= 1

    @asynccontextmanager
    async def slot_with_body(self, http: web.Request, *topics: str) -> AsyncIterator[bytes]:
        """As `slot`, once the whole body has arrived: a slow upload holds no place."""
        self.check_open(*topics)
        body = await self.receiver.body_of(http)
        size = len(body) if len(body) > SMALL_BYTES else 0
        if self._large_bytes + size > _MOST_LARGE_BYTES:
            problem = f"Large requests in flight fill their {_MOST_LARGE_BYTES >> 20} MiB"
            raise CodedError("busy", f"{problem}; try again soon.")
        self._large_bytes += size
        try:
            async with self.slot(*topics):
                yield body
        finally:
            self._large_bytes -= size

    async def decoded(self, decode: Callable[[bytes], _Decoded], body: bytes) -> _Decoded:
        """A large body may take a good part of a second, and so is decoded off the event loop."""
        if len(body) <= SMALL_BYTES:
            return decode(body)
        return await self._decoder.run(partial(decode, body))
