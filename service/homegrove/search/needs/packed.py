"""What lies within the limits of many commutes, packed small, least recently used out."""

from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from homegrove.city.by_closures import ByClosures
from homegrove.city.live import LiveCity

Arrays = tuple[np.ndarray, ...]
_ENTRY_BYTES = 1_000
"""For the key, and the objects around the arrays."""


@dataclass
class _Shelf:
    entries: OrderedDict[Hashable, Arrays] = field(default_factory=OrderedDict)
    bytes_used: int = 0


class Packed:
    """An entry holds for one set of closures. Counts change no walk or ride."""

    def __init__(self, live: LiveCity, budget_bytes: int) -> None:
        self._budget_bytes, self._shelves = budget_bytes, ByClosures(live, _Shelf)

    @property
    def bytes_used(self) -> int:
        """Under the present closures and those before."""
        return sum(shelf.bytes_used for shelf in self._shelves.kept)

    def get(self, key: Hashable) -> Arrays | None:
        """What was kept, if it is still there and still right."""
        entries = self._shelves.now().entries
        if (arrays := entries.get(key)) is not None:
            entries.move_to_end(key)
        return arrays

    def keep(self, key: Hashable, arrays: Arrays) -> None:
        """Under a key for which `get` has just found nothing."""
        present = self._shelves.now()
        present.entries[key] = arrays
        present.bytes_used += _bytes_of(arrays)
        for shelf in self._shelves.kept:
            while shelf.entries and self.bytes_used > self._budget_bytes:
                shelf.bytes_used -= _bytes_of(shelf.entries.popitem(last=False)[1])


def _bytes_of(arrays: Arrays) -> int:
    return _ENTRY_BYTES + sum(array.nbytes for array in arrays)
