"""The streets for a bicycle, which is pushed where it may not be ridden."""

import math
from functools import lru_cache

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from homegrove.city.live import LiveCity
from homegrove.city.model import NO_PUSHING, NO_RIDING_BACK, NO_RIDING_FORWARD, NO_WALKING, Ground
from homegrove.steiner.graphs.kernel import Flags, indices
from homegrove.travel.ways import Piece, Ways

_LARGEST_YARD_M = 500.0
"""Metres of path behind steps. More than this is no yard, but a part of the streets."""
_PACES_REMEMBERED = 4


class Cycling:
    """Weights are metres of riding. A pushed metre counts as those that one rides in its time."""

    def __init__(self, live: LiveCity, ground: Ground) -> None:
        self._live, streets = live, live.through_graph
        doors = np.full(len(live.doors.junction), NO_RIDING_FORWARD | NO_RIDING_BACK, np.int8)
        access = np.r_[ground.access, doors]
        self._is_ridden = (
            access[:, None] & np.array([NO_RIDING_FORWARD, NO_RIDING_BACK]) == 0
        ).ravel()
        is_walked, may_push = access & NO_WALKING == 0, access & (NO_WALKING | NO_PUSHING) == 0
        takes_bicycles = may_push | self._is_ridden.reshape(-1, 2).any(axis=1)
        may_push[_doorsteps(live, takes_bicycles, is_walked)] = True
        self._is_walked, self._may_push = is_walked.repeat(2), may_push.repeat(2)
        # A search runs from the goal, so it takes each arc against the rider's direction.
        goes_back = streets.arc_head != streets.edge_ends[streets.arc_edge, 0]
        self._graph = streets._replace(
            arc_edge=indices(2 * streets.arc_edge + goes_back),
            edge_ends=streets.edge_ends.repeat(2, axis=0),
        )
        self._weighed = lru_cache(_PACES_REMEMBERED)(self._weigh)

    def ways(self, pushing_factor: float) -> Ways:
        """The streets that are open now, for a rider so many times as fast as on foot."""
        return self._weighed(pushing_factor, self._live.closures)

    def _weigh(self, pushing_factor: float, _closures: frozenset[int]) -> Ways:
        metres = np.where(self._live.closed, math.inf, self._live.length_m).repeat(2)
        weight = np.where(self._is_ridden, metres, metres * pushing_factor)
        through, to_a_door = (
            np.where(self._is_ridden | on_foot, weight, math.inf)
            for on_foot in (self._may_push, self._is_walked)
        )
        return Ways(self._graph._replace(edge_weight=through), 2, to_a_door)

    def is_ridden(self, piece: Piece) -> bool:
        """Whether a piece of a way is ridden, rather than pushed."""
        edge, start, end = piece
        return bool(self._is_ridden.item(2 * edge + (end < start)))


def _doorsteps(live: LiveCity, takes_bicycles: Flags, is_walked: Flags) -> list[int]:
    """The steps that are walked after leaving the bicycle, to a porch or a yard with no other way.

    Each such place gets its shortest flight alone, so no way leads through it.
    """
    ends, metres, count = live.walk_graph.edge_ends, live.length_m, len(live.graph.vertex_weight)
    start, end = ends[takes_bicycles].T
    links = coo_array((np.ones(len(start)), (start, end)), shape=(count, count))
    parts, part = connected_components(links, directed=False)
    size_m = np.bincount(part[start], metres[takes_bicycles], minlength=parts)
    part = np.where(size_m[part] > _LARGEST_YARD_M, parts, part)
    steps = np.flatnonzero(is_walked & ~takes_bicycles)
    steps = steps[np.argsort(metres[steps], kind="stable")]
    joined = DisjointSet(range(parts + 1))
    sides = zip(steps.tolist(), part[ends[steps]].tolist(), strict=True)
    return [flight for flight, (below, above) in sides if joined.merge(below, above)]
