"""The two searches that have no candidates to choose among, and so just call a solver."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.city.locator import east_scale
from homegrove.messages.reply import SearchError
from homegrove.search.needs.catalogue import Group
from homegrove.search.needs.paths import Needs, Posed
from homegrove.search.needs.places import Spot
from homegrove.search.routes.ruler import Route, Ruler
from homegrove.search.streets import Near
from homegrove.steiner.baselines.sketch import seed_sets, sketch, sketch_ls, terminal_shares
from homegrove.steiner.errors import InfeasibleError
from homegrove.steiner.graphs.budget import Budget
from homegrove.steiner.graphs.kernel import indices
from homegrove.steiner.trees.problem import Problem, just_above
from homegrove.steiner.trees.window import ball
from homegrove.steiner.walks.between import Walk, best_walk

_FIRST_VERTICES = 1_000
_LARGEST_PART = 16
"""If a window would hold over one in so many vertices, building the end's path tree is quicker."""


def errand(needs: Needs, budget: Budget, start: Spot, end: Spot) -> Route:
    """The best walk from one place, past every need, to another place or back."""
    groups = [*needs.groups, needs.catalogue.of_spot(end)]

    def solved(near: Near | None, budget: Budget) -> tuple[Posed, Problem, Walk]:
        posed = needs.on_streets(start.join, end.join, near=near)
        problem, streets = posed.problem_of(groups, needs.lam), posed.streets
        walk = best_walk(problem, streets.vertices(start.join).item(), budget, streets.spurs)
        return posed, problem, walk

    ends = Joins.together([start.join, end.join])
    count = max(_FIRST_VERTICES, 2 * _junctions_between(needs, start, end))
    near = _around(needs, ends, count, lambda near: solved(near, Budget(0))[2].cost)
    posed, problem, walk = solved(near, budget)
    return Ruler(posed).walk(walk, walk.stops(problem), start, end)


def _junctions_between(needs: Needs, start: Spot, end: Spot) -> int:
    """Those in a square around two places. A window for a walk between them holds more."""
    ends = np.array([[start.lat, start.lon], [end.lat, end.lon]])
    scale = np.array([1, east_scale(start.lat)])
    middle, half = ends.mean(axis=0), math.dist(*(ends * scale)) / 2 / scale
    return len(needs.live.locator.between(np.array([middle - half, middle + half])))


def _around(
    needs: Needs, ends: Joins, count: int, some_cost: Callable[[Near], float]
) -> Near | None:
    """A window that holds the best walk; None if that is too much of the city to be worth it.

    Any walk that is found on the nearest `count` vertices, or more, caps the cost. No step of a
    walk is farther from both of its ends than half of that.
    """
    live, ways = needs.live, needs.cache.ways(needs.lam)
    roots, most = ways.sides(ends).ends.ravel(), len(ways.graph.vertex_weight) // _LARGEST_PART
    while count <= most:
        with suppress(InfeasibleError):
            first, _ = ball(ways.graph, roots, math.inf, count)
            radius = just_above(some_cost(Near([], live.with_doors(first))) / 2)
            vertices, reached = ball(ways.graph, roots, radius, most)
            return Near([], live.with_doors(vertices)) if reached > radius else None
        count *= 3
    return None


def sketched(needs: Needs, algorithm: str) -> Route:
    """A tree on fixed places. The index is a few more cached trees, so traffic repairs it too."""
    if not all(group.spot for group in needs.groups):
        raise SearchError(
            "unsupported", f"{algorithm} joins single places only: no kinds, and no parks."
        )
    posed, seeds = needs.on_streets(), seed_sets(len(needs.catalogue.city.junctions.ids))
    terminals = indices([posed.streets.members(group).item() for group in needs.groups])
    index = posed.problem_of([Group("", ("seeds", n), at) for n, at in enumerate(seeds)], needs.lam)
    solution = (sketch if algorithm == "sketch" else sketch_ls)(index, terminals)
    return Ruler(posed).tree(solution, None, terminal_shares(terminals, solution.tree))
