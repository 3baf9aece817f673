"""When watches are held against newer traffic, and which of them next.

A closure has every commute searched again. So a review goes shard by shard, and between two of
those all watches are told of the listings: each under the traffic that it has come to.
"""

import time
from collections import Counter
from collections.abc import Iterable

from homegrove.messages.watch import StoredWatch
from homegrove.search.watching.gates import is_costly
from homegrove.search.watching.lookout import search_of

_MOST_COSTLY_AT_ONCE = 32
"""About a second's work on a large city."""
_REST_A_REVIEW = 4
"""So that reviews take at most a fifth of the time, however busy the traffic is."""
_LEAST_REST_S = 0.2


class Rota:
    """One review at a time, with a rest after each."""

    def __init__(self) -> None:
        self.goal: int | None = None
        """The position of the traffic that the present review leads to."""
        self._next_at = self._spent_s = 0.0

    @property
    def has_begun(self) -> bool:
        """Whether a part of the present review is done."""
        return self._spent_s > 0

    def begin_if_due(self, newest: int) -> None:
        """Unless one is under way."""
        if self.goal is None and time.monotonic() >= self._next_at:
            self.goal = newest

    def spend(self, seconds: float) -> None:
        """Count a part of the review."""
        self._spent_s += seconds

    def end(self) -> None:
        """All shards have come to the goal."""
        if self.has_begun:
            self._next_at = time.monotonic() + max(_LEAST_REST_S, _REST_A_REVIEW * self._spent_s)
        self.goal, self._spent_s = None, 0.0


def next_part(shards: list[int], watches: Iterable[StoredWatch]) -> list[int]:
    """The first of some shards, and as many more as a closure can be quickly reviewed for."""
    costly = Counter(watch.shard for watch in watches if is_costly(search_of(watch)))
    count, total = 1, costly[shards[0]]
    while count < len(shards) and (total := total + costly[shards[count]]) <= _MOST_COSTLY_AT_ONCE:
        count += 1
    return shards[:count]
