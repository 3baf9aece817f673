"""Group Steiner trees in graphs with vertex and edge weights; docs/library.md is the guide."""

from homegrove.steiner.errors import (
    InfeasibleError,
    InvalidProblemError,
    OverBudgetError,
    UncertainError,
)
from homegrove.steiner.library import (
    SketchIndex,
    SteinerProblem,
    SteinerTree,
    solve,
    solve_uncertain,
    to_steiner_problem,
)
from homegrove.steiner.library_walks import GroupSpanner, SteinerWalk, group_spanner, shortest_walk
from homegrove.steiner.network import Network

__all__ = [
    "GroupSpanner",
    "InfeasibleError",
    "InvalidProblemError",
    "Network",
    "OverBudgetError",
    "SketchIndex",
    "SteinerProblem",
    "SteinerTree",
    "SteinerWalk",
    "UncertainError",
    "group_spanner",
    "shortest_walk",
    "solve",
    "solve_uncertain",
    "to_steiner_problem",
]
