"""What a file may leave open, and how its reader asks about it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from homegrove.errors import HomegroveError

Decimal = Literal[".", ","]
DateOrder = Literal["dmy", "mdy"]


class TableError(HomegroveError):
    """A table cannot be read, or can be read in more than one way."""


def _as_flag(setting: str, value: str) -> str:
    return f"--{setting.replace('_', '-')} {value}"


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """How a file is written. None means: as far as the file itself shows."""

    encoding: str | None = None
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    spell: Callable[[str, str], str] = _as_flag
    """Writes a setting and its value as the user would give them; by default, as a flag."""

    def advice(self, setting: str, *values: str) -> str:
        """The sentence that ends an error about an open question."""
        ways = dict.fromkeys(self.spell(setting, value) for value in values)
        return f"Settle it with {' or '.join(ways)}."
