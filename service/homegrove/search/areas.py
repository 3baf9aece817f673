"""The best areas: trees that are free to lie anywhere, and apart from one another."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from homegrove.search.query import MOST_CANDIDATES, Candidate, Query
from homegrove.search.reply import Reply
from homegrove.steiner.algorithms import Options, run


def search_areas(query: Query, reply: Reply) -> None:
    """Choose among the algorithm's own tree and the best through each of the scarcest need."""
    request = query.request

    def candidates() -> Iterator[Candidate]:
        anchors = min((group.members for group in query.groups), key=len)
        # An anchor is one walk from the centre, and every other need one more.
        anchors = anchors[query.may_walk(anchors, walks=2)] if request.max_walk_m else anchors
        problem = query.confined_problem()
        options = Options(query.budget, request.h, request.ratio, request.refine)
        best = run(request.algorithm, problem, options)
        yield Candidate(query.route(problem, best), request.algorithm)
        yield from query.trees_through(problem, anchors, wanted=2 * (request.limit or 1))

    choose_areas(query, reply, candidates())


def choose_areas(query: Query, reply: Reply, candidates: Iterator[Candidate]) -> None:
    """Take, cheapest first, candidates that neither touch nor lie near those already taken.

    All carry the first candidate's bound. A later one's holds only for trees through its anchor.
    """
    request, points = query.request, query.live.gazetteer.locator.points
    taken: list[Candidate] = []
    used: set[int] = set()
    first = next(candidates)
    for route, algorithm, _ in chain([first], islice(candidates, MOST_CANDIDATES)):
        is_apart = all(
            math.dist(points[route.centre], points[other.route.centre]) >= request.spacing_m
            for other in taken
        )
        is_new = not taken or used.isdisjoint(route.junctions.tolist())
        if is_apart and is_new and route.is_within(request.max_walk_m):
            bound = min(first.route.lower_bound, route.cost)
            taken.append(Candidate(replace(route, lower_bound=bound), algorithm))
            if len(taken) == (request.limit or 1):
                break
            used.update(route.junctions.tolist())
    taken.sort(key=lambda area: area.route.cost)
    reply.results = [query.describer.result(area.route, area.algorithm, request) for area in taken]
