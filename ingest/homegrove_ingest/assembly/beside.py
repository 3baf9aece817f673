"""What a place takes from the road beside it: its traffic, and for a sidewalk its name."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from homegrove_ingest.assembly.network import Network
from homegrove_ingest.assembly.plane import (
    PARALLEL_COSINE,
    Floats,
    Indices,
    Shapes,
    least_per_group,
)
from homegrove_ingest.survey import UNWALKABLE

KERB_M = 20
"""Up to here from a road's centre line, a place has all of its traffic."""


class Heard(NamedTuple):
    """At each position, a segment and the traffic that it stands for there; -1 and 0 for none."""

    segment: Indices
    vehicles: Floats


def loudest_beside(network: Network, volumes: Floats, xy: Floats, reach_m: float) -> Heard:
    """The loudest segment within reach of each position.

    Sound from a line falls as 1 / distance, and a tunnel is silent.
    """
    audible = np.flatnonzero((volumes > 0) & (network.column("level") >= 0))
    points, lines = np.asarray(shapely.points(xy)), network.lines[audible]
    line, point = shapely.STRtree(points).query(lines, "dwithin", reach_m)
    distance = shapely.distance(lines[line], points[point])
    vehicles = volumes[audible[line]] * KERB_M / np.maximum(distance, KERB_M)
    loudest = least_per_group(point, -vehicles)
    heard = Heard(np.full(len(xy), -1), np.zeros(len(xy)))
    heard.segment[point[loudest]] = audible[line[loudest]]
    heard.vehicles[point[loudest]] = vehicles[loudest]
    return heard


def segment_names(network: Network) -> Shapes:
    """Each segment's name. An unnamed path takes that of a road that it runs along."""
    stretches, stretch = _between_cycleways(network)
    return _names(stretches)[stretch]


def _between_cycleways(network: Network) -> tuple[Network, Indices]:
    """The segments as they would be if no path for bicycles alone cut them, and each one's place.

    Places join the street of their address, so a cycleway must not change what a path is called.
    """
    is_cycleway = ~network.column("walkable") & (network.column("road_class") == "path")
    others = network.only(~is_cycleway).degree
    first, second = network.ends.T
    goes_on = (others[first] == 2) & (network.degree[first] > 2) & ~is_cycleway
    goes_on &= np.r_[False, (np.diff(network.street) == 0) & (first[1:] == second[:-1])]
    stretch = (~goes_on).cumsum() - 1
    xy, segment = shapely.get_coordinates(network.lines, return_index=True)
    lines = np.asarray(shapely.linestrings(xy, indices=stretch[segment]))
    ends = np.c_[first[~goes_on], second[~np.roll(goes_on, -1)]]
    return replace(network, ends=ends, lines=lines, street=network.street[~goes_on]), stretch


def _names(network: Network) -> Shapes:
    names, road_class = network.column("name"), network.column("road_class")
    paths = np.flatnonzero((names == "") & (road_class == "path"))
    roads = np.flatnonzero(
        (names != "") & ~np.isin(road_class, ["path", *UNWALKABLE]) & (network.column("level") >= 0)
    )
    middles = shapely.line_interpolate_point(network.lines[paths], 0.5, normalized=True)
    near, road = shapely.STRtree(network.lines[roads]).query(middles, "dwithin", KERB_M * 1.25)
    path, road, middles = paths[near], roads[road], middles[near]
    headings = _heading(network.lines[path], middles) * _heading(network.lines[road], middles)
    along = np.abs(headings.sum(axis=1)) > PARALLEL_COSINE
    path, road = path[along], road[along]
    nearest = least_per_group(path, shapely.distance(middles[along], network.lines[road]))
    names[path[nearest]] = names[road[nearest]]
    return names


def _heading(lines: Shapes, near: Shapes) -> Floats:
    """The unit direction of each line where it passes a point."""
    at = shapely.line_locate_point(lines, near)
    before, after = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(at + step, 0)))
        for step in (-10, 10)
    )
    chord = after - before
    return np.asarray(chord / np.maximum(np.linalg.norm(chord, axis=1, keepdims=True), 1e-9))
