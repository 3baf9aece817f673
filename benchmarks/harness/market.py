"""Listings and watches for a real city, drawn to resemble a portal's."""

import csv
import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks.harness.data import data_folder
from homegrove.city import City

LISTINGS, WATCHES = 100_000, 10_000
_SCATTER_DEGREES = 0.002
_EVERYDAY_KINDS = 12


class Market:
    """Listings stand within some 200 m of real ones, and have their prices and room types.

    A watch wants a type of home, furnished or not, with so many bedrooms, in a band of prices. It
    has two to four needs, two of them within 5 to 15 minutes' walk. A tenth of the watches have a
    workplace of their own, within 20 to 45 minutes; the others look within 1 to 3 km of a place.
    Half rank by trips, and a third have a limit on noise.
    """

    def __init__(self, city: City, seed: int) -> None:
        self.rng, self._names = np.random.default_rng(seed), itertools.count()
        with (data_folder() / "listings" / "toronto_airbnb_2023.csv").open() as file:
            self._real = [row for row in csv.DictReader(file) if row["price"]]
        self._kinds = [
            kind for kind, _ in Counter(city.facilities.kind).most_common(_EVERYDAY_KINDS)
        ]

    def listing(self, name: object = None) -> dict[str, object]:
        """Under a new id, unless it is given one."""
        real, name = self._any(), f"n{next(self._names)}" if name is None else name
        attributes = {
            "price": float(real["price"]),
            "type": real["room_type"],
            "bedrooms": int(self.rng.integers(5)),
            "furnished": bool(self.rng.integers(2)),
            "url": f"https://listings.example/{name}",
        }
        return {"id": name, **self._near(real), "attributes": attributes}

    def searches(self) -> Iterator[dict[str, object]]:
        """Without end."""
        rng = self.rng
        for number in itertools.count():
            kinds = rng.choice(self._kinds, rng.integers(2, 5), replace=False).tolist()
            needs = [{"kind": kind, "max_min": int(rng.integers(5, 16))} for kind in kinds[:2]]
            like = self._any()
            most = float(like["price"])
            search = {
                "needs": needs + kinds[2:],
                "filter": {
                    "price": {"min": 0.7 * most, "max": most},
                    "bedrooms": int(rng.integers(5)),
                    "type": like["room_type"],
                    "furnished": bool(rng.integers(2)),
                },
                "rank_by": "trips" if rng.random() < 0.5 else "tree",
            }
            if number % 10 == 0:
                trip = {
                    "by": rng.choice(["transit"] * 4 + ["bike"]),
                    "max_min": int(rng.integers(20, 46)),
                }
                search["needs"].append(self._near(self._any()) | trip | {"name": "work"})
            else:
                search["within"] = {
                    "near": self._near(self._any()),
                    "radius_m": rng.uniform(1000, 3000),
                }
            yield search | ({"max_noise_db": int(rng.integers(55, 68))} if number % 3 == 0 else {})

    def _any(self) -> dict[str, str]:
        return self._real[self.rng.integers(len(self._real))]

    def _near(self, real: dict[str, str]) -> dict[str, float]:
        north, east = self.rng.uniform(-_SCATTER_DEGREES, _SCATTER_DEGREES, 2).tolist()
        return {"lat": float(real["latitude"]) + north, "lon": float(real["longitude"]) + east}
