"""From a solver's tree or walk to a result that explains itself."""

import itertools
from array import array
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np

from homegrove.city.live import LiveCity
from homegrove.city.updates import Position
from homegrove.search.labels import Labels
from homegrove.search.needs import Catalogue, Group, Spot
from homegrove.search.reply import Coverage, Facility, Quiet, Result
from homegrove.search.request import Request
from homegrove.search.tracing import branches, chained_lines, parents_in, walks_to_groups
from homegrove.steiner.kernel import Floats, Indices
from homegrove.steiner.problem import Solution
from homegrove.steiner.walks import Walk

WALK_M_A_MINUTE = 80.0


@dataclass(frozen=True, slots=True)
class Route:
    """A tree or a walk on the ground. Each of `segments` is entered at its one of `starts`."""

    cost: float
    lower_bound: float
    junctions: Indices
    starts: Indices
    segments: Indices
    centre: int
    facilities: list[Facility]
    home: Spot | None = None
    walk_m: float | None = None
    """Of a walk, from door to door."""
    coverage: list[Coverage] | None = None

    def is_within(self, max_walk_m: float | None) -> bool:
        """Whether no facility is a longer walk than that."""
        return max_walk_m is None or all(met.walk_m <= max_walk_m for met in self.facilities)


def minutes(metres: float) -> float:
    """The time on foot."""
    return round(metres / WALK_M_A_MINUTE, 1)


class Describer:
    """Puts solutions in the city's terms."""

    def __init__(self, live: LiveCity, catalogue: Catalogue) -> None:
        self._live, self._city, self._catalogue = live, live.city, catalogue
        self._labels = Labels(live.city, live.gazetteer.locator)
        self._sorted_traffic = array("d", np.sort(live.city.junctions.traffic))

    def route(
        self, solution: Solution, groups: list[Group], shares: Floats, home: Spot | None = None
    ) -> Route:
        """Measure a tree from its first junction if that is a home's, or else from its centre.

        The centre is the junction whose longest walk to a need is shortest. `shares` marks each
        group's members in the tree.
        """
        tree = solution.tree
        parents = parents_in(self._live.graph, tree)
        metres, members = walks_to_groups(shares, tree, parents, self._city.segments.length_m)
        at = 0 if home else int(metres.max(axis=0).argmin())
        head_start = home.access_m if home else 0.0
        facilities = [
            self._facility(group, member, head_start + walk_m)
            for group, member, walk_m in zip(
                groups, members[:, at].tolist(), metres[:, at].tolist(), strict=True
            )
        ]
        starts, segments = branches(tree, parents)
        centre = tree.vertices.item(at)
        return Route(
            tree.cost,
            solution.lower_bound,
            tree.vertices,
            starts,
            segments,
            centre,
            facilities,
            home,
        )

    def walked(
        self, walk: Walk, groups: list[Group], stops: list[int], start: Spot, end: Spot
    ) -> Route:
        """Measure a walk from its start. Its stops are in order, each with the metres up to it."""
        steps = self._city.segments.length_m[walk.edges]
        metres = np.concatenate([[start.access_m], steps]).cumsum().tolist()
        facilities, detours_m = [], 0.0
        for at, group in sorted(zip(stops, groups, strict=False), key=lambda stop: stop[0]):
            reached_m = metres[at] + detours_m
            facilities.append(self._facility(group, walk.vertices.item(at), reached_m))
            # From the junction to the door, and back.
            detours_m += 2 * max(0.0, facilities[-1].walk_m - reached_m)
        return Route(
            walk.cost,
            walk.lower_bound,
            walk.vertices,
            walk.vertices[:-1],
            walk.edges,
            start.junction,
            facilities,
            home=start,
            walk_m=metres[-1] + detours_m + end.access_m,
        )

    def _facility(self, group: Group, junction: int, walk_m: float) -> Facility:
        """What meets a need at a junction that is `walk_m` away."""
        if group.spot:
            place, kind = group.spot.place, None
            name, lat, lon = group.label, place.lat, place.lon
            walk_m += group.spot.access_m
        else:
            entrance = self._catalogue.entrance(group, junction)
            table, row = self._city.facilities, self._city.entrances.facility.item(entrance)
            kind, lat, lon = table.kind[row], table.lat.item(row), table.lon.item(row)
            name = table.name[row] or f"Unnamed {kind}"
            walk_m += self._city.entrances.access_m.item(entrance)
        return Facility(
            need=group.label,
            name=name,
            lat=lat,
            lon=lon,
            walk_m=round(walk_m, 1),
            walk_min=minutes(walk_m),
            kind=kind,
            chance=group.chance,
        )

    def result(self, route: Route, algorithm: str, request: Request) -> Result:
        """A route with its label, its traffic, and what the request wants included."""
        junctions, segments, home = self._city.junctions, self._city.segments, route.home
        lat, lon = junctions.lat.item(route.centre), junctions.lon.item(route.centre)
        is_tree = route.walk_m is None
        result = Result(
            cost=route.cost,
            lower_bound=route.lower_bound,
            optimal=route.lower_bound == route.cost,
            algorithm=algorithm,
            label=(home and home.place.name) or self._labels[route.centre],
            centre=Position(home.place.lat, home.place.lon) if home else Position(lat, lon),
            length_m=round(segments.length_m[route.segments].sum().item(), 1),
            quiet=self._quiet(route.junctions[:1] if home and is_tree else route.junctions),
            facilities=route.facilities,
            walk_m=None if route.walk_m is None else round(route.walk_m, 1),
            walk_min=None if route.walk_m is None else minutes(route.walk_m),
            coverage=route.coverage,
        )
        if "geojson" in request.include:
            result.geojson = self._geojson(route, result)
        if "graph" in request.include:
            ids = junctions.ids
            reached = segments.ends[route.segments].sum(axis=1) - route.starts
            pairs = zip(route.starts.tolist(), reached.tolist(), strict=True)
            result.junctions = [ids[junction] for junction in route.junctions.tolist()]
            result.segments = [(ids[tail], ids[head]) for tail, head in pairs]
            result.segment_ids = [segments.ids[segment] for segment in route.segments.tolist()]
        return result

    def _quiet(self, junctions: Indices) -> Quiet:
        # Plain Python: NumPy's sorts and searches give up the GIL, which costs more than they take.
        traffic = sorted(self._live.counts[junctions].tolist())[len(junctions) // 2]
        city_wide = self._sorted_traffic
        rank = (bisect_left(city_wide, traffic) + bisect_right(city_wide, traffic)) / 2
        is_measured = 2 * np.count_nonzero(self._live.measured[junctions]) > len(junctions)
        return Quiet(
            traffic=round(traffic, 1),
            quieter_than_percent=round(100 - 100 * rank / len(city_wide)),
            basis="measured" if is_measured else "estimated",
        )

    def _geojson(self, route: Route, result: Result) -> dict[str, Any]:
        features = []
        if len(route.segments):
            table = self._city.segments
            drawn, offsets = chained_lines(
                table.ends, table.first_point, table.points, route.starts, route.segments
            )
            points = drawn.tolist()
            lines = [points[start:end] for start, end in itertools.pairwise(offsets.tolist())]
            streets = {"role": "streets", "length_m": result.length_m}
            features.append(feature("MultiLineString", lines, streets))
        centre = {"role": "home" if route.home else "centre", "name": result.label}
        features.append(feature("Point", [result.centre.lon, result.centre.lat], centre))
        for met in route.facilities:
            about = {"role": "facility", "need": met.need, "name": met.name, "walk_m": met.walk_m}
            features.append(feature("Point", [met.lon, met.lat], about))
        return {"type": "FeatureCollection", "features": features}


def feature(shape: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    """A GeoJSON feature."""
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
