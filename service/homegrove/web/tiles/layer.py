"""One layer of the map, and cutting a tile out of it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from homegrove.web.tiles.geometry import (
    MARGIN,
    clipped_line,
    clipped_ring,
    joined,
    simplified,
    twice_the_area,
)
from homegrove.web.tiles.mvt import EXTENT, Feature, Line, Properties, Shape

NEVER = 99
"""As the first zoom of something that a layer leaves out."""
_BITS = 30
"""The world is `2 ** _BITS` wide, which is 4 cm a unit."""
_LAST_LAT = 85.0511

Numbers = NDArray[np.integer]


class Tile(NamedTuple):
    """Counted from the north-west of the Web Mercator world."""

    z: int
    x: int
    y: int


class Lines:
    """Lines as a city holds them, in longitudes and latitudes. Several layers may share them."""

    def __init__(self, points: NDArray[np.float64], first_point: Numbers | None = None) -> None:
        self._points = points
        self._first = np.arange(len(points) + 1) if first_point is None else first_point

    def touching(self, tile: Tile) -> NDArray[np.bool_]:
        """By line, whether its bounding box meets a tile."""
        side, (west, north, east, south) = 1 << (_BITS - tile.z), self._boxes
        left, top, margin = tile.x * side, tile.y * side, side * MARGIN // EXTENT
        across = (east >= left - margin) & (west <= left + side + margin)
        flags: NDArray[np.bool_] = across & (south >= top - margin) & (north <= top + side + margin)
        return flags

    def on(self, tile: Tile, lines: Numbers) -> list[Line]:
        """Some of them, in a tile's own numbers."""
        counts = self._first[lines + 1] - self._first[lines]
        ends = counts.cumsum()
        rows = np.arange(counts.sum()) + (self._first[lines] - ends + counts).repeat(counts)
        placed = (_in_the_world(self._points[rows]) * 2**tile.z - (tile.x, tile.y)) * EXTENT
        points = list(zip(*np.rint(placed).astype(np.int64).T.tolist(), strict=True))
        return [points[start:end] for start, end in pairwise([0, *ends.tolist()])]

    @cached_property
    def _boxes(self) -> NDArray[np.int32]:
        low, high = (
            _in_the_world(end.reduceat(self._points, self._first[:-1])) * 2**_BITS
            for end in (np.minimum, np.maximum)
        )
        return np.array([low[:, 0], high[:, 1], high[:, 0], low[:, 1]], np.int32)


def _in_the_world(lon_lat: NDArray[np.float64]) -> NDArray[np.float64]:
    """From 0 to 1, eastward and southward."""
    northing = np.arcsinh(np.tan(np.radians(lon_lat[:, 1].clip(-_LAST_LAT, _LAST_LAT))))
    return np.column_stack([lon_lat[:, 0] / 360 + 0.5, 0.5 - northing / (2 * np.pi)])


@dataclass(frozen=True)
class Layer:
    """Its rows are lines, or else areas, of which row `a` has the rings from `first_ring[a]` on."""

    shape: Shape
    lines: Lines
    first_zoom: Numbers
    """By row."""
    properties: Callable[[int, int], Properties]
    """Of a row, at a zoom."""
    first_ring: Numbers | None = None

    def features(self, tile: Tile) -> list[Feature]:
        """What a tile shows of it."""
        if not (is_shown := self.first_zoom <= tile.z).any():
            return []
        is_near = self.lines.touching(tile)
        if self.first_ring is not None:
            rows = np.flatnonzero(is_shown & is_near[self.first_ring[:-1]])
            return list(self._areas(tile, rows, self.first_ring))
        rows, alike = np.flatnonzero(is_shown & is_near), defaultdict(list)
        for row, line in zip(rows.tolist(), self.lines.on(tile, rows), strict=True):
            alike[self.properties(row, tile.z)].append(line)
        if self.shape is Shape.POINT:
            return [Feature(self.shape, [at], about) for about in alike for at in alike[about]]
        features = (Feature(self.shape, _fitted(lines), about) for about, lines in alike.items())
        return [feature for feature in features if feature.lines]

    def _areas(self, tile: Tile, rows: Numbers, first_ring: Numbers) -> Iterator[Feature]:
        for row in rows.tolist():
            whole = self.lines.on(tile, np.arange(first_ring[row], first_ring[row + 1]))
            rings = [simplified(clipped_ring(ring)) for ring in whole]
            if twice_the_area(rings[0]):
                turned = [
                    ring[:-1] if (area > 0) == (at == 0) else ring[:0:-1]
                    for at, ring in enumerate(rings)
                    if (area := twice_the_area(ring))
                ]
                yield Feature(self.shape, turned, self.properties(row, tile.z))


def _fitted(lines: list[Line]) -> list[Line]:
    parts = (simplified(part) for line in joined(lines) for part in clipped_line(line))
    return [part for part in parts if len(part) > 1]
