"""Path trees by group and lambda, kept right under traffic, least recently used out."""

import math
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from homegrove.city.live import LiveCity, Touched
from homegrove.search.needs.catalogue import Group
from homegrove.search.needs.packed import Packed
from homegrove.steiner.graphs.kernel import indices
from homegrove.steiner.graphs.paths import PackedTree, PathTrees
from homegrove.steiner.trees.problem import Problem
from homegrove.travel.bike import Cycling
from homegrove.travel.ways import Ways

Bytes = NDArray[np.uint8]
ON_FOOT = None
"""In place of a lambda: the trees of shortest walks, in metres."""
_JUNCTIONS_A_CHANGE = 100
"""One change moves about this many junctions of a tree, which sets when a rebuild is cheaper."""


class ByBike(NamedTuple):
    """In place of a lambda: the trees of quickest rides, for so many times the pace on foot."""

    cycling: Cycling
    pushing_factor: float


Pricing = float | ByBike | None
Key = tuple[Hashable, Pricing]
Reach = float | None
"""The cost at which a tree stops, which makes it a transient one. None is for a whole tree."""


@dataclass
class CacheCounts:
    """Trees, since the start."""

    hits: int = 0
    misses: int = 0
    repairs: int = 0
    rebuilds: int = 0


@dataclass(slots=True)
class _Changes:
    """How many junctions were ever touched, and the latest of them."""

    count: int = 0
    latest: list[int] = field(default_factory=list)


@dataclass(slots=True)
class _Entry:
    row: int
    group: Group | None
    """None in a row that holds something else than a tree."""
    changes_seen: int
    was_hit: bool = False
    reach: float | None = None


class TreeCache:
    """Repairs a tree when it is next used, so that a lambda nobody asks for again costs nothing.

    Transient trees, such as a thousand watches' commutes or the slider's bounds, take turns
    in a few rows. So they push no other tree out. Between its turns a tree of walks or rides is
    kept in `packed`.
    """

    def __init__(self, live: LiveCity, budget_bytes: int, packed_bytes: int = 0) -> None:
        self.packed = Packed(live, packed_bytes)
        self._favoured: set[Key] = set()
        self._transient: dict[Key, None] = {}
        """Oldest first. A set would take turns in another order in each process."""
        vertices = len(live.graph.vertex_weight)
        self.counts = CacheCounts()
        self._tree_bytes = PathTrees.BYTES_A_VERTEX * vertices
        self.capacity = budget_bytes // self._tree_bytes
        self._live = live
        self._trees = PathTrees(self.capacity, vertices)
        self._entries: OrderedDict[Key, _Entry] = OrderedDict()
        self._burst = max(16, vertices // _JUNCTIONS_A_CHANGE)
        self._priced = lru_cache(maxsize=16)(self._price)
        self._all_changes, self._closures = _Changes(), _Changes()

    @property
    def bytes_used(self) -> int:
        """The memory that the trees take."""
        return len(self._entries) * self._tree_bytes

    def favour(self, keys: Iterable[Key]) -> None:
        """Let these trees go only when no other can."""
        self._favoured.update(keys)

    def is_ready(self, key: Key) -> bool:
        """Whether a tree needs at most a repair. A favoured one is built once and stays: it is."""
        entry = self._entries.get(key)
        if key in self._favoured or self._is_fresh(key):
            return True
        return entry is not None and self._can_repair(entry, key[1])

    def holds_bytes(self, name: Hashable) -> bool:
        """Whether `bytes_of` has that result."""
        return self._is_fresh(((name, 0), ON_FOOT))

    def touch(self, touched: Touched) -> None:
        """Note that weights changed. A count changes no walk."""
        everything = touched.by_counts + touched.by_closures
        for changes, news in (
            (self._all_changes, everything),
            (self._closures, touched.by_closures),
        ):
            changes.count += len(news)
            changes.latest = (changes.latest + news)[-self._burst :]

    def problem(
        self,
        groups: Sequence[Group],
        lam: Pricing,
        in_use: set[Key] | None = None,
        reaches: Sequence[Reach] = (),
    ) -> Problem:
        """The problem of meeting these groups. It is valid until the next call.

        Calls that share a set `in_use` leave one another's problems valid.
        """
        ways, members = self.ways(lam), [group.members for group in groups]
        keys = [(group.key, lam) for group in groups]
        for at, reach in enumerate(reaches):
            keys[at] = keys[at] if reach is None else ((groups[at].key, "to", reach), lam)
        in_use = set() if in_use is None else in_use
        if len(in_use.union(keys)) > self.capacity:
            self.counts.misses += len(groups)
            trees = PathTrees(len(groups), len(ways.graph.vertex_weight))
            for row, (group, reach) in enumerate(zip_longest(groups, reaches)):
                self._build(trees, row, group, lam, reach)
            return Problem(ways.graph, members, trees, indices(range(len(groups))))
        in_use.update(keys)
        seen, rows = self._changes(lam).count, []
        for key in keys:
            if entry := self._entries.get(key):
                self._entries.move_to_end(key)
                entry.was_hit = True
                if entry.changes_seen == seen:
                    rows.append(entry.row)
        if len(rows) == len(keys):
            self.counts.hits += len(rows)
        else:
            entries = [
                self._entry(key, group, reach, in_use)
                for key, group, reach in zip_longest(keys, groups, reaches)
            ]
            self._refresh(entries, lam)
            rows = [entry.row for entry in entries]
        return Problem(ways.graph, members, self._trees, indices(rows))

    def repair(self, groups: Sequence[Group], lam: Pricing) -> None:
        """Bring those of these trees that requests have used up to date, ahead of the next."""
        entries = (self._entries.get((group.key, lam)) for group in groups)
        self._refresh([entry for entry in entries if entry and entry.was_hit], lam)

    def ways(self, lam: Pricing) -> Ways:
        """The graph that such trees are built on."""
        if isinstance(lam, ByBike):
            return lam.cycling.ways(lam.pushing_factor)
        return self._priced(lam)

    def bytes_of(
        self, name: Hashable, size: int, make: Callable[[], Bytes], in_use: set[Key]
    ) -> Bytes:
        """Any other result of a known size, kept in the rows of trees until a closure changes."""
        width = self._trees.distance.shape[1] * self._trees.distance.itemsize
        keys: list[Key] = [((name, part), ON_FOOT) for part in range(-(-size // width))]
        if len(in_use.union(keys)) > self.capacity:
            self.counts.misses += 1
            return make()
        is_held = all(map(self._is_fresh, keys))
        # It is made before any row counts as fresh, since making it may fail.
        made, store = None if is_held else make(), self._trees.distance.view(np.uint8)
        _, rows, _ = self.rows_for(keys, in_use)
        if made is None:
            self.counts.hits += 1
            return np.concatenate([store[row] for row in rows])[:size]
        self.counts.misses += 1
        for row, start in zip(rows, range(0, size, width), strict=True):
            store[row, : min(width, size - start)] = made[start : start + width]
        return made

    def rows_for(
        self, keys: list[Key], in_use: set[Key], *, are_transient: bool = False
    ) -> tuple[PathTrees, list[int], list[int]]:
        """A row for each key, for the caller's own use, and which of them it has to fill now.

        A row stays filled until a change that would have a tree of its key's pricing repaired.
        """
        if len(in_use.union(keys)) > self.capacity:
            every = list(range(len(keys)))
            return PathTrees(len(keys), self._trees.distance.shape[1]), every, every
        in_use.update(keys)
        stale = [at for at, key in enumerate(keys) if not self._is_fresh(key)]
        for key in keys:
            held = self._entries.pop(key, None)
            row = held.row if held else self._free_row(key, in_use, is_transient=are_transient)
            self._entries[key] = _Entry(row, None, self._changes(key[1]).count)
        return self._trees, [self._entries[key].row for key in keys], stale

    def _is_fresh(self, key: Key) -> bool:
        entry = self._entries.get(key)
        return entry is not None and entry.changes_seen == self._changes(key[1]).count

    def _price(self, lam: float | None) -> Ways:
        return Ways(self._live.walk_graph if lam is ON_FOOT else self._live.graph.regulated(lam))

    def _changes(self, lam: Pricing) -> _Changes:
        return self._all_changes if isinstance(lam, float | int) else self._closures

    def _free_row(self, key: Key, in_use: set[Key], *, is_transient: bool) -> int:
        """For a key that is in use."""
        if is_transient:
            self._transient[key] = None
            if idle_key := next((one for one in self._transient if one not in in_use), None):
                return self._vacate(idle_key)
        if len(self._entries) < self.capacity:
            return len(self._entries)
        idle = (one for one in self._entries if one not in in_use)
        oldest = next(idle)
        spare = (one for one in chain([oldest], idle) if one not in self._favoured)
        return self._vacate(next(spare, oldest))

    def _vacate(self, key: Key) -> int:
        self._transient.pop(key, None)
        return self._entries.pop(key).row

    def _entry(self, key: Key, group: Group, reach: Reach, in_use: set[Key]) -> _Entry:
        if entry := self._entries.get(key):
            self.counts.hits += 1
            return entry
        self.counts.misses += 1
        row, lam = self._free_row(key, in_use, is_transient=reach is not None), key[1]
        self._build(self._trees, row, group, lam, reach)
        entry = self._entries[key] = _Entry(row, group, self._changes(lam).count, reach=reach)
        return entry

    def _build(self, trees: PathTrees, row: int, group: Group, lam: Pricing, reach: Reach) -> None:
        ways, key = self.ways(lam), (group.key, lam, reach)
        is_kept = reach is not None and self._changes(lam) is self._closures
        if is_kept and (packed := self.packed.get(key)):
            trees.unpack(row, ways.graph, PackedTree(*packed))
            return
        most = math.inf if reach is None else reach
        if group.spot and group.is_inside_segment:
            ways.build_to(trees, row, group.spot.join, most)
        else:
            trees.build(row, ways.graph, group.members, most)
        if is_kept:
            self.packed.keep(key, trees.pack(row))

    def _can_repair(self, entry: _Entry, lam: Pricing) -> bool:
        """A repair needs members that start at no cost, and edges that are alike both ways."""
        if entry.group is None or entry.group.is_inside_segment or isinstance(lam, ByBike):
            return False
        return entry.reach is None and self._changes(lam).count - entry.changes_seen <= self._burst

    def _refresh(self, entries: list[_Entry], lam: Pricing) -> None:
        changes = self._changes(lam)
        rows_by_missed: dict[int, list[int]] = {}
        for entry in entries:
            can_repair = self._can_repair(entry, lam)
            missed, entry.changes_seen = changes.count - entry.changes_seen, changes.count
            if not missed or entry.group is None:
                continue
            if not can_repair:
                self._build(self._trees, entry.row, entry.group, lam, entry.reach)
                self.counts.rebuilds += 1
            else:
                rows_by_missed.setdefault(missed, []).append(entry.row)
        for missed, rows in rows_by_missed.items():
            self._trees.repair(
                indices(rows), self.ways(lam).graph, indices(changes.latest[-missed:])
            )
            self.counts.repairs += len(rows)
