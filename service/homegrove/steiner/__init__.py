"""Group Steiner trees in graphs with vertex and edge weights; docs/library.md is the guide."""

from homegrove.steiner.errors import InfeasibleError, InvalidProblemError, OverBudgetError
from homegrove.steiner.library import SteinerProblem, SteinerTree, solve, to_steiner_problem
from homegrove.steiner.network import Network

__all__ = [
    "InfeasibleError",
    "InvalidProblemError",
    "Network",
    "OverBudgetError",
    "SteinerProblem",
    "SteinerTree",
    "solve",
    "to_steiner_problem",
]
