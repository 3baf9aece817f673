"""For each rough gate, the junctions that pass it, a bit each."""

from contextlib import suppress

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.errors import CodedError
from homegrove.search.atlas import Atlas
from homegrove.search.errors import as_search_errors
from homegrove.search.watching.gates import Gate, is_costly, junctions_through
from homegrove.steiner.graphs.kernel import Flags, indices

_MOST_BYTES = 64 * 2**20
_EVERYWHERE = 0
"""The row of a gate that is not worked out: yet, or for want of room."""


class Reaches:
    """Under one set of closures."""

    def __init__(self, atlas: Atlas, gates: list[Gate]) -> None:
        self._atlas, width = atlas, len(atlas.junctions.lat) // 8 + 1
        # The system backs a row with memory only once it is written.
        self._bits = np.empty((min(2**16, _MOST_BYTES // width), width), np.uint8)
        self._bits[_EVERYWHERE] = 255
        self._row_of: dict[Gate, int] = {}
        self._free = list(range(len(self._bits) - 1, _EVERYWHERE, -1))
        self.keep(gates)

    def keep(self, gates: list[Gate]) -> None:
        """From now on `at` tells of these gates, in this order."""
        self._gates, wanted = gates, set(gates)
        self._free += [self._row_of.pop(gate) for gate in self._row_of.keys() - wanted]
        self._rows = indices([self._row_of.get(gate, _EVERYWHERE) for gate in gates])
        waiting = (at for at, gate in enumerate(gates) if gate not in self._row_of)
        self._waiting = sorted((not is_costly(gates[at]), at) for at in waiting)

    def at(self, join: Joins) -> Flags:
        """By gate, whether a home that joins the streets there may pass."""
        while self.has_work and self._waiting[-1][0]:
            self.work_out_one()
        junction, segments = join.junction.item(), self._atlas.live.city.segments
        ends = [junction] if junction >= 0 else segments.ends[join.segment.item()].tolist()
        first, last = (self._bits[self._rows, end >> 3] >> (end & 7) for end in (ends[0], ends[-1]))
        passes: Flags = (first | last) & 1 > 0
        return passes

    @property
    def has_work(self) -> bool:
        """Whether a gate waits to be worked out."""
        return bool(self._waiting and self._free)

    @property
    def waiting(self) -> int:
        """How many gates are yet to be worked out. Any thread may ask."""
        return min(len(self._waiting), len(self._free))

    def work_out_one(self) -> None:
        """The cheap ones come first."""
        _, at = self._waiting.pop()
        gate = self._gates[at]
        with suppress(CodedError), as_search_errors():
            bits = np.packbits(junctions_through(gate, self._atlas), bitorder="little")
            self._rows[at] = self._row_of[gate] = row = self._free.pop()
            self._bits[row, : len(bits)] = bits
