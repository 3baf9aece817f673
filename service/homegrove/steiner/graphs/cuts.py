"""Vertices of no weight, put part of the way along edges.

Such a vertex changes no distance between the others. So a path tree of the whole graph is carried
over to the cut one by a copy and a pass along each cut edge, with no search.
"""

import math
from typing import NamedTuple

import numpy as np

from homegrove.steiner.graphs.graph import Graph, extend, graph_like
from homegrove.steiner.graphs.kernel import Floats, Indices, brief, inner
from homegrove.steiner.graphs.paths import MEMBER, UNREACHED


class Cuts(NamedTuple):
    """Distinct points inside edges, sorted by edge and then along it from its first end.

    Cut `i` becomes vertex `vertices + i`, and the piece after it edge `edges + i`. The piece before
    an edge's first cut keeps the edge's number.
    """

    edge: Indices
    fraction: Floats
    vertices: int
    edges: int


@brief
def subdivided(graph: Graph, cuts: Cuts) -> Graph:
    """The graph with those vertices added."""
    ends = np.empty((cuts.edges + len(cuts.edge), 2), np.int32)
    vertex_weight = np.zeros(cuts.vertices + len(cuts.edge))
    for vertex in range(cuts.vertices):
        vertex_weight[vertex] = graph.vertex_weight[vertex]
    for edge in range(cuts.edges):
        ends[edge, 0], ends[edge, 1] = graph.edge_ends[edge, 0], graph.edge_ends[edge, 1]
    for cut, edge in enumerate(cuts.edge):
        before, after = _piece_before(cuts, cut), cuts.edges + cut
        ends[before, 1] = ends[after, 0] = cuts.vertices + cut
        ends[after, 1] = graph.edge_ends[edge, 1]
    return graph_like(graph, ends, shared_out(graph.edge_weight, cuts), vertex_weight)


@brief
def shared_out(amounts: Floats, cuts: Cuts) -> Floats:
    """An amount for each edge, such as its length, as amounts for the edges of the cut graph."""
    shares = np.empty(cuts.edges + len(cuts.edge))
    for edge in range(cuts.edges):
        shares[edge] = amounts[edge]
    for cut, edge in enumerate(cuts.edge):
        before = _piece_before(cuts, cut)
        start = 0.0 if before == edge else cuts.fraction[cut - 1]
        shares[before] = amounts[edge] * (cuts.fraction[cut] - start)
        shares[cuts.edges + cut] = amounts[edge] * (1 - cuts.fraction[cut])
    return shares


@inner
def _piece_before(cuts: Cuts, cut: int) -> int:
    is_first = cut == 0 or cuts.edge[cut - 1] != cuts.edge[cut]
    piece: int = cuts.edge[cut] if is_first else cuts.edges + cut - 1
    return piece


@inner
def piece_of(cuts: Cuts, edge: int) -> tuple[int, float, float]:
    """The whole edge that an edge of the cut graph is part of, and from and to which fraction."""
    whole, start, following, beyond = edge, 0.0, 0, len(cuts.edge)
    if edge >= cuts.edges:
        following = edge - cuts.edges + 1
        whole, start = cuts.edge[following - 1], cuts.fraction[following - 1]
    while edge < cuts.edges and following < beyond:
        middle = (following + beyond) // 2
        following, beyond = (
            (middle + 1, beyond) if cuts.edge[middle] < edge else (following, middle)
        )
    is_cut_again = following < len(cuts.edge) and cuts.edge[following] == whole
    return whole, start, cuts.fraction[following] if is_cut_again else 1.0


@brief
def carry_over(graph: Graph, cuts: Cuts, member: int, distance: Floats, parent: Indices) -> None:
    """Complete a path tree of the cut `graph`, in which only the whole graph's entries are set.

    If the tree's one `member` is a cut, then the ends of its edge stood in for it as members.
    """
    for vertex in range(cuts.vertices, len(distance)):
        distance[vertex], parent[vertex] = (
            (0.0, MEMBER) if vertex == member else (math.inf, UNREACHED)
        )
    first = 0
    for last, edge in enumerate(cuts.edge):
        if last + 1 < len(cuts.edge) and cuts.edge[last + 1] == edge:
            continue
        last_piece = cuts.edges + last
        start, end = graph.edge_ends[edge, 0], graph.edge_ends[last_piece, 1]
        holds_member = first <= member - cuts.vertices <= last
        # An end whose own path runs along this edge offers the cuts nothing.
        start_follows = parent[start] == edge or (holds_member and parent[start] == MEMBER)
        end_follows = parent[end] == edge or (holds_member and parent[end] == MEMBER)
        if holds_member and start == end:
            # On a loop the two ends are one vertex, whose path takes the shorter side.
            start_follows = cuts.fraction[member - cuts.vertices] <= 0.5
            end_follows = not start_follows
        reached = math.inf if start_follows else distance[start]
        for cut in range(first, last + 1):
            piece = _piece_before(cuts, cut)
            reached = _relax(graph, reached, piece, cuts.vertices + cut, distance, parent)
        reached = math.inf if end_follows else distance[end]
        for cut in range(last, first - 1, -1):
            reached = _relax(
                graph, reached, cuts.edges + cut, cuts.vertices + cut, distance, parent
            )
        if end_follows:
            parent[end] = last_piece
        if start_follows:
            parent[start] = edge
        first = last + 1


@inner
def _relax(
    graph: Graph, reached: float, edge: int, head: int, distance: Floats, parent: Indices
) -> float:
    candidate = extend(graph, reached, edge, head)
    if candidate < distance[head]:
        distance[head], parent[head] = candidate, edge
    result: float = distance[head]
    return result
