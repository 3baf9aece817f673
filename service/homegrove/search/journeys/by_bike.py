"""A need that is reached by bicycle."""

from homegrove.city.ground.joining import Joins
from homegrove.search.journeys.journey import Journey, Line, length_m, reached
from homegrove.search.needs.cache import ByBike
from homegrove.search.needs.catalogue import Group
from homegrove.search.needs.paths import Needs
from homegrove.steiner.graphs.kernel import Floats
from homegrove.travel.bike import Cycling


def riding(needs: Needs, cycling: Cycling, bike_kmh: float) -> ByBike:
    """How the cache prices the path trees of rides at that speed."""
    return ByBike(cycling, bike_kmh * 1000 / 60 / needs.m_a_minute)


class BikeJourneys:
    """One cached path tree. The metres between street and door are walked."""

    def __init__(self, needs: Needs, group: Group, cycling: Cycling, bike_kmh: float) -> None:
        self._needs, self._group, self._cycling = needs, group, cycling
        self._m_a_minute = bike_kmh * 1000 / 60
        pricing = riding(needs, cycling, bike_kmh)
        problem, self._ways = needs.trees([group], pricing), needs.cache.ways(pricing)
        self._distance, self._parent_edge = (
            problem.distance(0),
            problem.trees.parent_edge[problem.rows[0]],
        )

    def minutes(self, joins: Joins) -> Floats:
        """From each of some doors."""
        ridden = self._ways.distances(self._distance, joins, self._group.goal) / self._m_a_minute
        return ridden + (joins.access_m + self._group.access_m) / self._needs.m_a_minute

    def journey(self, join: Joins, start: str) -> Journey:  # noqa: ARG002
        """The ride from one door."""
        needs, group = self._needs, self._group
        pieces, member = self._ways.way_out(self._distance, join, group.goal)
        if member >= 0:
            rest, member = self._ways.follow(self._parent_edge, member, group.goal)
            pieces += rest
        pushed_m = length_m(
            needs, [piece for piece in pieces if not self._cycling.is_ridden(piece)]
        )
        walk_m = pushed_m + join.access_m.item() + group.access_m
        minutes = (
            length_m(needs, pieces) - pushed_m
        ) / self._m_a_minute + walk_m / needs.m_a_minute
        facility = reached(needs, group, member, minutes, walk_m)
        return Journey(facility, [Line({"need": group.label, "by": "bike"}, pieces, [])])
