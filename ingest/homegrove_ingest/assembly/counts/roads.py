"""The roads that a count may belong to, and how badly each fits it.

A misfit adds up distance, a volume that is odd for the road's class, and a name that differs.
One unit of it is 6 m, or 2.7 times the volume that is typical.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from homegrove.city.model import RoadClass
from homegrove_ingest.assembly.counts.names import Likeness, StreetNames
from homegrove_ingest.assembly.network import Network
from homegrove_ingest.assembly.plane import (
    PARALLEL_COSINE,
    Floats,
    Indices,
    Shapes,
    least_per_group,
)

TYPICAL_VEHICLES: dict[RoadClass, float] = {
    "motorway": 50_000,
    "ramp": 10_000,
    "major": 25_000,
    "minor": 12_000,
    "collector": 5_000,
    "local": 800,
    "service": 150,
    "path": 0,
}
WITHIN_M = 30
NAMED_WITHIN_M = 150
"""How far a count may lie from a road of its own name."""
NAME_MISFIT = {Likeness.SAME: 0, Likeness.SIMILAR: 2, Likeness.UNKNOWN: 10, Likeness.OTHER: 25}
_METRES_A_MISFIT = 6
_CARRIAGEWAYS_APART_M = 2, 35

Headings = NDArray[np.complex128]


@dataclass(frozen=True)
class Feet:
    """The points of some lines that are nearest to as many spots."""

    points: Shapes
    heading: Headings
    """The direction of each line there, of length 1."""
    is_abreast: NDArray[np.bool_]
    """Whether the spot lies beside the line, and not off one of its ends."""

    @classmethod
    def on(cls, lines: Shapes, spots: Shapes) -> "Feet":
        """Find the foot of each spot on its line."""
        along_m = shapely.line_locate_point(lines, spots)
        before, points, after = (
            shapely.line_interpolate_point(lines, np.maximum(along_m + step_m, 0))
            for step_m in (-5, 0, 5)
        )
        chord = (shapely.get_coordinates(after) - shapely.get_coordinates(before)) @ [1, 1j]
        is_abreast = (along_m > 0) & (along_m < shapely.length(lines) - 1e-6)
        return cls(points, np.exp(1j * np.angle(chord)), is_abreast)


def are_parallel(first: Headings, second: Headings) -> NDArray[np.bool_]:
    """Whether headings are within about 30 degrees of the same way or of opposite ways."""
    return np.asarray(np.abs((first * second.conj()).real) > PARALLEL_COSINE)


def misfit(gap_m: Floats, vehicles: Floats, typical: Floats) -> Floats:
    """How badly counts fit places at those distances and of those typical volumes."""
    excess = np.log(vehicles / typical)
    # Too few vehicles are less odd than too many, as they may be one direction's.
    return np.asarray(gap_m / _METRES_A_MISFIT + np.maximum(excess, -excess / 2))


def typical_vehicles(network: Network) -> Floats:
    """Each segment's vehicles a day, going by its class alone."""
    return np.array([TYPICAL_VEHICLES[name] for name in network.column("road_class")], np.float64)


class Roads:
    """The segments that are driven. Arrays are indexed by the segments of the whole network."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.name = network.column("name")
        self.road_class = network.column("road_class")
        self.typical = typical_vehicles(network)
        self.is_driven = self.typical > 0
        self.names = StreetNames(self.name[self.is_driven])
        self._driven_network = network.only(self.is_driven)
        self.degree = self._driven_network.degree
        self._driven = np.flatnonzero(self.is_driven)
        self._tree = shapely.STRtree(network.lines[self._driven])

    def near(self, shapes: Shapes, reach_m: Floats | float) -> tuple[Indices, Indices]:
        """Every pair of a shape and a road within reach of it."""
        shape, road = self._tree.query(shapes, "dwithin", reach_m)
        return shape, self._driven[road]

    def is_one_street(self, first: int, second: int) -> bool:
        """Whether two segments are the same, or continue each other under one name."""
        meet = set(self.network.ends[first]) & set(self.network.ends[second])
        return bool(meet) and self.identity[first] == self.identity[second]

    def other_carriageway(self, segments: Indices, spots: Shapes) -> Indices:
        """For a spot beside each segment, the other half of a dual carriageway there, or -1.

        That is the nearest parallel road of the same name, class and level.
        """
        least_m, most_m = _CARRIAGEWAYS_APART_M
        lines = self.network.lines
        here = Feet.on(lines[segments], spots)
        row, other = self.near(here.points, most_m)
        own = segments[row]
        alike = (self.identity[own] == self.identity[other]) & ~self._is_same_run(own, other)
        alike &= (self.name[own] != "") | (self.road_class[own] == "motorway")
        row, other = row[alike], other[alike]
        there = Feet.on(lines[other], here.points[row])
        across = (
            shapely.get_coordinates(there.points) - shapely.get_coordinates(here.points[row])
        ) @ [1, 1j]
        gap_m = np.abs(across)
        is_beside = np.abs((across * here.heading[row].conj()).real) < gap_m / 2
        fits = is_beside & (gap_m >= least_m) & are_parallel(here.heading[row], there.heading)
        nearest = np.flatnonzero(fits)[least_per_group(row[fits], gap_m[fits])]
        found = np.full(len(segments), -1)
        found[row[nearest]] = other[nearest]
        return found

    @cached_property
    def identity(self) -> Indices:
        """A number for each combination of name, class and level."""
        numbers: dict[tuple[str, str, int], int] = {}
        keys = ((s.name.casefold(), s.road_class, s.level) for s in self.network.streets)
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])[
            self.network.street
        ]

    def _is_same_run(self, first: Indices, second: Indices) -> NDArray[np.bool_]:
        """Whether segments are one road that doubles back, as in a hairpin or a narrow crescent."""
        block, street = np.full(len(self.name), -1), self.network.street
        block[self._driven] = self._driven_network.blocks
        return np.asarray((block[first] == block[second]) | (street[first] == street[second]))
