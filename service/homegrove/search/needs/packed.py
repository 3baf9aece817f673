"""What lies within the limits of many commutes, packed small, least recently used out."""

from collections import OrderedDict
from collections.abc import Hashable

import numpy as np

from homegrove.city.live import LiveCity

Arrays = tuple[np.ndarray, ...]
_ENTRY_BYTES = 1_000
"""For the key, and the objects around the arrays."""


class Packed:
    """A closure empties it. Counts change no walk or ride, so they leave it as it is."""

    def __init__(self, live: LiveCity, budget_bytes: int) -> None:
        self._live, self._budget_bytes = live, budget_bytes
        self._closure_changes = live.closure_changes
        self._entries: OrderedDict[Hashable, Arrays] = OrderedDict()
        self.bytes_used = 0

    def get(self, key: Hashable) -> Arrays | None:
        """What was kept, if it is still there and still right."""
        if self._closure_changes != self._live.closure_changes:
            self._entries.clear()
            self._closure_changes, self.bytes_used = self._live.closure_changes, 0
        if (arrays := self._entries.get(key)) is not None:
            self._entries.move_to_end(key)
        return arrays

    def keep(self, key: Hashable, arrays: Arrays) -> None:
        """Under a key for which `get` has just found nothing."""
        self._entries[key] = arrays
        self.bytes_used += _bytes_of(arrays)
        while self.bytes_used > self._budget_bytes:
            self.bytes_used -= _bytes_of(self._entries.popitem(last=False)[1])


def _bytes_of(arrays: Arrays) -> int:
    return _ENTRY_BYTES + sum(array.nbytes for array in arrays)
