"""The best homes, a page at a time."""

from collections.abc import Iterator
from itertools import islice

from homegrove.messages.values import Position
from homegrove.search.candidates.source import Candidates
from homegrove.search.presentation.spacing import Spacing
from homegrove.search.scores.score import Scored


def choose_homes(
    homes: Candidates, ranked: Iterator[Scored], spacing: Spacing, offset: int, wanted: int
) -> list[Scored]:
    """One page of the ranking. Homes keep apart from those of earlier pages too."""
    (source, rows), page, taken = homes, [], list[Position]()
    for home in islice(spacing.clear_of(taken, ranked), offset + wanted):
        if len(taken) >= offset:
            page.append(home)
        row = rows.item(home.candidate)
        taken.append(Position(source.lat.item(row), source.lon.item(row)))
    return sorted(page, key=lambda home: home.route.cost)
