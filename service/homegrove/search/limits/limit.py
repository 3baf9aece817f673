"""What a limit is."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from homegrove.messages.reply import Loosening
from homegrove.search.candidates.source import Candidates
from homegrove.steiner.graphs.kernel import Flags

_FEW = 8


class Limit(Protocol):
    """A condition on a home, on a spot of a heat map, or on the centre of an area."""

    def allows(self, candidates: Candidates) -> Flags:
        """Which candidates meet it."""

    def loosened(self, candidates: Candidates) -> tuple[Loosening, Flags]:
        """The least change that lets in one of these, which all fail it; and which it lets in."""


def passing(candidates: Candidates, limits: Iterable[Limit]) -> Candidates:
    """The candidates that every limit allows."""
    kept: Flags | None = None
    for limit in limits:
        allowed = limit.allows(candidates)
        kept = allowed if kept is None else kept & allowed
        # Picking out those that are left takes longer than a limit does, unless they are few.
        if _FEW * np.count_nonzero(kept) < len(kept):
            candidates, kept = candidates.only(kept), None
            if not len(candidates.rows):
                break
    return candidates if kept is None else candidates.only(kept)
