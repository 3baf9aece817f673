"""Times by bicycle, from the bits of a city's segments and SciPy's directed Dijkstra."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from homegrove.city.model import NO_PUSHING, NO_RIDING_BACK, NO_RIDING_FORWARD, NO_WALKING
from tests.ingest.maps import Map
from tests.ingest.town import junction

RIDE_S, PUSH_S = 3.6 / 15, 3.6 / 5
"""A metre at 15 km/h, and at 5."""


def segment_seconds(city):
    """A row of seconds for each segment: forward, and back."""
    access = city.ground.access[:, None]
    metres = city.segments.length_m[:, None] + 1e-9
    pushed = np.where(access & (NO_WALKING | NO_PUSHING), np.inf, metres * PUSH_S)
    return np.where(access & [NO_RIDING_FORWARD, NO_RIDING_BACK], pushed, metres * RIDE_S)


def seconds_to(city, junctions):
    """For each of the junctions, the seconds to it from every junction."""
    seconds, ends = segment_seconds(city).ravel(), city.segments.ends
    order = np.argsort(seconds)
    order = order[np.isfinite(seconds[order])]
    arcs, quickest = np.unique(
        np.c_[ends[:, ::-1].ravel(), ends.ravel()][order], axis=0, return_index=True
    )
    size = len(city.junctions.ids)
    return dijkstra(csr_array((seconds[order][quickest], arcs.T), (size, size)), indices=junctions)


def both_ways(city, start, end):
    """The seconds from one drawn point to another, and back."""
    start, end = junction(city, *start), junction(city, *end)
    to_end, to_start = seconds_to(city, [end, start])
    return pytest.approx((to_end[start], to_start[end]), abs=0.5)


WEST, MIDDLE, EAST = (0, 0), (100, 0), (200, 0)
DETOUR = WEST, (0, 400), (200, 400), EAST
RIDE, PUSH, ROUND = 200 * RIDE_S, 200 * PUSH_S, 1000 * RIDE_S
"""The seconds between west and east: straight, and round by the detour."""


def detoured():
    """A home and a library 200 m apart, and a street of 1,000 m between them."""
    town = Map()
    town.street(*DETOUR)
    town.house(0, -0.2)
    town.node((200, -0.1), "amenity=library")
    return town


def in_a_row(cases, draw):
    """One map for many cases: each joins two points 200 m apart, which a detour also joins."""
    town = Map()
    town.street(*((1000 * nth, 400) for nth in range(len(cases))))
    for nth, case in enumerate(cases):
        west, east = 1000 * nth, 1000 * nth + 200
        town.street((west, 0), (west, 400), (east, 400), (east, 0))
        draw(town, [(west, 0), (west + 100, 0), (east, 0)], case[0])
    return town


def case_of(city, nth):
    return both_ways(city, (1000 * nth, 0), (1000 * nth + 200, 0))
