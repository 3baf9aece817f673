"""ImprovAPP: algorithm 5 of Sun et al. (2021)."""

import math

import numpy as np

from homegrove.steiner.errors import InfeasibleError
from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.heap import new_heap, pop, push, size
from homegrove.steiner.graphs.kernel import Indices, brief, integer
from homegrove.steiner.trees.greedy import grow, grown_cost, new_growth
from homegrove.steiner.trees.problem import (
    Groups,
    Problem,
    Solution,
    Tree,
    farthest_group,
)
from homegrove.steiner.trees.spanning import NO_ROOT, refined_tree


def improvapp(problem: Problem) -> Solution:
    """Grow a tree, nearest group first, from each root in the smallest group; refine the best.

    Within `groups - 1` times the optimum. Roots go in order of their farthest group, which bounds
    their tree's cost, so most are never grown. Where groups tie for smallest all give roots, so
    that the order of the groups does not matter.
    """
    fewest = min(map(len, problem.members))
    if not fewest:
        raise InfeasibleError
    roots = np.concatenate([group for group in problem.members if len(group) == fewest])
    tree, bound = _best_tree(problem.graph, problem.groups, roots)
    if bound == math.inf:
        raise InfeasibleError
    return Solution.bounded(tree, bound)


@brief
def _best_tree(graph: Graph, groups: Groups, roots: Indices) -> tuple[Tree, float]:
    """With the least that any tree can cost."""
    farthest = farthest_group(groups, roots)
    waiting = new_heap(len(roots))
    for at in range(len(roots)):
        push(waiting, farthest[at], at)
    growth = new_growth(graph, groups, roots[:0])
    best, best_cost, least = 0, math.inf, waiting.keys[1]
    while size(waiting):
        bound, at = pop(waiting)
        if bound >= best_cost:
            break
        cost = grown_cost(graph, groups, roots[at], growth, best_cost)
        if cost < best_cost:
            best, best_cost = at, cost
    vertices = grow(graph, groups, roots[best : best + 1])
    return refined_tree(graph, groups, vertices, integer(NO_ROOT)), least
