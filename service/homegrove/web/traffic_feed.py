"""Pushing traffic changes to pages, as server-sent events."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress

import msgspec
from aiohttp import web

from homegrove.errors import CodedError
from homegrove.messages.traffic import Observation
from homegrove.web.sse import KEEP_ALIVE_S, Events

MOST_LISTENERS = 1_000
_GATHER_S = 0.2


class TrafficEvent(msgspec.Struct):
    """The first event has every observation in force, and each later one those that changed."""

    city: str
    traffic_version: int
    observations: list[Observation]


class _Listener:
    """Holds only the newest change of each key, so a slow page costs at most a city's worth."""

    def __init__(self, observations: Iterable[Observation]) -> None:
        self.pending = {seen.key: seen for seen in observations if not seen.expired}
        self.wake = asyncio.Event()


class TrafficFeed:
    """Each connected page."""

    def __init__(self, city: Callable[[], str]) -> None:
        self._city, self._version = city, 0
        self._listeners: set[_Listener] = set()

    async def tell(self, observations: list[Observation], version: int) -> None:
        """Pass on changes; with none, pages still hear of the city and the version."""
        self._version = version
        changes = {observation.key: observation for observation in observations}
        for listener in self._listeners:
            listener.pending |= changes
            listener.wake.set()

    async def serve(
        self, request: web.Request, in_force: Iterable[Observation]
    ) -> web.StreamResponse:
        """Write events until the page goes away."""
        if len(self._listeners) >= MOST_LISTENERS:
            raise CodedError("busy", f"This gateway already feeds {MOST_LISTENERS} pages.")
        listener = _Listener(in_force)
        self._listeners.add(listener)
        events = Events()
        try:
            async with events.opened(request):
                while True:
                    await self._write_event(events, listener)
        finally:
            self._listeners.remove(listener)
        return events.response

    async def _write_event(self, events: Events, listener: _Listener) -> None:
        event = TrafficEvent(self._city(), self._version, list(listener.pending.values()))
        listener.pending = {}
        listener.wake.clear()
        await events.write(b"data: " + msgspec.json.encode(event) + b"\n\n")
        await asyncio.sleep(_GATHER_S)
        with suppress(TimeoutError):
            await asyncio.wait_for(listener.wake.wait(), KEEP_ALIVE_S)
