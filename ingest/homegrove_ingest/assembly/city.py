"""The steps from a survey to a city, in order."""

import numpy as np
import shapely
from rich.progress import Progress

from homegrove.city.model import City, Junctions, Segments
from homegrove_ingest.assembly.beside import segment_names
from homegrove_ingest.assembly.counts import place_counts
from homegrove_ingest.assembly.cutting import cut_segments
from homegrove_ingest.assembly.network import Network, join_streets, walkable_segments
from homegrove_ingest.assembly.places import facility_tables, find_doors, home_table
from homegrove_ingest.assembly.plane import Floats, Indices, Shapes, least_per_group
from homegrove_ingest.assembly.snapping import Snapper
from homegrove_ingest.assembly.weights import LENGTH_SCALE, TRAFFIC_SCALE, junction_traffic
from homegrove_ingest.ordering import curve_order
from homegrove_ingest.progress import step
from homegrove_ingest.survey import Neighbourhood, Survey

_SHORE_DEGREES = 0.002
"""A junction just outside every neighbourhood, on a pier or a boundary road, takes the nearest."""


def build_city(survey: Survey, progress: Progress) -> City:
    """Build the city, and note in the survey's tallies what was left out."""
    with step(progress, "Joining streets"):
        network = join_streets(survey.streets)
        walkable = walkable_segments(network)
        walks = network.only(walkable)
        names = segment_names(network)[walkable]
    with step(progress, "Attaching facilities and homes"):
        snapper = Snapper(walks)
        sites = find_doors(snapper, network.plane, survey.sites, many=True)
        homes = find_doors(snapper, network.plane, survey.homes, many=False)
        cut = cut_segments(
            walks, np.r_[sites.segment, homes.segment], np.r_[sites.fraction, homes.fraction]
        )
    with step(progress, "Estimating traffic"):
        traffic = junction_traffic(network, place_counts(network, survey.counts), walkable, cut)

    lon, lat = network.plane.degrees(cut.network.xy).T
    kept = np.flatnonzero(cut.network.degree)
    kept = kept[curve_order(lat[kept], lon[kept])]
    number = np.full(len(lat), -1)
    number[kept] = np.arange(len(kept))
    site_junction, home_junction = np.split(number[cut.junction], [len(sites.place)])
    facilities, entrances = facility_tables(survey.sites, sites, site_junction)
    return City(
        name=survey.name,
        junctions=Junctions(
            ids=[cut.network.junction_ids[junction] for junction in kept.tolist()],
            lat=lat[kept],
            lon=lon[kept],
            traffic=traffic.vehicles[kept],
            measured=traffic.measured[kept],
            exposure=traffic.exposure[kept],
            neighbourhood=_neighbourhoods(survey.neighbourhoods, lon[kept], lat[kept]),
        ),
        segments=_segments(cut.network, names[cut.parent], number),
        facilities=facilities,
        entrances=entrances,
        homes=home_table(survey.homes, homes, home_junction),
        aliases=_aliases(survey.aliases, set(facilities.kind)),
        traffic_scale=TRAFFIC_SCALE,
        length_scale=LENGTH_SCALE,
        traffic_unit="vehicles a day",
        attribution=list(dict.fromkeys(survey.attribution)),
    )


def _segments(network: Network, names: Shapes, number: Indices) -> Segments:
    ends = number[network.ends]
    order = np.lexsort((ends.max(axis=1), ends.min(axis=1)))
    lines = network.lines[order]
    return Segments(
        ids=network.column("id")[order].tolist(),
        name=names[order].tolist(),
        ends=ends[order].astype(np.int32),
        length_m=network.length_m[order].round(2),
        first_point=np.r_[0, shapely.get_num_coordinates(lines).cumsum()].astype(np.int32),
        points=network.plane.degrees(shapely.get_coordinates(lines)),
    )


def _neighbourhoods(areas: list[Neighbourhood], lon: Floats, lat: Floats) -> list[str]:
    """The smallest area around each position."""
    names = np.full(len(lon), "", dtype=object)
    if areas:
        shapes = np.array([area.shape for area in areas], dtype=object)
        labels = np.array([area.name for area in areas], dtype=object)
        points = np.asarray(shapely.points(lon, lat))
        area, point = shapely.STRtree(points).query(shapes, "intersects")
        smallest = least_per_group(point, shapely.area(shapes)[area])
        names[point[smallest]] = labels[area[smallest]]
        outside = np.flatnonzero(names == "")
        point, area = shapely.STRtree(shapes).query_nearest(
            points[outside], max_distance=_SHORE_DEGREES, all_matches=False
        )
        names[outside[point]] = labels[area]
    return [str(name) for name in names]


def _aliases(aliases: dict[str, list[str]], kinds: set[str]) -> dict[str, list[str]]:
    """The aliases that name something in this city. A kind wins over an alias of its name."""
    present = {alias: sorted(kinds.intersection(targets)) for alias, targets in aliases.items()}
    return {
        alias: found for alias, found in sorted(present.items()) if found and alias not in kinds
    }
