"""What a limit means under `confidence`: enough facilities have to lie within it."""

import math

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.messages.reply import SearchError
from homegrove.search.meter import MeteredBudget
from homegrove.search.needs.cache import ON_FOOT
from homegrove.search.needs.catalogue import Catalogue, Group
from homegrove.search.needs.paths import Walks
from homegrove.steiner.graphs.kernel import Floats
from homegrove.steiner.trees.window import Roots, near_paths
from homegrove.steiner.uncertain.cover import shares_of
from homegrove.steiner.uncertain.radius import Points, covering_radius

_FEW_DOORS = 16


class SureWalks:
    """How far one must walk until the facilities passed give the confidence: what a limit caps."""

    def __init__(self, walks: Walks, confidence: float, *, past_limits: bool) -> None:
        self._walks, self._confidence, self._past_limits = walks, confidence, past_limits

    def metres(self, group: Group, joins: Joins) -> Floats:
        """From each of some doors. Unless `past_limits`, it is infinite past the need's limit."""
        needs, inside = self._walks.needs, self._walks.inside
        own = shares_of(needs.catalogue.offers(group).chances, self._confidence)
        if own.min() == 1:
            return self._walks.metres(group, joins)
        farthest = math.inf if self._past_limits else needs.longest_walk_m(group)
        if inside:
            posed = needs.inside(inside)
            graph, members = posed.walk_graph, posed.streets.members(group)
            if not len(members):
                return np.full(len(joins.junction), math.inf)
            own = own[group.members.searchsorted(posed.streets.all_in_city(members))]
            ends = posed.streets.vertices(joins).repeat(2).reshape(-1, 2)
            points = Points(ends, np.zeros(ends.shape))
        else:
            graph, members = needs.live.walk_graph, group.members
            points = Points(*needs.cache.ways(ON_FOOT).sides(joins))
            if len(points.ends) <= _FEW_DOORS:
                roots = Roots(points.ends.ravel(), points.legs.ravel())
                near = near_paths(needs.trees([group], ON_FOOT), roots, farthest, [0])
                own = np.where(np.isin(members, near), own, 0)
        shares = np.zeros(len(graph.vertex_weight))
        shares[members] = own
        budget = MeteredBudget(math.inf, needs.meter)
        if (radius := covering_radius(graph, shares, farthest, points, budget)) is None:
            problem = f"That confidence takes too many of {group.label} to hold them to a limit."
            raise SearchError("too_many_facilities", f"{problem} Lower the one or the other.")
        return radius + joins.access_m


def require_certain(group: Group, catalogue: Catalogue) -> None:
    """Refuse a need that is not walked to, unless any one of its facilities is enough."""
    if group.by == "walk":
        return
    city = catalogue.city
    if group.chance or (
        group.kinds
        and city.facilities.chance[city.entrances.facility[catalogue.entrances(group.kinds)]].min()
        < 1
    ):
        problem = (
            f"`confidence` counts facilities on foot, so {group.label} cannot go by {group.by}."
        )
        raise SearchError("unsupported", problem)
