"""The ways in which a problem goes unanswered."""

from homegrove.errors import HomegroveError


class InvalidProblemError(HomegroveError, ValueError):
    """The graph, the groups or an option is not one that the algorithm accepts."""


class InfeasibleError(HomegroveError):
    """No connected part of the graph meets every group."""

    def __init__(self, message: str = "No connected part of the graph meets every group.") -> None:
        super().__init__(message)


class UncertainError(InfeasibleError):
    """The groups cannot be met with enough confidence; `reachable` says how far each can."""

    def __init__(self, reachable: list[float]) -> None:
        best = ", ".join(f"{probability:.6g}" for probability in reachable)
        super().__init__(f"The groups can be met with probabilities of at most {best}.")
        self.reachable = reachable


class OverBudgetError(HomegroveError):
    """The algorithm would need more work or memory than allowed, and has no tree to offer."""
