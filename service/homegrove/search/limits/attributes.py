"""The limit `filter`: conditions on the attributes of homes."""

from functools import cached_property

import msgspec
import numpy as np

from homegrove.messages.reply import Loosening, SearchError
from homegrove.messages.request import Cell, Condition, Range
from homegrove.messages.spelling import did_you_mean, plain
from homegrove.search.candidates.homes import Stock
from homegrove.search.candidates.source import Candidates
from homegrove.steiner.graphs.kernel import Flags, Floats


def bounds_of(wanted: Range) -> tuple[float, float]:
    """The least and the greatest number that a range allows."""
    low, high = wanted.min, wanted.max
    return -np.inf if low is None else low, np.inf if high is None else high


def values_of(wanted: list[Cell] | Cell) -> set[Cell]:
    """The values that a condition allows, made `plain`."""
    return set(map(plain, wanted if isinstance(wanted, list) else [wanted]))


class Attribute:
    """Keeps the homes whose attribute is in a range, or is one of some values."""

    def __init__(self, stock: Stock, name: str, condition: Condition) -> None:
        self._stock, self._name, self._condition = stock, name, condition
        spellings = (one for one in sorted(stock.attributes()) if plain(one) == plain(name))
        self._found = next(spellings, name)

    def check(self) -> None:
        """Raise `SearchError` if no home of the stock could meet any such condition."""
        stock, name, found = self._stock, self._name, self._found
        if found not in (known := sorted(stock.attributes())):
            hint = did_you_mean(name, known) or f" They have: {', '.join(known) or 'none'}."
            raise SearchError("unknown_attribute", f"The homes have no attribute {name!r}.{hint}")
        if not isinstance(self._condition, Range):
            return
        stock.check_units(found)
        if np.isnan(self._numbers).all():
            example = next((cell for cell in stock.cells(found) if cell is not None), None)
            problem = f"{found!r} holds no numbers, so `min` and `max` cannot apply to it."
            hint = "" if example is None else f" One of its values is {example!r}."
            raise SearchError("invalid_field", problem + hint)

    @cached_property
    def _numbers(self) -> Floats:
        return self._stock.numbers(self._found)

    def allows(self, candidates: Candidates) -> Flags:
        """Which homes meet the condition. One that lacks the attribute is in no range."""
        if isinstance(condition := self._condition, Range):
            numbers, (low, high) = candidates.pick(self._numbers), bounds_of(condition)
            return (low <= numbers) & (numbers <= high)
        return self._stock.is_any_of(self._found, candidates.rows, values_of(condition))

    def loosened(self, candidates: Candidates) -> tuple[Loosening, Flags]:
        """A range grows to the nearest of their numbers. An empty one, or a value, has to go."""
        name, condition = self._name, self._condition
        if (
            not isinstance(condition, Range)
            or condition.is_empty
            or np.isnan(beyond := self._beyond(candidates, condition)).all()
        ):
            hint = Loosening(
                limit="filter", attribute=name, value=None, message=f"Allow any {name}"
            )
            return hint, np.ones(len(candidates.rows), np.bool_)
        nearest = int(np.nanargmin(np.abs(beyond)))
        number, is_above = self._numbers.item(candidates.rows.item(nearest)), beyond[nearest] > 0
        wider = msgspec.structs.replace(condition, **{"max" if is_above else "min": number})
        message = f"Allow {name} {'up' if is_above else 'down'} to {number:.10g}"
        hint = Loosening(
            limit="filter", attribute=name, value=msgspec.to_builtins(wider), message=message
        )
        return hint, self._beyond(candidates, wider) == 0

    def _beyond(self, candidates: Candidates, bounds: Range) -> Floats:
        """How far each number lies above the range, or below it if negative; NaN for no number."""
        numbers, (low, high) = self._numbers[candidates.rows], bounds_of(bounds)
        beyond: Floats = np.where(numbers < low, numbers - low, np.maximum(numbers - high, 0))
        return beyond
