"""The one way in which a position joins the streets, at ingest and in a request.

It joins the nearest point along a segment that has doors and lies on the ground, in a straight line
that crosses no water, railway or motorway. The street of its address may be a little farther.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from homegrove.city.addresses.spelling import street_key
from homegrove.city.ground.pieces import Pieces, Plane, cut_into_pieces, items_near, rows_near
from homegrove.city.model import (
    FEATURE_KINDS,
    HAS_DOORS,
    NO_WALKING,
    ROAD_CLASSES,
    Ground,
    Segments,
)
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, indices, inner, kernel

SAME_POINT_M = 1.05
"""A point this near the end of its segment is that junction."""
_OWN_STREET_OVER_ROAD_M, _OWN_STREET_OVER_PATH_M = 30.0, 100.0
"""How much farther than the nearest road, or path, the street of an address may be."""
_GANGWAY_M = 100.0
"""A place in the water, such as a houseboat, may cross one shore to a street this near."""
_BRUSH_M = 0.75
"""A barrier this near either end of the straight line is not in the way: a stop may stand on it."""
_PIECE_M = 60.0
_NOTHING, _WALL, _SHORE, _RAILS = 0, 1, 2, 3
_BARRIERS = {"water": _SHORE, "coast": _SHORE, "river": _WALL, "railway": _RAILS}
_NO_STREET = -1


class Joins(NamedTuple):
    """Where positions meet the streets: at a junction, or else part of the way along a segment."""

    junction: Indices
    """-1 inside a segment."""
    segment: Indices
    """-1, and the junction too, for a position that joins nothing."""
    fraction: Floats
    """Of the segment, from its first end."""
    access_m: Floats

    @classmethod
    def at_junctions(cls, junctions: Indices, access_m: Floats) -> "Joins":
        """Joins that are known already."""
        count = len(junctions)
        return cls(junctions, np.full(count, -1, np.int32), np.zeros(count), access_m)

    @property
    def is_joined(self) -> Flags:
        """By position."""
        return (self.junction >= 0) | (self.segment >= 0)

    @classmethod
    def together(cls, parts: Sequence["Joins"]) -> "Joins":
        """Several, one after another."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Indices | slice) -> "Joins":
        """Only these positions."""
        at = rows if isinstance(rows, slice) else rows.astype(np.intp)
        return Joins(self.junction[at], self.segment[at], self.fraction[at], self.access_m[at])


class _Map(NamedTuple):
    streets: Pieces
    street_name: Indices
    is_path: Flags
    barriers: Pieces
    barrier_kind: Indices


class _Door(NamedTuple):
    x: float
    y: float
    crosses_rails: bool


class Joiner:
    """Without `ground`, as in a city file of format 1, every segment has doors and nothing bars."""

    def __init__(self, segments: Segments, ground: Ground | None) -> None:
        self._segments, self.plane = segments, Plane(segments.points)
        has_doors = is_path = np.zeros(len(segments.ids), np.bool_)
        if ground:
            has_doors = (ground.level == 0) & (ground.access & HAS_DOORS > 0)
            has_doors &= ground.access & NO_WALKING == 0
            is_path = ground.road_class == ROAD_CLASSES.index("path")
        self.has_doors: Flags = has_doors if has_doors.any() else ~has_doors
        keys = {name: street_key(name) for name in dict.fromkeys(segments.name)}
        self._codes = {key: code for code, key in enumerate(keys.values()) if key}
        code_of = {name: self._codes.get(key, _NO_STREET) for name, key in keys.items()}
        names = indices([code_of[name] for name in segments.name])
        streets = self._pieces(segments.points, segments.first_point, self.has_doors)
        points, first_point, kinds = _barriers(ground)
        barriers = self._pieces(points, first_point, kinds != _NOTHING)
        self._map = _Map(streets, names, is_path, barriers, kinds)

    def join(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        reach_m: ArrayLike,
        *,
        streets: Sequence[str] = (),
        on_rails: ArrayLike = False,
        may_be_afloat: bool = True,
    ) -> Joins:
        """Join positions. `streets` holds the `street_key` of each one's address, if any is known.

        A position `on_rails`, such as a station, is not cut off by railways. One that
        `may_be_afloat`, as a houseboat is, crosses a shore if it joins nothing otherwise.
        """
        xy = self.plane.metres(lat, lon)
        names = np.full(len(xy), _NO_STREET, np.int32)
        names[: len(streets)] = [self._codes.get(key, _NO_STREET) for key in streets]
        reaches, on_rails = np.full(len(xy), reach_m, np.float64), np.full(len(xy), on_rails, bool)
        gangway_m = _GANGWAY_M if may_be_afloat else 0.0
        segment, fraction, access_m = _join(self._map, xy, reaches, names, on_rails, gangway_m)

        fraction = fraction.round(6).clip(1e-6, 1 - 1e-6)
        junction, found = np.full(len(xy), -1, np.int32), np.flatnonzero(segment >= 0)
        nearer_end = fraction[found].round()
        gap_m = np.abs(fraction[found] - nearer_end) * self._segments.length_m[segment[found]]
        ends = found[gap_m <= SAME_POINT_M]
        fraction[ends] = fraction[ends].round()
        junction[ends] = self._segments.ends[segment[ends], fraction[ends].astype(np.intp)]
        return Joins(junction, segment, fraction, access_m.round(1))

    def _pieces(self, points: Floats, first_point: Indices, wanted: Flags) -> Pieces:
        xy = self.plane.metres(points[:, 1], points[:, 0])
        return cut_into_pieces(xy, first_point, wanted, _PIECE_M)


def _barriers(ground: Ground | None) -> tuple[Floats, Indices, Indices]:
    """The lines of all features and roads, and the kind of barrier that each is."""
    if ground is None:
        return np.empty((0, 2)), indices([0]), indices([])
    features, roads = ground.features, ground.roads
    by_kind = indices([_BARRIERS.get(kind, _NOTHING) for kind in FEATURE_KINDS])
    is_motorway = np.isin(roads.road_class, [ROAD_CLASSES.index(c) for c in ("motorway", "ramp")])
    kinds = np.r_[
        by_kind[features.kind].repeat(np.diff(features.first_line)),
        np.where(is_motorway & (roads.level == 0), _WALL, _NOTHING),
    ]
    first_point = np.r_[features.first_point[:-1], roads.first_point + len(features.points)]
    return np.r_[features.points, roads.points], indices(first_point), indices(kinds)


@kernel
def _join(
    ground: _Map, xy: Floats, reach_m: Floats, street: Indices, on_rails: Flags, gangway_m: float
) -> tuple[Indices, Floats, Floats]:
    segments = np.empty(len(xy), np.int32)
    fractions, metres = np.empty(len(xy)), np.empty(len(xy))
    for at in range(len(xy)):
        door = _Door(xy[at, 0], xy[at, 1], on_rails[at])
        best = (-1, 0.0, 0.0)
        # The nearest street; failing that, one beyond a shore; and then the street of the address.
        for attempt in range(3):
            reach, name, shores = reach_m[at], _NO_STREET, 0
            if attempt == 1 and best[0] < 0:
                reach, shores = min(reach, gangway_m), 1
            elif attempt == 2 and best[0] >= 0 and street[at] != _NO_STREET:
                is_path = ground.is_path[best[0]]
                farther_m = _OWN_STREET_OVER_PATH_M if is_path else _OWN_STREET_OVER_ROAD_M
                reach, name = min(reach, best[2] + farther_m), street[at]
            elif attempt:
                continue
            found = _nearest(ground, door, reach, name, shores)
            best = found if found[0] >= 0 else best
        segments[at], fractions[at], metres[at] = best
    return segments, fractions, metres


@inner
def _nearest(
    ground: _Map, door: _Door, reach_m: float, name: int, shores: int
) -> tuple[int, float, float]:
    """The nearest segment of that name, or of any, with the fraction along it and the distance."""
    streets = ground.streets
    segment, fraction, radius_m, least = -1, 0.0, 0.0, 0.0
    while segment < 0 and radius_m < reach_m:
        radius_m = min(reach_m, max(3 * radius_m, 30.0))
        least, window_m = radius_m**2, radius_m + streets.longest_half_m
        low, high = rows_near(streets.cells, door.y, window_m)
        for row in range(low, high):
            first, last = items_near(streets.cells, row, door.x, window_m)
            for piece in range(first, last):
                east, north, along = _way_to(streets, piece, door)
                is_wanted = name == _NO_STREET or name == ground.street_name[streets.line[piece]]
                is_nearer = is_wanted and east**2 + north**2 < least
                if is_nearer and not _is_barred(ground, door, east, north, shores):
                    start, end = streets.span[piece, 0], streets.span[piece, 1]
                    segment, fraction = streets.line[piece], start + along * (end - start)
                    least = east**2 + north**2
    return segment, fraction, math.sqrt(least)


@inner
def _way_to(pieces: Pieces, piece: int, door: _Door) -> tuple[float, float, float]:
    """The metres east and north to the nearest point of a piece, and how far along it that is."""
    east, north = pieces.middle[piece, 0] - door.x, pieces.middle[piece, 1] - door.y
    half_x, half_y = pieces.half[piece, 0], pieces.half[piece, 1]
    halves = -(east * half_x + north * half_y) / max(half_x**2 + half_y**2, 1e-12)
    halves = min(max(halves, -1.0), 1.0)
    return east + halves * half_x, north + halves * half_y, (halves + 1) / 2


@inner
def _is_barred(ground: _Map, door: _Door, east: float, north: float, shores: int) -> bool:
    """Whether the straight way from a door crosses a barrier, other than so many shores."""
    # When shores are counted, each counts: two of them, however near the ends, have water between.
    brush_m = -_BRUSH_M if shores else _BRUSH_M
    barriers, length_m = ground.barriers, math.sqrt(east**2 + north**2)
    low, high = rows_near(
        barriers.cells, door.y + north / 2, abs(north) / 2 + barriers.longest_half_m + _BRUSH_M
    )
    window_m = abs(east) / 2 + barriers.longest_half_m + _BRUSH_M
    for row in range(low, high):
        first, last = items_near(barriers.cells, row, door.x + east / 2, window_m)
        for piece in range(first, last):
            x, y = barriers.middle[piece, 0] - door.x, barriers.middle[piece, 1] - door.y
            half_x, half_y = barriers.half[piece, 0], barriers.half[piece, 1]
            # Where the two lines meet: in metres along the way, and in halves along the piece.
            turn = east * half_y - north * half_x
            metres, halves = (
                length_m * (x * half_y - y * half_x) / turn,
                (x * north - y * east) / turn,
            )
            if brush_m < metres < length_m - brush_m and -1 - 1e-9 <= halves < 1 - 1e-9:
                kind = ground.barrier_kind[barriers.line[piece]]
                shores -= kind == _SHORE
                if shores < 0 or kind == _WALL or (kind == _RAILS and not door.crosses_rails):
                    return True
    return False
