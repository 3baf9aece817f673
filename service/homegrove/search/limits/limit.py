"""What a limit is."""

from collections.abc import Iterable
from typing import Protocol

from homegrove.messages.reply import Loosening
from homegrove.search.candidates.source import Candidates
from homegrove.steiner.graphs.kernel import Flags


class Limit(Protocol):
    """A condition on a home, on a spot of a heat map, or on the centre of an area."""

    def allows(self, candidates: Candidates) -> Flags:
        """Which candidates meet it."""

    def loosened(self, candidates: Candidates) -> tuple[Loosening, Flags]:
        """The least change that lets in one of these, which all fail it; and which it lets in."""


def passing(candidates: Candidates, limits: Iterable[Limit]) -> Candidates:
    """The candidates that every limit allows."""
    for limit in limits:
        candidates = candidates.only(limit.allows(candidates))
    return candidates
