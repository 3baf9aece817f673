"""Which positions lie inside a request's `within`."""

import numpy as np

from homegrove.city.locator import in_space
from homegrove.search.request import Region
from homegrove.steiner.kernel import Flags, Floats, kernel


def inside(region: Region | None, lat: Floats, lon: Floats) -> Flags:
    """One flag a position; all are set where there is no region."""
    flags: Flags = np.ones(len(lat), np.bool_)
    if region and (box := region.box):
        flags = (lat >= box.south) & (lat <= box.north) & (lon >= box.west) & (lon <= box.east)
    elif region and region.polygon:
        flags = _in_polygon(np.array([(at.lat, at.lon) for at in region.polygon]), lat, lon)
    elif region and region.near and region.radius_m:
        offsets = in_space(lat, lon) - in_space(region.near.lat, region.near.lon)
        flags = np.linalg.norm(offsets, axis=1) <= region.radius_m
    return flags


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
