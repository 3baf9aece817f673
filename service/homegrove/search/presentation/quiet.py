"""How quiet a result is."""

from array import array
from bisect import bisect_left, bisect_right

import numpy as np

from homegrove.city.ground.noise import DOOR_M, SETBACK_M
from homegrove.city.live import LiveCity
from homegrove.messages.reply import Quiet
from homegrove.messages.values import Position
from homegrove.search.routes.ruler import Route
from homegrove.steiner.graphs.kernel import Floats

_ENOUGH_HOMES = 100
_SAMPLE = 10_000


class Quietness:
    """Holds results against the city as it was ingested: its homes or, with few, its streets.

    A city that has no noise is compared by the traffic of its junctions.
    """

    def __init__(self, live: LiveCity) -> None:
        self._live = live

    @property
    def city_wide(self) -> "array[float]":
        """The levels that results are held against, in rising order. Made on first use."""
        return self._live.once(Quietness, lambda: array("d", np.sort(self._levels())))

    def _levels(self) -> Floats:
        homes, junctions = self._live.city.homes, self._live.city.junctions
        if not (noise := self._live.ingested_noise):
            return junctions.traffic
        has_homes = len(homes.ids) >= _ENOUGH_HOMES
        table, nearest_m = (homes, DOOR_M) if has_homes else (junctions, SETBACK_M)
        some = slice(None, None, len(table.ids) // _SAMPLE + 1)
        return noise.at(table.lat[some], table.lon[some], nearest_m)

    def listen(
        self, routes: list[Route], centres: list[Position], decibels: Floats | None
    ) -> list[Quiet]:
        """At the door of each route that starts from one, and otherwise beside its centre.

        `decibels` may give the noise there, if it is known already.
        """
        if self._live.noise and routes and decibels is None:
            lat, lon = [at.lat for at in centres], [at.lon for at in centres]
            decibels = self._live.noise.at(lat, lon, DOOR_M if routes[0].home else SETBACK_M)
        return [
            self._quiet(route, None if decibels is None else decibels.item(at))
            for at, route in enumerate(routes)
        ]

    def _quiet(self, route: Route, noise_db: float | None) -> Quiet:
        junctions = route.streets.counted_at(route.vertices[:1] if route.home else route.vertices)
        # Plain Python: NumPy's sorts and searches give up the GIL, which costs more than they take.
        traffic = sorted(self._live.counts[junctions].tolist())[len(junctions) // 2]
        level, city_wide = traffic if noise_db is None else noise_db, self.city_wide
        rank = (bisect_left(city_wide, level) + bisect_right(city_wide, level)) / 2
        is_measured = 2 * sum(self._live.measured[junctions].tolist()) > len(junctions)
        return Quiet(
            traffic=round(traffic, 1),
            noise_db=noise_db,
            quieter_than_percent=round(100 - 100 * rank / len(city_wide)),
            basis="measured" if is_measured else "estimated",
        )
