"""A city's weights under the observations that are in force."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from homegrove.city.ground.joining import Joiner
from homegrove.city.ground.noise import Noise
from homegrove.city.model import City, walked_segments
from homegrove.city.updates import Gazetteer
from homegrove.messages.traffic import Observation
from homegrove.steiner.graphs.graph import Graph, build_graph
from homegrove.steiner.graphs.kernel import Floats, Indices, indices


class Touched(NamedTuple):
    """The junctions at which a weight changed."""

    by_counts: list[int]
    by_closures: list[int]


class Doors(NamedTuple):
    """The facilities' doors that lie off the street. Each is a dead end of the graph.

    So every solver counts the last metres as it counts any others. Door `d` is the vertex after the
    junctions by `d`, and its edge comes as far after the segments.
    """

    junction: Indices
    access_m: Floats
    vertex_of_entrance: Indices

    @classmethod
    def of(cls, city: City) -> "Doors":
        """The entrances of a site that is of several kinds share their doors."""
        table, sites = city.entrances, city.facilities
        off = np.flatnonzero(table.access_m > 0)
        row = table.facility[off]
        keys = np.column_stack(
            [table.junction[off], table.access_m[off], sites.lat[row], sites.lon[row]]
        )
        distinct, door = np.unique(keys, axis=0, return_inverse=True)
        vertices = table.junction.copy()
        vertices[off] = len(city.junctions.ids) + door.ravel()
        return cls(indices(distinct[:, 0]), distinct[:, 1], vertices)


class LiveCity:
    """The street graph and the noise, which `apply` changes in place. For one thread at a time.

    `graph` has the weights that a tree pays. `walk_graph` has the same streets in metres.
    """

    def __init__(self, city: City) -> None:
        self.city = city
        self.gazetteer = Gazetteer(city)
        self.counts = city.junctions.traffic.copy()
        self.measured = city.junctions.measured.copy()
        self.doors = doors = Doors.of(city)
        self.length_m = np.r_[city.segments.length_m, doors.access_m]
        scale = city.length_scale
        self._open_weight = np.r_[scale.weigh(city.segments.length_m), doors.access_m / scale.span]
        self.open_m = self.length_m.copy()
        """Each edge's metres on foot when it is not closed: infinite if it is only for bicycles."""
        not_walked = np.flatnonzero(~walked_segments(city))
        self.open_m[not_walked] = self._open_weight[not_walked] = math.inf
        self.closed = np.zeros(len(self.length_m), np.bool_)
        self.closures: frozenset[int] = frozenset()
        """The same segments by number, which also names all that depends on them."""
        traffic = city.junctions.exposure * city.traffic_scale.weigh(self.counts)
        vertices = len(traffic) + np.arange(len(doors.junction))
        self.graph = build_graph(
            np.r_[city.segments.ends, np.column_stack([doors.junction, vertices])],
            self._open_weight.copy(),
            np.r_[traffic, np.zeros(len(vertices))],
        )
        self.walk_graph = self.graph.reweighted(self.open_m.copy()).regulated(1)
        self.joiner = Joiner(city.segments, city.ground)
        self.noise = Noise(city.ground, self.joiner.plane) if city.ground else None

    @cached_property
    def through_graph(self) -> Graph:
        """`walk_graph` with no arc into a door: quicker, where only junctions' distances matter."""
        graph = self.walk_graph
        kept = graph.arc_head < len(self.city.junctions.ids)
        return graph._replace(
            first_arc=indices(np.r_[0, kept.cumsum()][graph.first_arc]),
            arc_head=graph.arc_head[kept],
            arc_edge=graph.arc_edge[kept],
        )

    def apply(self, observations: Iterable[Observation]) -> Touched:
        """Take observations in order.

        Ids that this city lacks are passed over: they may belong to an earlier or a later file.
        """
        touched = Touched([], [])
        for observation in observations:
            if observation.segment is not None:
                for segment in self.gazetteer.segments.get(observation.segment, ()):
                    touched.by_closures.extend(self._close(segment, observation))
            elif (junction := self.gazetteer.junctions.get(observation.junction or "")) is not None:
                touched.by_counts.extend(self._count(junction, observation))
        if touched.by_closures:
            self.closures = frozenset(np.flatnonzero(self.closed).tolist())
        return touched

    def _close(self, segment: int, observation: Observation) -> list[int]:
        closed = observation.closed and not observation.expired
        if closed == self.closed[segment]:
            return []
        self.closed[segment] = closed
        self.graph.edge_weight[segment] = math.inf if closed else self._open_weight[segment]
        self.walk_graph.edge_weight[segment] = math.inf if closed else self.open_m[segment]
        ends: list[int] = self.graph.edge_ends[segment].tolist()
        return ends

    def _count(self, junction: int, observation: Observation) -> list[int]:
        ingested, is_live = self.city.junctions, not observation.expired
        self.counts[junction] = observation.count if is_live else ingested.traffic[junction]
        self.measured[junction] = is_live or ingested.measured[junction]
        if self.noise:
            self.noise.count(junction, observation.count if is_live else None)
        weight = ingested.exposure[junction] * self.city.traffic_scale.weigh(self.counts[junction])
        changed = weight != self.graph.vertex_weight[junction]
        self.graph.vertex_weight[junction] = weight
        return [junction] if changed else []
