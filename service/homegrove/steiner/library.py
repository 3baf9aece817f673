"""The library's functions for trees: a user's labels in, and the same labels out."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from scipy import sparse

from homegrove.steiner.algorithms import AUTO_BUDGET, Options, run
from homegrove.steiner.budget import Budget
from homegrove.steiner.errors import InvalidProblemError
from homegrove.steiner.kernel import Floats
from homegrove.steiner.network import Group, Network
from homegrove.steiner.problem import Problem, Solution
from homegrove.steiner.transformation import with_dummies

LIBRARY_BUDGET = 30_000.0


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
        budget: Units of work, each about a millisecond: 50 for `auto` and 30,000 otherwise.
        h: The number of groups that `partialopt` joins optimally.
        ratio: How far above the optimum `basic` and `basic+` may stop.
        refine: Remove the leaves that no group needs.

    Raises:
        InfeasibleError: No connected part of the graph meets every group.
        InvalidProblemError: A group or an option is wrong.
        OverBudgetError: The budget ran out before there was any tree.

    """
    options = Options(_budget(budget, algorithm), h, ratio, refine)
    problem = Problem.build(network._graph, network._members(groups))
    return _named_tree(network, run(algorithm, problem, options))


def to_steiner_problem(network: Network, groups: Iterable[Group]) -> SteinerProblem:
    """Give each group a dummy terminal, as in theorem 1 of Sun et al. (2021).

    On a connected graph the optimal Steiner tree costs `dummy_weight` a group more than the
    optimal group Steiner tree.
    """
    graph, terminals, dummy_weight = with_dummies(network._graph, network._members(groups))
    shape = (len(graph.vertex_weight),) * 2
    matrix = sparse.coo_array((graph.edge_weight, tuple(graph.edge_ends.T)), shape=shape)
    return SteinerProblem(matrix, graph.vertex_weight, terminals.tolist(), dummy_weight)


def _budget(units: float | None, algorithm: str) -> Budget:
    if units is None:
        return Budget(AUTO_BUDGET if algorithm == "auto" else LIBRARY_BUDGET)
    if not units >= 0:
        raise InvalidProblemError(f"The budget must be at least 0, not {units}.")
    return Budget(units)


def _named_tree(network: Network, solution: Solution) -> SteinerTree:
    vertices, edges, cost = solution.tree
    return SteinerTree(
        network._named(vertices),
        network._named_edges(edges),
        cost,
        solution.lower_bound,
        solution.optimal,
    )
