"""The address points, by street and house number."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from homegrove.city.addresses.places import ONE_BLOCK_M, Match, Rows, Surroundings, distinct
from homegrove.city.addresses.spelling import number_key, words_of
from homegrove.city.addresses.streets import StreetNames
from homegrove.city.model import Addresses
from homegrove.steiner.graphs.kernel import Floats

_BATCH = 512
_RANGE = re.compile(r"(\d{1,9})([a-z]?)-(\d{1,9})([a-z]?)")
_LIKE_A_DIRECTION = re.compile(r"\W+(?=[NSEW]$)", re.IGNORECASE)


class Houses:
    """A point's code is made of its street and its number's rank, so a street is one sorted run."""

    def __init__(self, table: Addresses, streets: StreetNames, around: Surroundings) -> None:
        self._table, self._streets, self._around = table, streets, around
        keys = list(map(number_key, table.numbers))
        self._keys = sorted(set(keys) - {""}, key=lambda key: (_value(key), key))
        self._values = list(map(_value, self._keys))
        self.ranks = {key: rank for rank, key in enumerate(self._keys)}
        """The rank of each house number's key, in counting order."""
        self.number_words = {
            word for text in table.numbers if not text.isdigit() for word in words_of(text)
        }
        self._ranges: dict[str, list[int]] = defaultdict(list)
        for key, rank in self.ranks.items():
            if (ends := _RANGE.fullmatch(key)) and int(ends[1]) < int(ends[3]):
                self._ranges[ends[1] + ends[2]].append(rank)
                self._ranges[ends[3] + ends[4]].append(rank)
        ranks = np.array([self.ranks.get(key, -1) for key in keys], dtype=np.intp)[table.number]
        street = streets.numbered(table.streets)[table.street]
        self._stride = len(self._keys) + 1
        codes = np.where((ranks < 0) | (street < 0), -1, street * self._stride + ranks)
        self._rows = np.argsort(codes, kind="stable").astype(np.int32)
        self._codes = codes[self._rows]
        self._code_list = self._codes.data
        """Bisecting a memoryview is several times quicker than one NumPy call."""

    def at(self, street: int, number: str) -> list[Match]:
        """The places with a number or, failing that, with a range that begins or ends at it."""
        if number in self.ranks and (places := self._places(street, self.ranks[number])):
            return places
        ranges = self._ranges.get(number, ())
        return [place for rank in ranges for place in self._places(street, rank)]

    def nearest(self, street: int, number: str, limit: int) -> list[Match]:
        """The places whose numbers are nearest, with those on the same side of the street ahead."""
        value = _value(number)
        first, last = self._run(street, 0, self._stride)
        middle = self._run(street, 0, bisect_left(self._values, value))[1]
        codes = self._code_list[max(first, middle - 2 * limit) : min(last, middle + 2 * limit)]

        def gap(rank: int) -> tuple[int, int]:
            low, ends = self._values[rank], _RANGE.fullmatch(self._keys[rank])
            beyond = max(low - value, value - max(low, int(ends[3]) if ends else 0), 0)
            return beyond + 2 * ((low - value) % 2), rank

        ranks = sorted({code % self._stride for code in codes}, key=gap)[:limit]
        return [place for rank in ranks for place in self._places(street, rank)][:limit]

    def beginning(self, street: int, typed: str, limit: int) -> list[Match]:
        """The places whose number begins as typed, in counting order."""
        first, last = self._run(street, 0, self._stride)
        places: list[Match] = []
        for rank in dict.fromkeys((self._codes[first:last] % self._stride).tolist()):
            if self._keys[rank].startswith(typed):
                places += self._places(street, rank)
                if len(places) >= limit:
                    break
        return places

    def having(self, streets: Rows, number: str) -> Iterator[int]:
        """Those of some streets, in their order, on which a number has `variants`."""
        spans = np.array(self._spans(number), dtype=np.intp).reshape(-1, 2)
        for start in range(0, len(streets), _BATCH):
            batch = streets[start : start + _BATCH]
            runs = self._codes.searchsorted(batch[:, None, None] * self._stride + spans)
            yield from batch[(runs[..., 0] < runs[..., 1]).any(axis=1)].tolist()

    def variants(self, street: int, number: str) -> Iterator[Match]:
        """The places at a number, with those such as `12A` and `10-12` for a plain `12`."""
        for span in self._spans(number):
            for code in dict.fromkeys(self._code_list[slice(*self._run(street, *span))]):
                yield from self._places(street, code % self._stride)

    def positions(self, street: int) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of a street's points."""
        rows = self._rows[slice(*self._run(street, 0, self._stride))]
        return self._table.lat[rows], self._table.lon[rows]

    def _spans(self, number: str) -> list[tuple[int, int]]:
        """The ranks of a number's variants."""
        if not number.isdigit():
            return [(self.ranks[number], self.ranks[number] + 1)] if number in self.ranks else []
        value = _value(number)
        low, high = bisect_left(self._values, value), bisect_right(self._values, value)
        return [(low, high), *((r, r + 1) for r in self._ranges.get(number, ()) if r < low)]

    def _run(self, street: int, low: int, high: int) -> tuple[int, int]:
        """Where the points lie whose ranks are at least `low` and below `high`."""
        codes, base = self._code_list, street * self._stride
        return bisect_left(codes, base + low), bisect_left(codes, base + high)

    def _places(self, street: int, rank: int) -> list[Match]:
        table, key = self._table, self._streets.keys[street]
        points = []
        for row in self._rows[slice(*self._run(street, rank, rank + 1))].tolist():
            # `12 E Main St` would be read as a house on East Main St.
            number = _LIKE_A_DIRECTION.sub("", table.numbers[table.number[row]])
            label = f"{number} {table.streets[table.street[row]]}"
            lat, lon = float(table.lat[row]), float(table.lon[row])
            points.append(
                Match(label, "address", lat, lon, key, table.localities[table.locality[row]])
            )
        return self._around.told_apart(distinct(points, ONE_BLOCK_M))


def _value(number: str) -> int:
    digits = re.search(r"\d{1,9}", number)
    return int(digits[0]) if digits else 0
