"""Writing server-sent events to a reader that may leave, or stop reading."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from aiohttp import web

KEEP_ALIVE_S = 15.0
"""Something is written this often, so that no proxy takes the connection for dead."""
_STALLED_S = 60.0


class Events:
    """One response."""

    def __init__(self) -> None:
        self.response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )

    @asynccontextmanager
    async def opened(self, http: web.Request) -> AsyncIterator[None]:
        """The `with` ends quietly when the reader has left or stalled."""
        try:
            with suppress(ConnectionError):  # The first write raises it again.
                await self.response.prepare(http)
            yield
        except ConnectionError:
            pass
        except TimeoutError:
            if http.transport:
                http.transport.abort()

    async def write(self, text: bytes) -> None:
        """Only inside `opened`."""
        async with asyncio.timeout(_STALLED_S):
            await self.response.write(text)
