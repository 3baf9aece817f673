"""Lines on a flat map, as short straight pieces that can be looked up by position."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from homegrove.city.locator import in_space
from homegrove.city.runs import runs_of
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, indices, inner

_MOST_PIECES = 4_000_000
"""Past this many, pieces get longer, so that no drawing can exhaust the memory."""
_FAR_M = 1e8


class Plane:
    """Metres east and north, on the plane that touches the earth amid some points."""

    def __init__(self, points: Floats) -> None:
        lon, lat = np.radians(np.median(points, axis=0) if len(points) else (0.0, 0.0))
        east = -math.sin(lon), math.cos(lon), 0.0
        up = math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)
        self._axes = np.array([east, np.cross(up, east), up])

    def metres(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """A row a position. The far side of the earth, and impossible degrees, land far away."""
        points = in_space(lat, lon).reshape(-1, 3)
        # Not a matrix product, whose rounding would depend on the number of rows.
        east, north, up = (sum(points[:, at] * axis[at] for at in range(3)) for axis in self._axes)
        is_real = (up > 0) & np.ravel((np.abs(lat) <= 90) & (np.abs(lon) <= 180))
        return np.where(is_real[:, None], np.column_stack([east, north]), _FAR_M)


class Cells(NamedTuple):
    """Items sorted into squares, row by row: cell `c` holds `first[c]` to `first[c + 1]`."""

    first: Indices
    west: float
    south: float
    side_m: float
    columns: int
    rows: int


class Pieces(NamedTuple):
    """Straight pieces of lines, in the order of the cells that their middles lie in."""

    cells: Cells
    middle: Floats
    half: Floats
    """From the middle to the end that comes later along the line."""
    line: Indices
    span: Floats
    """The fractions of its line at which a piece starts and ends."""
    longest_half_m: float


def sort_into_cells(xy: Floats, side_m: float) -> tuple[Cells, Indices]:
    """The cells around some points, and the order that the points take in them."""
    low, high = (xy.min(axis=0), xy.max(axis=0)) if len(xy) else np.zeros((2, 2))
    while np.prod((high - low) // side_m + 1) > 4 * len(xy) + 10_000:
        side_m *= 1.5
    columns, rows = map(int, (high - low) // side_m + 1)
    column, row = ((xy - low) // side_m).astype(np.int64).T
    cell = row * columns + column
    first = np.r_[0, np.bincount(cell, minlength=rows * columns).cumsum()]
    cells = Cells(indices(first), float(low[0]), float(low[1]), float(side_m), columns, rows)
    return cells, indices(np.argsort(cell, kind="stable"))


def cut_into_pieces(xy: Floats, first_point: Indices, wanted: Flags, longest_m: float) -> Pieces:
    """The wanted ones of the lines `xy[first_point[line]:first_point[line + 1]]`."""
    line = np.arange(len(wanted)).repeat(np.diff(first_point))
    start = np.flatnonzero((line[:-1] == line[1:]) & wanted[line[1:]])
    line, step = line[start], xy[start + 1] - xy[start]
    step_m = np.hypot(*step.T)
    before_m = step_m.cumsum() - step_m
    before_m -= before_m[line.searchsorted(line)]
    line_m = np.maximum(np.bincount(line, step_m)[line], 1e-9)

    longest_m = max(longest_m, step_m.sum() / _MOST_PIECES)
    parts = (step_m // longest_m).astype(np.int64) + 1
    of, nth = runs_of(parts)
    middle = xy[start[of]] + step[of] * ((nth + 0.5) / parts[of])[:, None]
    cells, order = sort_into_cells(middle, longest_m)
    of, nth = of[order], nth[order]
    ends_m = before_m[of, None] + (step_m / parts)[of, None] * np.column_stack([nth, nth + 1])
    half = step[of] / (2 * parts[of, None])
    span = ends_m / line_m[of, None]
    return Pieces(cells, middle[order], half, indices(line[of]), span, float(longest_m / 2))


@inner
def rows_near(cells: Cells, y: float, reach_m: float) -> tuple[int, int]:
    """The range of the rows of cells within reach."""
    return _clipped(y - cells.south, reach_m, cells.side_m, cells.rows)


@inner
def items_near(cells: Cells, row: int, x: float, reach_m: float) -> tuple[int, int]:
    """The range of the items in those cells of a row that are within reach."""
    left, right = _clipped(x - cells.west, reach_m, cells.side_m, cells.columns)
    return cells.first[row * cells.columns + left], cells.first[row * cells.columns + right]


@inner
def _clipped(at_m: float, reach_m: float, side_m: float, count: int) -> tuple[int, int]:
    low, high = (at_m - reach_m) / side_m, (at_m + reach_m) / side_m + 1
    return int(min(max(low, 0.0), count)), int(min(max(high, 0.0), count))
