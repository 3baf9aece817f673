"""The city's tables of facilities, entrances and homes."""

from collections.abc import Sequence

import numpy as np
import shapely

from homegrove.city.model import Entrances, Facilities, Homes
from homegrove_ingest.assembly.network import spread
from homegrove_ingest.assembly.plane import Floats, Indices, Plane, least_per_group
from homegrove_ingest.assembly.snapping import Doors, Snapper
from homegrove_ingest.survey import Home, Site


def find_doors(
    snapper: Snapper, plane: Plane, places: Sequence[Site | Home], *, many: bool
) -> Doors:
    """Snap places to the streets, and tally those that are too far from any."""
    shapes = shapely.make_valid(plane.shapes([place.shape for place in places]), method="structure")
    doors = snapper.doors(shapes, np.array([place.within_m for place in places]), many=many)
    for index in np.setdiff1d(np.arange(len(places)), doors.place):
        place = places[index]
        place.tally.drop(f"over {place.within_m:g} m from a walkable street")
    return doors


def facility_tables(
    sites: list[Site], doors: Doors, junction: Indices
) -> tuple[Facilities, Entrances]:
    """One facility for each kind of each site, with all of the site's doors."""
    distinct = least_per_group(
        doors.place * (junction.max(initial=0) + 1) + junction, doors.access_m
    )
    reached, first, sizes = np.unique(doors.place[distinct], return_index=True, return_counts=True)
    kept = [sites[index] for index in reached]
    site, _ = spread(np.array([len(site.kinds) for site in kept], dtype=np.intp))
    facility, nth = spread(sizes[site])
    door = distinct[first[site][facility] + nth]
    lon, lat = _positions(kept)[site].T.copy()
    return Facilities(
        kind=[kind for site in kept for kind in site.kinds],
        name=[kept[index].name for index in site],
        lat=lat,
        lon=lon,
        chance=np.array([kept[index].chance for index in site], dtype=np.float64),
    ), Entrances(
        facility=facility.astype(np.int32),
        junction=junction[door].astype(np.int32),
        access_m=doors.access_m[door],
    )


def home_table(homes: list[Home], doors: Doors, junction: Indices) -> Homes:
    """The homes that have a door."""
    kept = [homes[index] for index in doors.place]
    lon, lat = _positions(kept).T.copy()
    names = dict.fromkeys(name for home in kept for name in home.attributes)
    return Homes(
        ids=[home.id for home in kept],
        address=[home.address for home in kept],
        lat=lat,
        lon=lon,
        junction=junction.astype(np.int32),
        access_m=doors.access_m,
        attributes={name: [home.attributes.get(name) for home in kept] for name in names},
    )


def _positions(places: Sequence[Site | Home]) -> Floats:
    shapes = np.array([place.shape for place in places], dtype=object)
    return shapely.get_coordinates(shapely.point_on_surface(shapes)).round(7)
