"""The record that says which city a set of topics is for."""

from typing import ClassVar

from homegrove.messages.request import Box
from homegrove.messages.updates import Lasting
from homegrove.messages.values import Moment

CITY_KEY = "city"


class CityClaim(Lasting, frozen=True, kw_only=True, tag="city"):
    """Which city the topics are for: a record of the watches' state topic."""

    name: str
    box: Box
    claimed_at: Moment

    key: ClassVar[str] = CITY_KEY

    def __str__(self) -> str:
        lat, lon = (self.box.south + self.box.north) / 2, (self.box.west + self.box.east) / 2
        return f"{self.name} (around {lat:.2f}, {lon:.2f})"

    def beats(self, other: "CityClaim") -> bool:
        """The first claim counts."""
        return (self.claimed_at, self.name) < (other.claimed_at, other.name)

    def is_same_city(self, other: "CityClaim") -> bool:
        """A new build may have a new name or wider bounds, but it covers much the same ground."""
        one, two = self.box, other.box
        height = min(one.north, two.north) - max(one.south, two.south)
        width = min(one.east, two.east) - max(one.west, two.west)
        smaller, larger = sorted(map(_area, (one, two)))
        least = (smaller if self.name == other.name else larger) / 2
        return height > 0 and height * width >= least


def _area(box: Box) -> float:
    return (box.north - box.south) * (box.east - box.west)
