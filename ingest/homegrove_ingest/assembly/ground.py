"""The city's tables of the ground: what segments are like, roads as heard, and features."""

import numpy as np
import shapely
from numpy.typing import NDArray

from homegrove.city.ground.emission import USUAL_TRAFFIC
from homegrove.city.model import (
    FEATURE_KINDS,
    HAS_DOORS,
    NO_WALKING,
    ROAD_CLASSES,
    Counters,
    Features,
    Ground,
    Roads,
)
from homegrove_ingest.assembly.network import Network
from homegrove_ingest.assembly.plane import Floats, Indices, Shapes
from homegrove_ingest.survey import MOST_LEVELS, Feature

NO_COUNTERS = Counters(
    junction=np.empty(0, np.int32), block=np.empty(0, np.int32), vehicles=np.empty(0)
)
_DETAIL_DEGREES = 5e-6
"""Half a metre: a feature is drawn no finer."""


def ground_table(
    network: Network,
    roads: Roads,
    features: Features,
    counters: Counters,
    *,
    walkable: NDArray[np.bool_] | bool = True,
) -> Ground:
    """The ground under a network. The segments that are not walkable have no doors either."""
    on_foot = np.where(walkable, network.column("has_doors") * HAS_DOORS, NO_WALKING)
    return Ground(
        road_class=_classes(network),
        level=_levels(network),
        access=(on_foot | network.column("bicycle")).astype(np.int8),
        roads=roads,
        counters=counters,
        features=features,
    )


def road_table(roads: Network, volumes: Floats) -> Roads:
    """The segments of a network that is driven on throughout."""
    first_point, points = drawing(roads.lines)
    streets = roads.streets
    speed_kmh = np.array([one.speed_kmh or USUAL_TRAFFIC[one.road_class][0] for one in streets])
    return Roads(
        road_class=_classes(roads),
        level=_levels(roads),
        speed_kmh=speed_kmh[roads.street].clip(1, 300).astype(np.float64),
        vehicles=volumes.round(1),
        block=roads.blocks.astype(np.int32),
        first_point=first_point,
        points=roads.plane.degrees(points),
    )


def counter_table(junction: Indices, block: NDArray[np.int32], vehicles: Floats) -> Counters:
    """One row for each junction and block, in order, less the junctions that are numbered -1."""
    _, rows = np.unique(np.c_[junction, block], axis=0, return_index=True)
    rows = rows[junction[rows] >= 0]
    return Counters(
        junction=junction[rows].astype(np.int32),
        block=block[rows],
        vehicles=np.maximum(vehicles[rows].round(1), 1.0),
    )


def feature_table(features: list[Feature]) -> Features:
    """A row for each part of each feature."""
    shapes = shapely.simplify(np.array([one.shape for one in features], object), _DETAIL_DEGREES)
    parts, owner = shapely.get_parts(shapes, return_index=True)
    is_drawn = np.isin(shapely.get_type_id(parts), (1, 2, 3)) & ~shapely.is_empty(parts)
    parts, owner = parts[is_drawn], owner[is_drawn]
    is_area = shapely.get_dimensions(parts) == 2
    parts[is_area] = shapely.boundary(parts[is_area])
    lines, part = shapely.get_parts(parts, return_index=True)
    first_point, points = drawing(lines)
    return Features(
        kind=np.array([FEATURE_KINDS.index(features[at].kind) for at in owner], np.int8),
        name=[features[at].name for at in owner],
        first_line=part.searchsorted(np.arange(len(parts) + 1)).astype(np.int32),
        first_point=first_point,
        points=points.round(7),
    )


def drawing(lines: Shapes) -> tuple[NDArray[np.int32], Floats]:
    """Lines as the city file holds them: where each one's points start, and all the points."""
    first_point = np.r_[0, shapely.get_num_coordinates(lines).cumsum()].astype(np.int32)
    return first_point, shapely.get_coordinates(lines)


def _classes(network: Network) -> NDArray[np.int8]:
    codes = np.array([ROAD_CLASSES.index(street.road_class) for street in network.streets], np.int8)
    return codes[network.street]


def _levels(network: Network) -> NDArray[np.int8]:
    return network.column("level").clip(-MOST_LEVELS, MOST_LEVELS).astype(np.int8)
