"""What may follow an address: a unit, a neighbourhood, a town, a postcode, a country."""

from collections.abc import Container

from homegrove.city.addresses.places import Match, Surroundings
from homegrove.city.addresses.readings import Typed, is_of_a_unit
from homegrove.city.addresses.regions import regions_at
from homegrove.city.addresses.spelling import ends_a_street, key_of, standard, street_key
from homegrove.city.addresses.streets import StreetNames, Words
from homegrove.city.addresses.vocabulary import (
    CROSSING_MARKS,
    CROSSING_WORDS,
    DIRECTIONS,
    PARTS_OF_A_HOUSE,
    STREET_TYPES,
    UNITS,
)
from homegrove.city.model import City


class Towns:
    """The names of the city, its localities and its neighbourhoods."""

    def __init__(
        self, city: City, localities: list[str], streets: StreetNames, around: Surroundings
    ) -> None:
        self._streets, self._around = streets, around
        self._city = {street_key(city.name), *street_key(city.name).split()[:1]}
        self._localities = set(map(street_key, localities)) - {""}
        self._areas = set(map(street_key, set(city.junctions.neighbourhood))) - {""}
        self._names = self._city | self._localities | self._areas
        self._parts = {
            " ".join(words[start:end])
            for words in map(str.split, self._names)
            for end in range(len(words) + 1)
            for start in range(end)
        }
        """Words that stand together in a name, as `don mills` does in Banbury-Don Mills."""
        self._regions = regions_at(city.junctions.lat[0], city.junctions.lon[0])
        self._words = {word for name in self._names for word in name.split()}
        self._all_words = self._words.union(*map(str.split, self._regions))

    def may_follow(self, typed: Typed, start: int, street: Words, *, is_closed: bool) -> bool:
        """Whether the words from `start` on cannot be the rest of a street's name."""
        if start == len(typed.words) or typed.breaks_at(start):
            return True
        return self._may_run_on(typed, start, street, is_closed=is_closed)

    def begins_a_name(self, typed: Typed, start: int) -> bool:
        """Whether a direction belongs to the town after it, as in `Don Mills Rd East York`."""
        size = self._size_at(typed.words, start, self._parts)
        return size > 1 and typed.words[start] in DIRECTIONS and not typed.breaks_at(start + 1)

    def keep(self, places: list[Match], typed: Typed, start: int) -> list[Match]:
        """The places that agree with the words after an address, which begin at `start`.

        Another town rules a place out. A neighbourhood only chooses, since its bounds are vague.
        """
        if start == len(typed.words):
            return places
        names = self._names_in(typed.words[start:])
        is_here = bool(names & (self._city | self._localities)) or not (
            self._localities or self._areas
        )
        if not self._may_be_here(typed, start, skips_unknown=is_here):
            return []
        if towns := names & self._localities:
            there = [p for p in places if not p.locality or street_key(p.locality) in towns]
            # The city's own name covers its districts, which may be localities too.
            places = there or (places if towns <= self._city else [])
        if len(places) > 1 and names & self._areas:
            around = zip(places, self._around.describe(places), strict=True)
            return [place for place, (area, _) in around if street_key(area) in names] or places
        return places

    def _may_be_here(self, typed: Typed, start: int, *, skips_unknown: bool = False) -> bool:
        """Whether the words from `start` on are of this city, and name no region far from it."""
        words, place, follows_a_part = typed.words, start, False
        while place < len(words):
            word, is_joined = words[place], not typed.breaks_at(place)
            part = self._size_at(words, place, self._parts)
            region = self._size_at(words, place, self._regions)
            is_part = False
            if region > part and not _is_in_a_unit(typed, place):
                # A region comes last, but for a postcode: `in` and `or` are words as well.
                rest = words[place + region :]
                is_last = all(w in self._all_words or not w.isalpha() for w in rest)
                if is_last and not self._regions[key_of(words[place : place + region])]:
                    return False
            elif word in DIRECTIONS or is_of_a_unit(word):
                pass
            elif part:
                # New Toronto and York Mills do not make a New York.
                is_part = key_of(words[place : place + part]) not in self._names
                if is_part and follows_a_part and is_joined and not skips_unknown:
                    return False
            elif not skips_unknown:
                return False
            place, follows_a_part = place + max(part, region, 1), is_part
        return True

    def _names_in(self, words: list[str]) -> set[str]:
        """Longest first, so that North York is not York."""
        names, place = set(), 0
        while place < len(words):
            if size := self._size_at(words, place, self._names):
                names.add(key_of(words[place : place + size]))
            place += size or 1
        return names

    def _size_at(self, words: list[str], start: int, names: Container[str]) -> int:
        """The number of words in the longest of some names that begins there."""
        found = 0
        for size in range(1, len(words) - start + 1):
            spelt = standard(words[start : start + size])
            if spelt[-1] not in self._all_words:
                break
            found = size if " ".join(spelt) in names else found
        return found

    def _may_run_on(self, typed: Typed, start: int, street: Words, *, is_closed: bool) -> bool:
        """Whether a tail can begin here without a comma."""
        word, gap = typed.words[start], typed.gaps[start]
        if self._size_at(typed.words, start, self._names) or word in UNITS or "#" in gap:
            return True
        if word in CROSSING_WORDS or not set(gap).isdisjoint(CROSSING_MARKS):
            return False
        if not word.isalpha():
            return is_closed or len(word) > 4 or word[0].isalpha()
        if word in DIRECTIONS:
            # `North York` is a town, but in `King St West Toronto` the street has not ended.
            following = typed.words[start + 1 : start + 2]
            is_local = len(word) > 2 and bool(following) and following[0] in self._words
            is_town = is_local and not self._size_at(typed.words, start + 1, self._names)
            return is_town and (is_closed or self._is_only_a_town(typed, start))
        is_region = bool(self._size_at(typed.words, start, self._regions))
        if ends_a_street(word) or not is_closed:
            # The Kingsway has ended without a type, but `Forest` may go on with `Hill`.
            has_ended = not ends_a_street(word) and (is_region or self._streets.exactly(street))
            return bool(has_ended) and self._is_only_a_town(typed, start)
        is_known = word in self._words or is_region or word in PARTS_OF_A_HOUSE
        return is_known or (
            len(word) > 3 and not any(map(ends_a_street, self._streets.corrections(word)))
        )

    def _is_only_a_town(self, typed: Typed, start: int) -> bool:
        """Whether the words from `start` on are of this city, and none ends a street's name."""
        words = typed.words[start:]
        is_known = words[0] in self._all_words or words[0] in DIRECTIONS
        has_type = any(word in STREET_TYPES for word in words)
        return is_known and not has_type and self._may_be_here(typed, start)


def _is_in_a_unit(typed: Typed, place: int) -> bool:
    """Whether a word such as `ab` or `fl` belongs to `unit AB` or `2nd fl`."""
    if typed.words[place] in UNITS or "#" in typed.gaps[place]:
        return True
    before = typed.words[place - 1]
    return before in UNITS and not typed.breaks_at(place)
