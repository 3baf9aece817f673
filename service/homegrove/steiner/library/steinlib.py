"""Reading the STP format of SteinLib and of PACE 2018.

A file that states more than an undirected graph with weights and terminals is refused, since the
optimum of what is left would not be its own.
"""

import codecs
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import sparse

from homegrove.steiner.errors import InvalidProblemError
from homegrove.steiner.library.network import Network
from homegrove.steiner.library.vertices import Group

LARGEST_BYTES = 256 * 2**20
MOST_NODES = 5_000_000
MOST_TREE_ENTRIES = 2**28
_READ_SECTIONS = ("graph", "terminals", "nodeweights")
_REMARK_SECTIONS = ("comment", "comments", "coordinates", "solution", "tree", "treedecomposition")
_OTHER_PROBLEMS = {
    "directed problems": ("a", "aa", "arcs"),
    "rooted problems": ("root", "rootp"),
    "prizes": ("tp", "tr"),
    "groups of terminals": ("groups", "tg"),
    "limits on hops": ("hoplimit", "hopconstraint"),
    "limits on degrees": ("md", "maximumdegrees"),
    "obstacles": ("obstacles", "rr"),
}
_UNSUPPORTED = {word: problem for problem, words in _OTHER_PROBLEMS.items() for word in words}
"""By keyword or section."""
_KEYWORDS = {"nodes", "edges", "terminals", "e", "t", "nw", "fixed", *_UNSUPPORTED}
_NUMBER = re.compile(r"[-+.\d][-+.\de]*")


@dataclass
class _Content:
    announced: dict[str, int] = field(default_factory=dict)
    ends: list[tuple[int, int]] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    terminals: list[int] = field(default_factory=list)
    node_weights: list[float] = field(default_factory=list)
    section: str = ""

    def take(self, words: list[str]) -> None:
        """Read a line, or raise `ValueError`."""
        match words:
            case ["section", *name]:
                self._begin("".join(name))
            case ["end" | "eof", *_]:
                self.section = ""
            case _ if self.section in _READ_SECTIONS:
                self._take_data(words)
            case ["fixed", cost, *_] if self.section == "presolve":
                if float(cost):
                    raise ValueError("a fixed cost of presolving is not supported")
            case [keyword, *numbers] if not self.section and _is_data(keyword, numbers):
                raise ValueError("this is outside any SECTION")

    def _begin(self, section: str) -> None:
        if section in _UNSUPPORTED:
            raise ValueError(f"{_UNSUPPORTED[section]} are not supported")
        if section not in (*_READ_SECTIONS, *_REMARK_SECTIONS, "presolve"):
            raise ValueError("this section is unknown; remove it if it does not change the problem")
        self.section = section

    def _take_data(self, words: list[str]) -> None:
        match words:
            case ["nodes" | "edges" | "terminals" as name, count] if name not in self.announced:
                self.announced[name] = int(count)
            case ["e", tail, head, weight]:
                self.ends.append((self._node(tail), self._node(head)))
                self.weights.append(float(weight))
            case ["t", node]:
                self.terminals.append(self._node(node))
            case ["nw", weight]:
                self.node_weights.append(float(weight))
            case [keyword, *_] if keyword in _UNSUPPORTED:
                raise ValueError(f"{_UNSUPPORTED[keyword]} are not supported")
            case _:
                raise ValueError("expected one Nodes, Edges and Terminals line each, E, T or NW")

    def _node(self, word: str) -> int:
        count = self.announced.get("nodes", 0)
        if not 1 <= int(word) <= count <= MOST_NODES:
            raise ValueError(
                f"nodes count from 1 to Nodes ({count}), which is at most {MOST_NODES}"
            )
        return int(word)


def read_steinlib(
    path: str | os.PathLike[str], *, as_groups: bool = False
) -> tuple[Network, list[Group]]:
    """A file's graph, with the file's node numbers, and its groups.

    Each terminal is a group of one. With `as_groups`, as in the WRP sets, a terminal is a dummy
    whose neighbours are the group, and its edges are left out.
    """
    try:
        with Path(path).open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
        if len(data) > LARGEST_BYTES:
            raise InvalidProblemError(f"it is over {LARGEST_BYTES >> 20} MiB.")  # noqa: TRY301
        return parse_steinlib(data, as_groups=as_groups)
    except OSError as error:
        raise InvalidProblemError(f"Cannot read {path}: {error.strerror}.") from error
    except InvalidProblemError as error:
        raise InvalidProblemError(f"{path}: {error}") from None


def parse_steinlib(data: bytes, *, as_groups: bool = False) -> tuple[Network, list[Group]]:
    """The same, from a file's bytes."""
    content = _parse(data)
    size = content.announced["nodes"] + 1
    ends, weights = np.array(content.ends, np.int32).reshape(-1, 2), np.array(content.weights)
    groups: list[Group] = [[terminal] for terminal in content.terminals]
    if size * len(groups) > MOST_TREE_ENTRIES:
        raise InvalidProblemError(f"nodes times terminals is over {MOST_TREE_ENTRIES}.")
    if as_groups:
        at_dummy = np.isin(ends, content.terminals)
        if len(set(weights[at_dummy.any(axis=1)])) != 1 or at_dummy.all(axis=1).any():
            raise InvalidProblemError("its terminals are no dummies with edges of one weight.")
        groups = [ends[:, ::-1][ends == terminal].tolist() for terminal in content.terminals]
        ends, weights = ends[~at_dummy.any(axis=1)], weights[~at_dummy.any(axis=1)]
    matrix = sparse.coo_array((weights, (ends[:, 0], ends[:, 1])), shape=(size, size))
    node_weights = [0.0, *content.node_weights] if content.node_weights else np.zeros(size)
    return Network(matrix, vertex_weights=node_weights), groups


def _parse(data: bytes) -> _Content:
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    content = _Content()
    for number, line in enumerate(text.splitlines(), start=1):
        try:
            if words := line.partition("#")[0].lower().split():
                content.take(words)
        except ValueError as error:
            raise InvalidProblemError(f"line {number}, {line[:60]!r}: {error}.") from None
    if not content.terminals:
        raise InvalidProblemError("it has no SECTION Graph with SECTION Terminals after it.")
    for name, found in (("edges", content.ends), ("terminals", content.terminals)):
        if (announced := content.announced.get(name, len(found))) != len(found):
            raise InvalidProblemError(f"it announces {announced} {name} but has {len(found)}.")
    nodes, weights = content.announced["nodes"], len(content.node_weights)
    if weights not in (0, nodes):
        raise InvalidProblemError(f"it announces {nodes} nodes but has {weights} NW lines.")
    if content.section in _READ_SECTIONS and not text[-1].isspace():
        raise InvalidProblemError("it has no END, and may be cut off in its last number.")
    return content


def _is_data(keyword: str, rest: list[str]) -> bool:
    """Unlike a title that begins with a keyword."""
    return keyword in _KEYWORDS and bool(rest) and all(map(_NUMBER.fullmatch, rest))
