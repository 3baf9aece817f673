"""A user's SciPy or NetworkX graph, checked once and held as flat arrays."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from homegrove.steiner.errors import InvalidProblemError
from homegrove.steiner.graphs.graph import build_graph
from homegrove.steiner.graphs.kernel import Floats, Indices, indices
from homegrove.steiner.library.edges import distinct_edges
from homegrove.steiner.library.kept_trees import KeptTrees

Group = Iterable[Hashable]
_HEAVIEST = 1e100
_MOST_ENTRIES = 10**9
"""An edge has two arcs, which are numbered in 32 bits."""


class Network:
    """An undirected graph with non-negative weights on its vertices and edges.

    Args:
        graph: Any NetworkX graph, or a square SciPy sparse matrix in which every stored entry,
            zero included, is an edge. Directions and loops are ignored, and of parallel edges
            the lightest counts.
        vertex_weights: One weight a vertex, a mapping from vertices, or the name of a NetworkX
            attribute. A vertex without one weighs 0.
        edge_weights: The name of a NetworkX attribute. An edge without it weighs 1.
        lam: With it, a tree costs `lam` times its edge weights plus `1 - lam` times its vertex
            weights. Without it, their plain sum.
        cache_mb: The MiB in which the path trees of recent groups are kept, at 12 bytes a vertex
            each. It changes how soon an answer comes, and never the answer.

    """

    def __init__(
        self,
        graph: Any,  # noqa: ANN401
        *,
        vertex_weights: str | Mapping[Any, float] | Sequence[float] | Floats | None = None,
        edge_weights: str = "weight",
        lam: float | None = None,
        cache_mb: float = 512,
    ) -> None:
        if lam is not None and not 0 <= lam <= 1:
            raise InvalidProblemError(f"lam must be from 0 to 1, not {lam}.")
        if not cache_mb >= 0:
            raise InvalidProblemError(f"cache_mb must be at least 0, not {cache_mb}.")
        self._is_matrix = sparse.issparse(graph)
        self._labels: Sequence[Hashable]
        self._index: _OwnNumbers | dict[Hashable, int]
        if self._is_matrix and graph.shape == (graph.shape[0],) * 2:
            if max(graph.shape[0], graph.nnz) > _MOST_ENTRIES:
                raise InvalidProblemError(
                    f"A matrix may have up to {_MOST_ENTRIES:,} rows, and as many stored entries."
                )
            self._labels, self._index = range(graph.shape[0]), _OwnNumbers(graph.shape[0])
        elif hasattr(graph, "is_multigraph"):
            self._labels = list(graph.nodes)
            self._index = {label: vertex for vertex, label in enumerate(self._labels)}
        else:
            raise InvalidProblemError("Expected a NetworkX graph or a square SciPy sparse matrix.")
        ends, weights = distinct_edges(*self._entries(graph, edge_weights), len(self._labels))
        flat = build_graph(ends, weights, self._vertex_weights(graph, vertex_weights))
        self._graph = flat if lam is None else flat.regulated(lam)
        self._trees = KeptTrees(self._graph, cache_mb * 2**20)

    def _entries(self, graph: Any, attribute: str) -> tuple[Indices, Indices, Floats]:  # noqa: ANN401
        """Tails, heads and weights, which may be the user's own arrays."""
        if self._is_matrix:
            entries = graph.tocoo(copy=False)
            tails, heads, weights = entries.row, entries.col, entries.data
        else:
            tails, heads, weights = [], [], []
            for tail, head, weight in graph.edges(data=attribute, default=1.0):
                tails.append(self._index[tail])
                heads.append(self._index[head])
                weights.append(weight)
        return (
            np.ascontiguousarray(tails, np.int32),
            np.ascontiguousarray(heads, np.int32),
            _checked(weights, len(tails), "edge"),
        )

    def _vertex_weights(self, graph: Any, given: object) -> Floats:  # noqa: ANN401
        if isinstance(given, str) and not self._is_matrix:
            named = {label: data[given] for label, data in graph.nodes(data=True) if given in data}
            if not named:
                raise InvalidProblemError(f"No vertex has the attribute {given!r}.")
            given = named
        if given is None:
            return np.zeros(len(self._labels))
        if isinstance(given, Mapping):
            self._vertices(given)
            given = [given.get(label, 0.0) for label in self._labels]
        return _checked(given, len(self._labels), "vertex").copy()

    def _vertices(self, labels: Iterable[Hashable]) -> Indices:
        try:
            return indices([self._index[label] for label in labels])
        except KeyError as error:
            raise InvalidProblemError(f"The graph has no vertex {error.args[0]!r}.") from None
        except TypeError:
            raise InvalidProblemError(f"Expected a list of vertices, not {labels!r}.") from None

    def _members(self, groups: Iterable[Group]) -> list[Indices]:
        members = [np.unique(self._vertices(group)) for group in groups]
        if not members or not all(len(group) for group in members):
            raise InvalidProblemError("Give at least one group, and at least one vertex in each.")
        return members

    def _named(self, vertices: Indices) -> list[Hashable]:
        return [self._labels[vertex] for vertex in vertices.tolist()]

    def _named_edges(self, edges: Indices) -> list[tuple[Hashable, Hashable]]:
        tails, heads = self._graph.edge_ends[edges].T
        return list(zip(self._named(tails), self._named(heads), strict=True))


class _OwnNumbers:
    """Answers as `{0: 0, 1: 1, ...}` would, without its hundred bytes a vertex."""

    def __init__(self, count: int) -> None:
        self._count = count

    def __getitem__(self, label: Hashable) -> int:
        # Whatever equals a small whole number has that number as its hash.
        vertex = hash(label)
        if 0 <= vertex < self._count and vertex == label:
            return vertex
        raise KeyError(label)


def _checked(given: object, count: int, owner: str) -> Floats:
    try:
        weights = np.asarray(given, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InvalidProblemError(f"The {owner} weights are not numbers: {error}") from None
    if weights.shape != (count,):
        raise InvalidProblemError(f"Expected {count} {owner} weights, not {weights.size}.")
    if not (weights.min(initial=0) >= 0 and weights.max(initial=0) <= _HEAVIEST):
        bad = weights[~((weights >= 0) & (weights <= _HEAVIEST))]
        raise InvalidProblemError(f"Every {owner} weight must be finite and at least 0: {bad[0]}.")
    return weights
