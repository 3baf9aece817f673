"""A group Steiner tree problem with its path trees at hand, and the answer to one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from homegrove.steiner.errors import InfeasibleError
from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, brief, indices, inner
from homegrove.steiner.graphs.paths import MEMBER, PathTrees

TOLERANCE = 1e-11
"""Costs that differ by a smaller fraction are equal: sums in another order round differently."""


def just_above(cost: float) -> float:
    """A cutoff that lets in all of that cost, however it is summed, and also if it is 0."""
    return cost * (1 + 100 * TOLERANCE) + 1e-200


class Groups(NamedTuple):
    """What kernels know of the groups: group `g` has the path tree in row `rows[g]`."""

    distance: Floats
    parent_edge: Indices
    rows: Indices


@dataclass(frozen=True, slots=True)
class Problem:
    """Find the cheapest tree in `graph` that holds one of each group's `members`."""

    graph: Graph
    members: Sequence[Indices]
    trees: PathTrees
    rows: Indices

    @classmethod
    def build(cls, graph: Graph, members: Sequence[Indices]) -> "Problem":
        """Pose a problem whose path trees are not cached anywhere."""
        trees = PathTrees(len(members), len(graph.vertex_weight))
        for row, group in enumerate(members):
            trees.build(row, graph, group)
        return cls(graph, members, trees, indices(range(len(members))))

    @property
    def groups(self) -> Groups:
        """The path trees, for a kernel."""
        return Groups(self.trees.distance, self.trees.parent_edge, self.rows)

    @property
    def smallest(self) -> int:
        """The first of the groups with fewest members."""
        sizes = [len(group) for group in self.members]
        return sizes.index(min(sizes))

    def only(self, groups: Sequence[int]) -> "Problem":
        """The problem of meeting just these groups, in this order."""
        members = [self.members[group] for group in groups]
        return Problem(self.graph, members, self.trees, self.rows[list(groups)])

    def distance(self, group: int) -> Floats:
        """Every vertex's distance to a group."""
        row: Floats = self.trees.distance[self.rows[group]]
        return row

    def roots(self) -> tuple[Indices, Floats]:
        """The smallest group's members, and the least that a tree through each can cost."""
        roots = self.members[self.smallest]
        return roots, farthest_group(self.groups, roots)

    def lower_bound(self) -> float:
        """The least that any tree can cost; raise `InfeasibleError` if there is no tree."""
        return least_of(self.roots()[1])


class Targets(NamedTuple):
    """Vertices to put in the order of the cost of a tree through each, plus a fee of its own."""

    vertices: Indices
    fees: Floats
    ruled_out: Flags
    """Whoever reads the order may set these as it goes, to have targets passed over."""

    @classmethod
    def plain(cls, vertices: Indices) -> "Targets":
        """With no fees, and none ruled out."""
        return cls(vertices, np.zeros(len(vertices)), np.zeros(len(vertices), np.bool_))


class Tree(NamedTuple):
    """Connected vertices and the edges that join them without a cycle."""

    vertices: Indices
    edges: Indices
    cost: float


class Solution(NamedTuple):
    """A tree that meets every group, and what is proved about the optimum."""

    tree: Tree
    lower_bound: float

    @classmethod
    def bounded(cls, tree: Tree, bound: float) -> "Solution":
        """Pair a tree with a computed bound on the optimum."""
        return cls(tree, proved_bound(tree.cost, bound))

    @property
    def optimal(self) -> bool:
        """Whether no tree can be cheaper."""
        return self.lower_bound == self.tree.cost


def proved_bound(cost: float, bound: float) -> float:
    """The cost itself if a computed bound reaches it; or else the bound, less rounding errors."""
    if cost <= bound * (1 + TOLERANCE):
        return cost
    return max(0.0, float(bound) * (1 - TOLERANCE) - 1e-200)


def least_of(bounds: Floats) -> float:
    """The least of the roots' bounds; raise `InfeasibleError` if no root has a tree."""
    least = float(bounds[bounds.argmin()]) if len(bounds) else math.inf
    if least == math.inf:
        raise InfeasibleError
    return least


@inner
def is_member(groups: Groups, group: int, vertex: int) -> bool:
    """Whether a vertex is in a group."""
    member: bool = groups.parent_edge[groups.rows[group], vertex] == MEMBER
    return member


@brief
def membership(groups: Groups, vertices: Indices) -> Floats:
    """By group and by position in `vertices`: 1 for a member, or else 0."""
    shares = np.empty((len(groups.rows), len(vertices)))
    for group in range(len(groups.rows)):
        for at, vertex in enumerate(vertices):
            shares[group, at] = is_member(groups, group, vertex)
    return shares


@brief
def farthest_group(groups: Groups, vertices: Indices) -> Floats:
    """Each vertex's largest distance to a group."""
    farthest = np.zeros(len(vertices))
    for row in groups.rows:
        for at, vertex in enumerate(vertices):
            farthest[at] = max(farthest[at], groups.distance[row, vertex])
    return farthest
