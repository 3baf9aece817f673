"""The places that a whole text stands for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from homegrove.city.addresses.crossings import Crossings
from homegrove.city.addresses.houses import Houses
from homegrove.city.addresses.landmarks import Landmarks
from homegrove.city.addresses.places import Match, Surroundings
from homegrove.city.addresses.readings import (
    Known,
    Reading,
    Typed,
    address_readings,
    crossing_readings,
)
from homegrove.city.addresses.spelling import key_of, street_key, words_of
from homegrove.city.addresses.streets import StreetNames, Words
from homegrove.city.addresses.towns import Towns
from homegrove.city.model import Addresses, City

Spelling = Callable[[Words], list[int]]
"""A way to get from typed words to streets."""
_MOST_CROSSING_READINGS = 3
"""The name of a street may hold an `and` or a stroke, but hardly more than two."""


@dataclass
class Attempt:
    """A text, and what of it was understood even if no place was."""

    typed: Typed
    readings: list[Reading]
    reading: Reading | None = None
    """The one with the longest street that the city has."""
    streets: list[int] = field(default_factory=list)
    elsewhere: list[Match] = field(default_factory=list)
    """Places that fit but for the town after them."""
    is_corrected: bool = False
    """Whether nothing was found as spelt, so that typos were tried."""


class Matcher:
    """Tries the most literal reading first. A street that is spelt right is never corrected."""

    def __init__(self, city: City, table: Addresses) -> None:
        around = Surroundings(city)
        self.around, self.streets = around, StreetNames([*city.segments.name, *table.streets])
        self.houses = Houses(table, self.streets, around)
        self.crossings = Crossings(city, self.streets, around)
        self.landmarks = Landmarks(
            city, self.streets, around, self.houses, self.crossings, is_taken=self._is_taken
        )
        self.known = Known(self.houses.ranks, self.houses.number_words, self.streets.longest)
        self._towns = Towns(city, table.localities, self.streets, around)

    def places(self, text: str) -> tuple[list[Match], Attempt]:
        """No place, the one that is meant, or several that fit equally."""
        attempt = self._attempt(text)
        places = (
            self._labelled(text)
            or self._as_spelt(attempt)
            or self._sides(attempt)
            or self._landmark(attempt)
        )
        if not places:
            attempt.is_corrected = True
            places = self._house(attempt, self.streets.mistyped)
            places = places or self._crossing(attempt, self.any_street)
        return places, attempt

    def any_street(self, words: Words) -> list[int]:
        """The streets that some words may mean, with a typo only if there is no other way."""
        return self._related(words) or self.streets.mistyped(words)

    def _related(self, words: Words) -> list[int]:
        return list(dict.fromkeys(self.streets.exactly(words) + self.streets.loosely(words)))

    def _attempt(self, text: str) -> Attempt:
        typed = Typed(text)
        return Attempt(typed, address_readings(typed, self.known))

    def _is_taken(self, name: str) -> bool:
        return bool(self._labelled(name) or self._as_spelt(self._attempt(name)))

    def _labelled(self, text: str) -> list[Match]:
        """The place whose label, with its words in brackets, this is."""
        name, bracket, _ = text.rpartition("(")
        if not bracket:
            return []
        meant, others = self.landmarks.named(street_key(name))
        words = words_of(text)
        places = [*self._as_spelt(self._attempt(name)), *meant, *others]
        return [
            place for place in places if place.label[-1] == ")" and words_of(place.label) == words
        ][:1]

    def _as_spelt(self, attempt: Attempt) -> list[Match]:
        return (
            self._house(attempt, self.streets.exactly)
            or self._crossing(attempt, self.streets.exactly)
            or self._house(attempt, self.streets.loosely)
            or self._crossing(attempt, self._related)
        )

    def _house(self, attempt: Attempt, spelling: Spelling) -> list[Match]:
        for reading in attempt.readings:
            # A known street is never cut short: a house that King St W lacks is not on King St.
            known = attempt.reading
            is_cut = known and reading.tail != known.tail and reading.size <= known.size
            if is_cut and not self._towns.begins_a_name(attempt.typed, reading.tail):
                continue
            if known and reading.street == known.street and reading.numbers == known.numbers:
                continue
            if not self._towns.may_follow(
                attempt.typed, reading.tail, reading.street, is_closed=reading.is_closed
            ):
                continue
            if streets := spelling(reading.street):
                if not known or reading.size > known.size:
                    attempt.reading, attempt.streets = reading, streets
                if places := self._at(streets, reading):
                    return self._agreeing(attempt, places, reading.tail)
        return []

    def _sides(self, attempt: Attempt) -> list[Match]:
        """`100 King St` is in doubt between King St E and W, even if a King St lies elsewhere."""
        reading = attempt.reading
        places = self._at(self.streets.loosely(reading.street), reading) if reading else []
        return places if len({place.street for place in places}) > 1 else []

    def _at(self, streets: list[int], reading: Reading) -> list[Match]:
        for number in reading.numbers:
            if places := [place for street in streets for place in self.houses.at(street, number)]:
                # A staircase has a capital, so a small letter in the city's data is another house.
                is_house = number != reading.building and places[0].label.split()[0].islower()
                if reading.building and is_house:
                    rivals = (self.houses.at(street, reading.building) for street in streets)
                    return [*(place for found in rivals for place in found), *places]
                return places
        return []

    def _crossing(self, attempt: Attempt, spelling: Spelling) -> list[Match]:
        typed = attempt.typed
        for first, start in islice(crossing_readings(typed), _MOST_CROSSING_READINGS):
            if start < len(typed.words) and (firsts := spelling(first)):
                for words, end in self._names(typed, start, self.streets.longest):
                    if seconds := spelling(words):
                        return self._agreeing(attempt, self.crossings.of(firsts, seconds), end)
        return []

    def _landmark(self, attempt: Attempt) -> list[Match]:
        for words, end in self._names(attempt.typed, 0, len(attempt.typed.words)):
            tail = attempt.typed.words[end:]
            key = key_of(words)
            meant, others = self.landmarks.named(key)
            if not (meant or others):
                meant, others = self.landmarks.named(key.removeprefix("the "))
            # `Forum, 12` has lost a street's name or a number, and is not the facility Forum.
            if (meant or others) and not (tail and tail[0][0].isdigit() and len(tail[0]) < 5):
                return self._agreeing(attempt, meant, end)
        return []

    def _names(self, typed: Typed, start: int, longest: int) -> Iterator[tuple[list[str], int]]:
        """The names that may begin at `start`, each with the place of the word after it."""
        for end in typed.ends(start, longest):
            if self._towns.may_follow(typed, end, typed.words[start:end], is_closed=False):
                yield typed.words[start:end], end

    def _agreeing(self, attempt: Attempt, places: list[Match], tail: int) -> list[Match]:
        kept = self._towns.keep(places, attempt.typed, tail)
        if places and not kept:
            attempt.elsewhere = places
        return kept
