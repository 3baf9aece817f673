"""The columns of a table of homes: where each is, and what else is said of it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import multimode
from typing import Any

from homegrove.tables.attributes import read_attribute
from homegrove.tables.conventions import TableError
from homegrove.tables.table import NULLS_UNLESS_TEXT, Table
from homegrove.tables.units import parse_amount

LAT, LON = ("lat", "latitude"), ("lon", "longitude", "long", "lng")
ADDRESS = ("address", "street address", "site address", "full address", "location")
_FLAGS = {"true": True, "false": False, "": None}
_CODE = re.compile(r"[0+]\d+|\d{16,}")
"""Digits that would not survive as a number: postcodes, telephone numbers, long ids."""


def places_in(table: Table) -> list[dict[str, Any]]:
    """Each row's `lat`, `lon` and `address`. An address stands in for half a position."""
    lat, lon, address = table.find(*LAT), table.find(*LON), table.find(*ADDRESS)
    if not (lat and lon) and not address:
        raise TableError(f"{table.source} needs a column `address`, or columns `lat` and `lon`.")
    nothing: list[float | None] = [None] * len(table)
    north, east = (table.numbers(lat), table.numbers(lon)) if lat and lon else (nothing, nothing)
    texts = table.texts(address) if address else [""] * len(table)
    return [
        {"address": text[:200]} | ({} if text and None in (y, x) else {"lat": y, "lon": x})
        for y, x, text in zip(north, east, texts, strict=True)
    ]


def attribute_in(table: Table, column: str) -> Sequence[str | float | bool | None]:
    """As `read_attribute`, but true and false are flags, and codes stay text."""
    texts = table.texts(column)
    if {text.lower() for text in texts} <= _FLAGS.keys():
        return [_FLAGS[text.lower()] for text in texts]
    if any(map(_CODE.fullmatch, texts)):
        return [text or None for text in texts]
    return read_attribute(table, column)


def own_attribute_in(table: Table, column: str) -> Sequence[str | float | bool | None]:
    """As `attribute_in`, for a person's own list: a few odd cells among amounts stay as text."""
    texts = table.texts(column)
    if any(map(_CODE.fullmatch, texts)) or not (odd := _odd_among_amounts(texts)):
        return attribute_in(table, column)
    own = table.cells(column)
    rest = [None if text in odd else cell for text, cell in zip(texts, own, strict=True)]
    columns = [rest if cells == own else cells for cells in table.columns]
    read = read_attribute(replace(table, columns=columns), column)
    return [text if text in odd else cell for text, cell in zip(texts, read, strict=True)]


def _odd_among_amounts(texts: list[str]) -> set[str]:
    """Those that are no amount, or not in the usual unit; none unless they are at most half."""
    filled = [text for text in texts if text.lower() not in NULLS_UNLESS_TEXT]
    amounts = {text: parse_amount(text) for text in set(filled)}
    units = Counter(amount.unit for text in filled if (amount := amounts[text]) and amount.unit)
    # `$9` names no rate, and so goes with `$9/month`.
    rated = {unit.partition("/")[0] for unit in units if "/" in unit}
    commonest = multimode(unit for unit in units.elements() if unit not in rated)
    usual = commonest[0] if len(commonest) == 1 else ""
    fitting = {"", usual, usual.partition("/")[0]}
    odd = {text for text, amount in amounts.items() if not amount or amount.unit not in fitting}
    return odd if 2 * sum(text in odd for text in filled) <= len(filled) else set()
