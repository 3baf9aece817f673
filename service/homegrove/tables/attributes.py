"""A column that describes homes, of which nobody has said whether it holds numbers or text."""

import math
import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from homegrove.tables.cells import LONGEST_VALUE
from homegrove.tables.conventions import Conventions, TableError
from homegrove.tables.numerals import shown_mark
from homegrove.tables.table import NULLS_UNLESS_TEXT, Table
from homegrove.tables.units import Amount, parse_amount

_THOUSANDS = re.compile(r"(-?[1-9]\d{0,2})[.,](\d{3})")


class Reading(NamedTuple):
    """A cell as a number, or NaN; and the unit that its text names, if any."""

    number: float
    unit: str = ""


def read_alone(text: str) -> Reading:
    """Text such as `$2,450`, as it would be read in a column of its own."""
    text = text.strip()
    return _read_short(text) if len(text) <= LONGEST_VALUE else Reading(math.nan)


@lru_cache(maxsize=2**14)
def _read_short(text: str) -> Reading:
    if not (amount := parse_amount(text)):
        return Reading(math.nan)
    try:
        table = Table("a listing", ["cell"], [[text]], [0], Conventions(), ".")
        (number,) = read_attribute(table, "cell")
    except TableError:
        return Reading(math.nan)
    return Reading(number, amount.unit) if isinstance(number, float) else Reading(math.nan)


def read_attribute(table: Table, column: str) -> list[str | float | None]:
    """Numbers if the cells are amounts in one unit, such as `$849,900`, and otherwise text.

    The table's notes say which unit was found, or what kept a column of amounts as text.
    """
    texts = table.texts(column)
    amounts = {
        text: parse_amount(text)
        for text in dict.fromkeys(texts)
        if text.lower() not in NULLS_UNLESS_TEXT
    }
    units = {amount.unit: text for text, amount in amounts.items() if amount and amount.unit}
    rates = {unit.partition("/")[0] for unit in units if "/" in unit}
    unrated = [units.pop(unit) for unit in sorted(rates) if unit in units]
    others = [text for text, amount in amounts.items() if not amount]
    mostly_amounts = 2 * sum(bool(amounts.get(text)) for text in texts) >= sum(map(bool, texts))

    def note(text: str, remark: str) -> None:
        table.notes.append(f"{table.where(texts.index(text), column)}: {text[:60]!r} {remark}")

    if others and not (mostly_amounts and units and not re.search(r"\d", "".join(others))):
        if mostly_amounts:
            note(others[0], "is no number, so the column is kept as text")
    elif len(units) > 1:
        first, second, *_ = units.values()
        note(second, f"is in another unit than {first[:60]!r}, so the column is kept as text")
    else:
        if units:
            table.notes.append(f"column {column!r} is read as numbers, in {next(iter(units))}")
        if unrated:
            note(unrated[0], "names no rate, and is taken to have that of the others")
        if others:  # words among prices, such as "On request"
            note(others[0], "and any other words in the column are read as missing")
        return _numbers(table, column, [amounts.get(text) for text in texts])
    return [text or None for text in texts]


def _numbers(table: Table, column: str, amounts: list[Amount | None]) -> list[str | float | None]:
    numerals = [amount.numeral if amount else "" for amount in amounts]
    # The marks of other columns are no guide to a price: `2.450 €` often stands by `50.1234`.
    if not table.conventions.decimal and any(amount and amount.is_coarse for amount in amounts):
        marks = set(map(shown_mark, set(numerals)))
        for row, amount in enumerate(amounts):
            grouped = amount and amount.multiple == 1 and _THOUSANDS.fullmatch(amount.numeral)
            if grouped and numerals[row][-4] not in marks:
                numerals[row] = grouped[1] + grouped[2]
    stored = table.cells(column)
    bare = [
        cell if amount and not isinstance(cell, str) else numeral
        for cell, amount, numeral in zip(stored, amounts, numerals, strict=True)
    ]
    plain = replace(table, columns=[bare if cells == stored else cells for cells in table.columns])
    return [
        round(number * amount.multiple, 6) if amount and number and amount.multiple > 1 else number
        for amount, number in zip(amounts, plain.numbers(column), strict=True)
    ]
