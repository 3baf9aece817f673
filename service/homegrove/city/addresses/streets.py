"""The city's street names, and which of them some typed words may mean."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from homegrove.city.addresses.places import Rows
from homegrove.city.addresses.spelling import ends_a_street, key_of, standard, words_of
from homegrove.city.addresses.vocabulary import DIRECTIONS, STANDARD, STREET_TYPES

Words = Sequence[str]
_LONGEST_WORD = 40
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"})


class StreetNames:
    """A street is all that has one key. Its number is its place in `keys` and `names`."""

    def __init__(self, names: Iterable[str]) -> None:
        self.keys: list[str] = []
        self.names: list[str] = []
        """As first spelt."""
        self.longest = 0
        """In words, with room for a stray space and for `N.W.`."""
        self._by_key: dict[str, int] = {}
        self._by_name: dict[str, int] = {}
        for name in dict.fromkeys(names):
            if words := words_of(name):
                key = key_of(words)
                if key not in self._by_key:
                    self._by_key[key] = len(self.keys)
                    self.keys.append(key)
                    self.names.append(name)
                self._by_name[name] = self._by_key[key]
                self.longest = max(self.longest, len(words) + 2)

    def numbered(self, names: Sequence[str]) -> Rows:
        """The street of each of the city's own names; -1 for a name without a word."""
        return np.array([self._by_name.get(name, -1) for name in names], dtype=np.intp)

    def exactly(self, words: Words) -> list[int]:
        """The street with the key of these words."""
        street = self._by_key.get(key_of(words))
        return [] if street is None else [street]

    def loosely(self, words: Words) -> list[int]:
        """The streets that differ in spaces, or in a type or a direction left out or moved."""
        if len(words) == 1 and words[0].isdigit():
            return []
        forms = {_closed_up(words), _closed_up(standard(words))}
        return sorted({street for form in forms for street in self.short_forms.get(form, ())})

    def of_any_type(self, words: Words) -> list[int]:
        """The streets of this name whatever their type, such as Wilson Ave for `wilson st`."""
        name = [word for place, word in enumerate(words) if not place or word not in STREET_TYPES]
        return self.loosely(name)

    def mistyped(self, words: Words) -> list[int]:
        """The streets that one slip in one word would explain."""
        if len(words) > self.longest:
            return []
        spelt = standard(words)
        corrected = [
            [*tried[:place], other, *tried[place + 1 :]]
            for tried in {tuple(words), tuple(spelt)}
            for place, word in enumerate(tried)
            for other in self.corrections(word)
        ]
        meant = (self.exactly(tried) or self.loosely(tried) for tried in corrected)
        return sorted({street for streets in meant for street in streets})

    def corrections(self, word: str) -> set[str]:
        """Known words with one letter more, less or other, or with two letters swapped.

        Numbers, directions, types and very short words mean something else when one letter
        changes, so they are taken as typed.
        """
        if not word.isalpha() or not 3 <= len(word) <= _LONGEST_WORD or ends_a_street(word):
            return set()
        near = {other for cut in _cuts(word) for other in self.vocabulary.get(cut, ())}
        near = {other for other in near if _is_one_slip(word, other)}
        return {other for other in near if len(other) > 3 or set(other) == set(word)}

    @cached_property
    def short_forms(self) -> dict[str, tuple[int, ...]]:
        """The streets that each closed-up form stands for."""
        forms: dict[str, set[int]] = defaultdict(set)
        for name, street in self._by_name.items():
            own = [words_of(name), *_shortened(self.keys[street].split())]
            if not name.isascii():
                own.append(standard(words_of(name.lower().translate(_UMLAUTS))))
            for form in own:
                forms[_closed_up(form)].add(street)
        # `Main St` may be North Main St, but `Queen St` is not North Queen St beside Queen St W.
        turned: dict[str, set[int]] = defaultdict(set)
        for street, key in enumerate(self.keys):
            direction, *rest = key.split()
            if direction in DIRECTIONS and len(rest) > 1:
                for form in _shortened([*rest, direction]):
                    turned[_closed_up(form)].add(street)
        return {form: tuple(streets) for form, streets in (turned | forms).items()}

    @cached_property
    def vocabulary(self) -> dict[str, tuple[str, ...]]:
        """The words of all streets, by their cuts. Words that are one slip apart share a cut."""
        known = {word for text in (*self._by_name, *self.keys) for word in words_of(text)}
        by_cut: dict[str, tuple[str, ...]] = {}
        for word in known.union(STANDARD):
            if word.isalpha() and 3 <= len(word) <= _LONGEST_WORD:
                alone = (word,)
                for cut in _cuts(word):
                    by_cut[cut] = by_cut.get(cut, ()) + alone
        return by_cut


def _closed_up(words: Words) -> str:
    """Without spaces, but for those after a number: `1 2` is not `12`."""
    return "".join([f"{word} " if word[-1].isdigit() else word for word in words])


def _shortened(words: list[str]) -> Iterator[list[str]]:
    """`king st west` may be typed as `west king st`, `king st`, `king west` or `king`."""
    yield words
    direction = []
    if len(words) > 1 and words[-1] in DIRECTIONS:
        words, direction = words[:-1], words[-1:]
    cores = [words]
    if len(words) > 1 and words[-1] in STREET_TYPES:
        cores.append(words[:-1])
    elif len(words) > 1 and words[0] in STREET_TYPES and words[0] != "st":
        cores.append(words[1:])
    for core in cores:
        yield core
        if direction:
            yield core + direction
            yield direction + core


def _cuts(word: str) -> set[str]:
    """The word itself, and without each of its letters."""
    return {word[:place] + word[place + 1 :] for place in range(len(word) + 1)}


def _is_one_slip(word: str, other: str) -> bool:
    """For two words that share a cut."""
    if len(word) != len(other):
        return True
    wrong = [place for place, letter in enumerate(word) if letter != other[place]]
    if len(wrong) == 2:
        first, second = wrong
        return second == first + 1 and (word[first], word[second]) == (other[second], other[first])
    return len(wrong) == 1
