"""Needs and places as they are typed on a command line."""

import os
import re
from typing import Annotated

import typer

_PLACE = re.compile(r"\s*(?:(.*?)\s*@)?\s*(-?\d+(?:\.\d*)?)\s*,\s*(-?\d+(?:\.\d*)?)\s*")
_ADDRESS = re.compile(r"\s*(.*?)\s*@\s*(\S.*?)\s*")
_CHANCE = re.compile(r"(.+):\s*(\d*\.?\d+)\s*")
_WEIGHT = re.compile(r"(.+?)\s*\*\s*(-?[\d.]+)\s*")
_MINUTES = re.compile(r"(.+?)\s*<=?\s*(-?[\d.]+)\s*(m|min|mins|minutes)?\s*", re.IGNORECASE)
_MODE = re.compile(r"(.+?)\s*/\s*(walk|bike|transit)\s*", re.IGNORECASE)
_LONGEST_M = 90
"""A larger number before a bare `m` was probably meant as metres."""
NEED_HELP = (
    "library, or school,childcare for either, or childcare:0.5, or a place: work@43.65,-79.38 or "
    "'work@789 Yonge St'. 'school<10min' adds a limit, 'school*5' trips a week, and "
    "school/bike or school/transit another way to get there."
)

Needs = Annotated[list[str], typer.Argument(metavar="NEED...", help=NEED_HELP)]


def parse_need(text: str) -> dict[str, object]:
    """A need, as it stands in a request."""
    whole = text = os.fsencode(text).decode(errors="replace")
    details: dict[str, object] = {}
    while ending := _WEIGHT.fullmatch(text) or _MINUTES.fullmatch(text) or _MODE.fullmatch(text):
        if ending.re is _MODE:
            text, details["by"] = ending[1], ending[2]
            continue
        text, field = ending[1], "weight" if ending.re is _WEIGHT else "max_min"
        details[field] = amount = _number(ending[2], whole)
        if field == "max_min" and (ending[3] or "").lower() == "m" and amount > _LONGEST_M:
            advice = f"write <{amount:g}min, or give metres with --max-walk-m"
            raise typer.BadParameter(f"The limit in {whole!r} is in minutes: {advice}.")
    if "<" in text:
        raise typer.BadParameter(f"A limit is written as in 'school<10min', unlike {whole!r}.")
    if _PLACE.fullmatch(text) or "@" in text:
        return parse_place(text) | details
    if unsure := _CHANCE.fullmatch(text):
        text, details["chance"] = unsure[1], float(unsure[2])
    return {"kind": text.split(",")} | details


def _number(text: str, need: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} in {need!r} is not a number.") from None


def parse_place(text: str) -> dict[str, object]:
    """A place, as it stands in a request."""
    text = os.fsencode(text).decode(errors="replace")
    if parts := _PLACE.fullmatch(text):
        return {"name": parts[1] or "", "lat": float(parts[2]), "lon": float(parts[3])}
    if parts := _ADDRESS.fullmatch(text):
        return {"name": parts[1], "address": parts[2]}
    if "@" in text or not re.search(r"[^\W\d]", text):
        raise typer.BadParameter(f"A place is [NAME@]LAT,LON or [NAME@]ADDRESS, not {text!r}.")
    return {"address": text}
