"""Runs of items, of different sizes, laid end to end in one array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_Numbers = NDArray[np.integer[Any]]
_Rows = NDArray[np.intp]


def runs_of(sizes: _Numbers) -> tuple[_Rows, _Rows]:
    """For each item, the number of its run and its place in that."""
    return np.arange(len(sizes)).repeat(sizes), ranges_from(0, sizes)


def ranges_from(first: _Numbers | int, sizes: _Numbers) -> _Rows:
    """For each run, as many rising numbers as its size, from its `first` on."""
    numbers: _Rows = np.arange(sizes.sum()) + (first - sizes.cumsum() + sizes).repeat(sizes)
    return numbers
