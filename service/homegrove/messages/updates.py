"""What traffic updates, listings and watches share: how they are read, refused and dated."""

import codecs
import math
from datetime import UTC, datetime, timedelta
from typing import ClassVar, Protocol, TypeVar

import msgspec

from homegrove.errors import CodedError
from homegrove.messages.loose import UNREADABLE, read_loosely, with_moments

CLOCK_SKEW = timedelta(minutes=10)

_Update = TypeVar("_Update")


class UpdateError(CodedError):
    """A traffic update, a listing or a watch is refused."""


class RecordPlace(msgspec.Struct, frozen=True, gc=False):
    """Where a record stands in a topic."""

    partition: int
    offset: int

    def follows(self, other: "RecordPlace") -> bool:
        """Whether it is certain that this record was written after the other."""
        return self.partition == other.partition and self.offset > other.offset


class Expiring(Protocol):
    """What may hold only for a time."""

    @property
    def expires_at(self) -> datetime | None:
        """None stands for never."""


class Lasting(msgspec.Struct, frozen=True):
    """A record of a state topic that never ends."""

    expires_at: ClassVar[None] = None
    forgotten_at: ClassVar[None] = None
    expired: ClassVar[bool] = False
    is_over: ClassVar[bool] = False


def expiry_s(update: Expiring) -> float:
    """In seconds since 1970; infinite for never."""
    return update.expires_at.timestamp() if update.expires_at else math.inf


def refuse_future(field: str, moment: datetime) -> None:
    """Nothing could replace an update from the future, so it raises `UpdateError`."""
    if moment > datetime.now(UTC) + CLOCK_SKEW:
        raise UpdateError("future_time", f"{field} {moment} is in the future.")


def decode_as(raw: bytes, kind: type[_Update], code: str, *moments: str) -> _Update:
    """Parse JSON in which the `moments` may be numbers. A wrong field is an error of that code."""
    try:
        return _decode(raw.removeprefix(codecs.BOM_UTF8), kind, moments)
    except msgspec.ValidationError as error:
        raise UpdateError(code, f"{error}.") from None
    except UNREADABLE as error:
        raise UpdateError("invalid_json", f"{error}.") from None


def _decode(raw: bytes, kind: type[_Update], moments: tuple[str, ...]) -> _Update:
    try:
        return msgspec.json.decode(raw, type=kind)
    except msgspec.ValidationError as complaint:
        try:
            fields = read_loosely(raw)
        except (msgspec.ValidationError, RecursionError):
            # A number out of range, or deep nesting. Only the first complaint names the field.
            raise complaint from None
    if isinstance(fields, dict):
        fields = with_moments(fields, *moments)
    return msgspec.convert(fields, kind)
