"""A watch's limits that depend on the streets, taken apart so that watches can share them."""

import math

import msgspec
import numpy as np

from homegrove.messages.request import Need, Request, Travel
from homegrove.search.atlas import Atlas
from homegrove.search.watching.trial import Trial
from homegrove.steiner.graphs.kernel import Flags

Gate = bytes
"""The JSON of a search for homes, usually with a single need. Equal gates have equal bytes."""

_ROUGH_M, _FARTHEST_M = 25.0, 1e6
_decode = msgspec.json.Decoder(Request).decode


def gates_of(search: Request) -> list[Gate]:
    """A closure changes whether a home passes a search only by way of one of these."""
    if search.confidence or search.start or search.end:
        return [msgspec.json.encode(search)]
    return [_gate(need, search) for need in _needs(search)]


def rough_gates_of(search: Request) -> list[Gate]:
    """One for each need that has a limit. They are a little wider, and so more widely shared."""
    gates = []
    for need in _needs(search):
        if need.by != "walk":
            gates += [] if need.max_min is None else [_gate(need, search)]
            continue
        most_min = math.inf if need.max_min is None else need.max_min
        most_m = min(most_min * search.travel.walk_kmh * 1000 / 60, search.max_walk_m or math.inf)
        if most_m < _FARTHEST_M:
            rough = Request(max_walk_m=_ROUGH_M * (most_m // _ROUGH_M + 1))
            gates.append(_gate(msgspec.structs.replace(need, max_min=None), rough))
    return gates


def is_costly(search: Request | Gate) -> bool:
    """Whether it takes a search of the city, and not just a look at trees that are warm."""
    search = _decode(search) if isinstance(search, Gate) else search
    has_own_trees = any(need.kind is None or need.by != "walk" for need in _needs(search))
    return has_own_trees or bool(search.confidence or search.start or search.end)


def junctions_through(gate: Gate, atlas: Atlas) -> Flags:
    """By junction. A home passes a rough gate only if an end of its segment is flagged."""
    trial, flags = Trial(_decode(gate), atlas), np.zeros(len(atlas.junctions.lat), np.bool_)
    flags[trial.passing(None, atlas.junctions.everything).rows] = True
    (group,) = trial.trips.groups
    # From the same segment, a home need not pass either end.
    flags[group.members if group.is_inside_segment else []] = True
    return flags


def listings_through(gate: Gate, atlas: Atlas) -> Flags:
    """By row of the live listings, which must be settled."""
    stock, flags = atlas.listings, np.zeros(len(atlas.listings.lat), np.bool_)
    flags[Trial(_decode(gate), atlas).reaching(stock, stock.everything).rows] = True
    return flags


def _needs(search: Request) -> list[Need]:
    return [need if isinstance(need, Need) else Need(kind=need) for need in search.needs]


def _gate(need: Need, search: Request) -> Gate:
    travel = search.travel
    if need.by != "transit":
        bike_kmh = travel.bike_kmh if need.by == "bike" else Travel().bike_kmh
        travel = Travel(walk_kmh=travel.walk_kmh, bike_kmh=bike_kmh)
    alone = Request(
        kind="homes",
        source="listings",
        needs=[msgspec.structs.replace(need, name="", weight=None, chance=None)],
        max_walk_m=search.max_walk_m if need.by == "walk" else None,
        travel=travel,
    )
    return msgspec.json.encode(alone)
