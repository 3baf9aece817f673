"""The newest entry under each key: of traffic, listings or watches, whichever city is loaded."""

import heapq
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from time import time
from typing import Any, Generic, Protocol, TypeVar

import msgspec

from homegrove.messages.updates import Expiring, expiry_s

_AT_ONCE = 500
"""A whole export may expire at one midnight, and searches must get their turns meanwhile."""


class Stored(Expiring, Protocol):
    """A record of a state topic."""

    @property
    def key(self) -> str:
        """What it is about."""

    @property
    def expired(self) -> bool:
        """An expiry is recorded as any other change is, so that no state depends on a clock."""

    @property
    def is_over(self) -> bool:
        """Whether it is kept only so that older entries still lose to it."""

    @property
    def forgotten_at(self) -> datetime | None:
        """When it need no longer be kept, once it is over; None for never."""

    def beats(self, other: Any) -> bool:  # noqa: ANN401 - one with the same key, and so of its type
        """Whether this is newer."""


Entry = TypeVar("Entry", bound=Stored)


class Ledger(Generic[Entry]):
    """Its content depends on which entries it was shown, not on their order or repeats."""

    def __init__(self) -> None:
        self._newest: dict[str, Entry] = {}
        self.in_force = Counter[type]()
        """How many entries of each type are not over."""
        self._expiries: list[tuple[float, str]] = []
        """A heap, which also has the times of entries that were replaced since."""
        self._over: dict[str, float] = {}

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._newest.values())

    def __len__(self) -> int:
        return len(self._newest)

    def __getitem__(self, key: str) -> Entry:
        return self._newest[key]

    def get(self, key: str) -> Entry | None:
        """What is held under a key."""
        return self._newest.get(key)

    def forget(self, key: str) -> Entry | None:
        """Drop what is held under a key, and return it."""
        if held := self._newest.pop(key, None):
            self.in_force[type(held)] -= not held.is_over
            self._over.pop(key, None)
        return held

    def is_news(self, entry: Entry) -> bool:
        """Whether an entry beats the one that is held."""
        held = self._newest.get(entry.key)
        return held is None or entry.beats(held)

    def record(self, entry: Entry) -> bool:
        """Keep an entry if it is news, and say whether it was."""
        if not self.is_news(entry):
            return False
        self.forget(key := entry.key)
        self._newest[key] = entry
        if not entry.is_over:
            self.in_force[type(entry)] += 1
            if entry.expires_at:
                self._note_expiry(entry)
        elif entry.forgotten_at:
            self._over[key] = entry.forgotten_at.timestamp()
        return True

    def due(self, now: float | None = None) -> list[Entry]:
        """The first entries whose time is up, marked as expired and ready to be recorded."""
        now, due = time() if now is None else now, dict[str, Any]()
        while self._expiries and self._expiries[0][0] <= now and len(due) < _AT_ONCE:
            held = self._newest.get(heapq.heappop(self._expiries)[1])
            if held and not held.is_over and expiry_s(held) <= now:
                due[held.key] = held
        for held in due.values():
            self._note_expiry(held)
        return [msgspec.structs.replace(held, expired=True) for held in due.values()]

    def long_over(self, most_kept: int) -> list[str]:
        """The first keys that may be forgotten: by age, or since too many newer ones are over."""
        now, keys = time(), list[str]()
        for key, when in islice(self._over.items(), _AT_ONCE):
            if when > now and len(self._over) - len(keys) <= most_kept:
                break
            keys.append(key)
        return keys

    def _note_expiry(self, entry: Entry) -> None:
        heapq.heappush(self._expiries, (expiry_s(entry), entry.key))
        if len(self._expiries) > 2 * len(self._newest) + 100:
            in_force = (one for one in self if one.expires_at and not one.is_over)
            self._expiries = sorted((expiry_s(one), one.key) for one in in_force)
