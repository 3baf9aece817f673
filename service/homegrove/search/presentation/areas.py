"""The best areas: trees that are free to lie anywhere, and apart from one another."""

import math
from collections.abc import Callable, Iterator

from homegrove.city.locator import in_space
from homegrove.messages.values import Position
from homegrove.search.routes.ruler import Route
from homegrove.search.scores.score import MOST_SCORED, Scored

Others = Callable[[list[Position]], Iterator[Scored]]
"""Further areas, cheapest first. It may pass over those near the centres in the growing list."""


def choose_areas(
    best: Scored | None, others: Others, wanted: int, spacing_m: float
) -> list[Scored]:
    """Take the algorithm's own area and then the others, if they neither touch nor lie too near.

    Every area is given the lower bound of the algorithm's, which holds for all trees. Its area is
    passed over if it breaks a limit, or is only a door: one facility that meets every need.
    """
    taken: list[Scored] = []
    centres: list[Position] = []
    used: set[int] = set()

    def areas() -> Iterator[Scored]:
        if best and best.route.keeps_limits:
            yield best
        yield from others(centres)

    def is_apart(route: Route) -> bool:
        here = in_space(*route.streets.position(route.centre))
        gaps_m = (math.dist(here, in_space(at.lat, at.lon)) for at in centres)
        return used.isdisjoint(_vertices_of(route)) and min(gaps_m) >= spacing_m

    bound, passed_over = best.route.lower_bound if best else 0.0, 0
    for area in areas():
        route = area.route
        if taken and not is_apart(route):
            if (passed_over := passed_over + 1) > MOST_SCORED:
                break
            continue
        if not taken and not (best and len(best.route.vertices)) and area.is_exact:
            bound = route.lower_bound
        route.lower_bound = min(bound, route.cost)
        taken.append(area)
        if len(taken) == wanted:
            break
        centres.append(Position(*route.streets.position(route.centre)))
        used.update(_vertices_of(route))
    return sorted(taken, key=lambda area: area.route.cost)


def _vertices_of(route: Route) -> list[int]:
    """By the city's numbers, since areas may come from different windows."""
    vertices: list[int] = route.streets.all_in_city(route.vertices).tolist()
    return vertices
