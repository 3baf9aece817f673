"""The library's functions for trees: a user's labels in, and the same labels out."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from homegrove.steiner.algorithms import AUTO_BUDGET, Options, run
from homegrove.steiner.baselines.sketch import seed_sets, sketch, sketch_ls
from homegrove.steiner.baselines.transformation import with_dummies
from homegrove.steiner.errors import InvalidProblemError
from homegrove.steiner.graphs.budget import ARC_STEPS, LIBRARY_TABLE_BYTES, STEPS_A_UNIT, Budget
from homegrove.steiner.graphs.kernel import Floats
from homegrove.steiner.library.network import Network
from homegrove.steiner.library.vertices import Group
from homegrove.steiner.trees.problem import Problem, Solution
from homegrove.steiner.uncertain.algorithms import run_uncertain
from homegrove.steiner.uncertain.cover import Cover

LIBRARY_BUDGET = 30_000.0
_AUTO_PASSES, _LIBRARY_PASSES = 32, 1_000
"""Passes over the graph. The subset table for six groups fills 26 rows, with about one each."""


@dataclass(frozen=True)
class SteinerTree:
    """A tree that meets every group. `optimal` is true only where that is proved."""

    vertices: list[Hashable]
    edges: list[tuple[Hashable, Hashable]]
    cost: float
    lower_bound: float
    optimal: bool


@dataclass(frozen=True)
class SteinerProblem:
    """A graph whose vertices are the network's, numbered in order, and then the terminals."""

    graph: sparse.coo_array
    vertex_weights: Floats
    terminals: list[int]
    dummy_weight: float


def solve(
    network: Network,
    groups: Iterable[Group],
    *,
    algorithm: str = "auto",
    budget: float | None = None,
    h: int = 3,
    ratio: float = 1.0,
    refine: bool = False,
) -> SteinerTree:
    """Find a cheap tree that holds a vertex of each group.

    Args:
        network: The graph and its weights.
        groups: Sets of vertices, which may overlap.
        algorithm: A name from docs/algorithms.md.
        budget: Units of work, each about a millisecond. By default 50 for `auto` and 30,000
            otherwise, and more on a large graph.
        h: The number of groups that `partialopt` joins optimally.
        ratio: How far above the optimum `basic` and `basic+` may stop.
        refine: Remove the leaves that no group needs.

    Raises:
        InfeasibleError: No connected part of the graph meets every group.
        InvalidProblemError: A group or an option is wrong.
        OverBudgetError: The budget ran out before there was any tree.

    """
    default = default_budget(network, is_quick=algorithm == "auto")
    options = Options(budget_of(budget, default), h, ratio, refine)
    problem = network._trees.problem(network._members(groups))
    return _named_tree(network, run(algorithm, problem, options))


def solve_uncertain(
    network: Network,
    groups: Iterable[Mapping[Any, float]],
    *,
    confidence: float,
    algorithm: str = "auto",
    budget: float | None = None,
) -> SteinerTree:
    """Find a cheap tree in which, for each group, some member is good with that confidence.

    A group maps each member to its chance. The algorithm is `gre-path`, `gre-tree`, `dual`, or
    `auto` for the better of the first two. `UncertainError` says how far the groups can be met.
    """
    given = list(groups)
    if not all(hasattr(group, "keys") for group in given):
        raise InvalidProblemError("Each group must map its members to their chances.")
    # A pandas Series iterates over its values.
    members = network._members(list(group.keys()) for group in given)
    chances = [
        _chances(group, network._named(vertices))
        for group, vertices in zip(given, members, strict=True)
    ]
    cover = Cover.build(network._trees.problem(members), chances, confidence)
    allowed = budget_of(budget, default_budget(network))
    return _named_tree(network, run_uncertain(algorithm, cover, allowed))


class SketchIndex:
    """About `log2(vertices)` path trees, from which trees on single vertices are put together."""

    def __init__(self, network: Network) -> None:
        self._network, graph = network, network._graph
        self._index = Problem.build(graph, seed_sets(len(graph.vertex_weight)))

    def solve(self, terminals: Iterable[Hashable], *, local_search: bool = True) -> SteinerTree:
        """Join the terminals by SketchLS, or without `local_search` by Sketch."""
        (vertices,) = self._network._members([terminals])
        return _named_tree(
            self._network, (sketch_ls if local_search else sketch)(self._index, vertices)
        )


def to_steiner_problem(network: Network, groups: Iterable[Group]) -> SteinerProblem:
    """Give each group a dummy terminal, as in theorem 1 of Sun et al. (2021).

    On a connected graph the optimal Steiner tree costs `dummy_weight` a group more than the
    optimal group Steiner tree.
    """
    graph, terminals, dummy_weight = with_dummies(network._graph, network._members(groups))
    shape = (len(graph.vertex_weight),) * 2
    matrix = sparse.coo_array((graph.edge_weight, tuple(graph.edge_ends.T)), shape=shape)
    return SteinerProblem(matrix, graph.vertex_weight, terminals.tolist(), dummy_weight)


def default_budget(network: Network, *, is_quick: bool = False) -> float:
    """The units for a caller who names none: a fixed number, or more on a large graph."""
    graph = network._graph
    one_pass = ARC_STEPS * (len(graph.arc_head) + len(graph.vertex_weight)) / STEPS_A_UNIT
    least, passes = (AUTO_BUDGET, _AUTO_PASSES) if is_quick else (LIBRARY_BUDGET, _LIBRARY_PASSES)
    return max(least, round(passes * one_pass))


def budget_of(units: float | None, default: float = LIBRARY_BUDGET) -> Budget:
    """Check a caller's budget."""
    units = default if units is None else units
    if not units >= 0:
        raise InvalidProblemError(f"The budget must be at least 0, not {units}.")
    return Budget(units, LIBRARY_TABLE_BYTES)


def _chances(group: Mapping[Any, float], members: list[Hashable]) -> Floats:
    try:
        return np.array([float(group[member]) for member in members])
    except (TypeError, ValueError) as error:
        raise InvalidProblemError(f"Each member's chance is one number: {error}") from None


def _named_tree(network: Network, solution: Solution) -> SteinerTree:
    vertices, edges, cost = solution.tree
    return SteinerTree(
        network._named(vertices),
        network._named_edges(edges),
        cost,
        solution.lower_bound,
        solution.optimal,
    )
