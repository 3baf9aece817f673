"""One reader's matches, as server-sent events."""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

import msgspec
from aiohttp import web

from homegrove.stream.resuming import MISSED, Trail
from homegrove.web.sse import KEEP_ALIVE_S, Events
from homegrove.web.watches.history import History, Page
from homegrove.web.watches.tail import Listener

_LOOK_S = 2.0
_RETRY_MS = 1_000

Reason = Literal["deleted", "expired"]


class Gap(msgspec.Struct):
    """The data of the event `gap`: matches may have been missed."""

    message: str


class End(msgspec.Struct):
    """The data of the event `end`, the last: the watch is over."""

    reason: Reason


class EventStream:
    """Every event's id is a resume point: all of the watch's matches before it have been sent."""

    def __init__(self, trail: Trail, listener: Listener, history: History) -> None:
        self._trail, self._listener, self._history = trail, listener, history
        self._events = Events()
        self._offset, self._written_at = 0, -math.inf

    async def serve(
        self,
        http: web.Request,
        offset: int | None,
        end: int,
        look: Callable[[], Reason | None],
    ) -> web.StreamResponse:
        """Write from an offset until the reader leaves, or `look` says why the watch is over."""
        async with self._events.opened(http):
            await self._events.write(b"retry: %d\n" % _RETRY_MS)
            if offset is None or not await self._exists(offset, end):
                # With the first page, so that one gap is not told twice.
                await self._send((await self._next_page())._replace(follows_gap=True))
            else:
                await self._send(Page([], offset))
            await self._follow(look)
        return self._events.response

    async def _exists(self, offset: int, end: int) -> bool:
        """After a batch the embedded broker gives too low an end, except in a fetch."""
        patience = time.monotonic() + 1
        while offset > max(end, self._listener.head):
            if time.monotonic() > patience:
                return False
            await asyncio.sleep(0.02)
        return True

    async def _follow(self, look: Callable[[], Reason | None]) -> None:
        listener = self._listener
        while True:
            listener.wake.clear()
            reason, is_behind = look(), self._offset < listener.since
            if listener.is_cut_off:
                return
            if reason != "deleted":
                await self._send(await self._next_page())
            if reason == "deleted" or (reason and not is_behind):
                await self._events.write(_event(End(reason), b"end") + b"\n")
                return
            if not is_behind:
                with suppress(TimeoutError):
                    await asyncio.wait_for(listener.wake.wait(), _LOOK_S)

    async def _next_page(self) -> Page:
        if self._offset < self._listener.since:
            return await self._history.page(self._trail, self._offset, self._listener.since)
        return self._listener.take(self._offset)

    async def _send(self, page: Page) -> None:
        self._offset, text = page.end, self._text_of(page)
        page.matches.clear()  # Only the text is counted while a slow reader takes it.
        if text:
            await self._events.write(text)
            self._written_at = time.monotonic()

    def _text_of(self, page: Page) -> bytes:
        events = [
            b"data: %b\n%b" % (match.replace(b"\n", b" "), self._id(offset + 1))
            for offset, match in page.matches
        ]
        if page.follows_gap:
            resume = page.matches[0][0] if page.matches else page.end
            events.insert(0, _event(Gap(MISSED), b"gap") + self._id(resume))
        if not events and time.monotonic() - self._written_at >= KEEP_ALIVE_S:
            events.append(b": keep-alive\n" + self._id(page.end))
        return b"".join(events)

    def _id(self, offset: int) -> bytes:
        """The line that ends an event."""
        return f"id: {self._trail.point(offset)}\n\n".encode()


def _event(data: Gap | End, name: bytes) -> bytes:
    return b"event: %b\ndata: %b\n" % (name, msgspec.json.encode(data))
