"""GRE-TREE: cover the groups by one classical group Steiner tree after another."""

import math

import numpy as np

from homegrove.steiner.errors import OverBudgetError
from homegrove.steiner.graphs.budget import ARC_STEPS, CALL_STEPS, Budget
from homegrove.steiner.graphs.graph import induced_subgraph
from homegrove.steiner.graphs.kernel import Indices, indices
from homegrove.steiner.trees.exact import FEW_GROUPS, exact
from homegrove.steiner.trees.problem import Solution, Targets, Tree, just_above
from homegrove.steiner.trees.spanning import ENOUGH
from homegrove.steiner.trees.window import problem_in
from homegrove.steiner.uncertain.cover import Cover
from homegrove.steiner.uncertain.gre_path import (
    SETTLE_STEPS,
    Ball,
    Survey,
    ball_around,
    with_nearest_members,
)

_MOST_PROMISING = 16


def gre_tree(cover: Cover, budget: Budget, *, or_paths: bool = False) -> Solution:
    """The best of the trees from each root in the smallest group.

    Within `max(xi)` times the optimum if the budget lasts. A tree that beats GRE-PATH's lies within
    that cost of its root, so each root is solved on that small graph alone.

    With `or_paths`, GRE-PATH's tree may stand. Then only the roots of its cheapest trees are
    solved, and those without which the guarantee would not hold.
    """
    roots = cover.roots
    survey = Survey(cover, Targets.plain(roots), budget, keep_root=False)
    by_paths, xi = survey.best(), cover.most_needed
    best: Tree | None = by_paths.tree if or_paths else None
    reach = just_above(by_paths.tree.cost)
    order = np.lexsort((survey.bounds, survey.costs))
    try:
        for rank, at in enumerate(order[survey.bounds[order] < reach].tolist()):
            reach = min(reach, best.cost) if best else reach
            if survey.bounds[at] * (xi if or_paths and rank >= _MOST_PROMISING else 1) >= reach:
                continue
            ball = ball_around(cover.problem.graph, cover.shares, int(roots[at]), reach)
            budget.require(CALL_STEPS + SETTLE_STEPS * len(ball.vertices))
            if ball.radius < math.inf:
                tree = cover.tree_on(_rounds(cover, ball, budget))
                best = tree if best is None or tree.cost < best.cost else best
    except OverBudgetError:
        if best is None:
            raise
    return Solution.bounded(best or by_paths.tree, by_paths.lower_bound)


def _rounds(cover: Cover, ball: Ball, budget: Budget) -> Indices:
    """Join the ball's root to one more member of each uncovered group, until none is."""
    graph = induced_subgraph(cover.problem.graph, ball.vertices)
    shares, taken = cover.shares.take(ball.vertices, axis=1), np.arange(len(ball.vertices)) == 0
    while len(uncovered := np.flatnonzero(shares[:, taken].sum(axis=1) < ENOUGH)) > 1:
        groups = [indices(np.flatnonzero((shares[group] > 0) & ~taken)) for group in uncovered]
        budget.require((len(groups) + 1) * (CALL_STEPS + ARC_STEPS * len(graph.arc_head)))
        problem = problem_in(graph, [indices([0]), *groups])
        taken[exact(problem, budget, is_small=len(groups) <= FEW_GROUPS).tree.vertices] = True
    # The best tree to one group is a path, and the ball has those already.
    return with_nearest_members(cover.problem.graph, cover.shares, ball, ball.vertices[taken])
