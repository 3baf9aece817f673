"""Checking a traffic update against a city, and finding its junction or segment."""

from datetime import UTC, datetime
from functools import cached_property

from homegrove.city.locator import Locator
from homegrove.city.model import City
from homegrove.messages.traffic import LARGEST_COUNT, Observation, TrafficUpdate
from homegrove.messages.updates import UpdateError, refuse_future

COUNT_REACH_M = 150.0


class Gazetteer:
    """Finds a city's junctions and segments by id or position. Safe to share between threads."""

    def __init__(self, city: City) -> None:
        self.locator = Locator(city)
        self._city = city

    @cached_property
    def junctions(self) -> dict[str, int]:
        """By id."""
        return {name: junction for junction, name in enumerate(self._city.junctions.ids)}

    @cached_property
    def segments(self) -> dict[str, tuple[int, ...]]:
        """By id, which the parts of a segment that ingest has cut all have."""
        segments: dict[str, tuple[int, ...]] = {}
        for segment, name in enumerate(self._city.segments.ids):
            segments[name] = (*segments.get(name, ()), segment)
        return segments

    def warm(self) -> None:
        """Build both now, so that no update waits for them."""
        _ = self.junctions, self.segments

    def observe(self, update: TrafficUpdate) -> Observation:
        """Check an update against the city and the clock, or raise `UpdateError`."""
        now = datetime.now(UTC)
        refuse_future("observed_at", update.observed_at)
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
        junction = self.locator.snap(lat, lon, COUNT_REACH_M).item()
        if junction < 0:
            (reason,) = self.locator.why_outside(lat, lon, COUNT_REACH_M)
            raise UpdateError("outside_city", f"({lat}, {lon}) {reason}.")
        return self._city.junctions.ids[junction]
