"""The streets of one request: the city's or a window of them, cut where its places lie.

So every solver sees a place inside a segment as a vertex like any other, also when several share a
segment. In a window, its work follows the question and not the city.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.city.live import LiveCity
from homegrove.search.needs.catalogue import Group
from homegrove.search.routes.tracing import DoorRange, Drawing, point_of
from homegrove.steiner.graphs.cuts import Cuts, carry_over, shared_out, subdivided
from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.kernel import Floats, Indices, indices
from homegrove.steiner.graphs.paths import MEMBER, PathTrees
from homegrove.steiner.trees.problem import Groups, Problem
from homegrove.steiner.trees.window import Places, Window, positions_of
from homegrove.steiner.walks.between import Spurs

_NOWHERE = Joins.at_junctions(indices([]), np.empty(0))


class Near(NamedTuple):
    """What a window holds besides its places: their paths in up to two sets of trees, and more."""

    trees: Sequence[Groups]
    vertices: Indices = _NOWHERE.junction


class Streets:
    """The vertices are junctions, doors and then cuts; the edges segments, doors' and cut pieces.

    Junctions and doors keep the city's order, and without `near` also its numbers.
    """

    def __init__(self, live: LiveCity, joins: Sequence[Joins], near: Near | None = None) -> None:
        self.live, city = live, live.city
        places = Joins.together(joins) if len(joins) > 1 else joins[0] if joins else _NOWHERE
        inside = (places.segment + places.fraction)[places.junction < 0]
        self._places = np.unique(inside) if len(inside) > 1 else inside
        """Each cut as its segment plus its fraction, which sorts them."""
        self._cut_segments = segment = indices(self._places)
        self.is_window, self.is_the_citys = near is not None, not (near or len(segment))
        if near:
            self._window = Window.around(live.graph, Places(places.junction, segment), *near)
        else:
            whole = live.once(Window, lambda: Window.whole(live.graph))
            self._window = whole._replace(graph=live.graph)
        vertices, edges, uncut = self._window
        fraction = np.rint((self._places - segment) * 1e6) / 1e6
        self.cuts = Cuts(indices(edges.searchsorted(segment)), fraction, len(vertices), len(edges))
        self.graph = subdivided(uncut, self.cuts) if len(segment) else uncut
        self.length_m = self._by_edge(live.length_m)
        first_door = int(vertices.searchsorted(np.int32(len(city.junctions.ids))))
        first_edge = int(edges.searchsorted(np.int32(len(city.segments.ids))))
        self.doors = DoorRange(first_door, first_edge, len(vertices) - first_door)
        self.spurs = Spurs(first_door, len(vertices))
        self.drawing = Drawing(city.segments.first_point, city.segments.points, self.cuts, edges)

    @cached_property
    def walk_graph(self) -> Graph:
        """The same streets in metres."""
        whole = self.live.walk_graph
        metres, typical = self._by_edge(whole.edge_weight), whole.typical_edge_weight
        return self.graph._replace(
            edge_weight=metres, typical_edge_weight=typical, edge_share=1.0, vertex_share=0.0
        )

    def vertices(self, joins: Joins) -> Indices:
        """The vertex of each of the joins that the streets were made for."""
        if self.is_the_citys:
            return joins.junction
        junction = joins.junction
        here = self._window.vertices.searchsorted(junction) if self.is_window else junction
        cut = self.cuts.vertices + self._places.searchsorted(joins.segment + joins.fraction)
        return indices(np.where(junction >= 0, here, cut))

    def members(self, group: Group) -> Indices:
        """The vertices that meet a need. A fixed place must be among the streets' joins."""
        if group.spot:
            return self.vertices(group.spot.join)
        return (
            positions_of(group.members, self._window.vertices) if self.is_window else group.members
        )

    def all_in_city(self, vertices: Indices) -> Indices:
        """As `in_city`, for several."""
        if self.is_the_citys:
            return vertices
        numbers = self._window.vertices.take(vertices, mode="clip")
        numbers[vertices >= self.cuts.vertices] = -1
        return numbers

    def in_city(self, vertex: int) -> int:
        """The city's number for a vertex; -1 for a cut."""
        return int(self._window.vertices.item(vertex)) if vertex < self.cuts.vertices else -1

    def carried_over(self, problem: Problem, groups: Sequence[Group], graph: Graph) -> Problem:
        """A problem on the city's own streets, as the same problem once they are cut."""
        trees, rows = PathTrees(len(groups), len(graph.vertex_weight)), indices(range(len(groups)))
        cuts = indices(
            [self.members(one).item() if one.is_inside_segment else -1 for one in groups]
        )
        for row, (cached, cut) in enumerate(zip(problem.rows, cuts.tolist(), strict=True)):
            distance, parent_edge = trees.distance[row], trees.parent_edge[row]
            distance[: self.cuts.vertices] = problem.trees.distance[cached]
            parent_edge[: self.cuts.vertices] = problem.trees.parent_edge[cached]
            carry_over(graph, self.cuts, cut, distance, parent_edge)
        members = [indices(is_member.nonzero()[0]) for is_member in trees.parent_edge == MEMBER]
        return Problem(graph, members, trees, rows)

    def position(self, vertex: int) -> tuple[float, float]:
        """Latitude and longitude."""
        if (junction := self.in_city(vertex)) >= 0:
            junctions = self.live.city.junctions
            return junctions.lat.item(junction), junctions.lon.item(junction)
        lon, lat = point_of(self.drawing, vertex - self.cuts.vertices)
        return lat, lon

    def positions(self) -> tuple[Floats, Floats]:
        """The same for every vertex. A door stands at its junction."""
        junctions, first = self.live.city.junctions, self.cuts.vertices
        cuts = [self.position(first + cut) for cut in range(len(self.cuts.edge))]
        lat, lon = np.array(cuts).reshape(-1, 2).T
        at = self.live.standing_at(self._window.vertices)
        return np.r_[junctions.lat[at], lat], np.r_[junctions.lon[at], lon]

    def ways_to_junctions(self, vertex: int) -> list[tuple[int, float]]:
        """The city's vertex that this one is, or else both ends of its segment; with the metres."""
        if (cut := vertex - self.cuts.vertices) < 0:
            return [(self.in_city(vertex), 0.0)]
        segment, fraction = self._cut_segments.item(cut), self.cuts.fraction.item(cut)
        start, end = self.live.city.segments.ends[segment].tolist()
        metres = self.live.walk_graph.edge_weight.item(segment)
        return [(start, fraction * metres), (end, (1 - fraction) * metres)]

    def nearest_junction(self, vertex: int) -> int:
        """The city's junction that a vertex is, or the nearer end of its segment."""
        if (cut := vertex - self.cuts.vertices) < 0:
            return self.in_city(vertex)
        ends = self.live.city.segments.ends
        return int(ends[self._cut_segments[cut], round(self.cuts.fraction.item(cut))])

    def counted_at(self, vertices: Indices) -> Indices:
        """The junction whose traffic each has. For a cut that is the quieter end of its segment."""
        if self.is_the_citys:
            return vertices
        ends, first = self.live.city.segments.ends, self.cuts.vertices
        junctions = [
            self.in_city(vertex)
            if vertex < first
            else min(ends[self._cut_segments[vertex - first]].tolist(), key=self.live.counts.item)
            for vertex in vertices.tolist()
        ]
        return indices(junctions)

    def junction_id(self, vertex: int) -> str:
        """A cut is named as ingest names its own: by segment, junction, and metres from that."""
        ids, segments = self.live.city.junctions.ids, self.live.city.segments
        if (cut := vertex - self.cuts.vertices) < 0:
            return ids[self.in_city(vertex)]
        segment = self._cut_segments.item(cut)
        metres = self.cuts.fraction[cut] * segments.length_m[segment]
        return f"{segments.ids[segment]}/{ids[segments.ends[segment, 0]]}+{metres:.2f}"

    def segment_id(self, edge: int) -> str:
        """The id of the segment that an edge is, or is part of."""
        cut = edge - self.cuts.edges
        segment = self._window.edges.item(edge) if cut < 0 else self._cut_segments.item(cut)
        return self.live.city.segments.ids[segment]

    def _by_edge(self, amounts: Floats) -> Floats:
        """An amount for each of the city's edges, as amounts for these."""
        amounts = amounts.take(self._window.edges) if self.is_window else amounts
        return shared_out(amounts, self.cuts) if len(self._places) else amounts
