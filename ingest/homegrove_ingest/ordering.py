"""Numbering junctions along a space-filling curve, so that a search stays in the CPU's cache."""

import numpy as np
from numpy.typing import NDArray

_BITS = 16


def curve_order(lat: NDArray[np.float64], lon: NDArray[np.float64]) -> NDArray[np.intp]:
    """The indices of the positions in Morton order."""
    code = np.zeros(len(lat), np.int64)
    for shift, axis in enumerate((lon, lat)):
        cell = ((axis - axis.min()) / (np.ptp(axis) or 1) * (2**_BITS - 1)).astype(np.int64)
        for bit in range(_BITS):
            code |= (cell >> bit & 1) << (2 * bit + shift)
    return np.argsort(code, kind="stable")
