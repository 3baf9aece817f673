"""The best homes, each by the best tree through it."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from homegrove.search.query import MOST_CANDIDATES, Candidate, Query
from homegrove.search.reply import Reply
from homegrove.search.shortlist import Shortlist
from homegrove.steiner.errors import InfeasibleError
from homegrove.steiner.kernel import Floats
from homegrove.steiner.problem import farthest_group


def search_homes(query: Query, reply: Reply) -> None:
    """Rank the shortlist."""
    homes, problem = Shortlist(query), query.problem()
    check_reach(homes, farthest_group(problem.groups, homes.junctions))
    ranked = query.trees_through(problem, homes.junctions, homes.wanted, homes.spot)
    choose_homes(query, reply, homes, ranked)
    is_exact = all(result.algorithm != "improvapp" for result in reply.results or ())
    reply.scores = "exact" if is_exact else "approximate"


def check_reach(homes: Shortlist, bounds: Floats) -> None:
    """Report the listings that are cut off; it is an error if every home is."""
    reached = np.isfinite(bounds)
    if len(reached) and not reached.any():
        raise InfeasibleError
    homes.report_cut_off(reached)


def choose_homes(query: Query, reply: Reply, homes: Shortlist, ranked: Iterator[Candidate]) -> None:
    """Take the first candidates whose walks are short enough."""
    request = query.request
    close = (c for c in islice(ranked, MOST_CANDIDATES) if c.route.is_within(request.max_walk_m))
    reply.results = []
    for route, algorithm, index in islice(close, homes.wanted):
        reply.results.append(query.describer.result(route, algorithm, request))
        reply.results[-1].home = homes.home(index)
    reply.results.sort(key=lambda result: result.cost)
    reply.unplaced = None if request.listings is None else homes.unplaced
