"""An index of watches, which rules out at once nearly all that a listing cannot pass.

It may let through a watch that the listing fails, but never holds back one that it passes. Every
condition of every watch is a row "this feature lies between two numbers", so a listing meets them
all in a few operations on arrays.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from homegrove.city.by_closures import ByClosures
from homegrove.errors import CodedError
from homegrove.messages.request import Cell, Range, Request
from homegrove.messages.spelling import plain
from homegrove.search.atlas import Atlas
from homegrove.search.candidates.columns import cell_of, read_cell
from homegrove.search.candidates.live import Placed
from homegrove.search.limits.attributes import bounds_of, values_of
from homegrove.search.limits.region import Within
from homegrove.search.needs.places import Places
from homegrove.search.watching.gates import Gate, rough_gates_of
from homegrove.search.watching.reaches import Reaches
from homegrove.steiner.graphs.kernel import Floats, Indices, indices

_Condition = tuple[Hashable, list[tuple[float, float]]]
"""A feature, and the ranges of which its value has to lie in one."""
_LAT, _LON, _NOISE = "lat", "lon", "noise"


class Sieve:
    """Knows a search by its place in the sequence that it was last given."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas, self._gates = atlas, list[Gate]()
        self.reaches = ByClosures(atlas.live, lambda: Reaches(atlas, self._gates))
        self._conditions: dict[Hashable, list[_Condition]] = {}
        self.index([], [])

    def index(self, names: Sequence[Hashable], searches: Sequence[Request]) -> None:
        """Sift for these searches from now on. A name always stands for the same search."""
        known = self._conditions
        self._conditions = {
            name: known[name] if name in known else list(self._conditions_of(search))
            for name, search in zip(names, searches, strict=True)
        }
        self._columns: dict[Hashable, int] = {_LAT: 0, _LON: 1, _NOISE: 2}
        rows = [
            (search, self._columns.setdefault(feature, len(self._columns)), low, high)
            for search, conditions in enumerate(self._conditions.values())
            for feature, ranges in conditions
            for low, high in ranges
        ]
        searches_at, columns, self._low, self._high = np.array(rows).reshape(-1, 4).T.copy()
        self._search, self._column = searches_at.astype(np.intp), columns.astype(np.intp)
        self._wanted = np.array(list(map(len, self._conditions.values())))
        gates = {gate: at for gate, at in self._columns.items() if isinstance(gate, Gate)}
        self._gate_columns = indices(list(gates.values()))
        self._hears_noise = self._atlas.live.noise is not None and 2 in self._column
        self._gates = list(gates)
        for reaches in self.reaches.kept:
            reaches.keep(self._gates)

    def may_pass(self, stock: Placed, row: int) -> Indices:
        """The searches that a listing may pass."""
        values = self._features(stock, row)[self._column]
        is_met = (self._low <= values) & (values <= self._high)
        met = np.bincount(self._search[is_met], minlength=len(self._wanted))
        return indices(np.flatnonzero(met >= self._wanted))

    def _features(self, stock: Placed, row: int) -> Floats:
        columns, listing = self._columns, stock.listings[row]
        features = np.full(len(columns), math.nan)
        features[:3] = stock.lat[row], stock.lon[row], 0
        join = stock.joins.take(slice(row, row + 1))
        features[self._gate_columns] = self.reaches.now().at(join)
        features[2] = stock.noise_db(indices([row])).item() if self._hears_noise else 0
        for name in map(plain, listing.attributes):
            if (column := columns.get((name, Range))) is not None:
                features[column] = read_cell(cell_of(listing, name)).number
            if (column := columns.get((name, None))) is not None:
                features[column] = _code(plain(cell_of(listing, name)))
        return features

    def _conditions_of(self, search: Request) -> Iterator[_Condition]:
        for name, wish in search.filter.items():
            if isinstance(wish, Range):
                yield (plain(name), Range), [bounds_of(wish)]
            elif None not in (values := values_of(wish)):
                yield (plain(name), None), [(code, code) for code in set(map(_code, values))]
        if search.within:
            with suppress(CodedError):
                within = Within(search.within, Places(self._atlas.finder), self._atlas.box)
                (south, west), (north, east) = within.bounds.tolist()
                yield _LAT, [(south, north)]
                yield _LON, [(west, east)]
        if search.max_noise_db:
            yield _NOISE, [(0, search.max_noise_db + 1e-6)]
        for gate in dict.fromkeys(rough_gates_of(search)):
            yield gate, [(1, 1)]


def _code(value: Cell) -> float:
    """Equal values have the same one, as have an amount and its number; others hardly ever."""
    number = read_cell(value).number
    return float(hash(value if math.isnan(number) else number) % 2**52)
