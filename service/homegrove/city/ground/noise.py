"""Road noise at a door, as Lden, under the live counts; docs/noise.md gives the model.

What each piece of road adds at a door is rounded to a whole number before it is summed. So a sum
does not depend on its order, and one that is kept up by adding and subtracting equals a fresh one.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from homegrove.city.ground.emission import lden_power
from homegrove.city.ground.pieces import (
    Cells,
    Pieces,
    Plane,
    cut_into_pieces,
    items_near,
    rows_near,
    sort_into_cells,
)
from homegrove.city.ground.splice import Splice
from homegrove.city.model import Ground
from homegrove.steiner.graphs.kernel import Floats, Indices, indices, inner, kernel

DOOR_M = 5.0
"""No door is taken to be nearer than this to the middle of a road."""
SETBACK_M = 12.0
"""The same for a junction, which stands for the doors beside it."""
SCREENING_M = 100.0
"""Ground and buildings let through `1 / (1 + (r / SCREENING_M)^2)` of the sound from `r` away."""
BACKGROUND_DB = 35.0
_BUSY_VEHICLES = 8_000
_REACH_M, _BUSY_REACH_M = 400.0, 1_200.0
_LOUDEST = 1e15
"""150 dB from one piece. Capping there keeps the sums from overflowing."""

Energies = NDArray[np.int64]


class _Sources(NamedTuple):
    """Roads that are heard equally far."""

    pieces: Pieces
    reach_m: float


class Noise:
    """The roads of a city as sources of sound. For one thread at a time."""

    def __init__(self, ground: Ground, plane: Plane) -> None:
        roads = ground.roads
        self.plane, self._counters, self._block = plane, ground.counters, roads.block
        self._ingested = self._power = lden_power(roads)
        self._counts = np.full(len(ground.counters.junction), np.nan)
        self._is_stale = False
        xy = plane.metres(roads.points[:, 1], roads.points[:, 0])
        is_busy = roads.vehicles >= _BUSY_VEHICLES
        self.sources = [
            _Sources(
                cut_into_pieces(xy, roads.first_point, some & (roads.level >= 0), far / 8), far
            )
            for some, far in ((~is_busy, _REACH_M), (is_busy, _BUSY_REACH_M))
        ]

    def copy(self) -> "Noise":
        """The same roads, to take counts of their own."""
        twin = copy(self)
        twin._counts = self._counts.copy()  # noqa: SLF001
        return twin

    def count(self, junction: int, vehicles: float | None) -> None:
        """Take a live count at a junction, or with None forget it."""
        first, last = self._counters.junction.searchsorted(indices([junction, junction + 1]))
        self._counts[first:last] = np.nan if vehicles is None else vehicles
        self._is_stale = True

    def power(self) -> Floats:
        """Each road's power a metre. A block of road follows the mean of the counts along it."""
        if self._is_stale:
            live, blocks = np.flatnonzero(~np.isnan(self._counts)), len(self._block)
            block, ratio = (
                self._counters.block[live],
                self._counts[live] / self._counters.vehicles[live],
            )
            counted = np.bincount(block, minlength=blocks)
            mean = np.where(counted, np.bincount(block, ratio, blocks) / np.maximum(counted, 1), 1)
            self._power, self._is_stale = self._ingested * mean[self._block], False
        return self._power

    def at(self, lat: ArrayLike, lon: ArrayLike, nearest_m: float) -> Floats:
        """The decibels at some positions, under the live counts."""
        return _decibels(self.energies(self.plane.metres(lat, lon), nearest_m, self.power()))

    def energies(self, xy: Floats, nearest_m: float, power: Floats) -> Energies:
        """What arrives at some points."""
        energies = np.zeros(len(xy), np.int64)
        for sources in self.sources:
            _gather(sources, power, xy, nearest_m, energies)
        return energies


class Listeners:
    """Many positions, whose noise is kept up by working out only the roads that changed."""

    def __init__(self, noise: Noise, lat: Floats, lon: Floats, nearest_m: float) -> None:
        self._noise, self._nearest_m, self._heard = noise, nearest_m, noise.power()
        self._xy = noise.plane.metres(lat, lon)
        self._energies = noise.energies(self._xy, nearest_m, self._heard)
        self._decibels = _decibels(self._energies)
        self._by_cell: tuple[_Doors, Indices] | None = None

    def copy_for(self, noise: Noise) -> "Listeners":
        """The same positions, listening to a copy of their noise."""
        twin = copy(self)
        twin._noise, twin._energies = noise, self._energies.copy()  # noqa: SLF001
        return twin

    def splice(self, splice: Splice, lat: Floats, lon: Floats) -> None:
        """Drop some positions, and add these."""
        xy = self._noise.plane.metres(lat, lon)
        energies = self._noise.energies(xy, self._nearest_m, self._heard)
        self._xy, self._energies = splice(self._xy, xy), splice(self._energies, energies)
        self._decibels, self._by_cell = splice(self._decibels, _decibels(energies)), None

    def decibels(self) -> Floats:
        """The same as `Noise.at` would give now."""
        if (power := self._noise.power()) is not self._heard:
            if self._by_cell is None:
                cells, order = sort_into_cells(self._xy, _REACH_M / 4)
                self._by_cell = _Doors(cells, self._xy[order], self._nearest_m), order
            doors, order = self._by_cell
            energies = self._energies[order]
            for sources in self._noise.sources:
                _scatter(sources, self._heard, power, doors, energies)
            self._energies[order] = energies
            self._heard, self._decibels = power, _decibels(self._energies)
        return self._decibels


class _Doors(NamedTuple):
    cells: Cells
    xy: Floats
    nearest_m: float


def _decibels(energies: Energies) -> Floats:
    decibels: Floats = (10 * np.log10(energies + 10 ** (BACKGROUND_DB / 10))).round(1)
    return decibels


@kernel
def _gather(sources: _Sources, power: Floats, xy: Floats, nearest_m: float, sums: Energies) -> None:
    pieces = sources.pieces
    for door in range(len(xy)):
        x, y, total = xy[door, 0], xy[door, 1], 0
        low, high = rows_near(pieces.cells, y, sources.reach_m)
        for row in range(low, high):
            first, last = items_near(pieces.cells, row, x, sources.reach_m)
            for piece in range(first, last):
                share = _share(sources, piece, x, y, nearest_m)
                total += _whole(share * power[pieces.line[piece]])
        sums[door] += total


@kernel
def _scatter(sources: _Sources, before: Floats, now: Floats, doors: _Doors, sums: Energies) -> None:
    pieces = sources.pieces
    for piece, road in enumerate(pieces.line):
        if before[road] == now[road]:
            continue
        low, high = rows_near(doors.cells, pieces.middle[piece, 1], sources.reach_m)
        for row in range(low, high):
            first, last = items_near(doors.cells, row, pieces.middle[piece, 0], sources.reach_m)
            for door in range(first, last):
                x, y = doors.xy[door, 0], doors.xy[door, 1]
                share = _share(sources, piece, x, y, doors.nearest_m)
                sums[door] += _whole(share * now[road]) - _whole(share * before[road])


@inner
def _whole(energy: float) -> int:
    return int(min(energy, _LOUDEST) + 0.5)


@inner
def _share(sources: _Sources, piece: int, x: float, y: float, nearest_m: float) -> float:
    """The intensity at a door from a piece of road whose power is 1 a metre.

    A metre of road `r` away gives `1 / (2 pi r^2)`. With the screening that is
    `(1 / r^2 - 1 / (r^2 + SCREENING_M^2)) / (2 pi)`, and each term has an integral along a line.
    """
    pieces = sources.pieces
    east, north = pieces.middle[piece, 0] - x, pieces.middle[piece, 1] - y
    squared = east**2 + north**2
    # A hair short of the reach, so that the rounding of cells never decides who hears a piece.
    if squared > (sources.reach_m - 0.01) ** 2:
        return 0.0
    half_x, half_y = pieces.half[piece, 0], pieces.half[piece, 1]
    half_m = math.sqrt(half_x**2 + half_y**2)
    if squared > (6 * max(half_m, nearest_m)) ** 2:
        # From this far the piece sounds like a point.
        return float(half_m * SCREENING_M**2 / (math.pi * squared * (squared + SCREENING_M**2)))
    along_m = (east * half_x + north * half_y) / max(half_m, 1e-9)
    across = max(squared - along_m**2, nearest_m**2)
    heard = _integral(along_m, half_m, across) - _integral(along_m, half_m, across + SCREENING_M**2)
    return heard / (2 * math.pi)


@inner
def _integral(along_m: float, half_m: float, across_squared: float) -> float:
    """Of `1 / (s^2 + across_squared)`, for `s` within `half_m` of `along_m`."""
    across_m = math.sqrt(across_squared)
    return math.atan2(2 * half_m * across_m, across_squared + along_m**2 - half_m**2) / across_m
