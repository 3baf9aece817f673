"""Work that is too long for the event loop: one piece at a time, and only so many waiting."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from homegrove.errors import CodedError

_Result = TypeVar("_Result")


class QueueLimit:
    """Counts the requests of one kind that are at work or waiting for it."""

    def __init__(self, most: int, what: str) -> None:
        self._most, self._what = most, what
        self._count = 0

    @contextmanager
    def place(self) -> Iterator[None]:
        """Count one more, or raise `CodedError`."""
        if self._count >= self._most:
            raise CodedError("busy", f"{self._most} {self._what} are waiting; try again soon.")
        self._count += 1
        try:
            yield
        finally:
            self._count -= 1


class WorkQueue:
    """One thread, since each more would take its turns with the GIL from the searches."""

    def __init__(self, most: int, what: str) -> None:
        self._limit = QueueLimit(most, what)
        self._thread = ThreadPoolExecutor(1, what)

    async def run(self, work: Callable[[], _Result]) -> _Result:
        """Work whose caller has left before its turn is not done."""
        with self._limit.place():
            return await asyncio.get_running_loop().run_in_executor(self._thread, work)
