"""From a user's entries, in any order and direction, to one edge for each pair of vertices."""

import math

import numpy as np
from scipy import sparse

from homegrove.steiner.graphs.kernel import Floats, Indices, kernel, unsigned


def distinct_edges(
    tails: Indices, heads: Indices, weights: Floats, vertex_count: int
) -> tuple[Indices, Floats]:
    """The ends and the least weight of each pair, in order of the lower end and then the higher.

    Ties between paths go by edge number, so this order makes answers the same for every way to
    write a graph. A counting sort finds it with 12 bytes an entry.
    """
    first = np.zeros(vertex_count + 2, np.int32)
    # NumPy asks for huge pages and Numba does not, which scattered writes feel.
    higher, least = np.empty(len(tails), np.int32), np.empty(len(tails))
    _file_by_lower_end((tails, heads, weights), first, higher, least)
    first = first[:-1]
    count = _keep_lightest(first, higher, least)
    rows = sparse.csr_array((least[:count], higher[:count], first), shape=(vertex_count,) * 2)
    del higher, least
    rows.sort_indices()
    ends = np.empty((count, 2), np.int32)
    ends[:, 0] = np.repeat(np.arange(vertex_count, dtype=np.int32), np.diff(first))
    ends[:, 1] = rows.indices
    # A view of fewer entries would keep them all in memory.
    return ends, rows.data if count == len(tails) else rows.data.copy()


@kernel
def _file_by_lower_end(
    entries: tuple[Indices, Indices, Floats], first: Indices, higher: Indices, filed: Floats
) -> None:
    """Put the entries whose lower end is `v` from `first[v]` to `first[v + 1]`."""
    tails, heads, weights = entries
    for entry in range(len(tails)):
        first[unsigned(min(tails[entry], heads[entry])) + 2] += 1
    for vertex in range(len(first) - 1):
        first[vertex + 1] += first[vertex]
    for entry in range(len(tails)):
        lower = unsigned(min(tails[entry], heads[entry]))
        at = unsigned(first[lower + 1])
        first[lower + 1] = at + 1
        higher[at], filed[at] = max(tails[entry], heads[entry]), weights[entry]


@kernel
def _keep_lightest(first: Indices, higher: Indices, weights: Floats) -> int:
    """Merge parallel entries and close the gaps, in place; return how many are left."""
    lightest = np.full(len(first) - 1, math.inf)
    start = count = 0
    for lower in range(len(first) - 1):
        for at in range(start, first[lower + 1]):
            end = unsigned(higher[at])
            higher[count] = end
            count += lightest[end] == math.inf
            lightest[end] = min(lightest[end], weights[at])
        for at in range(first[lower], count):
            weights[at], lightest[higher[at]] = lightest[higher[at]], math.inf
        start, first[lower + 1] = first[lower + 1], count
    return count
