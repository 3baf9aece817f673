"""Where places have their doors, and where those meet the streets.

Every segment has evenly spaced stations, its two ends among them, and a door meets it at the
nearest one. Stations depend on the segment alone, so a new facility moves nobody else's junction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from homegrove.city.addresses.spelling import street_of
from homegrove.city.ground.joining import Joiner, Joins
from homegrove_ingest.assembly.network import Network
from homegrove_ingest.assembly.plane import Floats, Indices, Shapes, least_per_group
from homegrove_ingest.survey import Home, Site

STATION_M = 2
"""The most that stations lie apart."""
_GATE_M = 50
"""An area has a way in about this often along its edge."""
_INSET_M = 2
_FRONTAGE_M = 20
"""A street fronts an area if it is no more than this farther than the area's nearest street."""
_DEEPEST_M = 200
"""The middle of a building is taken to lie at most this far inside it."""


@dataclass(frozen=True)
class Doors:
    """Ways in to places."""

    place: Indices
    xy: Floats
    segment: Indices
    fraction: Floats
    """How far along the segment; 0 and 1 are its ends."""
    access_m: Floats

    @classmethod
    def together(cls, *parts: "Doors") -> "Doors":
        """All of them, sorted by place."""
        doors = cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))
        return doors.take(np.argsort(doors.place, kind="stable"))

    def distinct(self, junction: Indices) -> Indices:
        """The rows of the nearest door for each place and junction, given each door's junction."""
        return least_per_group(self.place * (junction.max(initial=0) + 1) + junction, self.access_m)

    def take(self, rows: Indices | NDArray[np.bool_]) -> "Doors":
        """Only these."""
        return Doors(*(getattr(self, field.name)[rows] for field in fields(self)))


class Snapper:
    """Finds the doors of some places, and has the joiner join them to a walkable network."""

    def __init__(self, network: Network, joiner: Joiner, places: Sequence[Site | Home]) -> None:
        self._network, self._joiner = network, joiner
        drawn = network.plane.shapes([place.shape for place in places])
        self._shapes = shapely.make_valid(drawn, method="structure")
        self._within_m = np.array([place.within_m for place in places])
        self._streets = np.array([street_of(place.address) for place in places], dtype=object)
        self._on_rails = np.array([isinstance(p, Site) and p.is_on_rails for p in places], bool)
        self._mapped = self._at_entrances(places)
        unmapped = ~shapely.is_empty(self._shapes)
        unmapped[self._mapped.place] = False
        self._unmapped = np.flatnonzero(unmapped)

    def front_doors(self) -> Doors:
        """One door a place: its entrance nearest to a street, or else a point of its outline."""
        nearest = least_per_group(self._mapped.place, self._mapped.access_m)
        return Doors.together(self._mapped.take(nearest), self._facing_the_street(self._unmapped))

    def all_doors(self) -> Doors:
        """A place's entrances, or else every way in around it."""
        is_point = shapely.get_num_coordinates(self._shapes[self._unmapped]) == 1
        points, areas = self._unmapped[is_point], self._unmapped[~is_point]
        at_points = self._doors(points, shapely.get_coordinates(self._shapes[points]))
        return Doors.together(self._mapped, at_points, self._around(areas))

    def _at_entrances(self, places: Sequence[Site | Home]) -> Doors:
        """A mapped door opens on whatever is in front of it, whichever street the address names."""
        place = np.arange(len(places)).repeat([len(one.entrances) for one in places])
        points = self._network.plane.shapes([door for one in places for door in one.entrances])
        return self._doors(place, shapely.get_coordinates(points), by_address=False)

    def _facing_the_street(self, place: Indices) -> Doors:
        """The point of each outline that is nearest to the street which its middle would join."""
        shapes = self._shapes[place]
        middles = shapely.get_coordinates(shapely.point_on_surface(shapes))
        joins = self._join(place, middles, _DEEPEST_M, by_address=True, may_be_afloat=True)
        kept = joins.is_joined
        street = self._points(joins.segment[kept], joins.fraction[kept])
        fronts = shapely.get_coordinates(shapely.shortest_line(shapes[kept], street))[::2]
        return self._doors(place[kept], fronts)

    def _around(self, areas: Indices) -> Doors:
        """Each area's nearest way in, and one every so often where streets front it or enter it."""
        doors = self._along_the_edge(areas, may_be_afloat=False)
        afloat = self._along_the_edge(np.setdiff1d(areas, doors.place), may_be_afloat=True)
        doors = Doors.together(doors, afloat)
        least_m = np.full(len(self._shapes), np.inf)
        np.minimum.at(least_m, doors.place, doors.access_m)
        fronts = doors.take(doors.access_m <= least_m[doors.place] + _FRONTAGE_M)
        doors = Doors.together(fronts, self._entering(areas))

        is_nearest = np.zeros(len(doors.place), bool)
        is_nearest[least_per_group(doors.place, doors.access_m)] = True
        doors = Doors.together(doors.take(is_nearest), self._at_stations(doors, _GATE_M))
        stations = self._points(doors.segment, doors.fraction)
        access_m = shapely.distance(stations, self._shapes[doors.place]).round(1)
        return Doors(doors.place, doors.xy, doors.segment, doors.fraction, access_m)

    def _along_the_edge(self, areas: Indices, *, may_be_afloat: bool) -> Doors:
        """Doors just inside each outline, which may be drawn on the very line of a river."""
        shapes = self._shapes[areas]
        inside = shapely.buffer(shapes, -_INSET_M, join_style="mitre")
        outlines = shapely.segmentize(np.where(shapely.is_empty(inside), shapes, inside), _GATE_M)
        xy, area = shapely.get_coordinates(outlines, return_index=True)
        return self._doors(areas[area], xy, by_address=False, may_be_afloat=may_be_afloat)

    def _entering(self, areas: Indices) -> Doors:
        """Where streets enter each area, and their junctions inside it."""
        areas = areas[shapely.get_dimensions(self._shapes[areas]) == 2]
        segments = np.flatnonzero(self._joiner.has_doors)
        lines = self._network.lines[segments]
        area, line = shapely.STRtree(lines).query(self._shapes[areas], "intersects")
        inside = shapely.intersection(self._shapes[areas[area]], lines[line])
        stretches, pair = shapely.get_parts(inside, return_index=True)
        ends = np.r_[shapely.get_point(stretches, 0), shapely.get_point(stretches, -1)]
        real = ~shapely.is_missing(ends)
        ends, pair = ends[real], np.r_[pair, pair][real]
        fraction = shapely.line_locate_point(lines[line[pair]], ends, normalized=True)
        xy, access_m = shapely.get_coordinates(ends), np.zeros(len(ends))
        doors = Doors(areas[area[pair]], xy, segments[line[pair]], fraction, access_m)
        return self._at_stations(doors, STATION_M)

    def _doors(
        self, place: Indices, xy: Floats, *, by_address: bool = True, may_be_afloat: bool = True
    ) -> Doors:
        """Those of these doors that join a street."""
        joins = self._join(place, xy, 0, by_address=by_address, may_be_afloat=may_be_afloat)
        doors = Doors(place, xy, joins.segment.astype(np.intp), joins.fraction, joins.access_m)
        return self._at_stations(doors.take(joins.is_joined), STATION_M)

    def _join(
        self, place: Indices, xy: Floats, farther_m: float, *, by_address: bool, may_be_afloat: bool
    ) -> Joins:
        lon, lat = self._network.plane.degrees(xy).T
        return self._joiner.join(
            lat,
            lon,
            self._within_m[place] + farther_m,
            streets=self._streets[place].tolist() if by_address else (),
            on_rails=self._on_rails[place],
            may_be_afloat=may_be_afloat,
        )

    def _at_stations(self, doors: Doors, apart_m: float) -> Doors:
        """Wide stations are chosen among the close ones, so that no two cuts nearly coincide."""
        fraction, length_m = doors.fraction, self._network.length_m[doors.segment]
        for spacing_m in (apart_m, STATION_M):
            steps = np.maximum(np.ceil(length_m / spacing_m), 1)
            fraction = np.round(fraction * steps) / steps
        return Doors(doors.place, doors.xy, doors.segment, fraction, doors.access_m)

    def _points(self, segment: ArrayLike, fraction: Floats) -> Shapes:
        lines = self._network.lines[np.asarray(segment)]
        return np.asarray(shapely.line_interpolate_point(lines, fraction, normalized=True))
