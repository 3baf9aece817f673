"""Kernels that measure and draw a tree on the ground."""

import math
from typing import NamedTuple

import numpy as np

from homegrove.steiner.graphs.cuts import Cuts, piece_of
from homegrove.steiner.graphs.graph import Graph, other_end
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, brief, inner, integer
from homegrove.steiner.graphs.vertex_set import find, new_set
from homegrove.steiner.trees.problem import Groups, Tree


class Drawing(NamedTuple):
    """The lines of the city's segments, and where one request has cut them."""

    first_point: Indices
    points: Floats
    cuts: Cuts
    segment_of: Indices
    """By edge of the streets before they were cut."""


class DoorRange(NamedTuple):
    """Which vertices are facilities' doors, and which edges lead to them."""

    first_vertex: int
    first_edge: int
    doors: int


@brief
def measure(  # noqa: PLR0917
    graph: Graph,
    length_m: Floats,
    doors: DoorRange,
    tree: Tree,
    shares: Floats,
    most_m: Floats,
    may_be_centre: Flags,
) -> tuple[int, bool, Floats, Indices, Indices, Indices, Indices]:
    """Measure a tree from the vertex whose longest walk is shortest, of those that keep the limits.

    `shares` marks each group's members, and `may_be_centre` the vertices to choose among, both by
    position in the tree. If none keeps the limits, it is measured from its first vertex.

    Returns the centre, whether it keeps the limits, and by group the metres to the nearest member
    and that member. Then the tree without its doors: its vertices, and its edges with their starts.
    """
    chosen, parents = new_set(graph, tree.vertices), np.zeros(len(tree.vertices), np.int32)
    for at in range(1, len(parents)):
        parents[at] = find(chosen, other_end(graph, tree.edges[at - 1], tree.vertices[at]))
    metres, members = _walks_to_groups(shares, tree, parents, length_m)
    vertices, count, centre, least = np.empty(len(parents), np.int32), 0, 0, math.inf
    for at, vertex in enumerate(tree.vertices):
        if 0 <= vertex - doors.first_vertex < doors.doors:
            continue
        vertices[count], count, longest = vertex, count + 1, 0.0
        for group in range(len(shares)):
            longest = max(
                longest, metres[group, at] if metres[group, at] <= most_m[group] else math.inf
            )
        if may_be_centre[at] and longest < least:
            centre, least = at, longest
    starts, edges = _branches(tree, parents, doors)
    walks = metres[:, centre].copy(), members[:, centre].copy()
    return (
        tree.vertices[centre],
        least < math.inf,
        walks[0],
        walks[1],
        vertices[:count],
        starts,
        edges,
    )


@brief
def measure_shortest(
    graph: Graph, groups: Groups, doors: DoorRange, roots: Indices
) -> tuple[Floats, Indices, Indices, Indices, Indices]:
    """Follow the groups' path trees from several roots, in one call since each takes microseconds.

    Returns, by root and group, the metres and the member. Then the streets that are walked, each
    once: the offsets between the roots, and the edges with the vertices that they are entered at.
    """
    metres, members = (
        np.empty((len(roots), len(groups.rows))),
        np.empty((len(roots), len(groups.rows)), np.int32),
    )
    offsets, walked = np.zeros(len(roots) + 1, np.int32), [(0, 0)][:0]
    # Where each edge stands in `walked`. As in a `VertexSet`, what was never set does no harm.
    position = np.empty(len(graph.edge_weight), np.int32)
    for at, root in enumerate(roots):
        for group, row in enumerate(groups.rows):
            vertex = integer(root)
            while groups.parent_edge[row, vertex] >= 0:
                edge = integer(groups.parent_edge[row, vertex])
                is_known = offsets[at] <= position[edge] < len(walked)
                is_known = is_known and walked[position[edge]][1] == edge
                if not is_known and not 0 <= edge - doors.first_edge < doors.doors:
                    position[edge] = len(walked)
                    walked.append((vertex, edge))
                vertex = other_end(graph, edge, vertex)
            metres[at, group], members[at, group] = groups.distance[row, root], vertex
        offsets[at + 1] = len(walked)
    starts, edges = np.empty(len(walked), np.int32), np.empty(len(walked), np.int32)
    for at, (vertex, edge) in enumerate(walked):
        starts[at], edges[at] = vertex, edge
    return metres, members, offsets, starts, edges


@brief
def nearest_members(graph: Graph, groups: Groups, start: int) -> tuple[Floats, Indices]:
    """By group, the distance from a vertex along the path tree, and the member that it ends at."""
    metres, members = np.empty(len(groups.rows)), np.empty(len(groups.rows), np.int32)
    for group, row in enumerate(groups.rows):
        vertex = start
        while groups.parent_edge[row, vertex] >= 0:
            vertex = other_end(graph, groups.parent_edge[row, vertex], vertex)
        metres[group], members[group] = groups.distance[row, start], vertex
    return metres, members


@brief
def _branches(tree: Tree, parents: Indices, doors: DoorRange) -> tuple[Indices, Indices]:
    """The tree's streets, and the vertex at which each is entered, from each leaf up in turn."""
    starts, edges = np.empty(len(tree.edges), np.int32), np.empty(len(tree.edges), np.int32)
    drawn, count = np.zeros(len(parents), np.int32), 0
    for leaf in range(len(parents) - 1, 0, -1):
        at = leaf
        while at and not drawn[at]:
            starts[count], edges[count], drawn[at] = tree.vertices[at], tree.edges[at - 1], 1
            count += not 0 <= tree.edges[at - 1] - doors.first_edge < doors.doors
            at = parents[at]
    return starts[:count], edges[:count]


@brief
def _walks_to_groups(
    shares: Floats, tree: Tree, parents: Indices, length_m: Floats
) -> tuple[Floats, Indices]:
    """By group and position in the tree: metres along it to the nearest member, and that member."""
    metres, member = np.full(shares.shape, math.inf), np.zeros(shares.shape, np.int32)
    for group in range(len(shares)):
        for at, vertex in enumerate(tree.vertices):
            if shares[group, at]:
                metres[group, at], member[group, at] = 0.0, vertex
        # Up from the leaves, then down from the root.
        for step in range(1 - len(parents), len(parents)):
            at = abs(step)
            here, there = (parents[at], at) if step < 0 else (at, parents[at])
            if at and metres[group, there] + length_m[tree.edges[at - 1]] < metres[group, here]:
                metres[group, here] = metres[group, there] + length_m[tree.edges[at - 1]]
                member[group, here] = member[group, there]
    return metres, member


@brief
def chained_lines(
    drawing: Drawing, ends: Indices, starts: Indices, edges: Indices
) -> tuple[Floats, Indices]:
    """The points of edges entered at `starts`, and the offsets between unbroken lines."""
    count = 0
    for edge in edges:
        segment = drawing.segment_of[piece_of(drawing.cuts, edge)[0]]
        count += drawing.first_point[segment + 1] - drawing.first_point[segment]
    drawn, offsets = np.empty((count, 2)), np.empty(len(edges) + 1, np.int32)
    count = lines = 0
    reached = -1
    for at, edge in enumerate(edges):
        whole, low, high = piece_of(drawing.cuts, edge)
        segment, is_forward = drawing.segment_of[whole], ends[edge, 0] == starts[at]
        if starts[at] != reached:
            offsets[lines], lines = count, lines + 1
        span = (low, high) if is_forward else (high, low)
        count = _draw(drawing, segment, span, starts[at] != reached, drawn, count)
        reached = ends[edge, 1 if is_forward else 0]
    offsets[lines] = count
    return drawn[:count], offsets[: lines + 1]


@brief
def line_along(drawing: Drawing, pieces: Floats) -> Floats:
    """The points of pieces that follow one another: a row holds an edge and two fractions of it."""
    count, segments = 0, len(drawing.first_point) - 1
    for edge in pieces[:, 0]:
        count += (
            drawing.first_point[int(edge) + 1] - drawing.first_point[int(edge)]
            if edge < segments
            else 0
        )
    drawn, count = np.empty((count, 2)), 0
    for at in range(len(pieces)):
        if pieces[at, 0] < segments:
            count = _draw(
                drawing,
                int(pieces[at, 0]),
                (pieces[at, 1], pieces[at, 2]),
                count == 0,
                drawn,
                count,
            )
    return drawn[:count]


@inner
def _draw(
    drawing: Drawing,
    segment: int,
    span: tuple[float, float],
    starts_line: bool,  # noqa: FBT001 - Numba has no keyword-only arguments
    drawn: Floats,
    count: int,
) -> int:
    """Add the points from one fraction of a segment to another; return how many there now are."""
    point, x, y = _point_along(drawing, segment, span[0])
    goal, goal_x, goal_y = _point_along(drawing, segment, span[1])
    if starts_line:
        drawn[count, 0], drawn[count, 1], count = x, y, count + 1
    for step in range(abs(goal - point)):
        corner = point + step + 1 if goal > point else point - step
        drawn[count, 0], drawn[count, 1] = drawing.points[corner, 0], drawing.points[corner, 1]
        count += 1
    drawn[count, 0], drawn[count, 1] = goal_x, goal_y
    return count + 1


@brief
def point_of(drawing: Drawing, cut: int) -> tuple[float, float]:
    """The longitude and latitude of a cut."""
    segment = drawing.segment_of[drawing.cuts.edge[cut]]
    _, lon, lat = _point_along(drawing, segment, drawing.cuts.fraction[cut])
    return lon, lat


@inner
def _point_along(drawing: Drawing, segment: int, fraction: float) -> tuple[int, float, float]:
    """The drawn point that a fraction of a segment lies after, and its longitude and latitude."""
    points, first, last = (
        drawing.points,
        drawing.first_point[segment],
        drawing.first_point[segment + 1] - 1,
    )
    if fraction == 0:
        return first, points[first, 0], points[first, 1]
    if fraction == 1:
        return last - 1, points[last, 0], points[last, 1]
    left = 0.0
    for point in range(first, last):
        left += fraction * _step(points, point)
    point = first
    while point < last - 1 and left > _step(points, point):
        left, point = left - _step(points, point), point + 1
    share = left / max(_step(points, point), 1e-15)
    lon = points[point, 0] + share * (points[point + 1, 0] - points[point, 0])
    lat = points[point, 1] + share * (points[point + 1, 1] - points[point, 1])
    return point, np.rint(lon * 1e7) / 1e7, np.rint(lat * 1e7) / 1e7


@inner
def _step(points: Floats, point: int) -> float:
    """The length from a point to the next, in degrees of latitude."""
    east = (points[point + 1, 0] - points[point, 0]) * math.cos(math.radians(points[point, 1]))
    return math.hypot(east, points[point + 1, 1] - points[point, 1])
