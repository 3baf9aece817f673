"""Fitting lines and rings to one tile: joined, clipped, and with no more points than it shows."""

from collections import defaultdict
from itertools import pairwise

from homegrove.web.tiles.mvt import EXTENT, Line

MARGIN = 96
"""A tile is drawn this far past its edges, so that wide lines meet those of its neighbours."""
_LOW, _HIGH = -MARGIN, EXTENT + MARGIN
_SIDES = ((0, _LOW, 1), (0, _HIGH, -1), (1, _LOW, 1), (1, _HIGH, -1))
"""Each has an axis, its place on that, and the direction in which the tile lies."""
_TOLERANCE = 2.5

_Point = tuple[int, int]


def joined(lines: list[Line]) -> list[Line]:
    """Lines that meet end to end become one, which is smaller and has room for a name."""
    ending: dict[_Point, list[Line]] = defaultdict(list)
    for line in lines:
        ending[line[0]].append(line)
        ending[line[-1]].append(line)
    taken, chains = set[int](), []
    for line in lines:
        if id(line) in taken:
            continue
        taken.add(id(line))
        chain = list(line)
        for _ in range(2):
            while more := [other for other in ending[chain[-1]] if id(other) not in taken]:
                onward = [one if one[0] == chain[-1] else one[::-1] for one in more]
                best = max(range(len(more)), key=lambda at: _straightness(chain, onward[at]))
                taken.add(id(more[best]))
                chain += onward[best][1:]
            chain.reverse()
        chains.append(chain)
    return chains


def _straightness(line: Line, onward: Line) -> float:
    before, here, after = complex(*line[-2]), complex(*line[-1]), complex(*onward[1])
    turn = (after - here) * (here - before).conjugate()
    return turn.real / (abs(turn) or 1)


def clipped_line(line: Line) -> list[Line]:
    """The parts that lie on the tile."""
    if all(_LOW <= x <= _HIGH and _LOW <= y <= _HIGH for x, y in line):
        return [line]
    parts = [line]
    for side in _SIDES:
        parts = [run for part in parts for run in _runs_inside(part, *side)]
    return parts


def clipped_ring(ring: Line) -> Line:
    """What lies on the tile of a ring whose last point is its first; closed along the edges."""
    for side in _SIDES:
        ring = [point for run in _runs_inside(ring, *side) for point in run]
        ring += ring[:1]
    return ring


def _runs_inside(line: Line, axis: int, edge: int, inward: int) -> list[Line]:
    runs = [[line[0]]] if line and inward * (line[0][axis] - edge) >= 0 else []
    for start, end in pairwise(line):
        was_in, is_in = inward * (start[axis] - edge) >= 0, inward * (end[axis] - edge) >= 0
        if was_in != is_in:
            share = (edge - start[axis]) / (end[axis] - start[axis])
            x, y = (round(a + share * (b - a)) for a, b in zip(start, end, strict=True))
            runs += [[]] if is_in else []
            runs[-1].append((x, y))
        if is_in:
            runs[-1].append(end)
    return runs


def simplified(line: Line) -> Line:
    """Douglas and Peucker's (1973) algorithm, to a third of a pixel. No point follows itself."""
    points, kept = [complex(*point) for point in line], line[:1]
    waiting = [(0, len(line) - 1)] if line else []
    while waiting:
        first, last = waiting.pop()
        start, way = points[first], points[last] - points[first]
        farthest, most = first, _TOLERANCE
        for at in range(first + 1, last):
            offset = points[at] - start
            along = min(max((offset / way).real, 0.0), 1.0) if way else 0.0
            if (gap := abs(offset - along * way)) > most:
                farthest, most = at, gap
        if farthest > first:
            waiting += [(farthest, last), (first, farthest)]
        elif line[last] != kept[-1]:
            kept.append(line[last])
    return kept


def twice_the_area(ring: Line) -> int:
    """Positive if the ring runs clockwise on the screen, as an outline has to."""
    return sum(x * next_y - next_x * y for (x, y), (next_x, next_y) in pairwise(ring))
