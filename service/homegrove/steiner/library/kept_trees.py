"""The path trees of the groups that a network has seen, least recently used out."""

from collections import OrderedDict
from collections.abc import Sequence
from threading import Lock

from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.graphs.kernel import Floats, Indices, indices
from homegrove.steiner.graphs.paths import PathTrees
from homegrove.steiner.trees.problem import Problem

_ENTRY_BYTES = 500
"""For the objects around a tree's arrays."""


class KeptTrees:
    """Each problem gets its own copy of the trees.

    So it may have more groups than are kept, and nothing that another thread does can change it.
    """

    def __init__(self, graph: Graph, budget_bytes: float) -> None:
        self._graph, self._budget_bytes = graph, budget_bytes
        self._trees: OrderedDict[bytes, tuple[Floats, Indices]] = OrderedDict()
        self._bytes_used = 0
        self._lock = Lock()

    def __reduce__(self) -> tuple[type["KeptTrees"], tuple[Graph, float]]:
        """A copy, as for another process, starts empty."""
        return KeptTrees, (self._graph, self._budget_bytes)

    def problem(self, members: Sequence[Indices]) -> Problem:
        """What `Problem.build` gives, bit for bit. Each group is sorted, without repeats."""
        trees = PathTrees(len(members), len(self._graph.vertex_weight))
        keys = [group.tobytes() for group in members]
        # Kept trees go first, or new ones could push them out just before their turn.
        for row in sorted(range(len(keys)), key=lambda row: keys[row] not in self._trees):
            if kept := self._get(keys[row]):
                trees.distance[row], trees.parent_edge[row] = kept
            else:
                trees.build(row, self._graph, members[row])
                self._keep(keys[row], trees.distance[row], trees.parent_edge[row])
        return Problem(self._graph, members, trees, indices(range(len(members))))

    def _get(self, key: bytes) -> tuple[Floats, Indices] | None:
        with self._lock:
            if key in self._trees:
                self._trees.move_to_end(key)
            return self._trees.get(key)

    def _keep(self, key: bytes, distance: Floats, parent_edge: Indices) -> None:
        with self._lock:
            if key in self._trees or self._bytes_of(key) > self._budget_bytes:
                return
            while self._bytes_used + self._bytes_of(key) > self._budget_bytes:
                self._bytes_used -= self._bytes_of(self._trees.popitem(last=False)[0])
            self._trees[key] = distance.copy(), parent_edge.copy()
            self._bytes_used += self._bytes_of(key)

    def _bytes_of(self, key: bytes) -> int:
        return _ENTRY_BYTES + len(key) + PathTrees.BYTES_A_VERTEX * len(self._graph.vertex_weight)
