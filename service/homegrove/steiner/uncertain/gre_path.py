"""GRE-PATH: cover each group by paths from a root to its nearest members."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from homegrove.steiner.errors import InfeasibleError, UncertainError
from homegrove.steiner.graphs.budget import CALL_STEPS, Budget
from homegrove.steiner.graphs.graph import Graph, extend, other_end, vertex_cost
from homegrove.steiner.graphs.heap import new_heap, pop, push, size
from homegrove.steiner.graphs.kernel import Floats, Indices, brief, kernel
from homegrove.steiner.graphs.vertex_set import add, find, new_set
from homegrove.steiner.trees.problem import Solution, Targets, Tree, farthest_group
from homegrove.steiner.trees.spanning import ENOUGH, NO_ROOT
from homegrove.steiner.uncertain.cover import Cover

SETTLE_STEPS = 110


class Ball(NamedTuple):
    """The vertices around a root, nearest first, and their paths to it."""

    vertices: Indices
    parent_edge: Indices
    radius: float


class Survey:
    """GRE-PATH's tree from each root, made lazily, cheapest bound first."""

    def __init__(self, cover: Cover, roots: Targets, budget: Budget, *, keep_root: bool) -> None:
        self._cover, self._roots, self._budget, self._keep_root = cover, roots, budget, keep_root
        self.bounds = farthest_group(cover.problem.groups, roots.vertices)
        """The least that a covering tree through each root can cost; trying it raises that."""
        self.costs = np.full(len(self.bounds), math.inf)
        """Of the tree from each root that was tried."""

    def trees(self, wanted: int) -> Iterator[tuple[int, Tree]]:
        """Each root's index and tree, cheapest first.

        Once the budget is spent and there are `wanted` trees, those stand. The others follow, if
        they are read, in the order of their bounds.
        """
        made: list[tuple[float, int, Tree]] = []
        short: list[list[float]] = []
        count, (_, fees, ruled_out) = 0, self._roots
        for at in np.argsort(self.bounds + fees, kind="stable").tolist():
            is_spent = count >= wanted and self._budget.steps <= 0
            while made and (is_spent or made[0][0] <= self.bounds[at] + fees[at] < math.inf):
                yield heapq.heappop(made)[1:]
            if self.bounds[at] == math.inf or ruled_out[at]:
                continue
            if tree := self._try(at, short):
                count, self.costs[at] = count + 1, tree.cost
                heapq.heappush(made, (tree.cost + fees[at], at, tree))
        if short and not count:
            raise UncertainError(max(short, key=min))
        yield from (entry[1:] for entry in sorted(made))

    def _try(self, at: int, short: list[list[float]]) -> Tree | None:
        cover, root = self._cover, int(self._roots.vertices[at])
        ball = ball_around(cover.problem.graph, cover.shares, root, 0.0)
        self._budget.spend(CALL_STEPS + SETTLE_STEPS * len(ball.vertices))
        if ball.radius == math.inf:
            self.bounds[np.isin(self._roots.vertices, ball.vertices)] = math.inf
            short.append(cover.probabilities(ball.vertices))
            return None
        self.bounds[at] = ball.radius
        vertices = with_nearest_members(cover.problem.graph, cover.shares, ball, ball.vertices[:1])
        return cover.tree_on(vertices, root if self._keep_root else NO_ROOT)

    def best(self) -> Solution:
        """The cheapest tree, with the least bound of any root."""
        for _, tree in self.trees(1):
            return Solution.bounded(tree, float(self.bounds.min()))
        raise InfeasibleError


def gre_path(cover: Cover, budget: Budget) -> Solution:
    """The best of the trees from each root in the smallest group.

    Within `max(1, sum(xi) - 1)` times the optimum if the budget lasts, where `xi` is the number of
    a group's least likely members that cover it.
    """
    return Survey(cover, Targets.plain(cover.roots), budget, keep_root=False).best()


def covering_through(
    cover: Cover, roots: Targets, budget: Budget, wanted: int
) -> Iterator[tuple[int, Solution]]:
    """Each root's index and the tree that starts at it, cheapest first."""
    survey = Survey(cover, roots, budget, keep_root=True)
    return ((at, Solution.bounded(tree, survey.bounds[at])) for at, tree in survey.trees(wanted))


@kernel
def ball_around(graph: Graph, shares: Floats, root: int, least_radius: float) -> Ball:
    """Dijkstra's search until it has covered every group and passed `least_radius`.

    The radius is the distance at which the groups were covered, or infinite if they never are.
    """
    count = len(graph.vertex_weight)
    seen, distance = new_set(graph, graph.arc_head[:0]), np.empty(count)
    order, parent_edge = np.empty(count, np.int32), np.empty(count, np.int32)
    heap, met = new_heap(len(graph.arc_head) + 1), np.zeros(len(shares))
    add(seen, root)
    distance[root], parent_edge[root] = vertex_cost(graph, root), -1
    push(heap, distance[root], root)
    settled, radius = 0, math.inf
    while size(heap):
        reached, vertex = pop(heap)
        if radius < math.inf and reached >= least_radius:
            break
        if reached > distance[vertex]:
            continue
        order[settled] = vertex
        settled += 1
        least_met = math.inf
        for group in range(len(shares)):
            met[group] += shares[group, vertex]
            least_met = min(least_met, met[group])
        radius = min(radius, reached if least_met >= ENOUGH else math.inf)
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            head, edge = graph.arc_head[arc], graph.arc_edge[arc]
            longer = extend(graph, reached, edge, head)
            if longer < math.inf and (add(seen, head) or longer < distance[head]):
                distance[head], parent_edge[head] = longer, edge
                push(heap, longer, head)
    return Ball(order[:settled], parent_edge, radius)


@brief
def with_nearest_members(graph: Graph, shares: Floats, ball: Ball, taken: Indices) -> Indices:
    """A tree through the ball's root, and the paths to each group's nearest members until covered.

    All on the way count, for every group.
    """
    chosen, met = new_set(graph, taken), np.zeros(len(shares))
    for vertex in taken:
        for group in range(len(shares)):
            met[group] += shares[group, vertex]
    for group in range(len(shares)):
        for member in ball.vertices:
            vertex = member
            is_wanted = met[group] < ENOUGH and shares[group, member] > 0
            while is_wanted and find(chosen, vertex) < 0:
                add(chosen, vertex)
                for other in range(len(shares)):
                    met[other] += shares[other, vertex]
                vertex = other_end(graph, ball.parent_edge[vertex], vertex)
    return chosen.vertices[: chosen.size[0]].copy()
