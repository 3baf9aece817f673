"""Writing a state topic: checked updates, expiries, and repairs of its order."""

import asyncio
import logging
import sys
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Generic, NamedTuple

from prometheus_client import Counter

from homegrove.city.ledger import Entry
from homegrove.errors import CodedError
from homegrove.messages.reply import Outcome
from homegrove.messages.request import LONGEST_TEXT
from homegrove.messages.updates import UpdateError
from homegrove.stream.serving.publisher import Publisher, Record
from homegrove.stream.serving.state import StateFollower, Step
from homegrove.worker.consuming.progress import Message
from homegrove.worker.dead_letters import DeadLetters
from homegrove.worker.feeds.journal import Journal
from homegrove.worker.feeds.writing import StateRecords

_UPKEEP_S = 0.25
_TOLD_AT_ONCE = 64
"""The replies and dead letters of a whole batch would hold up the event loop for 100 ms."""

Verdict = Outcome | CodedError
Verdicts = Sequence[tuple[Message, Verdict]]
_METRIC_LABELS = {"applied": "applied", "repeat": "outdated", "superseded": "outdated"}
_log = logging.getLogger(__name__)


class Quota(NamedTuple):
    """How many entries may be in force, and what is said to one more."""

    most: int
    refusal: CodedError


@dataclass(frozen=True, kw_only=True)
class Rules(Generic[Entry]):
    """All that differs between traffic, listings and watches."""

    check: Callable[[Sequence[Message]], Awaitable[Sequence[Entry | CodedError]]]
    """For at least the first of some messages, the entry that it makes, or why it is refused."""
    decode_stored: Callable[[bytes], Entry]
    journal_s: float
    """How long a step is kept in the journal at least."""
    is_change: Callable[[Step[Entry]], bool] = lambda _step: True
    """Whether searches or watches could tell a step's two sides apart. Others go unheard."""
    private: tuple[str, ...] = ()
    """The fields that are erased when an entry ends or is replaced."""
    follow_on: Callable[[Entry, Entry], Entry] = lambda entry, _held: entry
    """The entry, with what it takes over from the one that is held under its key."""
    why_lost: Callable[[Entry, Entry], Verdict]
    """What to tell the sender of an entry that does not beat the one that is held."""
    quota: Quota | None = None
    confirm: Callable[[Verdicts], Awaitable[object]]
    """Tells senders what became of their messages."""


class Intake(Generic[Entry]):
    """One worker checks each update; all of them then learn of it from the state topic."""

    def __init__(
        self,
        follower: StateFollower[Entry],
        journal: Journal[Entry],
        rules: Rules[Entry],
        publisher: Publisher,
        dead_letters: DeadLetters,
        outcomes: Counter,
    ) -> None:
        self._follower, self._rules = follower, rules
        self._records = StateRecords(follower, journal, rules.private)
        self._publisher, self._dead_letters, self._outcomes = publisher, dead_letters, outcomes
        # The follower trails what was written by a moment, in which an older update may come.
        self._written: dict[str, Entry] = {}

    async def handle(self, messages: Sequence[Message]) -> int:
        """Store the updates that are news, and set aside the bad ones."""
        checked = await self._rules.check(messages)
        await self._look_up([one for one in checked if not isinstance(one, CodedError)])
        each, updates = self._admit(checked)
        applied = [at for at, verdict in enumerate(each) if verdict == "applied"]
        for at in await self._store(updates):
            problem = f"It is too large for the topic {self._follower.topic} or its broker."
            each[applied[at]] = CodedError("request_too_large", problem)
        verdicts = list(zip(messages, each, strict=False))
        for start in range(0, len(verdicts), _TOLD_AT_ONCE):
            await self._tell(verdicts[start : start + _TOLD_AT_ONCE])
        return len(verdicts)

    async def _tell(self, verdicts: Verdicts) -> None:
        for _, verdict in verdicts:
            label = "rejected" if isinstance(verdict, CodedError) else _METRIC_LABELS[verdict]
            self._outcomes.labels(label).inc()
        await self._dead_letters.send(
            [(message, one) for message, one in verdicts if isinstance(one, CodedError)]
        )
        await self._rules.confirm(verdicts)

    async def _store(self, updates: list[tuple[Entry | None, Entry]]) -> list[int]:
        """Write updates, and return the places of those that are too large to be stored."""
        records = self._records.of_updates(updates)
        places = await self._publisher.insist_unless_too_large(records)
        bare = [_without_history(records[at]) for at in places]
        too_large = [places[at] for at in await self._publisher.insist_unless_too_large(bare)]
        for held, entry in (updates[at] for at in reversed(too_large)):
            if self._written.get(entry.key) is entry:
                del self._written[entry.key]
                self._written |= {held.key: held} if held else {}
        return too_large

    async def _look_up(self, entries: list[Entry]) -> None:
        """Wait for the follower, if it matters to these entries that it trails the topic."""
        self._drop_what_was_followed()
        if not all(map(self._as_news, entries)):
            # What makes an update outdated may just have been deleted from the topic.
            await self._follower.make_sure()
            self._written = {}
        elif any(entry.key in self._written for entry in entries):
            # A record names the offsets of its key's earlier changes.
            await self._follower.catch_up()
        self._drop_what_was_followed()

    def _admit(
        self, checked: Sequence[Entry | CodedError]
    ) -> tuple[list[Verdict], list[tuple[Entry | None, Entry]]]:
        """Each update's verdict; and those that are news, each after the entry that it replaces."""
        ledger, quota = self._follower.ledger, self._rules.quota
        coming = sum(_growth(ledger.get(key), one) for key, one in self._written.items())
        verdicts, updates = list[Verdict](), list[tuple[Entry | None, Entry]]()
        for one in checked:
            if isinstance(one, CodedError):
                verdicts.append(one)
            elif one.key in self._follower.unreadable and not _is_removal(one):
                problem = "What is stored under its id is of a later release than this worker."
                verdicts.append(CodedError("unavailable", f"{problem} Upgrade it, and send again."))
            elif not (entry := self._as_news(one)):
                verdicts.append(self._rules.why_lost(one, self._held(one.key) or one))
            else:
                growth = _growth(held := self._held(entry.key), entry)
                if quota and growth > 0 and ledger.in_force[type(entry)] + coming >= quota.most:
                    verdicts.append(quota.refusal)
                else:
                    self._written[entry.key], coming = entry, coming + growth
                    updates.append((held, entry))
                    verdicts.append("applied")
        return verdicts, updates

    def _held(self, key: str) -> Entry | None:
        return self._written.get(key) or self._follower.ledger.get(key)

    def _as_news(self, entry: Entry) -> Entry | None:
        if (held := self._held(entry.key)) is None:
            return entry
        entry = self._rules.follow_on(entry, held)
        return entry if entry.beats(held) else None

    def _drop_what_was_followed(self) -> None:
        is_news = self._follower.ledger.is_news
        self._written = {key: entry for key, entry in self._written.items() if is_news(entry)}

    async def tidy(self) -> None:
        """Record expiries, write again what an older record has followed, and forget the old.

        Every worker does so; the copies change nothing.
        """
        self._drop_what_was_followed()
        most_over = self._rules.quota.most if self._rules.quota else sys.maxsize
        while records := self._records.of_upkeep(most_over):
            too_large = await self._publisher.insist_unless_too_large(records)
            await self._publisher.insist([_without_history(records[at]) for at in too_large])
            await self._follower.catch_up()

    async def keep_tidy(self) -> None:
        """Tidy several times a second, until the worker stops."""
        while True:
            await asyncio.sleep(_UPKEEP_S)
            await self.tidy()


def _without_history(record: Record) -> Record:
    """Only a reader that comes after compaction needs the headers, to tell watches of a change."""
    if record.value is None or not record.headers:
        return record
    _log.warning("A record is too large for %s with the entries that it replaces.", record.topic)
    return record._replace(headers=None)


def sent_at(message: Message) -> datetime:
    """The time of a record, but no later than now, whatever its sender's clock says."""
    now = time.time()
    return datetime.fromtimestamp(
        min(now, message.timestamp / 1000) if message.timestamp > 0 else now, UTC
    )


def tombstone_id(message: Message) -> str:
    """The id that a record with no value removes, or `UpdateError`."""
    if not message.key or len(name := message.key.decode(errors="replace")) > LONGEST_TEXT:
        problem = "A record with no value needs the id that it removes as its key."
        raise UpdateError("missing_id", problem)
    return name


def _is_removal(entry: Entry) -> bool:
    return entry.is_over and not entry.expired


def _growth(held: Entry | None, entry: Entry) -> int:
    """How many more entries are in force, once one has replaced the other."""
    return (not entry.is_over) - (held is not None and not held.is_over)
