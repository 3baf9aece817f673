"""What the steps of a search cost, in the meter's units. Each was measured on Toronto."""

from collections.abc import Iterable

from homegrove.city.addresses.spelling import WORD
from homegrove.city.live import LiveCity
from homegrove.messages.request import Listing, Need, Place, Request

JOURNEY = 0.5
"""One result's way to one need, by bicycle or by transit."""
_A_WORD = 0.08
"""Of an address, at worst: each word may be tried as a misspelt street."""
_A_HOME_AND_NEED = 5e-5
_A_VERTEX_OF_A_TREE = 9e-5
_TREES_A_TIMETABLE_SEARCH = 5
_A_CALL_OF_A_TIMETABLE = 5e-5
_A_ROUTE, _A_NEED_OF_A_ROUTE = 0.03, 0.01
_A_VERTEX_OF_A_ROUTE, _A_VERTEX_AND_NEED = 2e-4, 1e-5
_MENDING_A_VERTEX_AND_NEED = 4e-4
_DRAWING_A_VERTEX = 1e-3
_QUICK_BESIDES_TRAVEL = 50.0


def addresses(request: Request) -> float:
    """Looking up all that a request gives without a position."""
    within = request.within
    places: Iterable[object] = (
        *request.needs,
        *(request.listings or ()),
        *((within and within.polygon) or ()),
        within and within.near,
        request.start,
        request.end,
    )
    texts = (p.address for p in places if isinstance(p, Listing | Need | Place) and p.lat is None)
    return _A_WORD * sum(len(WORD.findall(text.lower())) for text in texts)


def sifting(homes: int, needs: int) -> float:
    """The first look at each of some homes, which finds those that are worth solving for."""
    return _A_HOME_AND_NEED * homes * needs


def path_trees(count: int, vertices: int) -> float:
    """On a graph of so many vertices."""
    return _A_VERTEX_OF_A_TREE * count * vertices


def timetable_search(live: LiveCity) -> float:
    """The journeys from everywhere to one need, besides its path tree."""
    calls = len(live.city.timetable.calls.stop) if live.city.timetable else 0
    spreading = path_trees(_TREES_A_TIMETABLE_SEARCH, len(live.graph.vertex_weight))
    return spreading + _A_CALL_OF_A_TIMETABLE * calls


def route(vertices: int, needs: int) -> float:
    """Finding and measuring one tree or walk."""
    along = vertices * (_A_VERTEX_OF_A_ROUTE + _A_VERTEX_AND_NEED * needs)
    return _A_ROUTE + _A_NEED_OF_A_ROUTE * needs + along


def mending(vertices: int, needs: int) -> float:
    """Making a tree of so many vertices keep its limits."""
    return _MENDING_A_VERTEX_AND_NEED * vertices * needs


def drawing(vertices: int) -> float:
    """The noise along one result's route, and its lines on the map."""
    return _DRAWING_A_VERTEX * vertices


def quick_allowance(live: LiveCity) -> float:
    """The most new work of a quick search: one new workplace by transit, and a short search."""
    workplace = path_trees(1, len(live.graph.vertex_weight)) + timetable_search(live)
    return workplace + _QUICK_BESIDES_TRAVEL
