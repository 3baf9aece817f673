"""What to offer for a text that is unfinished, or that stands for no place."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from homegrove.city.addresses.matcher import Attempt, Matcher
from homegrove.city.addresses.places import Match, Rows
from homegrove.city.addresses.readings import Reading, Typed, crossing_readings, leading_numbers
from homegrove.city.addresses.spelling import key_of
from homegrove.city.addresses.streets import Words
from homegrove.city.addresses.vocabulary import DIRECTIONS
from homegrove.city.addresses.word_index import WordIndex
from homegrove.city.model import City

_MOST_WORDS = 5
_MOST_STREETS = 8


class Suggestions:
    """One index holds all names: first the streets, in their order, and then the landmarks."""

    def __init__(self, city: City, matcher: Matcher) -> None:
        self._matcher = matcher
        self._houses, self._crossings = matcher.houses, matcher.crossings
        streets, landmarks = matcher.streets, matcher.landmarks
        areas, facilities = landmarks.neighbourhoods, landmarks.facilities
        self._street_count = len(streets.keys)
        self._keys = [*streets.keys, *areas, *facilities]
        names = [
            *streets.names,
            *(city.junctions.neighbourhood[rows[0]] for rows in areas.values()),
            *(city.facilities.name[rows[0]] for rows in facilities.values()),
        ]
        sizes = np.log1p(self._crossings.sizes)
        weights = sizes / sizes.max(initial=1), np.ones(len(areas)), np.full(len(facilities), 0.2)
        self._index = WordIndex(names, np.concatenate(weights))

    def completions(self, typed: Typed, limit: int) -> Iterator[Match]:
        """Places that begin as typed, best first and perhaps repeated."""
        yield from self._number_then_street(typed)
        yield from self._crossing(typed)
        yield from self._street_then_number(typed, limit)
        for name in self._beginning(typed.words)[:limit].tolist():
            yield from self._landmarks(name)

    def other_numbers(self, typed: Typed, limit: int) -> Iterator[Match]:
        """The nearest number on each street that begins as typed."""
        for numbers, start in islice(leading_numbers(typed, 0, self._matcher.known), 1):
            for street in self._streets_beginning(typed.words[start:])[:limit].tolist():
                yield from self._houses.nearest(street, numbers[-1], 1) or self._landmarks(street)

    def nearest(self, attempt: Attempt, limit: int) -> Iterator[Match]:
        """Places like one that was not found, nearest first and perhaps repeated."""
        typed = attempt.typed
        yield from attempt.elsewhere
        for first, start in islice(crossing_readings(typed), 2):
            # The stroke in `12 1/2 Elm St` or `4/12 Elm St` parts no streets.
            if not (
                typed.gaps[start] == "/" and "".join(typed.words[start - 1 : start + 1]).isdigit()
            ):
                yield from self._near_crossing(first, typed.words[start:], limit)
        if reading := attempt.reading:
            streets = [*attempt.streets, *self._matcher.streets.loosely(reading.street)]
            streets = list(dict.fromkeys(streets))[:_MOST_STREETS]
            for street in (*streets, *self._namesakes(typed, reading)):
                for number in reading.numbers:
                    yield from self._houses.at(street, number)
            for street in streets:
                yield from self._houses.nearest(street, reading.numbers[-1], limit)
            for street in streets:
                yield from self._landmarks(street)
            return
        for reading in attempt.readings[:1]:
            yield from chain(*self._matcher.landmarks.named(key_of(reading.street)))
            words, number = _less_town(typed, reading.street), reading.numbers[-1]
            for street in self._index.alike(words, limit, self._street_count):
                yield from self._houses.nearest(street, number, 1) or self._landmarks(street)
        for name in self._index.alike(_less_town(typed, typed.words), limit):
            yield from self._landmarks(name)

    def _namesakes(self, typed: Typed, reading: Reading) -> list[int]:
        """The streets of another type, and Elm St if `Elm St North York` was read as Elm St N."""
        streets, words, tail = self._matcher.streets, reading.street, reading.tail
        runs_on = words[-1] in DIRECTIONS and tail < len(typed.words) and not typed.breaks_at(tail)
        return streets.of_any_type(words) + (streets.exactly(words[:-1]) if runs_on else [])

    def _number_then_street(self, typed: Typed) -> Iterator[Match]:
        for numbers, start in islice(leading_numbers(typed, 0, self._matcher.known), _MOST_WORDS):
            streets = self._streets_beginning(typed.words[start:])
            for number in numbers:
                for street in self._houses.having(streets, number):
                    yield from self._houses.variants(street, number)

    def _street_then_number(self, typed: Typed, limit: int) -> Iterator[Match]:
        words = typed.words
        end = next((n for n in range(1, len(words)) if words[n][0].isdigit()), 0)
        if end and len(words) - end <= 2:
            streets = self._matcher.any_street(words[:end])
            for street in (streets or self._streets_beginning(words[:end]).tolist())[
                :_MOST_STREETS
            ]:
                yield from self._houses.beginning(street, "".join(words[end:]), limit)

    def _crossing(self, typed: Typed) -> Iterator[Match]:
        for first, start in crossing_readings(typed):
            if firsts := self._matcher.any_street(first)[:_MOST_STREETS]:
                met = {street: set(self._crossings.met_by(street)) for street in firsts}
                seconds = self._streets_beginning(typed.words[start:])
                for second in seconds[np.isin(seconds, list(set.union(*met.values())))].tolist():
                    for street in firsts:
                        if second in met[street]:
                            yield from self._crossings.between(street, second)
                return

    def _near_crossing(self, first: Words, second: Words, limit: int) -> Iterator[Match]:
        sizes = self._crossings.sizes
        firsts, seconds = (
            sorted(self._matcher.any_street(words), key=lambda street: -sizes[street])[
                :_MOST_STREETS
            ]
            or self._index.alike(words, 3, self._street_count)
            for words in (first, second)
        )
        yield from self._crossings.of(firsts, seconds)
        if firsts and seconds:
            yield from self._crossings.towards(firsts[0], seconds[0], limit)

    def _beginning(self, words: Words) -> Rows:
        """The names that begin as typed or, if none does, as typed but for one slip."""
        found = self._index.beginning(words)
        if len(found) or len(words) > _MOST_WORDS:
            return found
        corrected = [
            [*words[:place], other, *words[place + 1 :]]
            for place, word in enumerate(words)
            if len(word) > 3
            for other in sorted(self._matcher.streets.corrections(word))
        ]
        return np.concatenate([found, *map(self._index.beginning, corrected[:_MOST_STREETS])])

    def _streets_beginning(self, words: Words) -> Rows:
        names = self._beginning(words)
        return names[names < self._street_count]

    def _landmarks(self, name: int) -> list[Match]:
        meant, others = self._matcher.landmarks.named(self._keys[name])
        return meant + others


def _less_town(typed: Typed, words: Words) -> Words:
    """Some of a text's words, without those that follow its first comma."""
    commas = (place for place in range(2, len(typed.words)) if typed.breaks_at(place))
    town = typed.words[next(commas, len(typed.words)) :]
    return [word for word in words if word not in town] or words
