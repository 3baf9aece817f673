"""Placing counts on the network: by id before position, and the newest of each place."""

from dataclasses import dataclass

import numpy as np
import shapely

from homegrove_ingest.assembly.network import Network
from homegrove_ingest.assembly.plane import Floats
from homegrove_ingest.survey import Count

COUNT_WITHIN_M = 30


@dataclass(frozen=True)
class Counted:
    """Vehicles a day, NaN where nobody counted."""

    junctions: Floats
    segments: Floats


def place_counts(network: Network, counts: list[Count]) -> Counted:
    """Give each junction and segment its best count, and tally the others."""
    driven = network.column("road_class") != "path"
    roads = network.only(driven)
    on_road = np.flatnonzero(roads.degree)
    at_junctions = [count for count in counts if count.at == "junction"]
    on_segments = [count for count in counts if count.at == "segment"]

    junction_of = {key: [junction] for junction, key in enumerate(network.junction_ids)}
    segments_of: dict[str, list[int]] = {}
    for segment, key in enumerate(network.column("id")):
        segments_of.setdefault(key, []).append(segment)

    # A count at a crossroads belongs there, not to a nearer node where a footpath crosses.
    near_junction = _nearest(network, at_junctions, on_road, junctions=True)
    crossroads = _nearest(network, at_junctions, np.flatnonzero(roads.degree > 2), junctions=True)
    near_segment = _nearest(network, on_segments, np.flatnonzero(driven), junctions=False)
    return Counted(
        junctions=_choose(at_junctions, junction_of, near_junction | crossroads, len(network.xy)),
        segments=_choose(on_segments, segments_of, near_segment, len(network.ends)),
    )


def _nearest(
    network: Network, counts: list[Count], among: np.ndarray, *, junctions: bool
) -> dict[int, list[int]]:
    if not counts:
        return {}
    targets = shapely.points(network.xy[among]) if junctions else network.lines[among]
    found, target = shapely.STRtree(np.asarray(targets)).query_nearest(
        network.plane.shapes([count.point for count in counts]),
        max_distance=COUNT_WITHIN_M,
        all_matches=False,
    )
    return {row: [place] for row, place in zip(found.tolist(), among[target].tolist(), strict=True)}


def _choose(
    counts: list[Count], by_id: dict[str, list[int]], nearby: dict[int, list[int]], size: int
) -> Floats:
    def preference(row: int) -> tuple[bool, float, float]:
        count = counts[row]
        return count.id in by_id, count.date.timestamp() if count.date else -np.inf, count.vehicles

    vehicles = np.full(size, np.nan)
    for row in sorted(range(len(counts)), key=preference, reverse=True):
        count = counts[row]
        places = by_id.get(count.id) or nearby.get(row)
        if not places:
            count.tally.drop(f"no such id, and no road within {COUNT_WITHIN_M} m", count.rows)
        elif np.isnan(vehicles[places[0]]):
            vehicles[places] = count.vehicles
        else:
            count.tally.drop("the place has a newer or surer count", count.rows)
    return vehicles
