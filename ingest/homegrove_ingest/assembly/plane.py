"""A flat map in metres, centred on the city."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import Proj

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Shapes = NDArray[Any]

_FAR_M = 1e8
PARALLEL_COSINE = 0.85
"""Two headings are parallel if the cosine between them is at least this, either way."""


class Plane:
    """Transverse Mercator: lengths are true to 0.01% within 90 km of the centre."""

    def __init__(self, lon_lat: Floats) -> None:
        # A whole number of tenths, so that editing the map seldom moves the plane.
        lon, lat = np.quantile(lon_lat, 0.5, axis=0, method="lower").round(1)
        self._projection = Proj(proj="tmerc", lon_0=lon, lat_0=lat, ellps="WGS84")

    def metres(self, lon_lat: Floats) -> Floats:
        """Project positions. The far side of the Earth, which has no image, lands far away."""
        xy = np.column_stack(self._projection(lon_lat[:, 0], lon_lat[:, 1]))
        return np.where(np.isfinite(xy), xy, _FAR_M)

    def degrees(self, xy: Floats) -> Floats:
        """Longitude and latitude, rounded to about a centimetre."""
        return np.column_stack(self._projection(xy[:, 0], xy[:, 1], inverse=True)).round(7)

    def shapes(self, shapes: list[Any]) -> Shapes:
        """Project geometries."""
        return np.asarray(shapely.transform(np.array(shapes, dtype=object), self.metres))


def least_per_group(group: Indices, value: NDArray[Any]) -> Indices:
    """For each group that occurs, in order, the first row with its least value."""
    order = np.lexsort((value, group))
    return order[np.unique(group[order], return_index=True)[1]]
