"""Taking some rows out of a table and putting others in, a column at a time."""

from collections.abc import Iterator
from typing import TypeVar, cast

import numpy as np

_Column = TypeVar("_Column", bound=np.ndarray)
_Item = TypeVar("_Item")
_FEW = 100


class Splice:
    """Of `count` rows, those `left` go. The added come in order, each `before` an old row."""

    def __init__(self, count: int, left: list[int], before: list[int]) -> None:
        self._edits = sorted(
            [(row, False, added) for added, row in enumerate(before)]
            + [(row, True, 0) for row in left]
        )
        self._rows = None
        if len(self._edits) > _FEW:
            rows = np.arange(count)
            rows[left] = -1
            rows = np.insert(rows, np.array(before, np.intp), count + np.arange(len(before)))
            self._rows = rows[rows >= 0]

    def __call__(self, old: _Column, added: _Column) -> _Column:
        """A column of the new table. After few edits it is copied in runs, which is quicker."""
        if self._rows is None:
            return cast("_Column", np.concatenate(list(self._runs(old, added))))
        return cast("_Column", np.concatenate([old, added]).take(self._rows, axis=0))

    def in_place(self, old: list[_Item], added: list[_Item]) -> None:
        """The same for a list."""
        if self._rows is not None:
            old[:] = map((old + added).__getitem__, self._rows.tolist())
            return
        for row, has_left, index in reversed(self._edits):
            old[row : row + has_left] = [] if has_left else [added[index]]

    def _runs(self, old: np.ndarray, added: np.ndarray) -> Iterator[np.ndarray]:
        start = 0
        for row, has_left, index in self._edits:
            yield old[start:row]
            if not has_left:
                yield added[index : index + 1]
            start = row + has_left
        yield old[start:]
