"""Which search a request asks for, and which fields and algorithms that search honours."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

import msgspec

from homegrove.search.areas import search_areas
from homegrove.search.confidence import search_sure_areas, search_sure_homes
from homegrove.search.errands import search_commute_heat, search_commutes, search_errands
from homegrove.search.fixed_places import search_by_sketch
from homegrove.search.heat import search_heat
from homegrove.search.homes import search_homes
from homegrove.search.query import Query
from homegrove.search.reply import Reply, SearchError
from homegrove.search.request import Algorithm, Request
from homegrove.steiner.algorithms import ALGORITHMS, AUTO_BUDGET

RANKING_BUDGET = 250.0
HEAT_BUDGET = 1_000.0
"""Up to here the exact map is also the quicker one."""

_DEFAULTS = Request()
_ALWAYS = {"id", "kind", "needs", "lam", "algorithm", "include", "deadline", "budget"}
_OPTIONAL = [field for field in msgspec.structs.fields(Request) if field.name not in _ALWAYS]


@dataclass(frozen=True)
class _Search:
    title: str
    run: Callable[[Query, Reply], None]
    algorithms: tuple[str, ...]
    fields: tuple[str, ...]


_RANKED = ("auto", "exact", "improvapp")
_COVERING = ("auto", "gre-path")
_FILTERS = ("within", "max_walk_m")
_OF_AREAS = (*_FILTERS, "limit", "spacing_m")
_OF_HOMES = (*_FILTERS, "limit", "listings", "filter")

_AREAS = _Search(
    "an area search",
    search_areas,
    tuple(name for name in get_args(Algorithm) if name in ALGORITHMS),
    (*_OF_AREAS, "h", "ratio", "refine"),
)
_SURE_AREAS = _Search(
    "a search with `confidence`",
    search_sure_areas,
    (*_COVERING, "gre-tree"),
    (*_OF_AREAS, "confidence"),
)
_SKETCHED = _Search("a sketch", search_by_sketch, ("sketch", "sketchls"), ("limit",))
_HOMES = _Search("a ranking of homes", search_homes, _RANKED, _OF_HOMES)
_SURE_HOMES = _Search(
    "homes with `confidence`", search_sure_homes, _COVERING, (*_OF_HOMES, "confidence")
)
_HEAT = _Search("a heat map", search_heat, _RANKED, _FILTERS)
_ERRANDS = _Search("errands", search_errands, ("auto", "exact"), ("start", "end"))
_COMMUTES = {
    "homes": _Search(
        "homes by commute", search_commutes, ("auto", "exact"), (*_OF_HOMES, "start", "end")
    ),
    "heat": _Search(
        "a heat map of commutes", search_commute_heat, ("auto", "exact"), ("within", "start", "end")
    ),
}


def _search_for(request: Request) -> _Search:
    if request.kind == "errands":
        return _ERRANDS
    if request.kind == "area":
        unless_sure = _SKETCHED if request.algorithm in _SKETCHED.algorithms else _AREAS
        return _SURE_AREAS if request.confidence else unless_sure
    if request.start or request.end:
        return _COMMUTES[request.kind]
    if request.kind == "heat":
        return _HEAT
    return _SURE_HOMES if request.confidence else _HOMES


def choose_search(request: Request) -> Callable[[Query, Reply], None]:
    """The search to run. A field that it would ignore is an error, not a silently wrong answer."""
    search = _search_for(request)
    if not request.confidence and any(getattr(need, "chance", None) for need in request.needs):
        raise SearchError(
            "unsupported", "A need's chance applies only with a confidence, such as 0.9."
        )
    if request.algorithm not in search.algorithms:
        choices = ", ".join(search.algorithms)
        problem = f"{request.algorithm} does not serve {search.title}; choose from {choices}."
        raise SearchError("unsupported", problem)
    for field in _OPTIONAL:
        is_set = getattr(request, field.name) != getattr(_DEFAULTS, field.name)
        if is_set and field.name not in search.fields:
            problem = f"`{field.encode_name}` does not apply to {search.title}."
            raise SearchError("unsupported", problem)
    return search.run


def default_budget(request: Request) -> float:
    """`auto` keeps a search quick; an algorithm asked for by name may work up to the cap."""
    if request.algorithm != "auto":
        return math.inf
    if request.kind == "heat":
        return HEAT_BUDGET
    return AUTO_BUDGET if request.kind == "area" and not request.confidence else RANKING_BUDGET
