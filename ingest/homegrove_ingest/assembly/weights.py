"""Each junction's traffic and exposure, and the scales that turn them into weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from homegrove.city.model import Scale
from homegrove_ingest.assembly.beside import traffic_beside
from homegrove_ingest.assembly.counts import Counted
from homegrove_ingest.assembly.cutting import Cut
from homegrove_ingest.assembly.network import Network
from homegrove_ingest.assembly.plane import Floats
from homegrove_ingest.assembly.volumes import estimate_volumes, through_junctions

# Constants, not statistics of the data: no outlier moves them, and costs compare across cities.
LENGTH_SCALE = Scale(offset=0.0, span=1000.0)
TRAFFIC_SCALE = Scale(offset=0.0, span=10_000.0)


@dataclass(frozen=True)
class JunctionTraffic:
    """Columns of `Junctions`, for the junctions of a cut network."""

    vehicles: Floats
    measured: NDArray[np.bool_]
    exposure: Floats


def junction_traffic(
    network: Network, counted: Counted, walkable: NDArray[np.bool_], cut: Cut
) -> JunctionTraffic:
    """Take a junction's count, or else what its streets carry; then listen for louder roads."""
    volumes = estimate_volumes(network, counted)
    is_counted = ~np.isnan(counted.segments)
    all_counted = (network.sum_at_junctions(is_counted) > 0) & (
        network.sum_at_junctions((volumes > 0) & ~is_counted) == 0
    )
    has_count = ~np.isnan(counted.junctions)
    passing = np.where(has_count, counted.junctions, through_junctions(network, volumes))
    own = np.r_[passing, volumes[walkable][cut.split]]
    measured = np.r_[has_count | all_counted, is_counted[walkable][cut.split]]

    road, motorway = traffic_beside(network, volumes, cut.network.xy)
    vehicles = np.maximum(np.where(measured, own, np.maximum(own, road)), motorway)
    return JunctionTraffic(
        vehicles=vehicles.round(),
        measured=measured & (vehicles == own),
        exposure=_exposure(cut.network, vehicles),
    )


def _exposure(network: Network, vehicles: Floats) -> Floats:
    """The mean length of a junction's segments in kilometres.

    Along a street, exposures add up to its length however many junctions it is drawn with. A
    segment that leads somewhere quieter counts for less, so that a long trail is not charged for
    the arterial at its end.
    """
    level = vehicles[network.ends] + 1
    length = LENGTH_SCALE.weigh(network.length_m)[:, None]
    loud_length = length * level.min(axis=1, keepdims=True) / level
    total = np.bincount(network.ends.ravel(), loud_length.ravel(), len(vehicles))
    return np.asarray((total / np.maximum(network.degree, 1)).round(7))
