"""The latest steps of a state topic, by which a state can be moved forward and back."""

import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Generic

import msgspec

from homegrove.city.ledger import Entry
from homegrove.messages.watch import Version
from homegrove.stream.serving.state import LOST, Step

_USUAL_BYTES = 64 * 2**20
"""Past this, a step that no watch needs goes however young it is."""
_MOST_BYTES = 384 * 2**20
"""Past this, the oldest steps go even if watches need them."""
_STEP_BYTES = 300
_BYTES_A_BYTE_OF_JSON = 3
_offset = attrgetter("offset")


class TrimmedError(Exception):
    """Steps were asked for that the journal had no more room for."""


class Journal(Generic[Entry]):
    """A position counts the steps that this worker has seen. A `Version` means the same to all.

    The steps of a topic that was made again simply follow those of the one before.
    """

    def __init__(self, kept_s: float) -> None:
        self.version = Version("", 0)
        self._kept_s, self._steps = kept_s, list[Step[Entry]]()
        self.start = 0
        self._topics: list[tuple[str, int]] = []
        """Each topic's id, and the position of its first step."""
        self._bytes = self._missed = 0
        self._needed_from = 0
        self._needed: dict[str, list[Step[Entry]]] = {}
        """By key, the steps from the position `_needed_from` on."""

    @property
    def end(self) -> int:
        """The position of `version`."""
        return self.start + len(self._steps)

    def extend(self, steps: Sequence[Step[Entry]], version: Version) -> None:
        """Add the steps that lead to a version."""
        is_lost = bool(steps) and steps[0].offset == LOST
        if is_lost or not self._topics or version.topic_id != self.version.topic_id:
            self._topics.append((version.topic_id, self.end))
        self._steps += steps
        offsets = list(map(_offset, self._steps[-len(steps) - 1 :]))
        if len(self._topics) == 1 and offsets != sorted(offsets):
            # At the start, steps that compaction had removed come with the record that kept them.
            self._steps.sort(key=_offset)
        self.version = version
        for step in steps:
            self._needed.setdefault(step.key, []).append(step)
        # The offsets of a topic that was lost mean nothing in its successor.
        self._need_from(self.position(Version(version.topic_id, 0)))
        self._bytes += sum(map(_bytes_of, steps))
        needed_from = self._needed_from
        self._drop(lambda _position: self._bytes > _MOST_BYTES)
        self._missed += self._needed_from - needed_from

    def needed(self, key: str) -> Sequence[Step[Entry]]:
        """The steps of a key in today's topic that a watch may yet be told of, oldest first."""
        return self._needed.get(key, ())

    def position(self, version: Version) -> int:
        """Where a version is, or as near to that as the journal goes back."""
        end, topics = self.end, self._topics
        has_lost_records = [name for name, _ in topics[-2:]] == [version.topic_id] * 2
        if has_lost_records and version.offset > self.version.offset:
            # The topic has kept its id but not its last records, as after an unclean election.
            return max(self.start, topics[-1][1])
        for topic_id, first in reversed(topics):
            if topic_id == version.topic_id:
                low, high = max(first - self.start, 0), max(end - self.start, 0)
                return self.start + bisect_left(self._steps, version.offset, low, high, key=_offset)
            end = first
        return self.start

    def version_at(self, position: int) -> Version:
        """The version whose position this is. Amid the losses of a topic, the one before them."""
        if position < self.start:
            raise TrimmedError
        if position >= self.end:
            return self.version
        topic_id = next(name for name, first in reversed(self._topics) if first <= position)
        return Version(topic_id, self._steps[position - self.start].offset)

    def version_when(self, seconds: float) -> Version:
        """The version before all the latest steps that were written at a time or after it."""
        position = self.end
        while position > self.start and self._steps[position - self.start - 1].written_s >= seconds:
            position -= 1
        return self.version_at(position)

    def ahead_of(self, position: int, steps: int) -> int:
        """The position of a version that is about so many steps on, or else of the newest."""
        position = min(max(position + steps, self.start), self.end)
        while position < self.end and self._steps[position - self.start].offset == LOST:
            position += 1
        return position

    def between(self, start: int, end: int) -> list[Step[Entry]]:
        """The steps from one position to a later one."""
        if start < self.start:
            raise TrimmedError
        return self._steps[start - self.start : end - self.start]

    def moves(self, start: int, end: int) -> list[Step[Entry]]:
        """Steps that lead from the state at one position to that at another, in either order."""
        if start <= end:
            return self.between(start, end)
        undone = reversed(self.between(end, start))
        return [step._replace(before=step.after, after=step.before) for step in undone]

    def trim(self, needed_from: int) -> int:
        """Drop old steps before a position.

        Returns how many steps that were needed have gone for want of room, since the last call.
        """
        old_s = time.time() - self._kept_s

        def is_spare(position: int) -> bool:
            is_old = self._steps[position - self.start].written_s < old_s
            return position < needed_from and (is_old or self._bytes > _USUAL_BYTES)

        missed = self._missed if needed_from <= self.start else 0
        self._missed = 0
        self._need_from(needed_from)
        self._drop(is_spare)
        return missed

    def _drop(self, goes: Callable[[int], bool]) -> None:
        """Drop steps from the start, up to the first position that stays."""
        position = self.start
        while position < self.end and goes(position):
            self._bytes -= _bytes_of(self._steps[position - self.start])
            position += 1
        self._need_from(position)
        del self._steps[: position - self.start]
        self.start = position

    def _need_from(self, position: int) -> None:
        if position <= self._needed_from:
            return
        passed = Counter(step.key for step in self.between(self._needed_from, position))
        for key, count in passed.items():
            del self._needed[key][:count]
            if not self._needed[key]:
                del self._needed[key]
        self._needed_from = position


def _bytes_of(step: Step[Entry]) -> int:
    """About what a step keeps in memory. Its `after` is in the ledger, or in the next step."""
    return _STEP_BYTES + _BYTES_A_BYTE_OF_JSON * len(msgspec.json.encode(step.before))
