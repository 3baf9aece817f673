"""A user's SciPy or NetworkX graph, checked once and held as flat arrays."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from homegrove.steiner.errors import InvalidProblemError
from homegrove.steiner.graphs.graph import build_graph
from homegrove.steiner.graphs.kernel import Floats, Indices
from homegrove.steiner.library.edges import distinct_edges
from homegrove.steiner.library.kept_trees import KeptTrees
from homegrove.steiner.library.vertices import Group, Vertices

_HEAVIEST = 1e100
_MOST_ENTRIES = 10**9
"""An edge has two arcs, which are numbered in 32 bits."""


class _Unnamed(str):
    """A default that can be told from the same text as a caller gives it."""

    __slots__ = ()


_WEIGHT = _Unnamed("weight")


class Network:
    """An undirected graph with non-negative weights on its vertices and edges.

    Args:
        graph: Any NetworkX graph, or a square SciPy sparse matrix in which every stored entry,
            zero included, is an edge. Directions and loops are ignored, and of parallel edges
            the lightest counts.
        vertex_weights: One weight a vertex, a mapping or a pandas Series from vertices, or the
            name of a NetworkX attribute that some vertex has. A vertex without one weighs 0.
        edge_weights: The name of a NetworkX attribute that some edge has; by default `weight`,
            which none need have. As in NetworkX, an edge without it weighs 1, and with None all do.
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
        edge_weights: str | None = _WEIGHT,
        lam: float | None = None,
        cache_mb: float = 512,
    ) -> None:
        if lam is not None and not 0 <= lam <= 1:
            raise InvalidProblemError(f"lam must be from 0 to 1, not {lam}.")
        if not cache_mb >= 0:
            raise InvalidProblemError(f"cache_mb must be at least 0, not {cache_mb}.")
        self._is_matrix = sparse.issparse(graph)
        if self._is_matrix and graph.shape == (graph.shape[0],) * 2:
            if max(graph.shape[0], graph.nnz) > _MOST_ENTRIES:
                raise InvalidProblemError(
                    f"A matrix may have up to {_MOST_ENTRIES:,} rows, and as many stored entries."
                )
            self._vertices = Vertices(range(graph.shape[0]))
        elif hasattr(graph, "is_multigraph"):
            self._vertices = Vertices(list(graph.nodes))
        else:
            raise InvalidProblemError("Expected a NetworkX graph or a square SciPy sparse matrix.")
        ends, weights = distinct_edges(*self._entries(graph, edge_weights), len(self._vertices))
        flat = build_graph(ends, weights, self._vertex_weights(graph, vertex_weights))
        self._graph = flat if lam is None else flat.regulated(lam)
        self._trees = KeptTrees(self._graph, cache_mb * 2**20)

    def _entries(self, graph: Any, attribute: object) -> tuple[Indices, Indices, Floats]:  # noqa: ANN401
        """Tails, heads and weights, which may be the user's own arrays."""
        self._check_edge_attribute(graph, attribute)
        if self._is_matrix:
            entries = graph.tocoo(copy=False)
            tails, heads, weights = entries.row, entries.col, entries.data
        else:
            tails, heads, weights, index = [], [], [], self._vertices.index
            for tail, head, data in graph.edges(data=True):
                tails.append(index[tail])
                heads.append(index[head])
                weights.append(data.get(attribute, 1.0))
        return (
            np.ascontiguousarray(tails, np.int32),
            np.ascontiguousarray(heads, np.int32),
            _checked(weights, len(tails), "edge"),
        )

    def _check_edge_attribute(self, graph: Any, attribute: object) -> None:  # noqa: ANN401
        if attribute is None or attribute is _WEIGHT:
            return
        if not isinstance(attribute, Hashable) or callable(attribute):
            kind = type(attribute).__name__
            raise InvalidProblemError(f"edge_weights is the name of an attribute, not a {kind}.")
        if self._is_matrix:
            if attribute != _WEIGHT:
                raise InvalidProblemError(f"A matrix has no attribute {attribute!r}, only entries.")
        elif graph.edges and not any(attribute in data for *_, data in graph.edges(data=True)):
            raise InvalidProblemError(f"No edge has the attribute {attribute!r}.")

    def _vertex_weights(self, graph: Any, given: Any) -> Floats:  # noqa: ANN401
        vertices = self._vertices
        if given is None:
            return np.zeros(len(vertices))
        if isinstance(given, str | bytes):
            nodes = () if self._is_matrix else graph.nodes(data=True)
            named = {label: data[given] for label, data in nodes if given in data}
            if not named:
                raise InvalidProblemError(f"No vertex has the attribute {given!r}.")
            given = named
        if self._is_by_vertex(given):
            vertices.numbers(given.keys())
            given = [given.get(label, 0.0) for label in vertices.labels]
        return _checked(given, len(vertices), "vertex").copy()

    def _is_by_vertex(self, weights: Any) -> bool:  # noqa: ANN401
        """A pandas Series is, unless its index only counts its rows and names no vertices."""
        if isinstance(weights, Mapping) or not hasattr(weights, "keys"):
            return isinstance(weights, Mapping)
        keys = list(weights.keys())
        return keys != list(range(len(keys))) or all(key in self._vertices for key in keys)

    def _members(self, groups: Iterable[Group]) -> list[Indices]:
        return self._vertices.members(groups)

    def _named(self, vertices: Indices) -> list[Hashable]:
        return [self._vertices.labels[vertex] for vertex in vertices.tolist()]

    def _named_edges(self, edges: Indices) -> list[tuple[Hashable, Hashable]]:
        tails, heads = self._graph.edge_ends[edges].T
        return list(zip(self._named(tails), self._named(heads), strict=True))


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
