"""Names that a person knows for a junction: cross streets and neighbourhood."""

import numpy as np
from scipy.spatial import KDTree

from homegrove.city.locator import in_space
from homegrove.city.model import City


class Labels:
    """Labels each junction by the nearest one at which two named streets meet."""

    def __init__(self, city: City) -> None:
        self._junctions = city.junctions
        self._names = sorted({"", *city.segments.name})
        code_of = {name: code for code, name in enumerate(self._names)}
        codes = np.array([code_of[name] for name in city.segments.name], np.int32).repeat(2)
        ends, count = city.segments.ends.ravel(), len(city.junctions.ids)
        self._last = np.zeros(count, np.int32)
        np.maximum.at(self._last, ends, codes)
        self._first = self._last.copy()
        np.minimum.at(self._first, ends[codes > 0], codes[codes > 0])
        corners = np.flatnonzero(self._first != self._last)
        self._corner = np.arange(count)
        if len(corners):
            points = in_space(city.junctions.lat, city.junctions.lon)
            self._corner = corners[KDTree(points[corners]).query(points)[1]]

    def __getitem__(self, junction: int) -> str:
        corner, own = self._corner.item(junction), self._names[self._last.item(junction)]
        first, last = self._names[self._first.item(corner)], self._names[self._last.item(corner)]
        if first == last:
            streets = own or f"Junction {self._junctions.ids[junction]}"
        elif corner == junction:
            streets = f"{first} & {last}"
        elif own:
            streets = f"{own} near {last if own == first else first}"
        else:
            streets = f"Near {first} & {last}"
        neighbourhood = self._junctions.neighbourhood[junction]
        return f"{streets}, {neighbourhood}" if neighbourhood else streets
