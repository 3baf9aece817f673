"""The best areas: trees that are free to lie anywhere, and apart from one another."""

import math
from collections.abc import Iterator
from itertools import islice

from homegrove.search.describe import Route
from homegrove.search.query import MOST_CANDIDATES, Query
from homegrove.search.reply import Reply
from homegrove.steiner.algorithms import Options, run
from homegrove.steiner.through import cheapest_through


def search_areas(query: Query, reply: Reply) -> None:
    """Take, cheapest first, candidates that neither touch nor lie near those already taken."""
    request, points = query.request, query.live.gazetteer.locator.points
    taken: list[tuple[Route, str]] = []
    used: set[int] = set()
    for route, algorithm in islice(_candidates(query), MOST_CANDIDATES):
        is_apart = all(
            math.dist(points[route.centre], points[other.centre]) >= request.spacing_m
            for other, _ in taken
        )
        if is_apart and route.is_within(request.max_walk_m):
            if taken and not used.isdisjoint(route.junctions.tolist()):
                continue
            taken.append((route, algorithm))
            if len(taken) == (request.limit or 1):
                break
            used.update(route.junctions.tolist())
    taken.sort(key=lambda area: area[0].cost)
    reply.results = [query.describer.result(route, name, request) for route, name in taken]


def _candidates(query: Query) -> Iterator[tuple[Route, str]]:
    """The algorithm's own tree, then the best tree through each facility of the scarcest need."""
    request, groups = query.request, query.groups
    scarcest = min(range(len(groups)), key=lambda group: len(groups[group].members))
    anchors = groups[scarcest].members
    # An anchor is one walk from the centre, and every other need one more.
    anchors = anchors[query.may_walk(anchors, walks=2)] if request.max_walk_m else anchors
    problem = query.confined_problem()
    options = Options(query.budget, request.h, request.ratio, request.refine)
    best = run(request.algorithm, problem, options)
    yield query.describer.route(problem, groups, best), request.algorithm
    wanted = 2 * (request.limit or 1)
    for _, solution, is_exact in cheapest_through(problem, anchors, wanted, query.ranking_budget()):
        yield query.describer.route(problem, groups, solution), query.ranked_by(is_exact=is_exact)
