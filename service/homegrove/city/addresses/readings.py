"""The ways to cut a typed text into a house number, a street and what follows.

`100 5 Ave` and `12 Highway 7` cannot be cut by their form, so the city's streets choose later.
"""

import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from homegrove.city.addresses.spelling import (
    UNIT,
    WORD,
    ends_a_street,
    fold,
    number_key,
)
from homegrove.city.addresses.vocabulary import (
    CROSSING_MARKS,
    CROSSING_WORDS,
    PARTS_OF_A_HOUSE,
    UNITS,
)

_MOST_WORDS_BEFORE = 12
_BREAK = re.compile(r"[,;(|]|\s-\s")
_NUMBER = re.compile(r"\d+(?:[ -]?(?:bis|ter|[a-z]))?(?: ?[-/] ?\d+[a-z]?)?(?: 1/2)?")
_STAIRCASE = re.compile(
    r"(?P<house>(?P<first>\d+)(?:[a-z]? ?[-/] ?\d{1,4}\b| 1/2| ?(?:bis|ter)\b|[a-z](?= [a-z]\b))?)"
    r"(?:(?P<space>[ -]?)(?P<letter>[a-z])(?: ?(?P<flat>\d{1,3}))?)?\b"
)
_ORDINAL = re.compile(r"\d+(?:st|nd|rd|th)")
_LEADING_UNIT = re.compile(rf"\W*{UNIT}")
_NO_STAIRCASES = ("strasse", "str", "weg", "platz", "gasse", "allee", "straat", "laan")


class Typed:
    """A text as folded words. `gaps[n]` stands before `words[n]`."""

    def __init__(self, text: str) -> None:
        self.text = " ".join(fold(text).replace("\n", ",").split())
        self.words: list[str] = WORD.findall(self.text)
        self.gaps: list[str] = WORD.split(self.text)

    def breaks_at(self, place: int) -> bool:
        """Whether a comma or the like stands before a word."""
        return self.gaps[place] != " " and bool(_BREAK.search(self.gaps[place]))

    def between(self, start: int, end: int) -> str:
        """Some words, with what stands between them."""
        rest = (self.gaps[place] + self.words[place] for place in range(start + 1, end))
        return self.words[start] + "".join(rest)

    def ends(self, start: int, longest: int) -> Iterator[int]:
        """Where a name that begins at a word may end, farthest first.

        It takes all or nothing of what follows a comma: `King St, West Hill` is not King St West.
        """
        count = len(self.words)
        comma = next((place for place in range(start + 1, count) if self.breaks_at(place)), count)
        for end in range(min(count, start + longest), start, -1):
            if end <= comma or end == count or self.breaks_at(end):
                yield end


class Reading(NamedTuple):
    """A street, and a house number on it."""

    street: list[str]
    numbers: list[str]
    """The keys that the number may have, likeliest first."""
    tail: int
    """The place of the first word after both."""
    is_closed: bool
    """Whether the address has plainly ended there, with a number or a word such as `ave`."""
    building: str = ""
    """The `5` of `5 A 12`, which is as likely to be meant as a house 5a."""

    @property
    def size(self) -> int:
        """The letters in its street."""
        return sum(map(len, self.street))


class Known(NamedTuple):
    """What the city's own addresses look like, however odd their form."""

    numbers: Container[str]
    """As keys."""
    number_words: Container[str]
    longest_street: int
    """In words."""


def address_readings(typed: Typed, known: Known) -> list[Reading]:
    """Longest street first."""
    readings = [*_number_first(typed, 0, known), *_number_last(typed, 0, known)]
    if start := _after_a_name(typed):
        # In `Bulevrdi, 5 Kamppi` the first word is no building's name, nor Kamppi a street.
        first = _number_first(typed, start, known)
        readings += [r for r in first if r.is_closed or ends_a_street(r.street[0])]
        readings += _number_last(typed, start, known)
    return sorted(readings, key=lambda reading: -reading.size)


def crossing_readings(typed: Typed) -> Iterator[tuple[list[str], int]]:
    """The words of a first street, and the place at which the second begins."""
    words = typed.words
    start = next((n + 1 for n, word in enumerate(words[:3]) if word == "of"), 0)
    start = start if {"corner", "intersection"}.intersection(words[:start]) else 0
    for place in range(start + 1, min(len(words) + 1, _MOST_WORDS_BEFORE)):
        if not set(typed.gaps[place]).isdisjoint(CROSSING_MARKS):
            yield words[start:place], place
        elif place < len(words) and words[place] in CROSSING_WORDS:
            yield words[start:place], place + 1


def leading_numbers(typed: Typed, first: int, known: Known) -> Iterator[tuple[list[str], int]]:
    """The house numbers that may stand from a word on, each with the place of the word after."""
    words = typed.words
    for end, word in enumerate(words[first : first + _MOST_WORDS_BEFORE], first + 1):
        if not (is_of_a_unit(word) or word in known.number_words or word in {"bis", "ter"}):
            return
        if numbers := _numbers(typed, first, end, known):
            yield numbers, end


def _numbers(typed: Typed, first: int, end: int, known: Known) -> list[str]:
    """`1204-30` is a number itself, or a unit at 30."""
    whole = typed.between(first, end)
    if whole.isdigit():
        return [number_key(whole)]
    numbers: list[str] = []
    for start in (first, *range(max(first + 1, end - 3), end - 2 * whole.endswith(" 1/2"))):
        if start == first or not _numbers_a_unit(typed, start):
            number = typed.between(start, end)
            flat = _STAIRCASE.fullmatch(number)
            if flat and flat["flat"] and flat["space"]:
                return numbers + _staircase_numbers(flat, has_stairs=True)
            is_plain = _NUMBER.fullmatch(number)
            if is_plain or (start == first and number_key(number) in known.numbers):
                numbers.append(number_key(number))
    return numbers


def _numbers_a_unit(typed: Typed, place: int) -> bool:
    """Whether a word belongs to the one before it, as in `apt 4` but not `2nd floor 30`."""
    before = typed.words[max(place - 2, 0) : place]
    if before[-1] not in UNITS or typed.breaks_at(place) or _ORDINAL.fullmatch(before[0]):
        return False
    return not (before[-1] in {"ph", "penthouse"} and "-" in typed.gaps[place])


def _after_a_name(typed: Typed) -> int:
    """Where the address begins in `The Grange, 30 Elm St`; 0 if no name comes first."""
    for place, word in enumerate(typed.words[:_MOST_WORDS_BEFORE]):
        if place and typed.breaks_at(place):
            return 0 if ends_a_street(typed.words[place - 1]) else place
        if word[0].isdigit():
            break
    return 0


def is_of_a_unit(word: str) -> bool:
    """Whether a word may be part of `apt 4 b`, `rear` or a postcode."""
    return len(word) < 3 or not word.isalpha() or word in UNITS or word in PARTS_OF_A_HOUSE


def _number_first(typed: Typed, first: int, known: Known) -> Iterator[Reading]:
    words = typed.words
    for numbers, start in leading_numbers(typed, first, known):
        for end in typed.ends(start, known.longest_street):
            is_closed = ends_a_street(words[end - 1]) or words[end - 1].isdigit()
            yield Reading(words[start:end], numbers, end, is_closed)


def _number_last(typed: Typed, first: int, known: Known) -> Iterator[Reading]:
    words, unit = typed.words, _LEADING_UNIT.match(typed.text)
    start = len(WORD.findall(unit[0])) if unit and not first else first
    for end in range(start + 1, min(len(words), start + known.longest_street + 1)):
        street = words[start:end]
        if len(street) > 1 and typed.breaks_at(end - 1) and not "".join(street).isalpha():
            return
        if not words[end][0].isdigit():
            tails = range(min(end + 2, len(words)), end, -1)
            for tail in tails if words[end] in known.number_words else ():
                if (key := number_key(typed.between(end, tail))) in known.numbers:
                    yield Reading(street, [key], tail, is_closed=True)
        elif found := _STAIRCASE.match(typed.between(end, min(end + 5, len(words)))):
            is_nordic = not any(w.endswith(_NO_STAIRCASES) or ends_a_street(w) for w in street)
            is_spaced = bool(found["space"])
            numbers = _staircase_numbers(
                found, has_stairs=bool(found["flat"]) or (is_nordic and is_spaced)
            )
            building = number_key(found["house"]) if found["flat"] and is_spaced else ""
            tail = end + len(WORD.findall(found[0]))
            yield Reading(street, numbers, tail, is_closed=True, building=building)


def _staircase_numbers(found: re.Match[str], *, has_stairs: bool) -> list[str]:
    """`5 A 12` is flat 12 on staircase A of house 5, and `5-7` begins at house 5."""
    house, letter = found["house"], found["letter"] or ""
    numbers = [found[0], house + letter]
    if has_stairs or not letter:
        numbers.append(house)
        if house[-1].isdigit() and not house.endswith(" 1/2"):
            numbers.append(found["first"])
    return list(dict.fromkeys(map(number_key, numbers)))
