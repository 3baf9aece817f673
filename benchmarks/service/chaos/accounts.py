"""What each watch is owed, worked out apart from the workers, and what it was told."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple


class Flat(NamedTuple):
    """One version of a listing."""

    id: str
    revision: int
    rent: int
    place: int


class News(NamedTuple):
    """The gist of a match. For `gone` it has the last revision that passed."""

    change: str
    id: str
    revision: int


@dataclass
class Account:
    """Of one watch, which passes the flats at some places up to a rent."""

    most_rent: int
    places: set[int]
    at_first: dict[str, int] = field(default_factory=dict)
    """The revision of each flat that passed when the watch was saved."""
    owed: list[News] = field(default_factory=list)
    told: list[News] = field(default_factory=list)
    """In order, and without the matches whose id it had seen."""

    def passes(self, flat: Flat | None) -> bool:
        return flat is not None and flat.rent <= self.most_rent and flat.place in self.places

    def note(self, before: Flat | None, after: Flat | None) -> None:
        """A change was confirmed."""
        if self.passes(after):
            change = "changed" if self.passes(before) else "new"
            self.owed.append(News(change, after.id, after.revision))
        elif self.passes(before):
            self.owed.append(News("gone", before.id, before.revision))

    def untold(self) -> list[News]:
        return list((Counter(self.owed) - Counter(self.told)).elements())

    def unfounded(self) -> list[News]:
        """Told without cause, or twice under different ids."""
        return list((Counter(self.told) - Counter(self.owed)).elements())

    def known(self) -> dict[str, int]:
        """What passes, as its reader believes. Matches that came out of order leave it wrong."""
        known = dict(self.at_first)
        for change, name, revision in self.told:
            if change == "gone":
                known.pop(name, None)
            else:
                known[name] = revision
        return known
