"""An undirected graph with vertex and edge weights, as flat arrays."""

import math
from typing import NamedTuple

import numpy as np

from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, inner, kernel, unsigned

_ONE_ULP_MORE = 1 + 2.0**-52
_TINY = 1e-300
_SAMPLE = 2**20


class Graph(NamedTuple):
    """Vertex `v` has the arcs `first_arc[v]` to `first_arc[v + 1]`, one for each edge at it.

    A tree costs `vertex_share` times its vertex weights plus `edge_share` times its edge weights.
    An edge of infinite weight is closed, whatever the shares.
    """

    first_arc: Indices
    arc_head: Indices
    arc_edge: Indices
    edge_ends: Indices
    edge_weight: Floats
    vertex_weight: Floats
    edge_share: float
    vertex_share: float
    typical_edge_weight: float
    typical_vertex_weight: float

    def regulated(self, lam: float) -> "Graph":
        """The same arrays, priced `lam` for edges and `1 - lam` for vertices."""
        return self._replace(edge_share=float(lam), vertex_share=1.0 - lam)

    def reweighted(self, edge_weight: Floats) -> "Graph":
        """The same arcs with other weights on their edges."""
        return self._replace(edge_weight=edge_weight, typical_edge_weight=_typical(edge_weight))

    def keeping(self, edges: Flags) -> "Graph":
        """The same graph with every other edge closed."""
        return self._replace(edge_weight=np.where(edges, self.edge_weight, math.inf))

    def price(self, vertices: Indices, edges: Indices) -> float:
        """The cost of these vertices and edges; one listed twice is paid twice."""
        return float(
            self.vertex_share * self.vertex_weight[vertices].sum()
            + self.edge_share * self.edge_weight[edges].sum()
        )


def build_graph(edge_ends: Indices, edge_weight: Floats, vertex_weight: Floats) -> Graph:
    """Lay out the arcs. The arrays are shared, not copied; loops get no arcs."""
    ends: Indices = np.require(edge_ends, np.int32, ["C", "A", "W", "E"])
    # A median takes a copy of the weights, which is gone before the arcs need their room.
    typical_edge_weight = _typical(edge_weight)
    # NumPy asks for huge pages and Numba does not, which halves the time on a large graph.
    room = np.empty((2, 2 * len(ends)), np.int32)
    return Graph(
        *_sort_arcs(ends, len(vertex_weight), room),
        edge_ends=ends,
        edge_weight=edge_weight,
        vertex_weight=vertex_weight,
        edge_share=1.0,
        vertex_share=1.0,
        typical_edge_weight=typical_edge_weight,
        typical_vertex_weight=_typical(vertex_weight),
    )


@kernel
def graph_like(like: Graph, ends: Indices, edge_weight: Floats, vertex_weight: Floats) -> Graph:
    """`build_graph` for a kernel. The shares and the typical weights are those of another graph."""
    room = np.empty((2, 2 * len(ends)), np.int32)
    first_arc, arc_head, arc_edge = _sort_arcs(ends, len(vertex_weight), room)
    return Graph(
        first_arc,
        arc_head,
        arc_edge,
        ends,
        edge_weight,
        vertex_weight,
        like.edge_share,
        like.vertex_share,
        like.typical_edge_weight,
        like.typical_vertex_weight,
    )


@kernel
def _sort_arcs(
    edge_ends: Indices, vertex_count: int, room: Indices
) -> tuple[Indices, Indices, Indices]:
    """A counting sort, into the two rows of `room`."""
    first_arc, arc_head, arc_edge = np.zeros(vertex_count + 2, np.int32), room[0], room[1]
    for edge in range(len(edge_ends)):
        tail, head = unsigned(edge_ends[edge, 0]), unsigned(edge_ends[edge, 1])
        first_arc[tail + 2] += tail != head
        first_arc[head + 2] += tail != head
    for vertex in range(vertex_count + 1):
        first_arc[vertex + 1] += first_arc[vertex]
    for edge in range(len(edge_ends)):
        tail, head = unsigned(edge_ends[edge, 0]), unsigned(edge_ends[edge, 1])
        if tail != head:
            out, back = unsigned(first_arc[tail + 1]), unsigned(first_arc[head + 1])
            first_arc[tail + 1], first_arc[head + 1] = out + 1, back + 1
            arc_head[out], arc_edge[out], arc_head[back], arc_edge[back] = head, edge, tail, edge
    return first_arc[:-1], arc_head[: first_arc[-1]], arc_edge[: first_arc[-1]]


def _typical(weights: Floats) -> float:
    """The median of the open, positive weights; of millions, that of an even sample."""
    positive = weights[(weights > 0) & np.isfinite(weights)]
    sample = positive[:: max(1, len(positive) // _SAMPLE)]
    return float(np.median(sample, overwrite_input=True)) if len(sample) else 0.0


@inner
def vertex_cost(graph: Graph, vertex: int) -> float:
    """What a tree pays for a vertex."""
    cost: float = graph.vertex_share * graph.vertex_weight[vertex]
    return cost


@inner
def edge_cost(graph: Graph, edge: int) -> float:
    """What a tree pays for an edge."""
    weight: float = graph.edge_weight[edge]
    return graph.edge_share * weight if weight < math.inf else math.inf


@inner
def other_end(graph: Graph, edge: int, vertex: int) -> int:
    """The end of `edge` that is not `vertex`."""
    end: int = graph.edge_ends[edge, 0] + graph.edge_ends[edge, 1] - vertex
    return end


@inner
def extend(graph: Graph, distance: float, edge: int, head: int) -> float:
    """The cost of a path of cost `distance` that goes on over `edge` into `head`.

    The result is always larger, if only by a rounding error. So paths never cycle among zero
    weights, and a tree depends on the weights alone and not on the order of its repairs.
    """
    longer = distance + (edge_cost(graph, edge) + vertex_cost(graph, head))
    return max(longer, distance * _ONE_ULP_MORE + _TINY)


@kernel
def induced_subgraph(graph: Graph, vertices: Indices) -> Graph:
    """The graph in which `vertices[i]` is vertex `i`, with the edges among them numbered anew."""
    # As in a `VertexSet`, an entry that was never set does no harm.
    renumbered = np.empty(len(graph.vertex_weight), np.int32)
    arcs = edges = 0
    for new, old in enumerate(vertices):
        renumbered[old] = new
        arcs += graph.first_arc[old + 1] - graph.first_arc[old]
    first_arc = np.zeros(len(vertices) + 1, np.int32)
    arc_head, arc_edge = np.empty(arcs, np.int32), np.empty(arcs, np.int32)
    edge_ends, edge_weight = np.empty((arcs // 2, 2), np.int32), np.empty(arcs // 2)
    vertex_weight, new_edge = np.empty(len(vertices)), np.empty(len(graph.edge_weight), np.int32)
    arcs = 0
    for new, old in enumerate(vertices):
        for arc in range(graph.first_arc[old], graph.first_arc[old + 1]):
            head, edge = renumbered[graph.arc_head[arc]], graph.arc_edge[arc]
            if not 0 <= head < len(vertices) or vertices[head] != graph.arc_head[arc]:
                continue
            if head > new:
                edge_ends[edges, 0], edge_ends[edges, 1] = new, head
                edge_weight[edges], new_edge[edge] = graph.edge_weight[edge], edges
                edges += 1
            arc_head[arcs], arc_edge[arcs] = head, new_edge[edge]
            arcs += 1
        first_arc[new + 1] = arcs
        vertex_weight[new] = graph.vertex_weight[old]
    return Graph(
        first_arc,
        arc_head[:arcs],
        arc_edge[:arcs],
        edge_ends[:edges],
        edge_weight[:edges],
        vertex_weight,
        graph.edge_share,
        graph.vertex_share,
        graph.typical_edge_weight,
        graph.typical_vertex_weight,
    )
