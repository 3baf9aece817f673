"""Names by their words: those that begin as typed, and those that look alike."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from homegrove.city.addresses.places import Rows
from homegrove.city.addresses.spelling import ends_a_street, standard, words_of
from homegrove.city.addresses.vocabulary import STANDARD
from homegrove.steiner.graphs.kernel import Floats

_MOST_WORDS = 10
_MOST_ALIKE = 6
_LEAST_LIKENESS = 0.4


class WordIndex:
    """An inverted index with its words in order, so that a prefix is one slice of it."""

    def __init__(self, names: Sequence[str], weights: Floats) -> None:
        """Of names that fit equally well, the one of greater weight (0 to 1) comes first."""
        holders: dict[str, list[int]] = defaultdict(list)
        starters: dict[str, list[int]] = defaultdict(list)
        sizes = []
        for number, name in enumerate(names):
            words = words_of(name)
            spelt = standard(words)
            sizes.append(len(spelt))
            for word in {*words, *spelt}:
                holders[word].append(number)
            for word in {words[0], spelt[0]}:
                starters[word].append(number)
        self._words = sorted(holders)
        spellers = defaultdict(list)
        for place, word in enumerate(self._words):
            for pair in _pairs(word) if word.isalpha() else ():
                spellers[pair].append(place)
        self._spellers = {pair: np.array(places, np.int32) for pair, places in spellers.items()}
        self._pair_counts = np.array([len(word) + 1 for word in self._words])
        self._holders = _Postings([holders[word] for word in self._words])
        self._starters = _Postings([starters.get(word, []) for word in self._words])
        self._sizes, self._weights = np.array(sizes), weights
        self._ranked = np.argsort(0.02 * self._sizes - weights, kind="stable")

    def beginning(self, words: Sequence[str]) -> Rows:
        """The names in which each typed word begins a word, best first."""
        count = len(self._ranked)
        fits, merit = np.ones(count, bool), np.zeros(count, np.int8)
        words = [*standard(words[:-1]), *words[-1:]][:_MOST_WORDS]
        for place, word in enumerate(words):
            spans = whole = self._spans(standard([word]))
            if place == len(words) - 1 or not whole:
                # `stre` begins Street, which a name may spell St.
                longer = [STANDARD[w] for w in STANDARD if len(word) > 2 and w.startswith(word)]
                spans = [*whole, *self._spans(longer), self._prefixed(word)]
            fits &= self._holders.mask(spans, count)
            if place == 0:
                merit += _MOST_WORDS * self._starters.mask(spans, count).view(np.int8)
            if place or len(word) > 3:
                merit += self._holders.mask(whole, count)
        found = self._ranked[fits[self._ranked]]
        return found[np.argsort(-merit[found], kind="stable")]

    def alike(self, words: Sequence[str], limit: int, below: int | None = None) -> list[int]:
        """The names, of those numbered `below`, that share most with some words, best first."""
        score, tells = np.zeros(len(self._sizes)), np.zeros(len(self._sizes), bool)
        for word in standard(words)[:_MOST_WORDS]:
            is_telling = (
                len(word) > 2 and word.isalpha() and word != "the" and not ends_a_street(word)
            )
            best = np.zeros(len(score))
            for other, likeness in self._near(word) if is_telling else self._same(word):
                holders = self._holders.rows(other, other + 1)
                best[holders] = likeness**2
                tells[holders] |= is_telling or word.isdigit()
            score += best if is_telling else 0.2 * best
        found = np.flatnonzero(tells[:below])
        fit = score[found] - 0.05 * self._sizes[found] + 0.04 * self._weights[found]
        names: list[int] = found[np.argsort(-fit, kind="stable")[:limit]].tolist()
        return names

    def _near(self, word: str) -> list[tuple[int, float]]:
        """The words that share most pairs of letters with one, and their likeness; rising."""
        pairs = _pairs(word)
        spellers = [self._spellers[pair] for pair in pairs if pair in self._spellers]
        if not spellers:
            return []
        shared = np.bincount(np.concatenate(spellers), minlength=len(self._words))
        likeness = 2 * shared / (len(pairs) + self._pair_counts)
        near = np.flatnonzero(likeness >= _LEAST_LIKENESS)
        near = near[np.argsort(likeness[near], kind="stable")[-_MOST_ALIKE:]]
        return list(zip(near.tolist(), likeness[near].tolist(), strict=True))

    def _same(self, word: str) -> list[tuple[int, float]]:
        return [(place, 1.0) for place, _ in self._spans([word])]

    def _spans(self, words: Sequence[str]) -> list[tuple[int, int]]:
        places = ((bisect_left(self._words, word), word) for word in words)
        return [(at, at + 1) for at, word in places if self._words[at : at + 1] == [word]]

    def _prefixed(self, word: str) -> tuple[int, int]:
        return bisect_left(self._words, word), bisect_left(self._words, word + "\U0010ffff")


class _Postings:
    """A list of names for each word, end to end."""

    def __init__(self, lists: list[list[int]]) -> None:
        self._first = np.cumsum([0, *map(len, lists)])
        self._names = np.array([name for names in lists for name in names], dtype=np.intp)

    def rows(self, first_word: int, end_word: int) -> Rows:
        return self._names[self._first[first_word] : self._first[end_word]]

    def mask(self, spans: list[tuple[int, int]], count: int) -> NDArray[np.bool_]:
        mask = np.zeros(count, bool)
        for span in spans:
            mask[self.rows(*span)] = True
        return mask


def _pairs(word: str) -> set[tuple[str, str]]:
    return set(zip(f" {word}", f"{word} ", strict=True))
