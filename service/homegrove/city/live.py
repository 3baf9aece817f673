"""A city's weights under the observations that are in force."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from homegrove.city.constants import Constants
from homegrove.city.ground.joining import Joiner
from homegrove.city.ground.noise import Noise
from homegrove.city.ground.pieces import Plane
from homegrove.city.model import City, walked_segments
from homegrove.city.runs import ranges_from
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

    So every solver counts the last metres as it counts any others. Door `d` is vertex
    `junctions + d`, and its edge is `segments + d`.
    """

    junction: Indices
    """In rising order."""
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
        # Several times as quick as `np.unique` by rows, which a worker's start would wait for.
        keys = keys[order := np.lexsort(keys.T[::-1])]
        is_new = np.diff(keys, axis=0, prepend=math.inf).any(axis=1)
        vertices = table.junction.copy()
        vertices[off[order]] = len(city.junctions.ids) + is_new.cumsum() - 1
        return cls(indices(keys[is_new, 0]), keys[is_new, 1], vertices)


class _Open(NamedTuple):
    """A city's streets as they were ingested."""

    doors: Doors
    length_m: Floats
    graph: Graph
    walk_graph: Graph

    @classmethod
    def of(cls, city: City) -> "_Open":
        doors, segments, scale = Doors.of(city), city.segments, city.length_scale
        length_m = np.r_[segments.length_m, doors.access_m]
        weight = np.r_[scale.weigh(segments.length_m), doors.access_m / scale.span]
        walk_m, not_walked = length_m.copy(), np.flatnonzero(~walked_segments(city))
        walk_m[not_walked] = weight[not_walked] = math.inf
        traffic = city.junctions.exposure * city.traffic_scale.weigh(city.junctions.traffic)
        vertices = len(traffic) + np.arange(len(doors.junction))
        graph = build_graph(
            np.r_[segments.ends, np.column_stack([doors.junction, vertices])],
            weight,
            np.r_[traffic, np.zeros(len(vertices))],
        )
        return cls(doors, length_m, graph, graph.reweighted(walk_m).regulated(1))


class LiveCity:
    """The street graph and the noise, which `apply` changes in place. For one thread at a time.

    `graph` has the weights that a tree pays. `walk_graph` has the same streets in metres. Live
    cities that are given the same `Constants` hold only their weights apart.
    """

    def __init__(self, city: City | Constants) -> None:
        constants = city if isinstance(city, Constants) else Constants(city)
        self.city, self.once = (city := constants.city), constants.once
        self.gazetteer = self.once(Gazetteer, lambda: Gazetteer(city))
        self.locator = self.gazetteer.locator
        self.counts = city.junctions.traffic.copy()
        self.measured = city.junctions.measured.copy()
        self.doors, self.length_m, graph, walk_graph = self.once(_Open, lambda: _Open.of(city))
        self._open_weight = graph.edge_weight
        self.open_walk_graph = walk_graph
        """With no street closed. A segment that is only for bicycles is infinitely long in it."""
        self.graph = graph._replace(
            edge_weight=graph.edge_weight.copy(), vertex_weight=graph.vertex_weight.copy()
        )
        self.walk_graph = walk_graph._replace(edge_weight=walk_graph.edge_weight.copy())
        self._noise: Noise | None = None
        self.closed = np.zeros(len(self.length_m), np.bool_)
        self.closures: frozenset[int] = frozenset()
        """The closed segments' numbers. They are also the cache key of what depends on closures."""

    @property
    def joiner(self) -> Joiner:
        """Joins positions to these streets."""
        return self.once(Joiner, lambda: Joiner(self.city.segments, self.city.ground))

    @property
    def ingested_noise(self) -> Noise | None:
        """With no live counts; None if the city file has no roads for it."""
        if (ground := self.city.ground) is None:
            return None
        return self.once(Noise, lambda: Noise(ground, Plane(self.city.segments.points)))

    @property
    def noise(self) -> Noise | None:
        """The same under the live counts."""
        if not self._noise and (ingested := self.ingested_noise):
            self._noise = ingested.copy()
        return self._noise

    @cached_property
    def through_graph(self) -> Graph:
        """`walk_graph` with no arc into a door: quicker, where only junctions' distances matter."""

        def without_doors() -> Graph:
            graph = self.open_walk_graph
            kept = graph.arc_head < len(self.city.junctions.ids)
            return graph._replace(
                first_arc=indices(np.r_[0, kept.cumsum()][graph.first_arc]),
                arc_head=graph.arc_head[kept],
                arc_edge=graph.arc_edge[kept],
            )

        return self.once("through", without_doors)._replace(edge_weight=self.walk_graph.edge_weight)

    def standing_at(self, vertices: Indices) -> Indices:
        """The junction that each of some vertices is, or is a door of."""
        junctions, door = vertices.copy(), vertices - len(self.city.junctions.ids)
        junctions[door >= 0] = self.doors.junction[door[door >= 0]]
        return junctions

    def with_doors(self, vertices: Indices) -> Indices:
        """Some vertices, and then the doors of the junctions among them."""
        first, beyond = (self.doors.junction.searchsorted(vertices + step) for step in (0, 1))
        doors = ranges_from(first, beyond - first)
        return np.concatenate([vertices, indices(len(self.city.junctions.ids) + doors)])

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
        open_m = self.open_walk_graph.edge_weight[segment]
        self.walk_graph.edge_weight[segment] = math.inf if closed else open_m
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
