"""The city's tables of facilities, entrances and homes."""

from collections.abc import Sequence

import numpy as np
import shapely

from homegrove.city.model import Entrances, Facilities, Homes
from homegrove.city.runs import runs_of
from homegrove_ingest.assembly.plane import Floats, Indices, Plane
from homegrove_ingest.assembly.snapping import Doors
from homegrove_ingest.survey import Home, Site


def tally_unjoined(places: Sequence[Site | Home], doors: Doors) -> None:
    """Count the places that have no door on a street."""
    for index in np.setdiff1d(np.arange(len(places)), doors.place):
        place = places[index]
        place.tally.drop(f"over {place.within_m:g} m from a walkable street, or cut off from it")


def facility_tables(
    sites: list[Site], doors: Doors, junction: Indices
) -> tuple[Facilities, Entrances]:
    """One facility for each kind of each site, with all of the site's doors."""
    distinct = doors.distinct(junction)
    reached, first, sizes = np.unique(doors.place[distinct], return_index=True, return_counts=True)
    kept = [sites[index] for index in reached]
    site, _ = runs_of(np.array([len(site.kinds) for site in kept], dtype=np.intp))
    facility, nth = runs_of(sizes[site])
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


def home_table(homes: list[Home], doors: Doors, junction: Indices, plane: Plane) -> Homes:
    """The homes that have a door, each standing at that door."""
    kept = [homes[index] for index in doors.place]
    lon, lat = plane.degrees(doors.xy).T.copy()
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


def _positions(places: Sequence[Site]) -> Floats:
    shapes = np.array([place.shape for place in places], dtype=object)
    return shapely.get_coordinates(shapely.point_on_surface(shapes)).round(7)
