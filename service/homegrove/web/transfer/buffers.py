"""A limit on the memory that is held, in all, while the gateway waits for callers."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

_CONNECTION_BYTES = 32 * 2**10
"""What a waiting connection costs by itself. So their number is limited too."""


class _Wait(NamedTuple):
    size: int
    since: float


class BufferLimit:
    """Past the limit, the waits that have cost the most bytes times seconds are ended.

    Refusing newcomers instead would let a few stalled callers keep everyone else out.
    """

    def __init__(self, most_bytes: int) -> None:
        self._free = most_bytes
        self._waits: dict[asyncio.Timeout, _Wait] = {}

    @asynccontextmanager
    async def holding(self, size: int, *, since: float, until: float) -> AsyncIterator[None]:
        """Count `size` bytes of a transfer that began at `since`, on the event loop's clock.

        The `with` raises `TimeoutError` at `until`, or sooner if the room is needed.
        """
        async with asyncio.timeout_at(until) as timeout:
            self._waits[timeout] = wait = _Wait(size + _CONNECTION_BYTES, since)
            self._free -= wait.size
            while self._free < 0:
                self._end_costliest()
            try:
                yield
            finally:
                self._release(timeout)

    def _end_costliest(self) -> None:
        now, waits = asyncio.get_running_loop().time(), self._waits
        timeout = max(waits, key=lambda one: waits[one].size * (now - waits[one].since))
        self._release(timeout)
        if not timeout.expired():
            timeout.reschedule(now)

    def _release(self, timeout: asyncio.Timeout) -> None:
        if wait := self._waits.pop(timeout, None):
            self._free += wait.size
