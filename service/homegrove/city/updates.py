"""Traffic updates as senders write them, and as observations that are checked and placed."""

import codecs
from datetime import UTC, datetime, timedelta
from typing import Annotated

import msgspec

from homegrove.city.locator import Locator
from homegrove.city.model import City
from homegrove.errors import CodedError

COUNT_REACH_M = 150.0
LARGEST_COUNT = 1e9
LARGEST_UPDATE_BYTES = 10_000
CLOCK_SKEW = timedelta(minutes=10)

Moment = Annotated[datetime, msgspec.Meta(tz=True, description="RFC 3339, with a UTC offset.")]


class UpdateError(CodedError):
    """A traffic update is refused."""


class Position(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """WGS84 degrees."""

    lat: float
    lon: float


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

    def beats(self, other: "Observation") -> bool:
        """Whether this is newer. Ties break on content, so the order of arrival never matters."""
        return _rank(self) > _rank(other)


def _rank(seen: Observation) -> tuple[datetime, float, bool, float, bool]:
    expiry = seen.expires_at.timestamp() if seen.expires_at else float("inf")
    return seen.observed_at, seen.count, seen.closed, expiry, seen.expired


def decode_update(raw: bytes) -> TrafficUpdate:
    """Parse an update, or raise `UpdateError`."""
    if len(raw) > LARGEST_UPDATE_BYTES:
        raise UpdateError("invalid_update", f"An update has at most {LARGEST_UPDATE_BYTES} bytes.")
    try:
        return msgspec.json.decode(raw.removeprefix(codecs.BOM_UTF8), type=TrafficUpdate)
    except msgspec.ValidationError as error:
        code = "invalid_count" if "$.count" in str(error) else "invalid_update"
        raise UpdateError(code, f"{error}.") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        if b"NaN" in raw or b"Infinity" in raw:
            raise UpdateError("invalid_count", "A number is not finite.") from None
        raise UpdateError("invalid_json", f"{error}.") from None


class Gazetteer:
    """Finds a city's junctions and segments by id or position. Safe to share between threads."""

    def __init__(self, city: City) -> None:
        self.locator = Locator(city)
        self.junctions = {name: junction for junction, name in enumerate(city.junctions.ids)}
        self.segments: dict[str, tuple[int, ...]] = {}
        for segment, name in enumerate(city.segments.ids):
            self.segments[name] = (*self.segments.get(name, ()), segment)
        self._city = city

    def observe(self, update: TrafficUpdate) -> Observation:
        """Check an update against the city and the clock, or raise `UpdateError`."""
        now = datetime.now(UTC)
        if update.observed_at > now + CLOCK_SKEW:
            raise UpdateError("future_time", f"observed_at {update.observed_at} is in the future.")
        subjects = sum(part is not None for part in (update.junction, update.at, update.segment))
        of_segment = update.segment is not None
        if (subjects, update.count is None, update.closed is None) != (
            1,
            of_segment,
            not of_segment,
        ):
            raise UpdateError(
                "invalid_update",
                "Give `count` with `junction` or `at`, or `closed` with `segment`.",
            )
        if not 0 <= (update.count or 0) <= LARGEST_COUNT:
            problem = f"A count is from 0 to {LARGEST_COUNT:g}, not {update.count}."
            raise UpdateError("invalid_count", problem)
        return Observation(
            junction=None if of_segment else self._junction(update),
            count=update.count or 0.0,
            segment=self._segment(update) if of_segment else None,
            closed=bool(update.closed),
            observed_at=update.observed_at,
            expires_at=update.expires_at,
            expired=update.expires_at is not None and update.expires_at <= now,
        )

    def _segment(self, update: TrafficUpdate) -> str:
        if (name := str(update.segment).strip()) not in self.segments:
            raise UpdateError("unknown_segment", f"{self._city.name} has no segment {name!r}.")
        return name

    def _junction(self, update: TrafficUpdate) -> str:
        if update.at is None:
            if (name := str(update.junction).strip()) not in self.junctions:
                raise UpdateError(
                    "unknown_junction", f"{self._city.name} has no junction {name!r}."
                )
            return name
        lat, lon = update.at.lat, update.at.lon
        junction = self.locator.snap(lat, lon, COUNT_REACH_M)[0].item()
        if junction < 0:
            reason = self.locator.why_outside(lat, lon, COUNT_REACH_M)
            raise UpdateError("outside_city", f"({lat}, {lon}) {reason}.")
        return self._city.junctions.ids[junction]
