"""Which messages of a partition are finished, when they do not finish in order."""

import re
from collections import deque
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, Protocol

_NOTE = re.compile(r"homegrove (\S*) ((?:\d+,\d+;)*)")
_LONGEST_NOTE = 4_000
"""Kafka's default limit is 4,096."""


class Message(Protocol):
    """What is used of a Kafka record; `timestamp` is in milliseconds."""

    topic: str
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


class Checkpoint(NamedTuple):
    """What is committed: the first unfinished offset, and a note for the partition's next owner.

    The note has the topic's id, so that an offset never outlives its topic. Then come the runs of
    later messages that are finished, each as its distance from the run before and its length.
    """

    offset: int
    note: str


class Progress:
    """One partition, from when a worker gets it until it gives it up."""

    def __init__(self, topic_id: str, committed: Checkpoint | None) -> None:
        self.is_given_up = False
        self.gaps: deque[range] = deque(maxlen=100)
        """Offsets that were passed over and not delivered: aborted, markers, or deleted."""
        self._topic_id = topic_id
        self._unfinished: set[int] = set()
        self._read_to, note = committed or (0, "")
        self._finished_by_others: deque[tuple[int, int]] = deque()
        if (ours := _NOTE.fullmatch(note or "")) and ours[1] != topic_id:
            self._read_to = 0
        elif ours:
            steps = map(int, re.findall(r"\d+", ours[2]))
            _, *edges = accumulate(steps, initial=self._read_to)
            self._finished_by_others.extend(zip(edges[::2], edges[1::2], strict=True))

    @property
    def position(self) -> int:
        """The first offset that is not finished."""
        return min(self._unfinished, default=self._read_to)

    def waiting(self, end: int) -> int:
        """How many messages before an offset are not finished."""
        return len(self._unfinished) + max(0, end - self._read_to)

    def take(self, messages: Sequence[Message], read_to: int) -> list[Message]:
        """Note a fetch, and return what is to be done of it.

        `read_to` may lie well past the last message, after deleted or aborted records.
        """
        if gap := range(self._read_to, messages[0].offset if messages else read_to):
            self.gaps.append(gap)
        fresh, runs = [], self._finished_by_others
        for message in messages:
            while runs and runs[0][1] <= message.offset:
                runs.popleft()
            if not runs or message.offset < runs[0][0]:
                fresh.append(message)
                self._unfinished.add(message.offset)
        self._read_to = read_to
        return fresh

    def finish(self, offset: int) -> None:
        """The broker has what became of this message."""
        self._unfinished.discard(offset)

    def checkpoint(self) -> Checkpoint:
        """Runs that do not fit in the note are left out, and would be answered twice."""
        read_to = self._read_to
        runs = [(a + 1, b) for a, b in pairwise([*sorted(self._unfinished), read_to]) if b > a + 1]
        runs += [(max(a, read_to), b) for a, b in self._finished_by_others if b > read_to]
        note = f"homegrove {self._topic_id} "
        position = before = self.position
        for start, stop in runs:
            if len(longer := f"{note}{start - before},{stop - start};") > _LONGEST_NOTE:
                break
            note, before = longer, stop
        return Checkpoint(position, note)
