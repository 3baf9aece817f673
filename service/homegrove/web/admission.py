"""What a request must pass before it may wait for Kafka: a free place, a token, a sane body."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from aiohttp import web

from homegrove.errors import CodedError
from homegrove.messages.request import MOST_BYTES
from homegrove.stream.serving.broker_watch import BrokerWatch


@dataclass(kw_only=True)
class Admission:
    """Shared by all routes."""

    broker: BrokerWatch
    token: str | None = field(repr=False)
    timeout_s: float
    max_in_flight: int
    in_flight: int = 0
    is_open: bool = False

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

    @asynccontextmanager
    async def slot(self, *topics: str) -> AsyncIterator[None]:
        """One of the places in flight, for a limited time. Reading the body counts too.

        `topics` are those that the request needs and that the gateway can start without.
        """
        if not self.is_open:
            raise CodedError("unavailable", "The gateway is starting or stopping.")
        if lacking := [topic for topic in topics if not self.broker.can_use(topic)]:
            cause = "it is missing, or an ACL is" if self.broker.is_up else "the broker is down"
            raise CodedError("unavailable", f"The gateway cannot use {lacking[0]}: {cause}.")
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


async def body_of(http: web.Request) -> bytes:
    """The whole body, or `CodedError`."""
    try:
        return await http.read()
    except web.HTTPRequestEntityTooLarge:
        raise CodedError(
            "request_too_large", f"A request has at most {MOST_BYTES} bytes."
        ) from None
    except web.RequestPayloadError as error:
        raise CodedError("invalid_json", f"The body cannot be read: {error}") from None
