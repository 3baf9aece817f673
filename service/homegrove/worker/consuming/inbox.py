"""Between a Faust agent and the work on its messages: lanes that do not wait for each other."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from itertools import islice

from homegrove.worker.consuming.progress import Message, Progress

_MOST_MESSAGES = 2_048
_MOST_BYTES = 32 * 2**20

Handler = Callable[[Sequence[Message]], Awaitable[int]]
"""Finishes at least the first of some messages, and returns how many it finished, in order."""


class Lane:
    """Hands over, in order, up to `batch` messages that have come `gather_s` after the first."""

    def __init__(self, handler: Handler, batch: int, gather_s: float = 0.0) -> None:
        self.handler, self.batch, self.gather_s = handler, batch, gather_s
        self.waiting: deque[tuple[Message, Progress]] = deque()
        self.waiting_bytes = 0
        self.has_work = asyncio.Event()
        self.busy_since: float | None = None

    def add(self, message: Message, progress: Progress) -> None:
        """Put a message at the end."""
        self.waiting.append((message, progress))
        self.waiting_bytes += len(message.value or b"")
        self.has_work.set()

    def hand_back(self, kept: int) -> list[tuple[Message, Progress]]:
        """Remove all but the first so many messages."""
        last = [self.waiting.pop() for _ in range(len(self.waiting) - kept)]
        self.waiting_bytes -= sum(len(message.value or b"") for message, _ in last)
        return last[::-1]

    def take(self) -> tuple[Message, Progress]:
        """Remove the first message."""
        message, progress = self.waiting.popleft()
        self.waiting_bytes -= len(message.value or b"")
        return message, progress


class Inbox:
    """The messages of one topic that were read and are not finished. `choose` picks their lane."""

    def __init__(
        self, topic: str, lanes: Sequence[Lane], choose: Callable[[Message], Lane] | None = None
    ) -> None:
        self.topic, self._lanes, self._choose = topic, lanes, choose
        self.last_finished = time.monotonic()
        self._count = self._bytes = 0
        self._has_changed = asyncio.Event()
        self._next_lanes: dict[int, Callable[[Message], Lane]] = {}
        """By the `id` of a message that a handler has passed on."""

    @property
    def busy_s(self) -> float:
        """How long the oldest batch that is being handled has taken so far."""
        now = time.monotonic()
        return now - min(lane.busy_since or now for lane in self._lanes)

    async def put(self, messages: Sequence[Message], progress: Progress) -> None:
        """Add a fetch, once there is room."""
        await self._until(lambda: self._count < _MOST_MESSAGES and self._bytes < _MOST_BYTES)
        for message in messages:
            lane = self._choose(message) if self._choose else self._lanes[0]
            lane.add(message, progress)
            self._count, self._bytes = self._count + 1, self._bytes + len(message.value or b"")

    def pass_on(self, message: Message, choose: Callable[[Message], Lane]) -> None:
        """For a handler: a message that it counts as done is not finished, but goes to a lane."""
        self._next_lanes[id(message)] = choose

    async def until_empty(self) -> None:
        """Wait until every message is finished, or dropped since its partition was given up."""
        await self._until(lambda: not self._count)

    async def work(self) -> None:
        """Handle messages for ever."""
        async with asyncio.TaskGroup() as group:
            for lane in self._lanes:
                group.create_task(self._work_in(lane))

    async def _work_in(self, lane: Lane) -> None:
        while True:
            await lane.has_work.wait()
            if lane.gather_s and len(lane.waiting) < lane.batch:
                await asyncio.sleep(lane.gather_s)
            await self._handle_batch(lane)
            if not lane.waiting:
                lane.has_work.clear()

    async def _handle_batch(self, lane: Lane) -> None:
        batch = list(islice(lane.waiting, lane.batch))
        if any(progress.is_given_up for _, progress in batch):
            self._drop_what_was_given_up(lane)
            return
        lane.busy_since = time.monotonic()
        done = await lane.handler([message for message, _ in batch])
        lane.busy_since, self.last_finished = None, time.monotonic()
        for _ in range(done):
            self._move_on(*lane.take())

    def _move_on(self, message: Message, progress: Progress) -> None:
        if choose := self._next_lanes.pop(id(message), None):
            choose(message).add(message, progress)
        else:
            progress.finish(message.offset)
            self._release(message)

    def _drop_what_was_given_up(self, lane: Lane) -> None:
        for _ in range(len(lane.waiting)):
            message, progress = lane.take()
            if progress.is_given_up:
                self._release(message)
            else:
                lane.add(message, progress)

    def _release(self, message: Message) -> None:
        self._count, self._bytes = self._count - 1, self._bytes - len(message.value or b"")
        self._has_changed.set()

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._has_changed.clear()
            await self._has_changed.wait()
