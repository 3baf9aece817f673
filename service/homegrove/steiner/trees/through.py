"""The best tree through a given vertex, for many vertices at once."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from homegrove.steiner.errors import OverBudgetError
from homegrove.steiner.graphs.budget import STEPS_A_UNIT, Budget
from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.heap import new_heap, pop, push, size
from homegrove.steiner.graphs.kernel import Floats, Indices, indices, integer, kernel
from homegrove.steiner.graphs.paths import MEMBER, PathTrees
from homegrove.steiner.trees.core import costs_everywhere
from homegrove.steiner.trees.exact import FEW_GROUPS, exact
from homegrove.steiner.trees.greedy import greedy_steps, grow, grown_cost, new_growth
from homegrove.steiner.trees.problem import (
    Groups,
    Problem,
    Solution,
    Targets,
    farthest_group,
    just_above,
)
from homegrove.steiner.trees.spanning import refined_tree
from homegrove.steiner.trees.subsets import SubsetTable

_ROUND_UNITS = 250
_ALL_UNITS = 1_500
"""Greedy trees are what is left when a budget is spent, so they have these limits of their own."""
_SCOUTING_UNITS = 25
_SAMPLE = 8
_ALWAYS_AFFORDABLE = 500


def cheapest_through(
    problem: Problem, targets: Targets, wanted: int, budget: Budget, most: float
) -> Iterator[tuple[int, Solution, bool]]:
    """Yield each target that has a tree, cheapest first: its index, its tree, and if exactly so.

    The work is done in rounds, the first sized for `wanted` targets. Their greedy trees give the
    cutoff of one subset table, which prices every target below it. Once the budget refuses the
    table, ImprovAPP's trees stand. Each tree starts at its target.

    If no tree is of use past a cost `most`, that is the cutoff, and an exact round is the last.
    """
    graph, groups, (vertices, fees, ruled_out) = problem.graph, problem.groups, targets
    farthest = farthest_group(groups, vertices)
    left = np.flatnonzero(farthest < math.inf)
    if len(vertices) == len(left) == 1 and budget.steps > 0:
        solution = _best_through(problem, vertices, budget)
        yield 0, solution, solution.optimal
        return
    while len(left := left[~ruled_out[left]]):
        left = left[np.argsort(farthest[left] + fees[left], kind="stable")]
        near = left[: _affordable(problem, vertices[left], _ROUND_UNITS)]
        nearest = vertices[near], fees[near], farthest[near] + fees[near]
        if (cutoff := most) == math.inf:
            cost = _greedy_costs(graph, groups, *nearest, wanted, refine=False)
            cutoff = just_above(cost[cost < math.inf].max())
        table = _table(problem, vertices[left], cutoff, budget)
        if table:
            cost = table.costs_through(vertices[left]) + fees[left]
            cost[cost >= cutoff] = math.inf
        else:
            cost = _greedy_costs(graph, groups, *nearest, wanted, refine=True)
        priced = np.flatnonzero(cost < math.inf)
        for index in left[priced[np.lexsort((left[priced], cost[priced]))]].tolist():
            if ruled_out[index]:
                continue
            root = int(vertices[index])
            chosen = table.vertices_through(root) if table else grow(graph, groups, indices([root]))
            tree = refined_tree(graph, groups, chosen, root)
            bound = tree.cost if table else farthest[index]
            yield index, Solution.bounded(tree, bound), bool(table)
        if table and cutoff == most:
            return
        left, wanted = np.delete(left, priced), 4 * wanted


def greedy_cutoff(
    problem: Problem, vertices: Indices, fees: Floats, bounds: Floats, wanted: int, *, refine: bool
) -> float:
    """A cost, fees included, that the trees through `wanted` of some vertices keep to.

    Each vertex must have a tree. They are tried in the order of `bounds` on their costs. Where the
    problem's distances are only lower bounds, it has to `refine` the trees, which prices them anew.
    """
    tried = max(wanted, _affordable(problem, vertices, _SCOUTING_UNITS))
    near = np.argsort(bounds, kind="stable")[:tried]
    nearest = vertices[near], fees[near], bounds[near]
    cost = _greedy_costs(problem.graph, problem.groups, *nearest, wanted, refine=refine)
    return just_above(max(cost[cost < math.inf].tolist(), default=math.inf))


def costs_below(problem: Problem, targets: Indices, cutoff: float, budget: Budget) -> Floats | None:
    """Each target's exact cost, but infinite from the cutoff on; None if it is too much work."""
    table = _table(problem, targets, cutoff, budget)
    return table.costs_through(targets) if table else None


def costs_through(problem: Problem, targets: Indices, budget: Budget) -> tuple[Floats, bool]:
    """Every target's cost, infinite where it has no tree, and whether the costs are exact.

    Where even greedy trees are too many, targets next to each other in the list share one cost.
    """
    with suppress(OverBudgetError):
        return costs_everywhere(problem, budget)[targets], True
    stride = 1 + len(targets) // (1 + _affordable(problem, targets, _ALL_UNITS))
    sample = targets[::stride].copy()
    zeros = np.zeros(len(sample))
    cost = _greedy_costs(
        problem.graph, problem.groups, sample, zeros, zeros, len(sample), refine=True
    )
    return cost.repeat(stride)[: len(targets)], False


def _best_through(problem: Problem, root: Indices, budget: Budget) -> Solution:
    """One root is a group of its own. It is then the first in the table, and thins it most."""
    graph, count = problem.graph, len(problem.members)
    trees = PathTrees(count + 1, len(graph.vertex_weight))
    trees.build(0, graph, root)
    trees.distance[1:] = problem.trees.distance[problem.rows]
    trees.parent_edge[1:] = problem.trees.parent_edge[problem.rows]
    rooted = Problem(graph, [root, *problem.members], trees, indices(range(count + 1)))
    found, bound = exact(rooted, budget, is_small=count <= FEW_GROUPS)
    tree = refined_tree(graph, problem.groups, np.concatenate([root, found.vertices]), root.item())
    return Solution.bounded(tree, bound)


def _affordable(problem: Problem, targets: Indices, units: float) -> int:
    """How many greedy trees fit in so much work, going by the size of a few."""
    if len(targets) <= _ALWAYS_AFFORDABLE:
        return _ALWAYS_AFFORDABLE
    sample = targets[:: len(targets) // _SAMPLE].reshape(-1, 1).copy()
    vertices = np.mean([len(grow(problem.graph, problem.groups, root)) for root in sample])
    steps = greedy_steps(int(vertices), len(problem.members))
    return max(_ALWAYS_AFFORDABLE, int(units * STEPS_A_UNIT / steps))


def _table(problem: Problem, targets: Indices, cutoff: float, budget: Budget) -> SubsetTable | None:
    """The table of the groups that some target is outside of, if the budget allows it."""
    if budget.steps <= 0:
        return None
    table = SubsetTable(problem, cutoff, budget)
    scarcest_first = sorted(range(len(problem.members)), key=lambda g: len(problem.members[g]))
    try:
        for group in scarcest_first:
            if (problem.trees.parent_edge[problem.rows[group], targets] != MEMBER).any():
                table.add(group)
    except OverBudgetError:
        budget.spend(budget.steps)
        return None
    return table


@kernel
def _greedy_costs(  # noqa: PLR0917
    graph: Graph,
    groups: Groups,
    targets: Indices,
    fees: Floats,
    rising_bounds: Floats,
    wanted: int,
    refine: bool,  # noqa: FBT001 - Numba has no keyword-only arguments
) -> Floats:
    """The greedy cost of the `wanted` cheapest targets, fees included; infinity for the others."""
    cost = np.full(len(targets), math.inf)
    growth, dearest = new_growth(graph, groups, targets[:0]), new_heap(wanted + 1)
    cutoff = math.inf
    for at, target in enumerate(targets):
        if rising_bounds[at] >= cutoff:
            break
        cost[at] = grown_cost(
            graph, groups, target, growth, math.inf if refine else cutoff - fees[at]
        )
        if refine and cost[at] < math.inf:
            grown = growth.chosen.vertices[: growth.chosen.size[0]]
            cost[at] = refined_tree(graph, groups, grown, integer(target)).cost
        cost[at] += fees[at]
        if cost[at] < math.inf:
            push(dearest, -cost[at], at)
            if size(dearest) > wanted:
                cost[pop(dearest)[1]] = math.inf
            if size(dearest) == wanted:
                cutoff = -dearest.keys[1]
    return cost
