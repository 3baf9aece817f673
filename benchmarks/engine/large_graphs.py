"""The library on graphs shaped like the DBLP and MovieLens of Sun et al. (2021).

It takes a scale, by default 1, and a seed. Sizes and weight formulas are the paper's; who is
joined to whom, and the counts that go into the formulas, are drawn. Times are of the CPU, since
other work on the machine comes and goes in a run of minutes.
"""

import sys
import time
import timeit
import tracemalloc
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from benchmarks.harness.measure import heading, report
from homegrove.steiner import Network, solve
from homegrove.steiner.graphs.kernel import Floats, Indices

_GROUPS = 6
_QUERIES = 2
_LAM = 0.33


class Shape(NamedTuple):
    """A generated graph, and how large its groups are."""

    name: str
    upper: sparse.csr_array
    """Each edge once, above the diagonal."""
    vertex_weights: Floats
    group_shares: tuple[float, float]
    """The least and the most of the vertices that a group holds."""


def dblp(rng: np.random.Generator, scale: float) -> Shape:
    """Jaccard distances on the edges, and the logarithm of citations on the vertices."""
    count = round(2_497_782 * scale)
    pull = rng.lognormal(0, 1.2, count)
    tails, heads = _pairs(rng, pull, round(12_786_329 * scale))
    degree = np.bincount(tails, minlength=count) + np.bincount(heads, minlength=count)
    shared = rng.binomial(np.minimum(degree[tails], degree[heads]) - 1, 0.4)
    jaccard = 1 - shared / (degree[tails] + degree[heads] - shared)
    cited = np.log1p(np.floor(pull * rng.lognormal(2, 1.5, count)))
    upper = sparse.csr_array((jaccard, (tails, heads)), shape=(count, count))
    return Shape("DBLP", upper, cited / cited.max(), (2e-5, 2e-3))


def movielens(rng: np.random.Generator, scale: float) -> Shape:
    """One over the shared fans on the edges, and the missing stars on the vertices."""
    # The square root keeps the share of pairs that are joined.
    count = round(62_423 * scale**0.5)
    pull = rng.lognormal(0, 1.2, count)
    tails, heads = _pairs(rng, pull, round(35_323_774 * scale))
    fans = 1 + rng.poisson(pull[tails] * pull[heads] / 20)
    missing = 5 - rng.normal(3.1, 0.7, count).clip(1, 5)
    upper = sparse.csr_array((1 / fans, (tails, heads)), shape=(count, count))
    return Shape("MovieLens", upper, missing / missing.max(), (3e-3, 0.4))


def _pairs(rng: np.random.Generator, pull: Floats, wanted: int) -> tuple[Indices, Indices]:
    """Distinct pairs, each end drawn in proportion to its pull."""
    count, share, keys = len(pull), pull / pull.sum(), np.empty(0, np.int64)
    while len(keys) < wanted:
        draws = 2 * (wanted - len(keys)) + 1000
        ends = np.repeat(np.arange(count, dtype=np.int32), rng.multinomial(draws, share))
        others = rng.permutation(ends)
        drawn = np.minimum(ends, others).astype(np.int64) * count + np.maximum(ends, others)
        keys = np.sort(np.r_[keys, drawn[ends != others]])
        keys = keys[np.r_[True, keys[1:] != keys[:-1]]]
    keys = np.delete(keys, rng.choice(len(keys), len(keys) - wanted, replace=False))
    return (keys // count).astype(np.int32), (keys % count).astype(np.int32)


def _draw_groups(rng: np.random.Generator, shape: Shape) -> list[list[int]]:
    count = len(shape.vertex_weights)
    sizes = np.ceil(count * np.exp(rng.uniform(*np.log(shape.group_shares), _GROUPS)))
    return [rng.choice(count, max(5, int(size)), replace=False).tolist() for size in sizes]


def _building(what: str, matrix: sparse.csr_array, shape: Shape, tree_s: float) -> Network:
    tracemalloc.start()
    start = time.process_time()
    network = Network(matrix, vertex_weights=shape.vertex_weights, lam=_LAM)
    took_s, (_, peak) = time.process_time() - start, tracemalloc.get_traced_memory()
    tracemalloc.stop()
    held = matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
    report(f"Network of {what}", f"{took_s / tree_s:.2f} SciPy trees  ({took_s:.2f} s)")
    report("  its peak memory", f"{peak / held:.2f} x the matrix  ({peak / 2**20:,.0f} MiB)")
    return network


def _solving(what: str, network: Network, groups: list[list[int]], algorithm: str) -> None:
    start = time.process_time()
    tree = solve(network, groups, algorithm=algorithm)
    figures = f"cost {tree.cost:.4f}, bound {tree.lower_bound:.4f}"
    report(what, f"{time.process_time() - start:7.3f} s  {figures}{', optimal' * tree.optimal}")


def _measure(rng: np.random.Generator, shape: Shape) -> None:
    heading(f"Like {shape.name}: {shape.upper.shape[0]:,} vertices, {shape.upper.nnz:,} edges")
    queries = [_draw_groups(rng, shape) for _ in range(_QUERIES)]
    symmetric = shape.upper + shape.upper.T
    tree = partial(dijkstra, symmetric, indices=queries[0][0], min_only=True)
    tree_s = median(timeit.repeat(tree, timer=time.process_time, repeat=3, number=1))
    report("a SciPy tree", f"{tree_s:.2f} s")
    _building("one triangle", shape.upper, shape, tree_s)
    network = _building("the symmetric matrix", symmetric, shape, tree_s)
    for groups in queries:
        report("groups of", ", ".join(f"{size:,}" for size in sorted(map(len, groups))))
        _solving("  improvapp, groups never seen", network, groups, "improvapp")
        for algorithm in ("improvapp", "auto", "exact"):
            _solving(f"  {algorithm}", network, groups, algorithm)


def main() -> None:
    scale = float(sys.argv[1]) if sys.argv[1:] else 1.0
    seed = int(sys.argv[2]) if sys.argv[2:] else 0
    # So that no kernel is compiled or loaded while the clock runs.
    small = dblp(np.random.default_rng(0), 1e-3)
    solve(Network(small.upper), _draw_groups(np.random.default_rng(0), small), algorithm="exact")
    for generate in (movielens, dblp):
        rng = np.random.default_rng(seed)
        _measure(rng, generate(rng, scale))


if __name__ == "__main__":
    main()
