"""PartialOPT: algorithm 6 of Sun et al. (2021)."""

import math

import numpy as np

from homegrove.steiner.errors import InvalidProblemError
from homegrove.steiner.graphs.budget import CALL_STEPS, Budget
from homegrove.steiner.trees.greedy import star
from homegrove.steiner.trees.problem import Problem, Solution, Tree, least_of
from homegrove.steiner.trees.spanning import NO_ROOT, refined_tree
from homegrove.steiner.trees.subsets import SubsetTable


def partialopt(problem: Problem, h: int, budget: Budget) -> Solution:
    """From each root in the smallest group join `h - 1` groups optimally, and the rest by paths.

    Within `groups - h + 1` times the optimum; an `h` past the number of groups counts as that
    number. One subset table serves all roots, where the paper runs DPBF for each.
    """
    if h < 2:
        raise InvalidProblemError(f"h must be at least 2, not {h}.")
    roots, farthest = problem.roots()
    least_of(farthest)  # It raises InfeasibleError before any table is built.
    others = [group for group in range(len(problem.members)) if group != problem.smallest]
    table = SubsetTable(problem, math.inf, budget)
    for group in others[: h - 1]:
        table.add(group)
    rest = problem.only(others[h - 1 :]).groups

    def tree_through(root: int) -> Tree:
        budget.require(CALL_STEPS)
        vertices = np.concatenate([table.vertices_through(root), star(problem.graph, rest, root)])
        return refined_tree(problem.graph, problem.groups, vertices, NO_ROOT)

    trees = map(tree_through, roots[farthest < math.inf].tolist())
    best = min(trees, key=lambda tree: tree.cost)
    return Solution.bounded(best, least_of(np.maximum(farthest, table.costs_through(roots))))
