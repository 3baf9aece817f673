"""`homegrove spanner`."""

import math
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
import typer

from homegrove.city.live import LiveCity
from homegrove.city.model import City, Entrances
from homegrove.cli.cities import open_city
from homegrove.cli.needs import parse_need, parse_place
from homegrove.cli.options import CityFile
from homegrove.cli.wishes import Lambda, as_request
from homegrove.errors import HomegroveError
from homegrove.messages.request import DEFAULT_LAMBDA
from homegrove.search.needs.catalogue import Catalogue, Group
from homegrove.search.needs.places import Finder, Places, Spot
from homegrove.search.presentation.results import feature
from homegrove.search.streets import Streets
from homegrove.steiner.graphs.kernel import Indices, indices
from homegrove.steiner.spanners.single_source import exact_walks
from homegrove.steiner.spanners.theorems import build_spanner
from homegrove.steiner.trees.spanning import spanning_tree

_SAMPLED_SOURCES = 8
_NEED_HELP = "library, or school,childcare for either, or a place: work@43.65,-79.38."
_UNSUPPORTED = {"max_min": "limit", "weight": "trips a week", "chance": "chance", "by": "mode"}


def command(
    needs: Annotated[list[str], typer.Argument(metavar="NEED...", help=_NEED_HELP)],
    *,
    city: CityFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The GeoJSON file to write.")],
    theorem: Annotated[str, typer.Option(help="Default: 4.2, or with --from 5.1.")] = "",
    start: Annotated[str | None, typer.Option("--from", help="Only walks from LAT,LON.")] = None,
    lam: Lambda = DEFAULT_LAMBDA,
    alpha: Annotated[float, typer.Option(help="The stretch between facilities.")] = 1.5,
    epsilon: Annotated[float, typer.Option(help="For theorems 3.2 and 3.3.")] = 0.5,
) -> None:
    fields = {
        "needs": list(map(_plain_need, needs)),
        "lambda": lam if math.isfinite(lam) else str(lam),
        "from": start and parse_place(start),
    }
    request, live = as_request(fields), LiveCity(_without_doors(open_city(city)))
    catalogue, graph = Catalogue(live), live.graph.regulated(lam)
    places = Places(Finder(live))
    source = _junction_of(live, places.spot(request.start)) if request.start else None
    everything, rng = indices(range(len(live.counts))), np.random.default_rng(0)
    seeds = [source] if source is not None else rng.choice(everything, _SAMPLED_SOURCES).tolist()
    mainland = max(
        (spanning_tree(graph, np.roll(everything, -at)).vertices for at in seeds), key=len
    )
    groups = [catalogue.group(need, places) for need in request.needs]
    members = [np.intersect1d(_members(live, group), mainland) for group in groups]
    if not all(map(len, members)):
        raise HomegroveError("No connected area meets every need.")
    theorem = theorem or ("4.2" if source is None else "5.1")
    built = build_spanner(graph, members, theorem, source=source, alpha=alpha, epsilon=epsilon)

    thinned, stretches = graph.keeping(np.isin(np.arange(len(graph.edge_weight)), built.edges)), []
    for seed in np.intersect1d(seeds, mainland).tolist():
        true, kept = (exact_walks(g, members, seed).costs[mainland] for g in (graph, thinned))
        stretches.append((kept + 1e-12) / (true + 1e-12))
    try:
        size = output.write_bytes(_geojson(live, built.edges, groups, members))
    except OSError as error:
        raise HomegroveError(f"Cannot write {output}: {error.strerror}.") from error
    share = len(built.edges) / len(graph.edge_weight)
    typer.echo(
        f"{output}: {len(built.edges):,} segments, {share:.0%} of the city's, {size / 1e6:.1f} MB"
    )
    typer.echo(
        f"Stretch over {np.size(stretches):,} walks: mean {np.mean(stretches):.3f}, "
        f"worst {np.max(stretches):.3f}; theorem {theorem} allows {built.stretch:.3g}"
    )


def _plain_need(text: str) -> dict[str, object]:
    """A spanner keeps walks past every need, and would ignore what else is said of one."""
    need = parse_need(text)
    for field, name in _UNSUPPORTED.items():
        if field in need and str(need[field]).lower() != "walk":
            raise HomegroveError(f"A spanner's needs take no {name}; leave it out of {text!r}.")
    return need


def _without_doors(city: City) -> City:
    """A spanner holds only streets, so each facility stands at its entrance nearest to one.

    It has only that one, since a spanner's cost grows with the square of their number.
    """
    table, replace = city.entrances, msgspec.structs.replace
    nearest = np.argsort(table.access_m, kind="stable")
    main = nearest[np.unique(table.facility[nearest], return_index=True)[1]]
    entrances = Entrances(
        facility=table.facility[main], junction=table.junction[main], access_m=np.zeros(len(main))
    )
    return replace(city, entrances=entrances)


def _junction_of(live: LiveCity, spot: Spot) -> int:
    """A spanner is made of the city's own segments, so a place takes the nearer end of its one."""
    streets = Streets(live, [spot.join])
    return streets.nearest_junction(streets.vertices(spot.join).item())


def _members(live: LiveCity, group: Group) -> Indices:
    return indices([_junction_of(live, group.spot)]) if group.spot else group.members


def _geojson(live: LiveCity, kept: Indices, groups: list[Group], members: list[Indices]) -> bytes:
    segments, junctions, features = live.city.segments, live.city.junctions, []
    for segment in kept.tolist():
        points = segments.points[segments.first_point[segment] : segments.first_point[segment + 1]]
        ends = segments.ends[segment]
        about = {
            "id": segments.ids[segment],
            "name": segments.name[segment],
            "junctions": [junctions.ids[end] for end in ends],
            "length_m": round(segments.length_m.item(segment), 1),
            "weight": live.graph.edge_weight.item(segment),
            "junction_weights": live.graph.vertex_weight[ends].tolist(),
        }
        features.append(feature("LineString", points.tolist(), about))
    for group, at in zip(groups, members, strict=True):
        for junction in at.tolist():
            point = [junctions.lon.item(junction), junctions.lat.item(junction)]
            features.append(
                feature("Point", point, {"need": group.label, "junction": junctions.ids[junction]})
            )
    collection = {
        "type": "FeatureCollection",
        "attribution": live.city.attribution,
        "features": features,
    }
    return msgspec.json.encode(collection)
