"""The streets of one request: the city's, cut where its places lie inside a segment.

So every solver sees such a place as a vertex like any other, also when several share a segment.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.city.live import LiveCity
from homegrove.search.needs.catalogue import Group
from homegrove.search.routes.tracing import DoorRange, Drawing, point_of
from homegrove.steiner.graphs.cuts import Cuts, carry_over, shared_out, subdivided
from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.kernel import Floats, Indices, indices
from homegrove.steiner.graphs.paths import PathTrees
from homegrove.steiner.trees.problem import Problem
from homegrove.steiner.walks.between import Spurs

_NO_PLACES = np.empty(0)


class Streets:
    """The vertices are the city's junctions, then its doors, and then the cuts. So go the edges."""

    def __init__(self, live: LiveCity, joins: Sequence[Joins]) -> None:
        self.live, whole = live, live.graph
        inside = [(one.segment + one.fraction)[one.junction < 0] for one in joins]
        self._places = np.unique(np.concatenate(inside)) if any(map(len, inside)) else _NO_PLACES
        """Each cut as its segment plus its fraction, which sorts them."""
        segment, counts = indices(self._places), (len(whole.vertex_weight), len(whole.edge_weight))
        self.cuts = Cuts(segment, (self._places - segment).round(6), *counts)
        self._is_cut = len(segment) > 0
        self.is_the_citys = not self._is_cut
        self.graph = subdivided(whole, self.cuts) if self._is_cut else whole
        self.length_m = shared_out(live.length_m, self.cuts) if self._is_cut else live.length_m
        city = live.city
        self.doors = DoorRange(
            len(city.junctions.ids), len(city.segments.ids), len(live.doors.junction)
        )
        self.spurs = Spurs(self.doors.first_vertex, self.cuts.vertices)
        self.drawing = Drawing(live.city.segments.first_point, live.city.segments.points, self.cuts)

    @cached_property
    def walk_graph(self) -> Graph:
        """The same streets in metres."""
        whole = self.live.walk_graph
        if not self._is_cut:
            return whole
        metres, typical = shared_out(whole.edge_weight, self.cuts), whole.typical_edge_weight
        return self.graph._replace(edge_weight=metres, typical_edge_weight=typical).regulated(1)

    def vertices(self, joins: Joins) -> Indices:
        """The vertex of each of the joins that the streets were cut for."""
        if not self._is_cut:
            return joins.junction
        cut = self._places.searchsorted(joins.segment + joins.fraction)
        return indices(np.where(joins.junction >= 0, joins.junction, self.cuts.vertices + cut))

    def members(self, group: Group) -> Indices:
        """The vertices that meet a need."""
        return self.vertices(group.spot.join) if group.spot else group.members

    def carried_over(self, problem: Problem, groups: Sequence[Group], graph: Graph) -> Problem:
        """A problem on the city's own streets, as the same problem on a `graph` of these."""
        members, trees = (
            list(map(self.members, groups)),
            PathTrees(len(groups), len(graph.vertex_weight)),
        )
        for row, (group, cached) in enumerate(zip(groups, problem.rows, strict=True)):
            distance, parent_edge = trees.distance[row], trees.parent_edge[row]
            distance[: self.cuts.vertices] = problem.trees.distance[cached]
            parent_edge[: self.cuts.vertices] = problem.trees.parent_edge[cached]
            member = members[row].item() if group.is_inside_segment else -1
            carry_over(graph, self.cuts, member, distance, parent_edge)
        return Problem(graph, members, trees, indices(range(len(groups))))

    def junctions_of(self, vertices: Indices) -> Indices:
        """The distinct junctions that some junctions and doors stand at."""
        door = vertices - self.doors.first_vertex
        return np.unique(np.r_[vertices[door < 0], self.live.doors.junction[door[door >= 0]]])

    def position(self, vertex: int) -> tuple[float, float]:
        """Latitude and longitude."""
        if (cut := vertex - self.cuts.vertices) < 0:
            junctions = self.live.city.junctions
            return junctions.lat.item(vertex), junctions.lon.item(vertex)
        lon, lat = point_of(self.drawing, cut)
        return lat, lon

    def positions(self) -> tuple[Floats, Floats]:
        """The same for every vertex. A door stands at its junction."""
        junctions, first = self.live.city.junctions, self.cuts.vertices
        cuts = [self.position(first + cut) for cut in range(len(self.cuts.edge))]
        lat, lon = np.array(cuts).reshape(-1, 2).T
        doors = self.live.doors.junction
        return (
            np.r_[junctions.lat, junctions.lat[doors], lat],
            np.r_[junctions.lon, junctions.lon[doors], lon],
        )

    def nearest_junction(self, vertex: int) -> int:
        """The vertex itself, or the nearer end of its segment."""
        if (cut := vertex - self.cuts.vertices) < 0:
            return vertex
        ends = self.live.city.segments.ends
        return int(ends[self.cuts.edge[cut], round(self.cuts.fraction.item(cut))])

    def counted_at(self, vertices: Indices) -> Indices:
        """The junction whose traffic each has. For a cut that is the quieter end of its segment."""
        if not self._is_cut:
            return vertices
        cut, junctions = vertices - self.cuts.vertices, vertices.copy()
        ends = self.live.city.segments.ends[self.cuts.edge[cut[cut >= 0]]]
        junctions[cut >= 0] = ends[np.arange(len(ends)), self.live.counts[ends].argmin(axis=1)]
        return junctions

    def junction_id(self, vertex: int) -> str:
        """A cut is named as ingest names its own: by segment, junction, and metres from that."""
        ids, segments = self.live.city.junctions.ids, self.live.city.segments
        if (cut := vertex - self.cuts.vertices) < 0:
            return ids[vertex]
        segment = self.cuts.edge.item(cut)
        metres = self.cuts.fraction[cut] * segments.length_m[segment]
        return f"{segments.ids[segment]}/{ids[segments.ends[segment, 0]]}+{metres:.2f}"

    def segment_id(self, edge: int) -> str:
        """The id of the segment that an edge is, or is part of."""
        cut = edge - self.cuts.edges
        return self.live.city.segments.ids[edge if cut < 0 else self.cuts.edge.item(cut)]
