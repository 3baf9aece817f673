"""Walks past every need: one errand, or the commute with errands from every home."""

from collections.abc import Iterator

import numpy as np

from homegrove.search.heat import draw_heat, mapped_junctions
from homegrove.search.homes import check_reach, choose_homes
from homegrove.search.needs import Spot, place_group
from homegrove.search.query import Candidate, Query
from homegrove.search.reply import Reply, SearchError
from homegrove.search.shortlist import Shortlist
from homegrove.steiner.walks import best_walk
from homegrove.steiner.walks_from import WalksFrom


def search_errands(query: Query, reply: Reply) -> None:
    """The best walk from one place, past every need, to another place or back."""
    request = query.request
    if request.start is None:
        raise SearchError("invalid_field", "Errands need `from`, the place where the walk starts.")
    start = query.catalogue.spot(request.start)
    end = query.catalogue.spot(request.end) if request.end else start
    problem = query.cache.problem([*query.groups, place_group(end)], request.lam)
    walk = best_walk(problem, start.junction, query.budget)
    route = query.describer.walked(walk, query.groups, walk.stops(problem), start, end)
    reply.results = [query.describer.result(route, request.algorithm, request)]


def search_commutes(query: Query, reply: Reply) -> None:
    """Rank homes by the walk between each and the workplace, past every need."""
    homes = Shortlist(query)
    work, walks = _walks_from_work(query)
    costs = walks.costs[homes.junctions]
    check_reach(homes, costs)

    def ranked() -> Iterator[Candidate]:
        for index in np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()].tolist():
            home = homes.spot(index)
            walk = walks.to(home.junction).reversed()
            route = query.describer.walked(
                walk, query.groups, walk.stops(walks.problem), home, work
            )
            yield Candidate(route, query.request.algorithm, index)

    choose_homes(query, reply, homes, ranked())
    reply.scores = "exact" if walks.is_exact else "approximate"


def search_commute_heat(query: Query, reply: Reply) -> None:
    """Map the cost of that walk from each junction."""
    junctions, (_, walks) = mapped_junctions(query), _walks_from_work(query)
    draw_heat(query, reply, junctions, walks.costs[junctions], is_exact=walks.is_exact)


def _walks_from_work(query: Query) -> tuple[Spot, WalksFrom]:
    """A walk costs the same both ways, so the workplace may be given as either end."""
    places = [place for place in (query.request.start, query.request.end) if place]
    if len(places) > 1:
        raise SearchError("invalid_field", "One end of a commute is the home: give only `to`.")
    work = query.catalogue.spot(places[0])
    return work, WalksFrom(query.problem(), work.junction, query.budget)
