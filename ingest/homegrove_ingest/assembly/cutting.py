"""Cutting segments where a place needs a junction of its own."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from homegrove.city.runs import runs_of
from homegrove_ingest.assembly.network import Network
from homegrove_ingest.assembly.plane import Floats, Indices, Shapes


@dataclass(frozen=True)
class Cut:
    """A network after cutting. The new junctions follow the old ones."""

    network: Network
    parent: Indices
    """The old segment of each new segment."""
    split: Indices
    """The old segment of each new junction."""
    junction: Indices
    """The junction at each position that was asked for."""


def cut_segments(network: Network, segment: Indices, fraction: Floats) -> Cut:
    """Put a junction at each given fraction of each given segment."""
    inner = (fraction > 0) & (fraction < 1)
    cuts, which = np.unique(np.c_[segment, fraction][inner], axis=0, return_inverse=True)
    split, at = cuts[:, 0].astype(np.intp), cuts[:, 1]
    new = len(network.xy) + np.arange(len(cuts))
    junction = network.ends[segment, (fraction == 1).astype(np.intp)]
    junction[inner] = new[which.ravel()]
    points = shapely.line_interpolate_point(network.lines[split], at, normalized=True)
    xy = np.r_[network.xy, shapely.get_coordinates(points)]

    parent, _ = runs_of(np.bincount(split, minlength=len(network.ends)) + 1)
    before = split + np.arange(len(cuts))
    ends, span = network.ends[parent], np.tile([0.0, 1.0], (len(parent), 1))
    ends[before, 1] = ends[before + 1, 0] = new
    span[before, 1] = span[before + 1, 0] = at
    lines = network.lines[parent]
    pieces = np.union1d(before, before + 1)
    lines[pieces] = _substrings(lines[pieces], span[pieces], xy[ends[pieces]])
    ids = network.junction_ids + _cut_ids(network, split, at)
    cut = replace(
        network, junction_ids=ids, xy=xy, ends=ends, lines=lines, street=network.street[parent]
    )
    return Cut(cut, parent, split, junction)


def _substrings(lines: Shapes, span: Floats, ends_xy: Floats) -> Shapes:
    """The stretch of each line between two fractions of its length."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    steps = np.linalg.norm(np.diff(xy, axis=0, prepend=xy[:1]), axis=1)
    travelled = (steps * (np.diff(line, prepend=-1) == 0)).cumsum()
    travelled -= travelled[np.searchsorted(line, line)]
    low, high = (span * shapely.length(lines)[:, None])[line].T
    between = (travelled > low + 0.01) & (travelled < high - 0.01)
    every = np.arange(len(lines))
    owner = np.r_[every, line[between], every]
    order = np.argsort(owner, kind="stable")
    points = np.r_[ends_xy[:, 0], xy[between], ends_xy[:, 1]]
    return np.asarray(shapely.linestrings(points[order], indices=owner[order]))


def _cut_ids(network: Network, split: Indices, at: Floats) -> list[str]:
    """`street/junction+metres`: so far along that street from that junction."""
    taken = set(network.junction_ids)
    ids = []
    for segment, metres in zip(split.tolist(), at * network.length_m[split], strict=True):
        street = network.streets[network.street[segment]]
        key = f"{street.id}/{network.junction_ids[network.ends[segment, 0]]}+{metres:.0f}"
        while key in taken:  # a street may leave one junction twice
            key += "'"
        taken.add(key)
        ids.append(key)
    return ids
