"""The limit `within`: a box, a polygon or a circle."""

import math
from functools import cached_property

import msgspec
import numpy as np

from homegrove.city.locator import M_A_DEGREE, east_scale, in_space
from homegrove.messages.reply import Loosening, SearchError
from homegrove.messages.request import Box, Region
from homegrove.search.candidates.source import Candidates
from homegrove.search.needs.places import Places
from homegrove.steiner.graphs.kernel import Flags, Floats, kernel

_MARGIN_DEGREES = 0.01


class Within:
    """Keeps the candidates that lie in a region."""

    def __init__(self, region: Region, places: Places, city: Box) -> None:
        self._region = region
        given = [region.near] if region.near else region.polygon or []
        points = [places.locate(place)[:2] for place in given]
        if box := region.box:
            points = [(box.south, box.west), (box.north, box.east)]
        self._points = np.array(points)
        if not self._touches(self._points, city) and self._touches(self._points[:, ::-1], city):
            problem = "`within` lies outside the city; lat and lon look swapped."
            raise SearchError("outside_city", problem)

    def allows(self, candidates: Candidates) -> Flags:
        """Which lie inside."""
        source = candidates.source
        return self.holds(candidates.pick(source.lat), candidates.pick(source.lon))

    def loosened(self, candidates: Candidates) -> tuple[Loosening, Flags]:
        """A circle grows to the nearest of them. Any other region has to go."""
        source, rows = candidates
        if not self._region.near:
            hint = Loosening(limit="within", value=None, message="Look outside the region")
            return hint, np.ones(len(rows), np.bool_)
        metres = self._from_the_middle(source.lat[rows], source.lon[rows])
        radius_m = float(math.ceil(metres.min()))
        wider = msgspec.to_builtins(msgspec.structs.replace(self._region, radius_m=radius_m))
        return Loosening(
            limit="within", value=wider, message=f"Look as far as {radius_m:,.0f} m"
        ), metres <= radius_m

    def holds(self, lat: Floats, lon: Floats) -> Flags:
        """Which positions lie inside."""
        (south, west), (north, east) = self.bounds.tolist()
        inside: Flags = (lat >= south) & (lat <= north) & (lon >= west) & (lon <= east)
        if not self._region.box:
            some, radius_m = np.flatnonzero(inside), self._region.radius_m
            inside[some] = (
                self._from_the_middle(lat[some], lon[some]) <= radius_m
                if radius_m
                else _in_polygon(self._points, lat[some], lon[some])
            )
        return inside

    @cached_property
    def bounds(self) -> Floats:
        """The least latitude and longitude of a box around the region, and the greatest."""
        # A radius is measured straight through the earth, and an arc is less than twice as long.
        radius_m = self._region.radius_m or 0
        degrees = (1.01 if radius_m < 1e5 else 2) * radius_m / M_A_DEGREE
        polar = min(90.0, float(np.abs(self._points[:, 0]).max()) + degrees)
        margins = degrees / np.array([1, max(math.cos(math.radians(polar)), 1e-9)])
        return np.array([self._points.min(axis=0) - margins, self._points.max(axis=0) + margins])

    def _from_the_middle(self, lat: Floats, lon: Floats) -> Floats:
        metres: Floats = np.linalg.norm(in_space(lat, lon) - in_space(*self._points[0]), axis=1)
        return metres

    def _touches(self, points: Floats, city: Box) -> bool:
        """Whether the bounds of the region, were these its points, come near the city's."""
        margin = _MARGIN_DEGREES + (self._region.radius_m or 0) / M_A_DEGREE
        margins = margin / np.array([1, east_scale(city.north)])
        low, high = points.min(axis=0) - margins, points.max(axis=0) + margins
        return bool(
            (low <= (city.north, city.east)).all() and (high >= (city.south, city.west)).all()
        )


@kernel
def _in_polygon(corners: Floats, lat: Floats, lon: Floats) -> Flags:
    """The even-odd rule, along a ray to the east."""
    flags = np.zeros(len(lat), np.bool_)
    for side in range(len(corners)):
        lat_a, lon_a = corners[side - 1, 0], corners[side - 1, 1]
        lat_b, lon_b = corners[side, 0], corners[side, 1]
        slope = (lon_b - lon_a) / (lat_b - lat_a)
        for at in range(len(lat)):
            if (lat_a > lat[at]) != (lat_b > lat[at]):
                flags[at] ^= lon[at] < lon_a + (lat[at] - lat_a) * slope
    return flags
