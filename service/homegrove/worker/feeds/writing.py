"""Making the records of a feed's state topic from what this worker knows of it."""

import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Generic

import msgspec

from homegrove.city.ledger import Entry
from homegrove.stream.serving.publisher import Record
from homegrove.stream.serving.state import StateFollower
from homegrove.stream.serving.state_records import (
    Change,
    forgetting_record,
    shortened,
    state_record,
)
from homegrove.worker.feeds.journal import Journal


class StateRecords(Generic[Entry]):
    """What a later release wrote is kept as it is. `private` fields go when their entry ends."""

    def __init__(
        self, follower: StateFollower[Entry], journal: Journal[Entry], private: Sequence[str]
    ) -> None:
        self._follower, self._journal, self._private = follower, journal, private

    def of_updates(self, updates: Sequence[tuple[Entry | None, Entry]]) -> list[Record]:
        """For entries that are written together, each after the entry that it replaces."""
        last = {entry.key: at for at, (_, entry) in enumerate(updates)}
        among_these, now_s, records = defaultdict[str, list[Change[Entry]]](list), time.time(), []
        for at, (held, entry) in enumerate(updates):
            key, value = entry.key, msgspec.json.encode(entry)
            if at < last[key]:
                among_these[key].append(Change(at - last[key], now_s, held))
                records.append(state_record(self._follower.topic, key, value, self._public(held)))
            else:
                records.append(self._record(key, value, held, among_these.pop(key, [])))
        return records

    def of_upkeep(self, most_over: int) -> list[Record]:
        """Entries that an older record has followed, expiries, and tombstones of what is long over.

        An entry that is over stays until every watch has been told of its end.
        """
        follower, ledger = self._follower, self._follower.ledger
        spent = [key for key in ledger.long_over(most_over) if not self._journal.needed(key)]
        return [
            *(self._record(key, self._json(key), ledger[key]) for key in follower.overwritten),
            *(
                self._record(one.key, self._expired(one.key), ledger[one.key])
                for one in ledger.due()
            ),
            *(forgetting_record(follower.topic, key) for key in spent),
        ]

    def _record(
        self, key: str, value: bytes, replaced: Entry | None, latest: Sequence[Change[Entry]] = ()
    ) -> Record:
        changes = [
            Change(step.offset, step.written_s, step.before)
            for step in shortened(self._journal.needed(key))
        ]
        earlier = [
            change._replace(before=self._public(change.before))
            for change in shortened([*changes, *latest])
        ]
        return state_record(self._follower.topic, key, value, self._public(replaced), earlier)

    def _json(self, key: str) -> bytes:
        as_written = self._follower.partly_read.get(key)
        return as_written or msgspec.json.encode(self._follower.ledger[key])

    def _expired(self, key: str) -> bytes:
        fields = msgspec.json.decode(self._json(key), type=dict[str, msgspec.Raw])
        kept = {name: value for name, value in fields.items() if name not in self._private}
        return msgspec.json.encode(kept | {"expired": True})

    def _public(self, entry: Entry | None) -> Entry | None:
        erased = {name: None for name in self._private if hasattr(entry, name)}
        if entry is None or not erased:
            return entry
        public: Entry = msgspec.structs.replace(entry, **erased)  # type: ignore[type-var]
        return public
