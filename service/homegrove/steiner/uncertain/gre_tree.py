"""GRE-TREE: cover the groups by one classical group Steiner tree after another."""

import math

import numpy as np

from homegrove.steiner.errors import OverBudgetError
from homegrove.steiner.graphs.budget import ARC_STEPS, CALL_STEPS, Budget
from homegrove.steiner.graphs.graph import induced_subgraph
from homegrove.steiner.graphs.kernel import Indices, indices
from homegrove.steiner.trees.exact import FEW_GROUPS, exact
from homegrove.steiner.trees.problem import TOLERANCE, Solution, Targets, Tree
from homegrove.steiner.trees.spanning import ENOUGH
from homegrove.steiner.trees.window import problem_in
from homegrove.steiner.uncertain.cover import Cover
from homegrove.steiner.uncertain.gre_path import SETTLE_STEPS, Survey, ball_around


def gre_tree(cover: Cover, budget: Budget, *, or_paths: bool = False) -> Solution:
    """The best of the trees from each root in the smallest group; with `or_paths`, or GRE-PATH's.

    Within `max(xi)` times the optimum if the budget lasts. A tree that beats GRE-PATH's lies within
    that cost of its root, so each root is solved on that small graph alone.
    """
    roots = cover.roots
    survey = Survey(cover, Targets.plain(roots), budget, keep_root=False)
    by_paths = survey.best()
    best: Tree | None = by_paths.tree if or_paths else None
    try:
        for at in np.argsort(survey.bounds, kind="stable").tolist():
            reach = by_paths.tree.cost * (1 + TOLERANCE) + 1e-200
            reach = min(reach, best.cost) if best else reach
            if survey.bounds[at] >= reach:
                break
            ball = ball_around(cover.problem.graph, cover.shares, int(roots[at]), reach)
            budget.require(CALL_STEPS + SETTLE_STEPS * len(ball.vertices))
            if ball.radius < math.inf:
                tree = cover.tree_on(_rounds(cover, ball.vertices, budget))
                best = tree if best is None or tree.cost < best.cost else best
    except OverBudgetError:
        if best is None:
            raise
    return Solution.bounded(best or by_paths.tree, by_paths.lower_bound)


def _rounds(cover: Cover, ball: Indices, budget: Budget) -> Indices:
    """Join the ball's first vertex to one more member of each uncovered group, until none is."""
    graph, shares = induced_subgraph(cover.problem.graph, ball), cover.shares[:, ball]
    taken = np.arange(len(ball)) == 0
    while len(uncovered := np.flatnonzero(shares[:, taken].sum(axis=1) < ENOUGH)):
        groups = [indices(np.flatnonzero((shares[group] > 0) & ~taken)) for group in uncovered]
        budget.require((len(groups) + 1) * (CALL_STEPS + ARC_STEPS * len(graph.arc_head)))
        problem = problem_in(graph, [indices([0]), *groups])
        taken[exact(problem, budget, is_small=len(groups) <= FEW_GROUPS).tree.vertices] = True
    return ball.compress(taken)
