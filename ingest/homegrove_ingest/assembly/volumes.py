"""Vehicles a day on every segment, from the few that were counted.

In logarithms, a segment's volume is a prior plus a residual. The prior is a ridge regression on
road class and the shape of the street; with no counts it is the table of typical volumes. The
residuals of counted segments spread along their street, and fade with distance.
"""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from homegrove_ingest.assembly.counts import Counted
from homegrove_ingest.assembly.counts.roads import TYPICAL_VEHICLES, typical_vehicles
from homegrove_ingest.assembly.network import Network, components
from homegrove_ingest.assembly.plane import Floats, Indices

_RIDGE = 5.0
"""The typical volumes weigh as much as this many counts."""
_FADE_M = 1500.0
"""The distance along a street over which a count loses most of its say."""
_COUNT_WEIGHT = 8.0
_JUNCTION_WEIGHT = 4.0


def estimate_volumes(network: Network, counted: Counted) -> Floats:
    """Each segment's count if it has one, and otherwise an estimate."""
    typical = typical_vehicles(network)
    driven = typical > 0
    volumes = np.zeros(len(typical))
    if driven.any():
        roads = network.only(driven)
        volumes[driven] = _estimate(
            roads, typical[driven], counted.segments[driven], counted.junctions
        )
    return np.where(np.isnan(counted.segments), volumes, counted.segments)


def _estimate(roads: Network, typical: Floats, counts: Floats, junction_counts: Floats) -> Floats:
    neighbours = _same_street(roads)
    features = _features(roads, neighbours)

    def fit(vehicles: Floats, weight: Floats) -> Floats:
        observed = np.log(np.maximum(np.nan_to_num(vehicles), 1) / typical)
        weighted = features.T * weight / _COUNT_WEIGHT
        ridge = _RIDGE * np.eye(features.shape[1])
        prior = features @ np.linalg.solve(weighted @ features + ridge, weighted @ observed)
        residual = _spread_along(roads, neighbours, observed - prior, weight)
        return np.asarray(typical * np.exp(prior + residual))

    is_counted = ~np.isnan(counts)
    volumes = np.where(is_counted, counts, fit(counts, is_counted * _COUNT_WEIGHT))
    implied, say = _share_junction_counts(roads, volumes, junction_counts)
    return fit(np.where(is_counted, counts, implied), np.where(is_counted, _COUNT_WEIGHT, say))


def _same_street(roads: Network) -> Indices:
    """Pairs of segments that meet, and have one name or, unnamed, one class."""
    numbers: dict[tuple[str, str], int] = {}
    keys = [(street.name, "" if street.name else street.road_class) for street in roads.streets]
    name = np.array([numbers.setdefault(key, len(numbers)) for key in keys])[roads.street]
    meeting = roads.ends.ravel() * len(numbers) + name.repeat(2)
    order = np.argsort(meeting, kind="stable")
    same = np.flatnonzero(np.diff(meeting[order]) == 0)
    return np.column_stack([order[same], order[same + 1]]) // 2


def _features(roads: Network, neighbours: Indices) -> Floats:
    """Road class, how long the street is for its class, and whether it leads anywhere."""
    street = components(neighbours, len(roads.ends))
    reach = np.log(np.bincount(street, roads.length_m)[street] + 100)
    dead_end = (roads.degree[roads.ends] == 1).any(axis=1)
    road_class = roads.column("road_class")
    columns = [dead_end, np.bincount(street, dead_end)[street] > 0]
    for name in TYPICAL_VEHICLES:
        member = road_class == name
        if member.any():
            columns += [member, member * (reach - np.median(reach[member]))]
    return np.column_stack(columns).astype(np.float64)


def _spread_along(roads: Network, neighbours: Indices, residual: Floats, weight: Floats) -> Floats:
    """The mean of a Gaussian Markov field along each street, given weighted observations."""
    length = np.maximum(roads.length_m, 1) / _FADE_M
    first, second = neighbours.T
    size = len(length)
    links = coo_array((1 / (length[first] + length[second]), (first, second)), shape=(size, size))
    both_ways = (links + links.T).tocsr()
    street = components(neighbours, size)
    # However short a street is, it is drawn toward the prior as firmly as a long one.
    pull = length / 2 + length / np.bincount(street, length)[street]
    precision = diags_array(both_ways.sum(axis=1) + pull + weight) - both_ways
    return np.atleast_1d(spsolve(precision.tocsc(), weight * residual)).astype(np.float64)


def _share_junction_counts(
    roads: Network, volumes: Floats, counts: Floats
) -> tuple[Floats, Floats]:
    """What the counts at its ends imply for each segment, and the weight of that.

    Each vehicle uses two of a junction's segments. The total says much about the busiest of
    them and little about a side street.
    """
    volumes = np.maximum(volumes, 1)
    share = volumes[:, None] / through_junctions(roads, volumes)[roads.ends]
    at_ends = counts[roads.ends]
    say = np.where(np.isnan(at_ends), 0, _JUNCTION_WEIGHT * share**2)
    implied = np.log(np.maximum(np.nan_to_num(at_ends) * share, 1))
    weight = say.sum(axis=1)
    return np.exp((say * implied).sum(axis=1) / np.maximum(weight, 1e-12)), weight


def through_junctions(network: Network, volumes: Floats) -> Floats:
    """The vehicles that pass each junction, given those on its segments."""
    return np.maximum(network.sum_at_junctions(volumes) / 2, network.max_at_junctions(volumes))
