"""The optimal group Steiner tree, or the best found within a budget."""

from contextlib import suppress

from homegrove.steiner.errors import OverBudgetError
from homegrove.steiner.graphs.budget import Budget
from homegrove.steiner.trees.greedy import grow
from homegrove.steiner.trees.improvapp import improvapp
from homegrove.steiner.trees.local_search import improve
from homegrove.steiner.trees.problem import TOLERANCE, Problem, Solution
from homegrove.steiner.trees.spanning import NO_ROOT, refined_tree
from homegrove.steiner.trees.subsets import SubsetTable

FEW_GROUPS = 8
"""With no more, and one root, the table is small."""


def exact(problem: Problem, budget: Budget, *, is_small: bool = False) -> Solution:
    """ImprovAPP, then local search, then a subset table that looks only for cheaper trees.

    The table takes next the group that raises its optimum most. That optimum is a lower bound,
    and its tree, grown to the other groups, often a better answer; the two usually meet well
    before every group is in. Time is `O(3^groups * vertices)` at worst. Where the table `is_small`,
    it is quicker than the local search, which is then left out.
    """
    best = improvapp(problem)
    if best.optimal:
        return best
    graph, groups = problem.graph, problem.groups
    tree, bound = best.tree if is_small else improve(problem, best.tree, budget), best.lower_bound
    best = Solution.bounded(tree, bound)
    table = SubsetTable(problem, tree.cost * (1 - TOLERANCE), budget)
    waiting, hardest = list(range(len(problem.members))), problem.smallest
    with suppress(OverBudgetError):
        while not best.optimal:
            table.add(hardest)
            waiting.remove(hardest)
            if not waiting:
                return Solution(tree, tree.cost)
            (bound, member), hardest = max((table.cheapest_member(g), g) for g in waiting)
            if bound >= table.cutoff:
                return Solution(tree, tree.cost)
            found = refined_tree(
                graph, groups, grow(graph, groups, table.vertices_through(member)), NO_ROOT
            )
            if not (is_small or Solution.bounded(found, bound).optimal):
                found = improve(problem, found, budget)
            if found.cost < tree.cost:
                tree, table.cutoff = found, found.cost * (1 - TOLERANCE)
            best = Solution.bounded(tree, max(bound, best.lower_bound))
    return best
