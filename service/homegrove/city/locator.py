"""From a position to the nearest junction, on a spherical earth."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from homegrove.city.model import City, walked_junctions
from homegrove.city.runs import runs_of
from homegrove.steiner.graphs.kernel import Floats, Indices, indices

EARTH_RADIUS_M = 6_371_008.8
M_A_DEGREE = math.radians(EARTH_RADIUS_M)
_SAMPLE_M = 60.0
_MOST_SAMPLES_A_PIECE = 200


def in_space(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Points in metres from the earth's centre; within a city a chord is as long as its arc."""
    north, east = np.radians(lat), np.radians(lon)
    axes = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    points: Floats = EARTH_RADIUS_M * np.stack(axes, axis=-1)
    return points


def east_scale(lat: float) -> float:
    """How long a degree of longitude is there, in degrees of latitude. Never zero."""
    return max(math.cos(math.radians(lat)), 0.01)


class Locator:
    """Finds the junctions near positions, among those that are walked."""

    def __init__(self, city: City) -> None:
        self._city = city
        self.walked = indices(np.flatnonzero(walked_junctions(city)))

    def snap(self, lat: ArrayLike, lon: ArrayLike, reach_m: float) -> Indices:
        """Each position's nearest junction; -1 if no street is within reach."""
        points = in_space(lat, lon).reshape(-1, 3)
        distance, nearest = map(np.asarray, self._junctions.query(points))
        nearest = self.walked[np.minimum(nearest, len(self.walked) - 1)]
        far = np.flatnonzero(distance > reach_m)
        if len(far):
            to_street = self._streets.query(points[far], distance_upper_bound=reach_m)[0]
            nearest[far[np.isinf(to_street)]] = -1
        # Such degrees would wrap around the globe, and might land in the city.
        nearest[np.ravel((np.abs(lat) > 90) | (np.abs(lon) > 180))] = -1
        return indices(nearest)

    def between(self, bounds: Floats) -> Indices:
        """The junctions between two corners, south-west and north-east, in rising order."""
        (south, west), (north, east) = bounds.tolist()
        junctions, lat, lon = self._northward
        band = slice(lat.searchsorted(south), lat.searchsorted(north, "right"))
        return np.sort(junctions[band][(lon[band] >= west) & (lon[band] <= east)])

    def why_outside(self, lat: ArrayLike, lon: ArrayLike, reach_m: float) -> list[str]:
        """The end of a sentence about each of some positions that did not snap."""
        far = f"is over {reach_m:g} m from any street of {self._city.name}"
        swapped = self.snap(lon, lat, reach_m) >= 0
        return [f"{far}; lat and lon look swapped" if one else far for one in swapped]

    @cached_property
    def _junctions(self) -> KDTree:
        table = self._city.junctions
        return KDTree(in_space(table.lat[self.walked], table.lon[self.walked]), balanced_tree=False)

    @cached_property
    def _northward(self) -> tuple[Indices, Floats, Floats]:
        table = self._city.junctions
        junctions = self.walked[np.argsort(table.lat[self.walked])]
        return junctions, table.lat[junctions], table.lon[junctions]

    @cached_property
    def _streets(self) -> KDTree:
        """Points along every segment: the middle of a long one is far from any junction."""
        segments = self._city.segments
        corners = in_space(segments.points[:, 1], segments.points[:, 0])
        starts = np.delete(np.arange(len(corners)), segments.first_point[1:] - 1)
        starts = starts[starts < len(corners) - 1]
        step = corners[starts + 1] - corners[starts]
        counts = np.minimum(np.linalg.norm(step, axis=1) // _SAMPLE_M + 1, _MOST_SAMPLES_A_PIECE)
        piece, nth = runs_of(counts.astype(int))
        along = (nth + 0.5) / counts[piece]
        return KDTree(corners[starts[piece]] + step[piece] * along[:, None], balanced_tree=False)
