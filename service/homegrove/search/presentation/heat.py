"""The heat map: its cells, and the junctions that each stands for."""

import math
from functools import cached_property, lru_cache

import numpy as np

from homegrove.city.locator import M_A_DEGREE, Locator, east_scale
from homegrove.city.model import City
from homegrove.messages.reply import Heat
from homegrove.messages.request import Box
from homegrove.steiner.graphs.kernel import Floats, Indices, indices, kernel

MOST_CELLS = 60_000
_SMALLEST_CELL_M = 25.0
_FILL_M = 120.0
_FITTED_KEPT = 8


class Grids:
    """The grid of a whole city, and the last few that were fitted to a part. Safe to share."""

    def __init__(self, city: City, locator: Locator) -> None:
        self._city, self._locator = city, locator
        lat, lon = city.junctions.lat[locator.walked], city.junctions.lon[locator.walked]
        self._bounds = np.array([[lat.min(), lon.min()], [lat.max(), lon.max()]])
        self._middle_lat = float(lat.mean())
        self.whole = Grid(city, locator, self._bounds, self._middle_lat)
        self._fitted = lru_cache(_FITTED_KEPT)(self._fit)

    def over(self, bounds: Floats | None) -> "Grid":
        """The grid for what the city has between two corners, or else for all of it."""
        return self.whole if bounds is None else self._fitted(*bounds.clip(*self._bounds).ravel())

    def _fit(self, *corners: float) -> "Grid":
        return Grid(self._city, self._locator, np.reshape(corners, (2, 2)), self._middle_lat)


class Grid:
    """Square cells between two corners, as fine as fits in one Kafka message."""

    def __init__(self, city: City, locator: Locator, bounds: Floats, middle_lat: float) -> None:
        self._table, self._locator, self._bounds = city.junctions, locator, bounds
        (south, west), (north, east) = bounds.tolist()
        east_m = M_A_DEGREE * east_scale(middle_lat)
        height_m, width_m = (north - south) * M_A_DEGREE, (east - west) * east_m
        cell_m = _SMALLEST_CELL_M
        while (height_m // cell_m + 2) * (width_m // cell_m + 2) > MOST_CELLS:
            cell_m *= 1.05
        tall, wide = cell_m / M_A_DEGREE, cell_m / east_m
        self._cell_m, self._tall, self._wide = cell_m, tall, wide
        north, west = north + tall / 2, west - wide / 2
        self._rows, self._columns = int((north - south) // tall) + 1, int((east - west) // wide) + 1
        south, east = north - self._rows * tall, west + self._columns * wide
        self.box = Box(south=south, west=west, north=north, east=east)

    def heat(self, junctions: Indices, costs: Floats) -> Heat:
        """A cell takes the least cost of its junctions; an empty one by a street, the nearest's.

        The junctions are in rising order. Four significant digits keep the message small.
        """
        least = _least(*self.links, junctions, costs, self._rows * self._columns)
        known = np.flatnonzero(least < math.inf)
        scale = 10.0 ** (3 - np.floor(np.log10(np.maximum(least[known], 1e-6))))
        cells = np.full(len(least), None, object)
        cells[known] = np.round(least[known] * scale) / scale
        return Heat(box=self.box, rows=self._rows, columns=self._columns, costs=cells.tolist())

    @cached_property
    def links(self) -> tuple[Indices, Indices]:
        """Junctions in rising order, with repeats, and a cell that each stands for."""
        north, west, tall, wide = self.box.north, self.box.west, self._tall, self._wide
        inside = self._locator.between(self._bounds)
        row = ((north - self._table.lat[inside]) // tall).astype(int)
        cells = row * self._columns + ((self._table.lon[inside] - west) // wide).astype(int)
        empty = np.flatnonzero(np.bincount(cells, minlength=self._rows * self._columns) == 0)
        middles = (
            north - (empty // self._columns + 0.5) * tall,
            west + (empty % self._columns + 0.5) * wide,
        )
        nearest = self._locator.snap(*middles, max(_FILL_M, self._cell_m))
        junctions = np.concatenate([inside, nearest[nearest >= 0]])
        order = np.argsort(junctions, kind="stable")
        return junctions[order], indices(np.concatenate([cells, empty[nearest >= 0]])[order])


@kernel
def _least(linked: Indices, cells: Indices, junctions: Indices, costs: Floats, size: int) -> Floats:
    least, link = np.full(size, math.inf), 0
    for at, junction in enumerate(junctions):
        if link < len(linked) and linked[link] < junction:
            link += np.searchsorted(linked[link:], junction)
        while link < len(linked) and linked[link] == junction:
            least[cells[link]] = min(least[cells[link]], costs[at])
            link += 1
    return least
