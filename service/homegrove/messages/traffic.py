"""Traffic updates as senders write them, and the observations that workers store of them."""

from datetime import datetime
from typing import Annotated

import msgspec

from homegrove.messages.updates import UpdateError, decode_as, expiry_s
from homegrove.messages.values import Moment, Position

LARGEST_COUNT = 1e9
LARGEST_UPDATE_BYTES = 10_000


class TrafficUpdate(
    msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True
):
    """A `count` for a `junction` or `at` a position, or whether a `segment` is `closed`."""

    junction: str | int | None = None
    at: Position | None = None
    count: float | None = None
    segment: str | int | None = None
    closed: bool | None = None
    observed_at: Moment
    expires_at: Moment | None = None


class Observation(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What is known of one junction or segment: a record of the traffic state topic.

    One that has `expired` changes no weight, but is kept so that older ones still lose to it.
    """

    junction: str | None = None
    count: Annotated[float, msgspec.Meta(ge=0, le=LARGEST_COUNT)] = 0.0
    segment: str | None = None
    closed: bool = False
    observed_at: Moment
    expires_at: Moment | None = None
    expired: bool = False

    def __post_init__(self) -> None:
        if (self.junction is None) == (self.segment is None):
            raise ValueError("an observation is of a junction or of a segment")

    @property
    def key(self) -> str:
        """What was observed."""
        return f"junction:{self.junction}" if self.segment is None else f"segment:{self.segment}"

    @property
    def is_over(self) -> bool:
        """Whether it has expired."""
        return self.expired

    @property
    def forgotten_at(self) -> None:
        """Never, since a city has only so many junctions and segments."""

    def beats(self, other: "Observation") -> bool:
        """Whether this is newer. Ties break on content, so the order of arrival never matters."""
        return _rank(self) > _rank(other)


def _rank(seen: Observation) -> tuple[datetime, float, bool, float, bool]:
    return seen.observed_at, seen.count, seen.closed, expiry_s(seen), seen.expired


decode_observation = msgspec.json.Decoder(Observation).decode


def decode_update(raw: bytes) -> TrafficUpdate:
    """Parse an update, or raise `UpdateError`."""
    if len(raw) > LARGEST_UPDATE_BYTES:
        raise UpdateError("invalid_update", f"An update has at most {LARGEST_UPDATE_BYTES} bytes.")
    try:
        return decode_as(raw, TrafficUpdate, "invalid_update", "observed_at", "expires_at")
    except UpdateError as error:
        if error.code == "invalid_json" and (b"NaN" in raw or b"Infinity" in raw):
            raise UpdateError("invalid_count", "A number is not finite.") from None
        if "$.count" in error.message:
            raise UpdateError("invalid_count", error.message) from None
        raise
