"""Conditions on attributes, as they are typed after `--where`."""

import math
import re

import typer

from homegrove.tables.attributes import read_alone

_GROUPED = re.compile(r"[^\w,]*\d{1,3}(,\d{3})+(\.\d+)?")
"""One number with thousands separators, rather than a list."""
_CONDITION = re.compile(r"\s*([^<>=]+?)\s*(<=|>=|==|<|>|=)\s*([^<>=]*?)\s*")


def parse_where(conditions: list[str]) -> dict[str, object]:
    """A request's `filter`. Two bounds on one attribute make a range."""
    ranges: dict[str, dict[str, float]] = {}
    values: dict[str, list[object]] = {}
    for text in conditions:
        if not (parts := _CONDITION.fullmatch(text)) or not parts[3]:
            raise typer.BadParameter(
                f"A condition is like 'rent<=2600' or 'type=a,b', not {text!r}."
            )
        name, sign, value = parts[1].casefold(), parts[2], parts[3]
        if name in (values if sign[0] in "<>" else values | ranges):
            raise typer.BadParameter(f"{name!r} has two conditions; join values with commas.")
        if sign[0] == "=":
            words = [value] if _GROUPED.fullmatch(value) else value.split(",")
            values[name] = [reading for word in words for reading in _readings(word)]
            continue
        if (number := _number(value)) is None:
            raise typer.BadParameter(f"{value!r} in {text!r} is not a number.")
        side, inward, tighter = (
            ("max", -math.inf, min) if sign[0] == "<" else ("min", math.inf, max)
        )
        bound, bounds = (
            number if sign[1:] else math.nextafter(number, inward),
            ranges.setdefault(name, {}),
        )
        bounds[side] = tighter(bound, bounds.get(side, bound))
    return {**ranges, **values}


def _readings(word: str) -> list[object]:
    """The word as text, and as a number or a truth value if it spells one."""
    word = word.strip()
    others = _number(word), {"true": True, "false": False}.get(word.lower())
    return [word, *(reading for reading in others if reading is not None)]


def _number(text: str) -> float | None:
    number = read_alone(text).number
    return None if math.isnan(number) else number
