"""What became of every row of every source."""

from collections import Counter
from dataclasses import dataclass, field

from rich.console import Console
from rich.table import Table
from rich.text import Text

from homegrove.city.model import City


@dataclass(eq=False)
class Tally:
    """The rows of one source. A row is dropped at most once, by whichever step rejects it."""

    source: str
    read: int = 0
    dropped: Counter[str] = field(default_factory=Counter)

    @property
    def used(self) -> int:
        """The rows that reached the city."""
        return self.read - self.dropped.total()

    def drop(self, reason: str, rows: int = 1) -> None:
        """Count rows as left out."""
        if rows:
            self.dropped[reason] += rows


def print_report(console: Console, city: City, tallies: list[Tally]) -> None:
    """Show the sources' rows, the size of the city and whom to credit."""
    table = Table("Source", box=None, pad_edge=False)
    table.add_column("Read", justify="right")
    table.add_column("Used", justify="right")
    table.add_column("Dropped")
    for tally in tallies:
        reasons = "\n".join(f"{rows:,} {reason}" for reason, rows in tally.dropped.most_common())
        table.add_row(Text(tally.source), f"{tally.read:,}", f"{tally.used:,}", Text(reasons))
    if tallies:
        console.print(table, "")
    lines = [
        (
            f"{city.name}: {len(city.junctions.ids):,} junctions, "
            f"{city.segments.length_m.sum() / 1000:,.0f} km in {len(city.segments.ids):,} segments, "
            f"{len(city.facilities.kind):,} facilities of {len(set(city.facilities.kind))} kinds, "
            f"{len(city.homes.ids):,} homes"
        ),
        (
            f"Traffic is measured at {city.junctions.measured.mean():.1%} of junctions, "
            "and estimated at the rest."
        ),
        *(f"Credit: {credit}" for credit in city.attribution),
    ]
    console.print(Text("\n".join(lines)), soft_wrap=True)
