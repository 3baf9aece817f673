"""A user's names for vertices, and their numbers."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from homegrove.steiner.errors import InvalidProblemError
from homegrove.steiner.graphs.kernel import Indices, indices

Group = Iterable[Hashable]
_FLAG_TYPES = ({bool}, {np.bool_})


class Vertices:
    """The rows of a matrix are given as a `range`, which needs no index."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self.labels = labels
        self.index: _OwnNumbers | dict[Hashable, int]
        if isinstance(labels, range):
            self.index = _OwnNumbers(len(labels))
        else:
            self.index = {label: vertex for vertex, label in enumerate(labels)}

    def __len__(self) -> int:
        return len(self.labels)

    def __contains__(self, label: object) -> bool:
        try:
            self.index[label]
        except (KeyError, TypeError):
            return False
        return True

    def numbers(self, labels: Iterable[Hashable]) -> Indices:
        """The number of each label, or `InvalidProblemError`."""
        try:
            return indices([self.index[label] for label in labels])
        except KeyError as error:
            raise InvalidProblemError(f"The graph has no vertex {error.args[0]!r}.") from None
        except TypeError:
            raise InvalidProblemError(f"Expected a list of vertices, not {labels!r}.") from None

    def members(self, groups: Iterable[Group]) -> list[Indices]:
        """The numbers in each group, sorted and without repeats."""
        if isinstance(groups, Mapping):
            raise InvalidProblemError("Expected a list of groups, not a mapping: give its values.")
        members = [np.unique(self.numbers(self._unmistakable(group))) for group in groups]
        if not members or not all(len(group) for group in members):
            raise InvalidProblemError("Give at least one group, and at least one vertex in each.")
        return members

    def _unmistakable(self, group: Group) -> Group:
        """Refuse what can be iterated, but was probably not meant as a list of vertices."""
        if isinstance(group, str | bytes | bytearray) or group in self:
            raise InvalidProblemError(
                f"Expected a list of vertices, not {group!r}. For one vertex, write [{group!r}]."
            )
        listed = group if isinstance(group, list | tuple) else ()
        is_flags = len(listed) > 1 and set(map(type, listed)) in _FLAG_TYPES
        if is_flags or getattr(group, "dtype", None) == np.bool_:
            raise InvalidProblemError("Expected a list of vertices, not a mask of true and false.")
        return group


class _OwnNumbers:
    """Answers as `{0: 0, 1: 1, ...}` would, without its hundred bytes a vertex."""

    def __init__(self, count: int) -> None:
        self._count = count

    def __getitem__(self, label: object) -> int:
        # Whatever equals a small whole number has that number as its hash.
        vertex = hash(label)
        if 0 <= vertex < self._count and vertex == label:
            return vertex
        raise KeyError(label)
