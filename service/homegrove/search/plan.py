"""Which score a request asks for, and whether every field that it sets would be read.

Each step names its own fields once. A search reads those of the steps that it takes.
"""

import math
from functools import cache
from typing import Literal, NamedTuple, get_args

import msgspec

from homegrove.messages.reply import SearchError
from homegrove.messages.request import AREA_SPACING_M, Algorithm, Kind, Need, Request
from homegrove.steiner.algorithms import ALGORITHMS, AUTO_BUDGET

RANKING_BUDGET = 250.0
HEAT_BUDGET = 1_000.0
"""Within this budget, an exact heat map is also quicker than the approximate one."""

Score = Literal["tree", "trips", "confidence", "commute", "sketch", "errand"]


class _Use(NamedTuple):
    """A score under one kind of search: its name in errors, its algorithms and its own fields."""

    title: str
    algorithms: tuple[str, ...]
    fields: tuple[str, ...] = ()


_EXACT, _COVERING = ("auto", "exact"), ("auto", "gre-path")
_SKETCHES = ("sketch", "sketchls")
_ON_TREES = tuple(name for name in get_args(Algorithm) if name in ALGORITHMS)

# A request gets the first of these that serves its kind and that it asks for; see `choose_score`.
_SCORES: dict[Score, dict[Kind, _Use]] = {
    "errand": {"errands": _Use("errands", _EXACT, ("start", "end"))},
    "trips": {
        "homes": _Use("homes by trips", _EXACT, ("rank_by",)),
        "heat": _Use("a heat map of trips", _EXACT, ("rank_by",)),
    },
    "commute": {
        "homes": _Use("homes by commute", _EXACT, ("start", "end")),
        "heat": _Use("a heat map of commutes", _EXACT, ("start", "end")),
    },
    "confidence": {
        "area": _Use("a search with `confidence`", (*_COVERING, "gre-tree"), ("confidence",)),
        "homes": _Use("homes with `confidence`", _COVERING, ("confidence",)),
    },
    "sketch": {"area": _Use("a sketch", _SKETCHES, ("limit",))},
    "tree": {
        "area": _Use("an area search", _ON_TREES, ("h", "ratio", "refine")),
        "homes": _Use("a ranking of homes", (*_EXACT, "improvapp")),
        "heat": _Use("a heat map", (*_EXACT, "improvapp")),
    },
}
DIRECT: tuple[Score, ...] = ("errand", "sketch")
"""These call a solver and take no other step."""
_LIMIT_FIELDS = ("within", "max_walk_m", "max_noise_db")
_KIND_FIELDS = {
    "area": ("limit", "spacing_m"),
    "homes": ("limit", "offset", "spacing_m", "source", "listings", "filter"),
    "heat": ("grid",),
}

_DEFAULTS = Request()
_AS_UNSET = {"spacing_m": AREA_SPACING_M}
"""Released clients may send this value with any search, since it was the field's default."""
_ALWAYS = {"id", "kind", "needs", "lam", "algorithm", "include", "deadline", "budget", "travel"}
_OPTIONAL = [field for field in msgspec.structs.fields(Request) if field.name not in _ALWAYS]


def choose_score(request: Request) -> Score:
    """The score to use. A field that it has no use for is an error, not a silently wrong answer."""
    unasked = {
        "trips": request.rank_by != "trips",
        "commute": not (request.start or request.end),
        "confidence": not request.confidence,
        "sketch": request.algorithm not in _SKETCHES,
    }
    score = next(s for s, uses in _SCORES.items() if request.kind in uses and not unasked.get(s))
    title, algorithms, _ = _SCORES[score][request.kind]
    _check_needs(request, score, title)
    if request.source == "listings" and request.listings is not None:
        problem = 'Rank either your own `listings` or, with "source": "listings", the live ones.'
        raise SearchError("unsupported", problem)
    if request.algorithm not in algorithms:
        choices = ", ".join(algorithms)
        problem = f"{request.algorithm} does not serve {title}; choose from {choices}."
        raise SearchError("unsupported", problem)
    for name, spelt, unset in _unread(score, request.kind):
        if getattr(request, name) not in unset:
            raise SearchError("unsupported", f"`{spelt}` does not apply to {title}.")
    if request.grid == "within" and not request.within:
        raise SearchError("invalid_field", '"grid": "within" needs a `within` to fit the grid to.')
    return score


@cache
def _unread(score: Score, kind: Kind) -> list[tuple[str, str, tuple[object, ...]]]:
    """The fields that a search ignores: their names here and in JSON, and their unset values."""
    read = _SCORES[score][kind].fields
    if score not in DIRECT:
        read += _LIMIT_FIELDS + _KIND_FIELDS.get(kind, ())
    return [
        (field.name, field.encode_name, (getattr(_DEFAULTS, field.name), _AS_UNSET.get(field.name)))
        for field in _OPTIONAL
        if field.name not in read
    ]


def _check_needs(request: Request, score: Score, title: str) -> None:
    detailed = [need for need in request.needs if isinstance(need, Need)]
    if not detailed:
        return
    if not request.confidence and any(need.chance for need in detailed):
        problem = "A need's chance applies only with a confidence, such as 0.9."
        raise SearchError("unsupported", problem)
    if request.rank_by != "trips" and any(need.weight is not None for need in detailed):
        problem = 'A need\'s `weight` counts trips, so it applies only with "rank_by": "trips".'
        raise SearchError("unsupported", problem)
    if sum(need.weight == 0 for need in detailed) == len(request.needs):
        raise SearchError("no_trips", "Every `weight` is 0, which leaves no trips to rank by.")
    if score in DIRECT and any(need.max_min is not None for need in detailed):
        raise SearchError("unsupported", f"`max_min` does not apply to {title}.")
    if score in DIRECT and any(need.by != "walk" for need in detailed):
        raise SearchError("unsupported", f"`by` does not apply to {title}, all on foot.")


def default_budget(request: Request) -> float:
    """`auto` keeps a search quick; an algorithm asked for by name may work up to the cap."""
    if request.algorithm != "auto":
        return math.inf
    if request.kind == "heat":
        return HEAT_BUDGET
    return AUTO_BUDGET if request.kind == "area" and not request.confidence else RANKING_BUDGET
