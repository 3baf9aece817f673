"""Which search a request asks for, and which fields and algorithms that search honours."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

import msgspec

from homegrove.search.areas import search_areas
from homegrove.search.query import Query
from homegrove.search.reply import Reply, SearchError
from homegrove.search.request import Algorithm, Request
from homegrove.steiner.algorithms import ALGORITHMS, AUTO_BUDGET

RANKING_BUDGET = 250.0

_DEFAULTS = Request()
_ALWAYS = {"id", "kind", "needs", "lam", "algorithm", "include", "deadline", "budget"}
_OPTIONAL = [field for field in msgspec.structs.fields(Request) if field.name not in _ALWAYS]


@dataclass(frozen=True)
class _Search:
    title: str
    run: Callable[[Query, Reply], None]
    algorithms: tuple[str, ...]
    fields: tuple[str, ...]


_AREAS = _Search(
    "an area search",
    search_areas,
    tuple(name for name in get_args(Algorithm) if name in ALGORITHMS),
    ("h", "ratio", "refine", "limit", "spacing_m", "within", "max_walk_m"),
)


def choose_search(request: Request) -> Callable[[Query, Reply], None]:
    """The search to run. A field that it would ignore is an error, not a silently wrong answer."""
    search = _AREAS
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
    return AUTO_BUDGET if request.kind == "area" and not request.confidence else RANKING_BUDGET
