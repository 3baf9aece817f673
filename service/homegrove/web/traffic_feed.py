"""Pushing traffic changes to pages, as server-sent events.

Each observation and each change is encoded once. A reader has only its place among them, and the
piece that it is being sent, so it costs the same however much traffic there is.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import msgspec
from aiohttp import web

from homegrove.errors import CodedError
from homegrove.messages.traffic import Observation
from homegrove.web.sse import KEEP_ALIVE_S, Events

MOST_LISTENERS = 1_000
_MOST_BEHIND_BYTES = 16 * 2**20
_OBSERVATIONS_A_PIECE = 150
_GATHER_S = 0.2


class TrafficEvent(msgspec.Struct):
    """The first event has every observation in force, and each later one those that changed."""

    city: str
    traffic_version: int
    observations: list[Observation]


class _Backlog:
    """The pieces of the latest events, numbered from the first that was ever added."""

    def __init__(self) -> None:
        self._pieces: deque[bytes] = deque()
        self._size = 0
        self.end = 0

    def add(self, piece: bytes) -> None:
        self._pieces.append(piece)
        self._size += len(piece)
        self.end += 1
        while self._size > _MOST_BEHIND_BYTES:
            self._size -= len(self._pieces.popleft())

    def get(self, number: int) -> bytes | None:
        """None if it is no longer kept."""
        back = self.end - number
        return self._pieces[-back] if back <= len(self._pieces) else None


class TrafficFeed:
    """The traffic in force, and each connected page."""

    def __init__(self, city: Callable[[], str]) -> None:
        self._city = city
        self._version = 0
        self._in_force: list[bytes] = []
        """Empty for a key that has expired. No key moves, so readers can walk it as it changes."""
        self._positions: dict[str, int] = {}
        self._changes: dict[str, bytes] = {}
        self._backlog = _Backlog()
        self._listeners: set[asyncio.Event] = set()
        self._timer: asyncio.TimerHandle | None = None
        self._next_event_at = 0.0

    async def tell(self, observations: list[Observation], version: int) -> None:
        """Pass on changes; with none, pages still hear of the city and the version."""
        self._version = version
        for observation in observations:
            key, encoded = observation.key, msgspec.json.encode(observation)
            position = self._positions.setdefault(key, len(self._in_force))
            self._in_force[position : position + 1] = [b"" if observation.expired else encoded]
            if self._listeners:
                self._changes[key] = encoded
        if self._listeners and not self._timer:
            self._timer = asyncio.get_running_loop().call_at(self._next_event_at, self._publish)

    async def serve(self, request: web.Request) -> web.StreamResponse:
        """Write events until the page goes away, or falls too far behind."""
        if len(self._listeners) >= MOST_LISTENERS:
            raise CodedError("busy", f"This gateway already feeds {MOST_LISTENERS} pages.")
        self._listeners.add(wake := asyncio.Event())
        events = Events()
        try:
            async with events.opened(request):
                await self._write_events(events, wake)
        finally:
            self._listeners.remove(wake)
        return events.response

    async def _write_events(self, events: Events, wake: asyncio.Event) -> None:
        number = self._backlog.end
        for piece in self._event(self._in_force):
            await events.write(piece)
        while True:
            while number < self._backlog.end:
                if not (change := self._backlog.get(number)):
                    return  # A browser connects again, and starts with what is in force.
                await events.write(change)
                number += 1
            wake.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(wake.wait(), KEEP_ALIVE_S)
            if not (wake.is_set() or self._timer):
                await events.write(b"".join(self._event([])))

    def _publish(self) -> None:
        for piece in self._event(list(self._changes.values())):
            self._backlog.add(piece)
        self._changes.clear()
        self._timer = None
        self._next_event_at = asyncio.get_running_loop().time() + _GATHER_S
        for wake in self._listeners:
            wake.set()

    def _event(self, encoded: Sequence[bytes]) -> Iterator[bytes]:
        """A `TrafficEvent` in pieces. A small one is a single piece."""
        empty = msgspec.json.encode(TrafficEvent(self._city(), self._version, []))
        piece, has_some = b"data: " + empty.removesuffix(b"]}"), False
        for start in range(0, len(encoded), _OBSERVATIONS_A_PIECE):
            if some := b",".join(filter(None, encoded[start : start + _OBSERVATIONS_A_PIECE])):
                if has_some:
                    yield piece
                    piece = b","
                piece, has_some = piece + some, True
        yield piece + b"]}\n\n"
