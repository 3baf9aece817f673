"""The demo's made-up listings."""

import random
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice

from homegrove.city import City
from homegrove.messages.listing import ListingUpdate
from homegrove.messages.request import LONGEST_TEXT, Cell

STOCK = 40
MOST_CHANGES = 20_000
"""The demo's broker keeps every record in memory."""
_PLACES = 200


class Trickle:
    """About `STOCK` of some of a city's homes are on offer at a time."""

    def __init__(self, city: City) -> None:
        self._random = random.Random(0)  # noqa: S311
        homes = city.homes
        sites = homes if homes.ids else city.junctions
        rows = self._random.sample(range(len(sites.ids)), min(_PLACES, len(sites.ids)))
        self._places = [
            (float(sites.lat[row]), float(sites.lon[row]), homes.address[row] if homes.ids else "")
            for row in rows
        ]
        self._rents: dict[int, int] = {}
        """Of the places that are on offer."""

    def stock(self) -> list[ListingUpdate]:
        """The first listings."""
        return [self._new() for _ in range(min(STOCK, len(self._places) // 2))]

    def changes(self) -> Iterator[ListingUpdate]:
        """In turn a new listing, a lower rent, and the removal of the oldest."""
        return islice(self._turns(), MOST_CHANGES)

    def _turns(self) -> Iterator[ListingUpdate]:
        while True:
            yield self._new()
            self._rents[place := self._random.choice(list(self._rents))] -= 25
            yield self._listing(place)
            del self._rents[place := next(iter(self._rents))]
            yield ListingUpdate(f"made-up-{place}", updated_at=datetime.now(UTC), removed=True)

    def _new(self) -> ListingUpdate:
        place = self._random.choice([n for n in range(len(self._places)) if n not in self._rents])
        self._rents[place] = 800 + 350 * _rooms(place) + self._random.randrange(0, 500, 25)
        return self._listing(place)

    def _listing(self, place: int) -> ListingUpdate:
        lat, lon, address = self._places[place]
        note = "Made up for the demo; not for rent"
        attributes: dict[str, Cell] = {
            "rent": self._rents[place],
            "rooms": _rooms(place),
            "note": note,
        }
        return ListingUpdate(
            f"made-up-{place}",
            lat,
            lon,
            address[:LONGEST_TEXT],
            attributes,
            updated_at=datetime.now(UTC),
        )


def _rooms(place: int) -> int:
    return 1 + place % 3
