"""The files of a recorded release, and how today's results are held against them."""

import json
import re
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted((HERE / "releases").iterdir())
_IN_SOME_RESULTS = {"nearest", "also"}
"""Fields that a corrected result may have no cause for. The surface holds their form."""


def releases_with(file):
    """An older release has no file for what it could not do."""
    return [release for release in RELEASES if (release / file).exists()]


def read_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def as_lines(messages):
    return "".join(json.dumps(message) + "\n" for message in messages).encode()


def form(value, path=""):
    """Every field of some JSON with its type."""
    if isinstance(value, dict):
        return {fact for key, part in value.items() for fact in form(part, f"{path}.{key}")}
    if isinstance(value, list):
        return {(path, "list")}.union(*(form(part, f"{path}[]") for part in value))
    return {(path, type(value).__name__)}


def assert_same_form(now, then, request):
    """A reply has the error and all the fields that it had. Its values may have been corrected."""
    assert now.get("error", {}).get("code") == then.get("error", {}).get("code"), request
    lost = form(then) - form(now)
    assert not {fact for fact in lost if _IN_SOME_RESULTS.isdisjoint(_names(fact))}, request


def holds(now, then):
    """Whether some JSON has every value that it had. Its objects may have gained fields."""
    if isinstance(then, dict):
        return isinstance(now, dict) and all(k in now and holds(now[k], then[k]) for k in then)
    if isinstance(then, list):
        return isinstance(now, list) and len(now) == len(then) and all(map(holds, now, then))
    return now == then


def _names(fact):
    return re.findall(r"\w+", fact[0])
