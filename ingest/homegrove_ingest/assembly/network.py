"""Streets as a graph: split where they share a node, less what is neither walked nor ridden."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from homegrove.city.model import NO_RIDING_BACK, NO_RIDING_FORWARD
from homegrove.city.runs import runs_of
from homegrove_ingest.assembly.plane import Floats, Indices, Plane, Shapes
from homegrove_ingest.errors import IngestError
from homegrove_ingest.meridian import refuse_antimeridian
from homegrove_ingest.report import ONLY_HEARD, Tally
from homegrove_ingest.survey import Street, vertex_id

_SAME_NODE_M = 500
SMALLEST_ISLAND_M = 5000
"""Streets cut off from the rest are kept when they are at least this long together."""


@dataclass(frozen=True)
class Network:
    """Junctions and segments on the plane."""

    plane: Plane
    streets: list[Street]
    junction_ids: list[str]
    xy: Floats
    ends: Indices
    lines: Shapes
    street: Indices
    """The street that each segment is a piece of."""

    @cached_property
    def length_m(self) -> Floats:
        """The length of each segment, along its curves."""
        return np.asarray(shapely.length(self.lines))

    @cached_property
    def degree(self) -> Indices:
        """The number of segment ends at each junction."""
        return np.bincount(self.ends.ravel(), minlength=len(self.xy))

    @cached_property
    def blocks(self) -> Indices:
        """A number for each segment, shared by the two at each junction that has no third."""
        ends = np.flatnonzero(self.degree[self.ends.ravel()] == 2)
        pairs = ends[np.argsort(self.ends.ravel()[ends], kind="stable")].reshape(-1, 2) // 2
        return components(pairs, len(self.ends))

    def column(self, field: str) -> NDArray[Any]:
        """A field of `Street`, for each segment."""
        values = [getattr(street, field) for street in self.streets]
        return np.array(values, dtype=None if isinstance(values[0], int) else object)[self.street]

    def sum_at_junctions(self, values: NDArray[Any]) -> Floats:
        """Add up a value of the segments at each junction."""
        return np.bincount(self.ends.ravel(), values.repeat(2), len(self.xy)).astype(np.float64)

    def max_at_junctions(self, values: Floats) -> Floats:
        """The largest value among the segments at each junction, and at least zero."""
        largest = np.zeros(len(self.xy))
        np.maximum.at(largest, self.ends.ravel(), values.repeat(2))
        return largest

    def only(self, segments: NDArray[np.bool_] | Indices) -> "Network":
        """The same junctions with fewer segments."""
        return replace(
            self, ends=self.ends[segments], lines=self.lines[segments], street=self.street[segments]
        )

    def plus(self, other: "Network") -> "Network":
        """The same junctions with the segments of another network too, which has no others."""
        return replace(
            self,
            ends=np.r_[self.ends, other.ends],
            lines=np.r_[self.lines, other.lines],
            street=np.r_[self.street, other.street],
        )


def join_streets(streets: list[Street]) -> Network:
    """Make a junction wherever a street ends or shares a node, and a segment between each two."""
    if not streets:
        raise IngestError("The sources hold no streets.")
    refuse_antimeridian(streets)
    parts = [part for street in streets for part in street.parts]
    lon_lat = np.concatenate(parts)
    part_street = np.repeat(np.arange(len(streets)), [len(street.parts) for street in streets])
    sizes = np.array([len(part) for part in parts])
    last = sizes.cumsum() - 1
    is_end = np.zeros(len(lon_lat), bool)
    is_end[last] = is_end[last - sizes + 1] = True

    ids = [node for street in streets for node in street.nodes]
    for vertex in np.flatnonzero(is_end).tolist():
        ids[vertex] = ids[vertex] or vertex_id(*lon_lat[vertex])
    numbers = {"": 0}
    node = np.array([numbers.setdefault(key, len(numbers)) for key in ids])
    stops = np.flatnonzero(is_end | ((node > 0) & (np.bincount(node)[node] > 1)))
    _, first, junction = np.unique(node[stops], return_index=True, return_inverse=True)

    plane = Plane(lon_lat)
    points = plane.metres(lon_lat)
    xy = points[stops[first]]
    gap_m = np.linalg.norm(points[stops] - xy[junction], axis=1)
    if gap_m.max() > _SAME_NODE_M:
        raise IngestError(
            f"The junction {ids[stops[gap_m.argmax()]]} lies in two places {gap_m.max():,.0f} m "
            "apart. Sources with different numberings cannot both use `from` and `to`."
        )
    points[stops] = xy[junction]
    part = np.searchsorted(last, stops)
    starts = np.flatnonzero(part[:-1] == part[1:])
    segment, along = runs_of(stops[starts + 1] - stops[starts] + 1)
    return Network(
        plane=plane,
        streets=streets,
        junction_ids=[ids[vertex] for vertex in stops[first].tolist()],
        xy=xy,
        ends=np.column_stack([junction[starts], junction[starts + 1]]),
        lines=np.asarray(
            shapely.linestrings(points[stops[starts][segment] + along], indices=segment)
        ),
        street=part_street[part[starts]],
    )


def walkable_segments(network: Network) -> NDArray[np.bool_]:
    """Mark what can be walked and is no small island."""
    walkable = network.column("walkable")
    if not walkable.any():
        raise IngestError("None of the streets can be walked.")
    keep = walkable & ((network.ends[:, 0] != network.ends[:, 1]) | (network.length_m > 0))
    island = components(network.ends[keep], len(network.xy))[network.ends[:, 0]]
    island_m = np.bincount(island, network.length_m * keep)
    keep &= island_m[island] >= min(SMALLEST_ISLAND_M, island_m.max())
    if not keep.any():
        raise IngestError("The walkable streets have no length.")
    return np.asarray(keep)


def bicycle_only_segments(network: Network, walkable: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the other segments that can be ridden on the way from a walkable one to a walkable one.

    They may include a small island, which walkers lose but a cycleway runs through.
    """
    bicycle, (first, second) = network.column("bicycle"), network.ends.T
    forward, back = (
        ~walkable & (bicycle & bit == 0) for bit in (NO_RIDING_FORWARD, NO_RIDING_BACK)
    )
    # Every walked junction counts as one, from which a ride starts and at which it ends.
    walked = len(network.xy)
    vertex = np.arange(walked)
    vertex[network.ends[walkable]] = walked
    tail, head = (
        vertex[np.r_[first[forward], second[back]]],
        vertex[np.r_[second[forward], first[back]]],
    )
    graph = coo_array((np.ones(len(tail)), (tail, head)), shape=(walked + 1, walked + 1))
    component = connected_components(graph, connection="strong")[1]
    on_a_ride = component[vertex] == component[walked]
    return np.asarray((forward | back) & on_a_ride[first] & on_a_ride[second])


def tally_streets(network: Network, walkable: NDArray[np.bool_], ridden: NDArray[np.bool_]) -> None:
    """Count the streets of which no segment is kept, and note those that only bicycles use."""
    walks, rides = (
        np.bincount(network.street, one, len(network.streets)) for one in (walkable, ridden)
    )
    only_ridden: Counter[Tally] = Counter()
    for index in np.flatnonzero(walks == 0):
        street = network.streets[index]
        if rides[index]:
            only_ridden[street.tally] += 1
        elif street.walkable:
            street.tally.drop("on a small island")
        elif street.road_class == "path":
            street.tally.drop("only for bicycles, and cut off")
        else:
            street.tally.drop(ONLY_HEARD)
    for tally, rows in only_ridden.items():
        tally.notes.append(f"{rows:,} of those used can be ridden but not walked")


def components(pairs: Indices, size: int) -> Indices:
    """Label the connected components of the graph whose edges are `pairs`."""
    graph = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.intp)
