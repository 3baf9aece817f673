"""The sea as an area, which OpenStreetMap draws only as a coastline with the land on its left."""

from collections import Counter

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

_STEP_DEGREES = 1e-7
_CLEAR_MAJORITY = 10


def sea_within(frame: BaseGeometry, coastlines: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """The parts of a frame that lie on the right of the coast.

    Where an extract ends the coast, it is carried on to the frame. A part that still has the coast
    on both hands is left as land.
    """
    if not coastlines:
        return []
    points = [shapely.get_coordinates(line) for line in coastlines]
    ends = Counter(tuple(line[at]) for line in points for at in (0, -1))
    loose = [shapely.Point(end) for end, count in ends.items() if count == 1]
    outside = shapely.buffer(frame, _STEP_DEGREES, join_style="mitre").boundary
    onward = [shapely.shortest_line(end, outside) for end in loose if frame.contains(end)]
    borders = shapely.union_all([frame.boundary, *coastlines, *onward])
    parts = shapely.get_parts(shapely.polygonize(shapely.get_parts(borders)))
    parts = parts[shapely.contains(frame, shapely.point_on_surface(parts))]

    middles = np.concatenate([(line[1:] + line[:-1]) / 2 for line in points])
    ways = np.concatenate([np.diff(line, axis=0) for line in points])
    right = ways[:, ::-1] * (1, -1) * _STEP_DEGREES / np.hypot(*ways.T).clip(1e-12)[:, None]
    tree = shapely.STRtree(parts)
    wet, dry = (
        np.bincount(tree.query(shapely.points(beside), "within")[1], minlength=len(parts))
        for beside in (middles + right, middles - right)
    )
    return list(parts[wet > _CLEAR_MAJORITY * dry])
