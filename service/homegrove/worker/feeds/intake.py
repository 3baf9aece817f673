"""Writing a state topic: checked updates, expiries, and repairs of its order."""

import asyncio
import sys
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Generic, NamedTuple

from prometheus_client import Counter

from homegrove.city.ledger import Entry
from homegrove.errors import CodedError
from homegrove.messages.request import LONGEST_TEXT
from homegrove.messages.updates import UpdateError
from homegrove.stream.serving.publisher import Publisher, Record
from homegrove.stream.serving.state import StateFollower, forgetting_record, state_record
from homegrove.worker.consuming.progress import Message
from homegrove.worker.dead_letters import DeadLetters

_UPKEEP_S = 0.25

Verdicts = Sequence[tuple[Message, CodedError | None]]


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
    is_journaled: Callable[[Entry | None], bool] = lambda _entry: True
    follow_on: Callable[[Entry, Entry], Entry] = lambda entry, _held: entry
    """The entry, with what it takes over from the one that is held under its key."""
    why_lost: Callable[[Entry, Entry], CodedError | None] = lambda _entry, _held: None
    """For an entry that loses to the one that is held: a refusal, if its sender should know."""
    quota: Quota | None = None
    confirm: Callable[[Verdicts], Awaitable[object]] | None = None
    """Tells senders what became of their messages."""


class Intake(Generic[Entry]):
    """One worker checks each update; all of them then learn of it from the state topic."""

    def __init__(
        self,
        follower: StateFollower[Entry],
        rules: Rules[Entry],
        publisher: Publisher,
        dead_letters: DeadLetters,
        outcomes: Counter,
    ) -> None:
        self._follower, self._rules = follower, rules
        self._publisher, self._dead_letters, self._outcomes = publisher, dead_letters, outcomes
        # The follower trails what was written by a moment, in which an older update may come.
        self._written: dict[str, Entry] = {}

    async def handle(self, messages: Sequence[Message]) -> int:
        """Store the updates that are news, and set aside the bad ones."""
        checked = await self._rules.check(messages)
        if not all(isinstance(one, CodedError) or self._as_news(one) for one in checked):
            # What makes an update outdated may just have been deleted from the topic.
            await self._follower.make_sure()
            self._written = {}
        refusals, records = self._admit(checked)
        await self._publisher.insist(records)
        verdicts = list(zip(messages, refusals, strict=False))
        await self._dead_letters.send([(message, error) for message, error in verdicts if error])
        if self._rules.confirm:
            await self._rules.confirm(verdicts)
        return len(verdicts)

    def _admit(
        self, checked: Sequence[Entry | CodedError]
    ) -> tuple[list[CodedError | None], list[Record]]:
        """Each update's refusal, if it has one, and the records of those that are news."""
        self._drop_what_was_followed()
        ledger, quota = self._follower.ledger, self._rules.quota
        coming = sum(_growth(ledger.get(key), one) for key, one in self._written.items())
        refusals, records = list[CodedError | None](), list[Record]()
        for one in checked:
            refusal: CodedError | None = None
            if isinstance(one, CodedError):
                refusal = one
            elif not (entry := self._as_news(one)):
                refusal = self._rules.why_lost(one, self._held(one.key) or one)
            else:
                growth = _growth(held := self._held(entry.key), entry)
                if quota and growth > 0 and ledger.in_force[type(entry)] + coming >= quota.most:
                    refusal = quota.refusal
                else:
                    self._written[entry.key], coming = entry, coming + growth
                    records.append(state_record(self._follower.topic, entry, held))
            refusals.append(refusal)
        rejected = len(refusals) - refusals.count(None)
        self._outcomes.labels("applied").inc(len(records))
        self._outcomes.labels("outdated").inc(len(refusals) - rejected - len(records))
        self._outcomes.labels("rejected").inc(rejected)
        return refusals, records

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
        follower, ledger, topic = self._follower, self._follower.ledger, self._follower.topic
        self._drop_what_was_followed()
        most_kept = self._rules.quota.most if self._rules.quota else sys.maxsize
        while records := [
            *(state_record(topic, ledger[key]) for key in follower.overwritten),
            *(state_record(topic, one, ledger[one.key]) for one in ledger.due()),
            *(forgetting_record(topic, key) for key in ledger.long_over(most_kept)),
        ]:
            await self._publisher.insist(records)
            await follower.catch_up()

    async def keep_tidy(self) -> None:
        """Tidy for ever."""
        while True:
            await asyncio.sleep(_UPKEEP_S)
            await self.tidy()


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


def _growth(held: Entry | None, entry: Entry) -> int:
    """How many more entries are in force, once one has replaced the other."""
    return (not entry.is_over) - (held is not None and not held.is_over)
