"""JSON as other languages' serializers write it, brought to the form that the message types have.

Only a message that fails the strict decoder comes this way, so ordinary ones pay nothing for it.
"""

import codecs
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import msgspec

from homegrove.messages.request import MOST_DEPTH
from homegrove.messages.spelling import plain

UNREADABLE = (msgspec.DecodeError, UnicodeError, RecursionError)
"""All that msgspec raises for bytes that are not what was expected."""
_EXACT_INTEGERS = 2**53
_EARLIEST_S, _LATEST_S = 1e8, 1e11
"""The years 1973 and 5138. Milliseconds since 1973 lie above, so none passes for seconds."""


def read_loosely(raw: bytes) -> object:
    """JSON with plain field names, 1 for 1.0, and none of the nulls that stand for "not set"."""
    return _tidy(msgspec.json.decode(raw.removeprefix(codecs.BOM_UTF8)), depth=1)


def is_object(raw: bytes) -> bool:
    """Whether some bytes are one JSON object."""
    with suppress(*UNREADABLE):
        msgspec.json.decode(raw, type=dict[str, msgspec.Raw])
        return True
    return False


def whole(value: object) -> object:
    """A float as an integer, if it can stand for only one; any other value as it is."""
    if isinstance(value, float) and value.is_integer() and abs(value) < _EXACT_INTEGERS:
        return int(value)
    return value


def with_moments(fields: dict[str, Any], *names: str) -> dict[str, Any]:
    """The fields, with a time for each named one that is a number, or a `ValidationError`."""
    numbers = [name for name in names if type(fields.get(name)) in (int, float)]
    return fields | {name: _moment(name, fields[name]) for name in numbers}


def _moment(name: str, seconds: float) -> datetime:
    if _EARLIEST_S <= seconds < _LATEST_S:
        return datetime.fromtimestamp(seconds, UTC)
    fault = "is before 1973" if seconds < _EARLIEST_S else "looks like milliseconds, or finer"
    raise msgspec.ValidationError(
        f"`{name}` is RFC 3339 text or seconds since 1970, and {seconds!s:.30} {fault}"
    )


def _tidy(value: object, depth: int, *, has_fields: bool = True) -> object:
    if isinstance(value, dict | list) and depth > MOST_DEPTH:
        raise RecursionError
    if isinstance(value, list):
        return [_tidy(entry, depth + 1) for entry in value]
    if not isinstance(value, dict):
        return whole(value)
    if not has_fields:
        return {name: _tidy(entry, depth + 1) for name, entry in value.items()}
    return {
        name: _tidy(entry, depth + 1, has_fields=name not in ("filter", "attributes"))
        for name, entry in zip(map(plain, value), value.values(), strict=True)
        if entry is not None
    }
