"""From a route to a result that explains itself."""

import itertools
from typing import Any

import numpy as np

from homegrove.city.live import LiveCity
from homegrove.messages.reply import Result
from homegrove.messages.request import Include
from homegrove.messages.values import Position
from homegrove.search import prices
from homegrove.search.journeys.journey import Line
from homegrove.search.journeys.trips import Trips
from homegrove.search.presentation.labels import Labels
from homegrove.search.presentation.quiet import Quietness
from homegrove.search.routes.ruler import Route
from homegrove.search.routes.tracing import chained_lines, line_along
from homegrove.search.scores.score import Scored
from homegrove.steiner.graphs.kernel import Floats


class Describer:
    """Adds to routes their labels, their noise and their drawings."""

    def __init__(self, live: LiveCity) -> None:
        self._live, self.quietness = live, Quietness(live)

    @property
    def labels(self) -> Labels:
        """Made on first use."""
        return self._live.once(Labels, lambda: Labels(self._live.city))

    def results(
        self,
        chosen: list[Scored],
        trips: Trips,
        include: tuple[Include, ...],
        decibels: Floats | None = None,
    ) -> list[Result]:
        """The routes of one search, as a reply gives them. Their `decibels` may be known."""
        routes = [one.route for one in chosen]
        drawn = sum(len(route.vertices) for route in routes)
        trips.needs.meter.count("results", prices.drawing(drawn))
        centres = list(map(_centre, routes))
        results = []
        for one, centre, quiet in zip(
            chosen, centres, self.quietness.listen(routes, centres, decibels), strict=True
        ):
            route, streets = one.route, one.route.streets
            result = Result(
                cost=route.cost,
                lower_bound=route.lower_bound,
                optimal=route.lower_bound == route.cost,
                algorithm=one.algorithm,
                label=(route.home and route.home.name)
                or self.labels[streets.nearest_junction(route.centre)],
                centre=centre,
                length_m=round(sum(streets.length_m[route.edges].tolist(), 0.0), 1),
                quiet=quiet,
                facilities=route.facilities,
                walk_m=route.walk_m,
                walk_min=route.walk_min,
                coverage=route.coverage,
                better_than_percent=one.better_than_percent() if one.better_than_percent else None,
            )
            legs = trips.complete(route, result.label)
            if "geojson" in include:
                result.geojson = _geojson(route, result, legs)
            if "graph" in include:
                _add_graph(route, result)
            results.append(result)
        return results


def _centre(route: Route) -> Position:
    home = route.home
    return Position(home.lat, home.lon) if home else Position(*route.streets.position(route.centre))


def _add_graph(route: Route, result: Result) -> None:
    streets, name = route.streets, route.streets.junction_id
    reached = streets.graph.edge_ends[route.edges].sum(axis=1) - route.starts
    pairs = zip(route.starts.tolist(), reached.tolist(), strict=True)
    result.junctions = list(map(name, route.vertices.tolist()))
    result.segments = [(name(tail), name(head)) for tail, head in pairs]
    result.segment_ids = list(map(streets.segment_id, route.edges.tolist()))


def _geojson(route: Route, result: Result, legs: list[Line]) -> dict[str, Any]:
    features = []
    if len(route.edges):
        drawing, ends = route.streets.drawing, route.streets.graph.edge_ends
        drawn, offsets = chained_lines(drawing, ends, route.starts, route.edges)
        points = drawn.tolist()
        lines = [points[start:end] for start, end in itertools.pairwise(offsets.tolist())]
        streets = {"role": "streets", "length_m": result.length_m}
        features.append(feature("MultiLineString", lines, streets))
    for leg, pieces, through in legs:
        line = line_along(route.streets.drawing, np.array(pieces)).tolist() if pieces else through
        features += [feature("LineString", line, {"role": "leg", **leg})] if line else []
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
