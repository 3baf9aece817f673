"""The best walks past every group from one source: Bilò et al. (2024), theorem 5.1."""

import math
from itertools import accumulate

import numpy as np

from homegrove.steiner.errors import InfeasibleError
from homegrove.steiner.graphs.budget import ARC_STEPS, CALL_STEPS, Budget
from homegrove.steiner.graphs.kernel import Floats, Indices, indices
from homegrove.steiner.graphs.paths import MEMBER, PathTrees
from homegrove.steiner.trees.problem import Problem, farthest_group
from homegrove.steiner.walks.between import NO_SPURS, Spurs, Walk, joined, nearest_first

MOST_EXACT_GROUPS = 12


class WalksFrom:
    """One path tree for each set of groups, grown from where the walks of its subsets end.

    That is `2^groups` searches. Where the budget does not allow them, the groups are passed in one
    fixed order, and `is_exact` is false.
    """

    def __init__(
        self, problem: Problem, source: int, budget: Budget, spurs: Spurs = NO_SPURS
    ) -> None:
        graph, count = problem.graph, len(problem.members)
        self.problem, self.spurs = problem, spurs
        self._bound = float(farthest_group(problem.groups, indices([source]))[0])
        if self._bound == math.inf:
            raise InfeasibleError
        steps = 2**count * (CALL_STEPS + ARC_STEPS * len(graph.arc_head))
        memory = 2**count * PathTrees.BYTES_A_VERTEX * len(graph.vertex_weight)
        self.is_exact = count == 1 or (
            steps <= budget.steps and memory <= budget.table_bytes and count <= MOST_EXACT_GROUPS
        )
        chain = accumulate((1 << group for group in nearest_first(problem, source)), initial=0)
        subsets = range(2**count) if self.is_exact else chain
        self._row = {subset: row for row, subset in enumerate(subsets)}
        self._everything = 2**count - 1
        self.layers = PathTrees(len(self._row), len(graph.vertex_weight))
        self.layers.build(0, graph, indices([source]))
        for subset, row in list(self._row.items())[1:]:
            starts = self._starts(subset)
            members = np.concatenate([problem.members[group] for group, _ in starts])
            costs = np.concatenate([before[problem.members[group]] for group, before in starts])
            # A walk that goes on from a spur gets its refund, and one that ends there does not.
            refunds = spurs.refunds(graph, members)
            self.layers.build_from(row, graph, members, costs - refunds)
            stayed = (refunds > 0) & (self.layers.parent_edge[row, members] == MEMBER)
            self.layers.distance[row, members[stayed]] = math.inf
            np.minimum.at(self.layers.distance[row], members[stayed], costs[stayed])

    @property
    def costs(self) -> Floats:
        """The cost of the walk to each vertex."""
        costs: Floats = self.layers.distance[-1]
        return costs

    def to(self, target: int, needed: int = -1) -> Walk:
        """The walk from the source to a vertex of finite cost, past a bit set of the groups."""
        graph, here, needed = self.problem.graph, target, needed & self._everything
        subset = min(known for known in self._row if known & needed == needed)
        legs: list[tuple[Indices, Indices]] = []
        while True:
            legs.append(self.layers.path(self._row[subset], graph, here))
            here = int(legs[-1][0][-1])
            if not subset:
                bound = math.inf if self.is_exact else self._bound
                return Walk.priced(graph, *joined(legs), bound, self.spurs).reversed()
            members = self.problem.members
            ways = ((cost[here], g) for g, cost in self._starts(subset) if here in members[g])
            subset ^= 1 << min(ways)[1]

    def _starts(self, subset: int) -> list[tuple[int, Floats]]:
        """Each group that can be the last of a subset, with the costs of passing the others."""
        return [
            (group, self.layers.distance[self._row[subset ^ 1 << group]])
            for group in range(len(self.problem.members))
            if subset >> group & 1 and subset ^ 1 << group in self._row
        ]
