"""Writing server-sent events to a reader that may leave, or stop reading."""

from contextlib import AbstractAsyncContextManager

from aiohttp import web

from homegrove.web.transfer.sending import SENDER, pieces_of, responding

KEEP_ALIVE_S = 15.0
"""Something is written this often, so that no proxy takes the connection for dead."""


class Events:
    """One response."""

    def __init__(self) -> None:
        self.response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )

    def opened(self, http: web.Request) -> AbstractAsyncContextManager[None]:
        """The `with` ends quietly when the reader has left, or is dropped."""
        self._http = http
        return responding(http, self.response)

    async def write(self, text: bytes) -> None:
        """Only inside `opened`."""
        await self._http.app[SENDER].write(self._http, self.response, pieces_of(text), len(text))
