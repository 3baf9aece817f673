"""What a watch costs for each listing: whether it is told behind the others, or is refused."""

from contextlib import suppress

import msgspec
import numpy as np

from homegrove.errors import HomegroveError
from homegrove.messages.reply import SearchError
from homegrove.messages.request import Listing, Need, Request
from homegrove.search.atlas import Atlas
from homegrove.search.candidates.brought import Listings
from homegrove.search.meter import Meter
from homegrove.search.watching.trial import Trial

MOST_WORK_A_LISTING = 500.0
_MOST_CHEAP_WORK = 4.0
_SAMPLES = (0.1, 0.5, 0.9)
"""How far along the city, from west to east, the places lie that a watch is tried on."""
_MOST_CHEAP_RIDES = 3
_MOST_CHEAP_WALKS = 6
"""The work of an exact tree trebles with each need."""
_WALKS_A_PLACE = 3
"""A fixed place may lie across the city, so it counts as so many needs."""


def looks_costly(search: Request) -> bool:
    """Whether its form alone shows that it may take tens of milliseconds on one listing.

    This says which bookmark a stored watch follows, so it must not change between releases.
    """
    needs = [need if isinstance(need, Need) else Need(kind=need) for need in search.needs]
    walked = [need for need in needs if need.by == "walk"]
    if search.confidence or len(needs) - len(walked) > _MOST_CHEAP_RIDES:
        return True
    kinds = sum(need.kind is not None for need in walked)
    places = len(walked) - kinds + bool(search.start or search.end)
    is_large = places > 1 or kinds + _WALKS_A_PLACE * places > _MOST_CHEAP_WALKS
    return search.rank_by == "tree" and is_large


def proves_costly(search: Request, atlas: Atlas) -> bool:
    """Try a search on a few places in the city. Raises `SearchError` if it takes far too much.

    Trips and rides are not tried: they take the same for any listing, which `looks_costly` knows.
    """
    walked = [need for need in search.needs if not isinstance(need, Need) or need.by == "walk"]
    if search.rank_by == "trips" or not walked:
        return False
    if not search.confidence:
        walked = list(map(_without_limit_on_kind, walked))
    anywhere = msgspec.structs.replace(
        search, needs=walked, filter={}, within=None, max_noise_db=None
    )
    stock = Listings(atlas.live, atlas.finder, atlas.live.once(_samples, lambda: _samples(atlas)))
    works = [_work(anywhere, atlas, stock, row) for row in stock.everything.rows.tolist()]
    return max(works, default=0) > _MOST_CHEAP_WORK


def _without_limit_on_kind(need: str | list[str] | Need) -> str | list[str] | Need:
    """Few places may pass that limit, and the work shows only at one that does."""
    if isinstance(need, Need) and need.kind is not None:
        return msgspec.structs.replace(need, max_min=None)
    return need


def _work(search: Request, atlas: Atlas, stock: Listings, row: int) -> float:
    meter = Meter(MOST_WORK_A_LISTING)
    # That the search finds nothing at one place is no reason to refuse it.
    with suppress(HomegroveError):
        Trial(search, atlas, meter).result_for(stock, row)
    if meter.total > MOST_WORK_A_LISTING:
        problem = f"A watch may take {MOST_WORK_A_LISTING:g} units of work for each listing."
        advice = "Ask for fewer needs, tighter limits or a lower `confidence`."
        raise SearchError("over_budget", f"{problem} This one takes more. {advice}")
    return meter.total


def _samples(atlas: Atlas) -> list[Listing]:
    lat, lon, rows = atlas.junctions.lat, atlas.junctions.lon, atlas.junctions.everything.rows
    eastward = rows[np.argsort(lon[rows], kind="stable")]
    chosen = (eastward.item(int(share * len(rows))) for share in _SAMPLES)
    return [Listing(row, lat.item(row), lon.item(row)) for row in chosen]
