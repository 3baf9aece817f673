"""A city's addresses, crossings, facilities and neighbourhoods, found by what people type."""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain

from homegrove.city.addresses.matcher import Attempt, Matcher
from homegrove.city.addresses.places import Match
from homegrove.city.addresses.suggestions import Suggestions
from homegrove.city.model import City
from homegrove.errors import CodedError

__all__ = ["LONGEST_TEXT", "AddressBook", "AddressError", "Match"]

LONGEST_TEXT = 200
_MOST_CANDIDATES = 5
_MOST_WORDS_TO_SUGGEST = 20
"""A longer text is hardly an address, and its candidates would take ten times as long as it."""


class AddressError(CodedError):
    """A text that stands for no place, or for several. `candidates` are labels, nearest first."""


class AddressBook:
    """Safe to share between threads. What only slips and completion need is built on first use."""

    def __init__(self, city: City) -> None:
        self._city = city
        self._built = None if city.addresses is None else Matcher(city, city.addresses)

    def find(self, text: str, *, suggests: bool = True) -> Match:
        """The one place that a text stands for, or else an `AddressError`.

        Working out the candidates of an unknown address takes longer than finding a known one.
        """
        shown = repr(text[:LONGEST_TEXT])
        places, attempt = self._matcher.places(text if len(text) <= 2 * LONGEST_TEXT else "")
        if len(places) == 1:
            return places[0]
        if places:
            problem = f"{shown} fits {len(places)} places in {self._city.name}."
            raise _refusal("ambiguous_address", problem, places)
        suggests &= len(attempt.typed.words) <= _MOST_WORDS_TO_SUGGEST
        nearest = self._suggestions.nearest(attempt, _MOST_CANDIDATES) if suggests else ()
        raise _refusal("unknown_address", f"{shown} {self._why(attempt)}.", nearest)

    def complete(self, text: str, limit: int = 10) -> list[Match]:
        """At most `limit` places that a text is, or may be the start of, best first."""
        places, attempt = self._matcher.places(text[:LONGEST_TEXT])
        if not attempt.typed.words:
            return []
        typed, suggestions = attempt.typed, self._suggestions
        begun = suggestions.completions(typed, limit)
        # `12 yon` is likelier to go on as Yonge than to be a slip for Lyon.
        ranked = chain(begun, places) if attempt.is_corrected else chain(places, begun)
        nearby = chain(suggestions.other_numbers(typed, limit), suggestions.nearest(attempt, limit))
        return _first(ranked, limit) or _first(nearby, limit)

    def warm(self) -> None:
        """Build every index now, so that no later call waits for one."""
        if self._built:
            streets, around = self._matcher.streets, self._matcher.around
            _ = streets.short_forms, streets.vocabulary, around.named_corners, self._suggestions
            self._matcher.landmarks.warm()

    @property
    def _matcher(self) -> Matcher:
        if self._built is None:
            raise AddressError(
                "outdated_city",
                f"The city file of {self._city.name} has no addresses. Build the city again, "
                "or give lat and lon.",
            )
        return self._built

    @cached_property
    def _suggestions(self) -> Suggestions:
        return Suggestions(self._city, self._matcher)

    def _why(self, attempt: Attempt) -> str:
        city = self._city.name
        if attempt.elsewhere:
            return f"names a town in which {city} has no such place"
        if attempt.reading:
            return f"has a house number that {city} does not list on that street"
        if self._matcher.streets.exactly(attempt.typed.words):
            return "is a whole street; add a house number or a cross street"
        return f"is no address, crossing or named place in {city}"


def _first(places: Iterable[Match], limit: int) -> list[Match]:
    found: dict[str, Match] = {}
    for place in places:
        found.setdefault(place.label, place)
        if len(found) >= limit:
            break
    return list(found.values())[:limit]


def _refusal(code: str, problem: str, places: Iterable[Match]) -> AddressError:
    labels = [place.label for place in _first(places, _MOST_CANDIDATES)]
    if labels:
        return AddressError(
            code, f"{problem} Did you mean {' or '.join(map(repr, labels))}?", labels
        )
    return AddressError(code, f"{problem} Check the spelling, or give lat and lon.")
