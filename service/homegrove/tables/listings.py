"""The columns of a table of homes: where each is, and what else is said of it."""

import re
from collections.abc import Sequence
from typing import Any

from homegrove.tables.attributes import read_attribute
from homegrove.tables.conventions import TableError
from homegrove.tables.table import Table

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
