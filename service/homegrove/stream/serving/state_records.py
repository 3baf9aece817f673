"""The records of a state topic. Only its first partition is ever read.

Compaction keeps just the last record of a key, but watches have to be told of each change. So a
record's headers carry the entry that it replaces, and the earlier changes that are not told yet.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Generic, NamedTuple, TypeVar

import msgspec
from aiokafka import ConsumerRecord

from homegrove.city.ledger import Entry, Stored
from homegrove.messages.loose import UNREADABLE
from homegrove.stream import headers
from homegrove.stream.serving.publisher import Record

_Any = TypeVar("_Any")
_REPLACED, _EARLIER = "replaced", "earlier"
_MOST_EARLIER = 32
_MOST_EARLIER_BYTES = 64_000
_decode_earlier = msgspec.json.Decoder(list[tuple[int, float, msgspec.Raw]]).decode


class Change(NamedTuple, Generic[Entry]):
    """When the entry of a key changed, and what it was until then."""

    offset: int
    """Below 0, it counts back from the record that carries it: both are written at once."""
    written_s: float
    before: Entry | None


def state_record(
    topic: str,
    key: str,
    value: bytes,
    replaced: Stored | None = None,
    earlier: Sequence[Change[Entry]] = (),
) -> Record:
    """The record that stores an entry, whose JSON is `value`."""
    noted = [(_REPLACED, msgspec.json.encode(replaced))] if replaced else []
    noted += [(_EARLIER, _encoded(earlier))] if earlier else []
    return Record(topic, value, key.encode(), 0, noted or None)


def forgetting_record(topic: str, key: str) -> Record:
    """The tombstone of an entry that is over. It spares a newer one that has just come."""
    return Record(topic, None, key.encode(), 0, [(headers.ONLY_IF_OVER, b"1")])


def changes_in(record: ConsumerRecord, decode: Callable[[bytes], Entry]) -> list[Change[Entry]]:
    """The changes that a record's headers tell of, oldest first. The last is the record's own."""
    own = Change[Entry](record.offset, record.timestamp / 1000, None)
    with suppress(*UNREADABLE):
        if replaced := headers.first(record.headers, _REPLACED):
            own = own._replace(before=decode(replaced))
        earlier = [
            Change(
                offset if offset >= 0 else record.offset + offset,
                written_s,
                None if bytes(before) == b"null" else decode(bytes(before)),
            )
            for offset, written_s, before in _decode_earlier(
                headers.first(record.headers, _EARLIER) or b"[]"
            )
        ]
        return [*earlier, own]
    return [own]


def shortened(earlier: Sequence[_Any], most: int = _MOST_EARLIER) -> list[_Any]:
    """At most so many changes. Those in the middle go: watches stand at the first or the last."""
    if len(earlier) <= most:
        return list(earlier)
    return [*earlier[: most // 2], *earlier[most // 2 - most :]]


def _encoded(earlier: Sequence[Change[Entry]]) -> bytes:
    kept = shortened(earlier)
    while len(encoded := msgspec.json.encode(kept)) > _MOST_EARLIER_BYTES and len(kept) > 2:
        kept = shortened(kept, max(2, len(kept) // 2))
    return encoded
