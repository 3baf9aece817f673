"""The text of a cell, without what programs and people add to it."""

import math
import re
import unicodedata
from datetime import date

Cell = str | float | date | None
LONGEST_VALUE = 100
"""Characters. Longer text is no amount, date or time, and so is never searched for one."""

_NULLS = {"none", "null", "(null)", "<null>", "n/a", "#n/a", "<na>", "\\n", "-", "--", "\u2014"}
_NULLS_AS_SPELT = {"nan", "NaN", "NaT"}
_INVISIBLE = re.compile(
    r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f-\x9f\u200b\u200e\u200f\ufeff\ud800-\udfff]"
)
_SPAN = re.compile(r".{1,64}[\W\u1160-\u11ff]{0,30}", re.DOTALL)
"""Some characters, with the accents or Hangul vowels of the last. Composing is quadratic in it."""


def as_cell(value: object) -> Cell:
    """A value of a typed format as a table holds it. A list becomes a comma-separated one."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and abs(value) > 2**53:
        return str(value)
    if value is None or isinstance(value, str | int | float | date):
        return value
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def clean_text(text: str) -> str:
    """One line with single spaces and composed accents, safe to print."""
    if not (text.isascii() and text.isprintable()):
        text = _SPAN.sub(_composed, _INVISIBLE.sub("", text))
    return " ".join(text.split())


def _composed(span: re.Match[str]) -> str:
    return unicodedata.normalize("NFC", span[0])


def cell_text(cell: Cell) -> str:
    """A cell as one trimmed line, and empty if it spells a missing value."""
    if cell is None:
        return ""
    if isinstance(cell, date):
        return cell.isoformat()
    if not isinstance(cell, str):
        return "" if math.isnan(cell) else str(cell).removesuffix(".0")
    text = clean_text(cell)
    if text.startswith('="') and text.endswith('"'):  # how spreadsheets are made to keep text
        text = text[2:-1]
    return "" if text.lower() in _NULLS or text in _NULLS_AS_SPELT else text


def column_key(name: str) -> str:
    """A column's name without what people vary: case, spaces, underscores and hyphens."""
    return re.sub(r"[\s_-]+", "", cell_text(name).casefold())
