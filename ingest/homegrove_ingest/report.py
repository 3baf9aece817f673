"""What became of every row of every source."""

from collections import Counter
from dataclasses import dataclass, field

from homegrove.city.model import City, walked_segments
from homegrove.city.timetable import Timetable
from homegrove_ingest.errors import IngestError

_MOST_LINES = 10
ONLY_HEARD = "not walkable, but heard"
"""Roads that are dropped for this reason still give the city their noise."""


@dataclass(eq=False)
class Tally:
    """The rows of one source. A row is dropped at most once, by whichever step rejects it."""

    source: str
    read: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading it."""
    section: str = ""
    """Where a recipe names the source. The tallies of an OpenStreetMap file share it."""

    @property
    def used(self) -> int:
        """The rows that reached the city."""
        return self.read - self.dropped.total()

    def drop(self, reason: str, rows: int = 1) -> None:
        """Count rows as left out."""
        if rows:
            self.dropped[reason] += rows


def check_used(tallies: list[Tally]) -> None:
    """Fail if a section of the recipe gave the city nothing, and say what became of its rows."""
    for section in dict.fromkeys(tally.section for tally in tallies if tally.section):
        parts = [tally for tally in tallies if tally.section == section]
        if not any(tally.used or tally.dropped[ONLY_HEARD] for tally in parts):
            dropped = sum((tally.dropped for tally in parts), Counter[str]())
            reasons = [f"{rows:,} dropped: {reason}" for reason, rows in dropped.most_common(3)]
            raise IngestError(
                f"{section}: No row of {parts[0].source.partition(': ')[2]} is used "
                f"({'; '.join(reasons) or 'it holds nothing that is wanted'}). "
                "Correct the section, or remove it."
            )


def report(city: City, tallies: list[Tally]) -> str:
    """The sources' rows, the size of the city and whom to credit."""
    lines = []
    for tally in tallies:
        lines.append(f"{tally.source}: {tally.read:,} read, {tally.used:,} used")
        reasons = tally.dropped.most_common()
        if rest := reasons[_MOST_LINES:]:
            reasons[_MOST_LINES:] = [(f"{len(rest)} rarer reasons", sum(rows for _, rows in rest))]
        lines += [f"{rows:>9,} dropped: {reason}" for reason, rows in reasons]
        lines += [f"{'':9} note: {note}" for note in tally.notes[:_MOST_LINES]]
        if len(tally.notes) > _MOST_LINES:
            lines.append(f"{'':9} and {len(tally.notes) - _MOST_LINES:,} more notes")
    length_m = city.segments.length_m
    ridden_km = length_m[~walked_segments(city)].sum() / 1000
    sizes = (
        f"{len(city.junctions.ids):,} junctions",
        f"{length_m.sum() / 1000:,.0f} km in {len(length_m):,} segments"
        + (f" ({ridden_km:,.1f} km only for bicycles)" if ridden_km else ""),
        f"{len(city.facilities.kind):,} facilities of {len(set(city.facilities.kind))} kinds",
        f"{len(city.homes.ids):,} homes",
    )
    measured = city.junctions.measured.mean()
    lines += [
        f"\n{city.name}: {', '.join(sizes)}",
        f"Traffic is measured at {measured:.1%} of junctions, and estimated at the rest.",
        *([_service(city.timetable)] if city.timetable else []),
        *(f"Credit: {credit}" for credit in city.attribution),
    ]
    return "\n".join(lines).lstrip()


def _service(timetable: Timetable) -> str:
    days = (f"{len(day.start):,} on a {name} ({day.date})" for name, day in timetable.days.items())
    lines = len(set(timetable.patterns.line))
    return (
        f"The timetable has {len(timetable.stops.name):,} stops and {lines:,} lines. "
        f"Runs, with those of the night before: {', '.join(days)}."
    )
