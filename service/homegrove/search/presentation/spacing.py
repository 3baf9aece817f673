"""Keeping results apart."""

from collections.abc import Iterator

import numpy as np

from homegrove.city.locator import in_space
from homegrove.messages.values import Position
from homegrove.search.candidates.source import Candidates
from homegrove.search.scores.score import Scored


class Spacing:
    """Rules out the candidates that lie too near a result, so that none of them is solved."""

    def __init__(self, candidates: Candidates, metres: float | None) -> None:
        source, rows = candidates
        self.ruled_out = np.zeros(len(rows), np.bool_)
        self._metres = metres or 0.0
        self._points = in_space(source.lat[rows], source.lon[rows]) if metres else np.empty((0, 3))
        self._heights = self._points[:, 2].copy()
        """Along the earth's axis: a quick first test of being near."""

    def clear_of(self, taken: list[Position], ranked: Iterator[Scored]) -> Iterator[Scored]:
        """The ranking, less what lies too near a position that its reader has added to `taken`."""
        cleared = 0
        while True:
            for at in taken[cleared:] if self._metres else ():
                centre = in_space(at.lat, at.lon)
                near = np.flatnonzero(np.abs(self._heights - centre[2]) <= self._metres)
                offsets = self._points[near] - centre
                self.ruled_out[near] |= np.einsum("ij,ij->i", offsets, offsets) < self._metres**2
            cleared = len(taken)
            if (scored := next(ranked, None)) is None:
                return
            if not self.ruled_out[scored.candidate]:
                yield scored
