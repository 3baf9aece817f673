"""The problem of covering every group with at least a given probability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from homegrove.steiner.errors import InvalidProblemError, UncertainError
from homegrove.steiner.graphs.kernel import Floats, Indices, indices
from homegrove.steiner.trees.problem import Problem, Tree
from homegrove.steiner.trees.spanning import ENOUGH, NO_ROOT, prune_leaves, spanning_tree


def shares_of(chances: Floats, confidence: float) -> Floats:
    """How far each chance goes toward a confidence, on a scale on which they add up."""
    is_enough = chances >= confidence
    if confidence == 1:
        return is_enough.astype(np.float64)
    return np.where(
        is_enough, 1, np.log1p(-np.where(is_enough, 0, chances)) / math.log1p(-confidence)
    )


@dataclass(frozen=True)
class Cover:
    """A tree covers a group when `1 - prod(1 - chance)` over its members reaches the confidence.

    In logarithms that is a sum: the members' `shares[group, vertex]` must add up to 1.
    """

    problem: Problem
    chances: Sequence[Floats]
    shares: Floats

    @classmethod
    def build(cls, problem: Problem, chances: Sequence[Floats], confidence: float) -> "Cover":
        """Give each of the problem's members its chance."""
        if not 0 < confidence <= 1 or not all(((c >= 0) & (c <= 1)).all() for c in chances):
            raise InvalidProblemError(
                "Chances are from 0 to 1, and so is the confidence, but not 0."
            )
        shares = np.zeros((len(chances), len(problem.graph.vertex_weight)))
        for share, members, chance in zip(shares, problem.members, chances, strict=True):
            share[members] = shares_of(chance, confidence)
        cover = cls(problem, chances, shares)
        if any(share[at].sum() < ENOUGH for share, at in zip(shares, problem.members, strict=True)):
            raise UncertainError(cover.probabilities(indices(np.arange(shares.shape[1]))))
        return cover

    @property
    def roots(self) -> Indices:
        """The members that count, of the group that has fewest."""
        each = zip(self.shares, self.problem.members, strict=True)
        return np.unique(min((members[share[members] > 0] for share, members in each), key=len))

    @property
    def most_needed(self) -> int:
        """`max(xi)`: how many members it can take to cover a group."""
        own = (share[at] for share, at in zip(self.shares, self.problem.members, strict=True))
        return math.ceil(ENOUGH / max(1e-9, min(shares[shares > 0].min() for shares in own)))

    def probabilities(self, vertices: Indices) -> list[float]:
        """For each group, the chance that one of its members among the vertices is good."""
        return [
            float(1 - np.prod(1 - chance[np.isin(members, vertices)]))
            for members, chance in zip(self.problem.members, self.chances, strict=True)
        ]

    def tree_on(self, vertices: Indices, root: int = NO_ROOT) -> Tree:
        """The spanning tree of covering vertices, less its redundant leaves but `root`."""
        tree = spanning_tree(self.problem.graph, vertices)
        return prune_leaves(self.problem.graph, tree, self.shares.take(tree.vertices, axis=1), root)
