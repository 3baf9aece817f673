"""The score of a home, for every spot in the city."""

import math

import numpy as np

from homegrove.search.query import Query
from homegrove.search.region import inside
from homegrove.search.reply import Reply
from homegrove.steiner.kernel import Floats, Indices, indices
from homegrove.steiner.through import costs_through


def search_heat(query: Query, reply: Reply) -> None:
    """Map the cost of the best tree through each junction."""
    junctions = mapped_junctions(query)
    problem = query.problem()
    problem.lower_bound()  # Raises if no area meets every need, which a blank map would hide.
    costs, is_exact = costs_through(problem, junctions, query.ranking_budget())
    draw_heat(query, reply, junctions, costs, is_exact=is_exact)


def mapped_junctions(query: Query) -> Indices:
    """The junctions that pass the request's filters."""
    table = query.live.city.junctions
    junctions = indices(np.flatnonzero(inside(query.request.within, table.lat, table.lon)))
    return junctions[query.may_walk(junctions)]


def draw_heat(
    query: Query, reply: Reply, junctions: Indices, costs: Floats, *, is_exact: bool
) -> None:
    """Put these junctions' costs in the reply."""
    everywhere = np.full(len(query.live.counts), math.inf)
    everywhere[junctions] = costs
    reply.heat = query.grid.heat(everywhere)
    reply.scores = "exact" if is_exact else "approximate"
