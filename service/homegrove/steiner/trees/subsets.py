"""The dynamic program over subsets of groups (Dreyfus and Wagner 1971), kept small by a cutoff.

`cost[S, v]` is the cheapest tree that holds vertex `v` and meets the groups of the bit set `S`.
Groups join one at a time. Each doubles the rows but thins the columns: a vertex is dropped once
the groups so far cannot be met through it for less than the cutoff.

Pruning is safe because an entry is only ever charged for groups that are already in the table.
Cut any tree under the cutoff at one of its vertices: the two sides split those groups between
them, so by induction both sides' entries survive, at no more than their cost in that tree.
"""

import math

import numpy as np

from homegrove.steiner.graphs.budget import ARC_STEPS, CALL_STEPS, Budget
from homegrove.steiner.graphs.graph import Graph, extend, induced_subgraph
from homegrove.steiner.graphs.kernel import Floats, Indices, brief, indices, inner, kernel
from homegrove.steiner.graphs.paths import MEMBER
from homegrove.steiner.graphs.spread import new_queue, spread
from homegrove.steiner.graphs.vertex_set import add, add_path, new_set
from homegrove.steiner.trees.problem import Groups, Problem

MERGE_STEPS = 0.4
_ENTRY_STEPS = 6
_COLUMN_STEPS = 40


class SubsetTable:
    """The cost of every tree cheaper than `cutoff`, which may be lowered at any time."""

    def __init__(self, problem: Problem, cutoff: float, budget: Budget) -> None:
        self.cutoff = min(cutoff, 1e300)
        self._problem, self._budget, self._graph = problem, budget, problem.graph
        self._added: list[int] = []
        self._vertices, self._farthest = _near_every_group(problem.groups, self.cutoff)
        self._cost = problem.graph.vertex_share * problem.graph.vertex_weight[None, self._vertices]
        budget.spend(CALL_STEPS + len(problem.graph.vertex_weight) * len(problem.rows))

    def add(self, group: int) -> None:
        """Take in one more group. After an `OverBudgetError` the table is of no use."""
        kept = np.flatnonzero(np.maximum(self._cost[-1], self._farthest) < self.cutoff)
        half, columns = len(self._cost), len(kept)
        merges = 3.0 ** len(self._added) * (MERGE_STEPS * columns + _ENTRY_STEPS)
        self._budget.require(
            CALL_STEPS + merges + (half * _ENTRY_STEPS + _COLUMN_STEPS) * columns,
            memory=self._cost.nbytes + 16 * half * columns,
        )
        self._vertices, self._farthest = self._vertices[kept], self._farthest[kept]
        self._graph = induced_subgraph(self._problem.graph, self._vertices)
        cost = np.empty((2 * half, columns))
        self._cost.take(kept, axis=1, out=cost[:half], mode="clip")
        cost[half] = self._problem.distance(group)[self._vertices]
        self._cost = cost
        self._added.append(group)
        self._budget.require(_fill_new_rows(self._graph, cost, self.cutoff, self._budget.steps))

    def costs_through(self, vertices: Indices) -> Floats:
        """The cheapest tree through each vertex for the groups added; infinity past the cutoff."""
        cost = np.full(len(self._problem.graph.vertex_weight), math.inf)
        cost[self._vertices] = np.where(self._cost[-1] < self.cutoff, self._cost[-1], math.inf)
        return cost[vertices]

    def cheapest_member(self, group: int) -> tuple[float, int]:
        """The least cost through a member of a group that is not added, and that member."""
        parent_edge = self._problem.trees.parent_edge[self._problem.rows[group]]
        self._budget.spend(len(self._vertices))
        return _cheapest_member(self._cost[-1], self._vertices, parent_edge)

    def vertices_through(self, vertex: int) -> Indices:
        """The vertices of the tree that `costs_through` priced, this one first."""
        column = int(self._vertices.searchsorted(np.int32(vertex)))
        groups = self._problem.groups._replace(rows=self._problem.rows[self._added])
        whole = self._problem.graph
        start = indices([len(self._cost) - 1, column])
        return trace(whole, groups, self._graph, self._vertices, self._cost, start)


@kernel
def _near_every_group(groups: Groups, cutoff: float) -> tuple[Indices, Floats]:
    farthest = np.zeros(groups.distance.shape[1])
    for row in groups.rows:
        distance = groups.distance[row]
        for vertex in range(len(farthest)):
            farthest[vertex] = max(farthest[vertex], distance[vertex])
    vertices, count = np.empty(len(farthest), np.int32), 0
    for vertex in range(len(farthest)):
        if farthest[vertex] < cutoff:
            vertices[count], farthest[count] = vertex, farthest[vertex]
            count += 1
    return vertices[:count], farthest[:count]


@brief
def _cheapest_member(cost: Floats, vertices: Indices, parent_edge: Indices) -> tuple[float, int]:
    least, member = math.inf, -1
    for column, vertex in enumerate(vertices):
        if parent_edge[vertex] == MEMBER and cost[column] < least:
            least, member = cost[column], vertex
    return least, member


@kernel
def _fill_new_rows(graph: Graph, cost: Floats, cutoff: float, allowed_steps: int) -> int:
    """Fill the rows that hold the newest group and others; return the steps, or too many."""
    half, columns = len(cost) // 2, cost.shape[1]
    queue, ceiling = new_queue(columns), np.empty(columns)
    seeds, unused_parents = np.empty(columns, np.int32), np.zeros(columns, np.int32)
    steps = 0
    for others in range(1, half):
        row, rest, own = cost[half + others], cost[half - 1 - others], cost[0]
        merge(cost, half + others, others)
        count = 0
        for column in range(columns):
            # An entry starts at its ceiling, so that `spread` never enters a hopeless one.
            ceiling[column] = cutoff - (rest[column] - own[column])
            row[column] = min(row[column] - own[column], ceiling[column])
            seeds[count] = column
            count += row[column] < ceiling[column]
        steps += ARC_STEPS * spread(graph, queue, seeds[:count], row, unused_parents)
        if steps > allowed_steps:
            break
        for column in range(columns):
            row[column] = row[column] if row[column] < ceiling[column] else math.inf
    return steps


@inner
def merge(cost: Floats, subset: int, others: int) -> None:
    """Set a row to its cheapest split in two. `others` is the subset less any one group."""
    row = cost[subset]
    for column in range(len(row)):
        row[column] = math.inf
    part = others
    while part:
        left, right = cost[part], cost[subset ^ part]
        for column in range(len(row)):
            row[column] = min(row[column], left[column] + right[column])
        part = (part - 1) & others


@brief
def trace(
    whole: Graph, groups: Groups, graph: Graph, vertices: Indices, cost: Floats, start: Indices
) -> Indices:
    """The vertices, in `whole`, of the tree behind the entry `start`: a subset and a column.

    Column `c` of `cost` is vertex `c` of `graph` and `vertices[c]` of `whole`. Each step takes the
    best split or neighbour again, which spares a second table of back pointers.
    """
    chosen = new_set(whole, vertices[:0])
    stack = np.empty((len(groups.rows) + 1, 2), np.int64)
    stack[0, 0], stack[0, 1], depth = start[0], start[1], 1
    while depth:
        depth -= 1
        subset, column = stack[depth, 0], stack[depth, 1]
        add(chosen, vertices[column])
        if subset & (subset - 1) == 0:
            for bit, row in enumerate(groups.rows):
                if subset == 1 << bit:
                    add_path(whole, chosen, groups.parent_edge[row], vertices[column])
            continue
        part, neighbour = _best_step(graph, cost, subset, column)
        if part:
            stack[depth, 0], stack[depth, 1] = part, column
            depth += 1
        stack[depth, 0], stack[depth, 1] = subset ^ part, neighbour
        depth += 1
    return chosen.vertices[: chosen.size[0]].copy()


@inner
def _best_step(graph: Graph, cost: Floats, subset: int, column: int) -> tuple[int, int]:
    """A part to split off at this column, or else 0 and the column to move to."""
    best, best_part, best_column = math.inf, subset & -subset, column
    part = (subset - 1) & subset
    while part:
        merged = cost[part, column] + cost[subset ^ part, column] - cost[0, column]
        if merged < best:
            best, best_part = merged, part
        part = (part - 1) & subset
    for arc in range(graph.first_arc[column], graph.first_arc[column + 1]):
        there = cost[subset, graph.arc_head[arc]]
        grown = extend(graph, there, graph.arc_edge[arc], column)
        if there < cost[subset, column] and grown < best:
            best, best_part, best_column = grown, 0, graph.arc_head[arc]
    return best_part, best_column
