"""The three ways in which a problem goes unanswered."""

from homegrove.errors import HomegroveError


class InvalidProblemError(HomegroveError, ValueError):
    """The graph, the groups or an option is not one that the algorithm accepts."""


class InfeasibleError(HomegroveError):
    """No connected part of the graph meets every group."""

    def __init__(self, message: str = "No connected part of the graph meets every group.") -> None:
        super().__init__(message)


class OverBudgetError(HomegroveError):
    """The algorithm would need more work or memory than allowed, and has no tree to offer."""
