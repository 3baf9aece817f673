"""From a solver's tree or walk to a route on the ground, with the metres to each facility."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import sub

import numpy as np

from homegrove.messages.reply import Coverage, Facility, Nearest
from homegrove.search import prices
from homegrove.search.needs.cache import ON_FOOT
from homegrove.search.needs.catalogue import Group
from homegrove.search.needs.paths import Posed
from homegrove.search.needs.places import Spot
from homegrove.search.routes.tracing import measure, measure_shortest, nearest_members
from homegrove.search.streets import Streets
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, indices
from homegrove.steiner.trees.problem import Problem, Solution
from homegrove.steiner.walks.between import Walk


@dataclass(slots=True, kw_only=True)
class Route:
    """A tree or a walk on the streets. Each of `edges` is entered at its one of `starts`."""

    cost: float
    lower_bound: float
    streets: Streets
    vertices: Indices
    starts: Indices
    edges: Indices
    centre: int
    facilities: list[Facility]
    keeps_limits: bool
    home: Spot | None = None
    walk_m: float | None = None
    """Of a walk, from door to door."""
    walk_min: float | None = None
    coverage: list[Coverage] | None = None


def tenths(amount: float) -> float:
    """Rounded to one decimal, several times faster than by `round(amount, 1)`."""
    return round(10 * amount) / 10


class Ruler:
    """Measures solutions, and adds to their cost the metres from the street to each place's door.

    `centres` flags the junctions that an area may have as its centre, if not all may.
    """

    def __init__(self, posed: Posed, centres: Flags | None = None) -> None:
        self.posed, self._needs, self._streets = posed, posed.needs, posed.streets
        self._centres = centres
        self._to_kinds: Problem | None = None
        access_m = [group.access_m for group in posed.groups]
        self._most_m: Floats = np.array(list(map(sub, posed.needs.most_m, access_m)))
        self.fixed_m = sum(access_m, 0.0)
        """From the street to the doors of all fixed places."""

    def allowance_m(self, home: Spot | None) -> Floats:
        """How far each need's vertex may be from a centre's."""
        return self._most_m - home.access_m if home else self._most_m

    def tree(
        self,
        solution: Solution,
        home: Spot | None,
        shares: Floats,
        stops: Sequence[tuple[int, Group]] = (),
        *,
        from_root: bool = False,
    ) -> Route:
        """Measure a tree from its first vertex if that is a home's, or else from its best centre.

        `shares` marks the members in the tree of each need, or of each of `stops`: the number of a
        need, and a group that is part of it.
        """
        tree, streets, most_m = solution.tree, self._streets, self.allowance_m(home)
        groups = [group for _, group in stops] or self.posed.groups
        self._count(len(tree.vertices), len(groups))
        most_m = most_m[[need for need, _ in stops]] if stops else most_m
        may_be_centre = self._may_be_centre(tree.vertices, from_root=from_root or home is not None)
        centre, keeps_limits, metres, members, vertices, starts, edges = measure(
            streets.graph, streets.length_m, streets.doors, tree, shares, most_m, may_be_centre
        )
        head_start = home.access_m if home else 0.0
        doors = self._needs.cost_a_metre * (head_start + self.fixed_m)
        return Route(
            cost=tree.cost + doors,
            lower_bound=solution.lower_bound + doors,
            streets=streets,
            vertices=vertices,
            starts=starts,
            edges=edges,
            centre=centre,
            facilities=self._facilities(groups, members.tolist(), (head_start + metres).tolist()),
            keeps_limits=keeps_limits,
            home=home,
        )

    def shortest_walks(self, homes: Sequence[Spot | None], roots: Indices) -> list[Route]:
        """From each home, at its one of `roots`, to the nearest of every need; with no cost."""
        streets, walks = self._streets, self.posed.walks
        metres, members, offsets, starts, edges = measure_shortest(
            walks.graph, walks.groups, streets.doors, roots
        )
        metres += np.array([home.access_m if home else 0.0 for home in homes])[:, None]
        reached = streets.graph.edge_ends[edges].sum(axis=1, dtype=np.int32) - starts
        each = zip(
            homes,
            roots.tolist(),
            pairwise(offsets.tolist()),
            members.tolist(),
            metres.tolist(),
            strict=True,
        )
        return [
            Route(
                cost=0.0,
                lower_bound=0.0,
                streets=streets,
                vertices=indices(list(dict.fromkeys([root, *reached[first:last].tolist()]))),
                starts=starts[first:last],
                edges=edges[first:last],
                centre=root,
                facilities=self._facilities(self.posed.groups, met, walks_m),
                keeps_limits=True,
                home=home,
            )
            for home, root, (first, last), met, walks_m in each
        ]

    def walk(self, walk: Walk, stops: Sequence[int], start: Spot, end: Spot) -> Route:
        """Measure a walk that meets each need at its one of the positions `stops`.

        A stop has the metres up to it. Under limits, they count from last passing the start.
        """
        streets, needs = self._streets, self._needs
        self._count(len(walk.vertices), len(stops))
        metres = np.r_[0, streets.length_m[walk.edges].cumsum()].tolist()
        at_start = (
            np.flatnonzero(walk.vertices == walk.vertices[0]).tolist() if needs.is_limited else [0]
        )
        facilities, keeps_limits, left_at, detours_m = list[Facility](), True, 0, 0.0
        for at, need in sorted((at, need) for need, at in enumerate(stops[: len(needs.groups)])):
            if (last := max(passed for passed in at_start if passed <= at)) > left_at:
                left_at, detours_m = last, 0.0
            group, reached_m = (
                needs.groups[need],
                start.access_m + metres[at] - metres[left_at] + detours_m,
            )
            facilities += self._facilities([group], [walk.vertices.item(at)], [reached_m])
            keeps_limits &= reached_m + group.access_m <= needs.most_m[need]
            detours_m += 2 * group.access_m
        doors_m = start.access_m + 2 * self.fixed_m + end.access_m
        door = walk.edges - streets.doors.first_edge
        is_street = (door < 0) | (door >= streets.doors.doors)
        return Route(
            cost=walk.cost + needs.cost_a_metre * doors_m,
            lower_bound=walk.lower_bound + needs.cost_a_metre * doors_m,
            streets=streets,
            vertices=walk.vertices[np.r_[True, is_street]],
            starts=walk.vertices[:-1][is_street],
            edges=walk.edges[is_street],
            centre=walk.vertices.item(0),
            facilities=facilities,
            keeps_limits=keeps_limits,
            home=start,
            walk_m=tenths(metres[-1] + doors_m),
            walk_min=self._minutes(metres[-1] + doors_m),
        )

    def name_nearest(self, route: Route) -> None:
        """Note on each facility of a tree the one that is a shorter walk, if that is another."""
        if not (needs := [need for need, group in enumerate(self.posed.groups) if group.kinds]):
            return
        head_start = route.home.access_m if route.home else 0.0
        nearest = self._nearest([self.posed.groups[need] for need in needs], route.centre)
        for need, (walk_m, member) in zip(needs, nearest, strict=True):
            met, rounded_m = route.facilities[need], tenths(head_start + walk_m)
            if rounded_m < met.walk_m:
                site = self._needs.catalogue.site(self.posed.groups[need], member)
                if (site.name, site.lat, site.lon) != (met.name, met.lat, met.lon):
                    met.nearest = Nearest(site.name, rounded_m, self._minutes(head_start + walk_m))

    def _count(self, vertices: int, needs: int) -> None:
        self._needs.meter.count("results", prices.route(vertices, needs))

    def _nearest(self, groups: list[Group], vertex: int) -> Iterator[tuple[float, int]]:
        """The metres to each group, and its member in the city."""
        walks = self._to_kinds = self._to_kinds or self._needs.trees(groups, ON_FOOT)
        ways = []
        for junction, way_m in self._streets.ways_to_junctions(vertex):
            metres, members = nearest_members(walks.graph, walks.groups, junction)
            ways.append(zip((metres + way_m).tolist(), members.tolist(), strict=True))
        return map(min, zip(*ways, strict=True))

    def _may_be_centre(self, vertices: Indices, *, from_root: bool) -> Flags:
        flags = np.zeros(len(vertices), np.bool_)
        if from_root:
            flags[0] = True
        elif self._centres is None:
            flags.fill(1)
        else:
            in_city = self._streets.all_in_city(vertices)
            junctions = np.flatnonzero((in_city >= 0) & (in_city < len(self._centres)))
            flags[junctions] = self._centres[in_city[junctions]]
        return flags

    def _facilities(
        self, groups: Sequence[Group], members: list[int], metres: list[float]
    ) -> list[Facility]:
        """What meets each need, at a vertex that is so many metres away."""
        site, m_a_minute, facilities = self._needs.catalogue.site, self._needs.m_a_minute, []
        for group, member, to_vertex_m in zip(groups, members, metres, strict=True):
            name, lat, lon, kind = site(group, self._streets.in_city(member))
            walk_m = to_vertex_m + group.access_m
            met = Facility(
                need=group.label,
                name=name,
                lat=lat,
                lon=lon,
                walk_m=tenths(walk_m),
                walk_min=(minutes := tenths(walk_m / m_a_minute)),
                minutes=minutes,
                by="walk",
                kind=kind,
                chance=group.chance,
            )
            facilities.append(met)
        return facilities

    def _minutes(self, metres: float) -> float:
        return tenths(metres / self._needs.m_a_minute)
