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
_SAMPLES = 3
_MOST_CHEAP_RIDES = 3
_MOST_CHEAP_WALKS = 6
"""The work of an exact tree trebles with each need."""
_WALKS_A_PLACE = 3
"""A fixed place may lie across the city, so it counts as so many needs."""


def is_costly_to_try(search: Request) -> bool:
    """Whether it may take tens of milliseconds on one listing, and not a few.

    This says which bookmark a watch follows, so it depends on nothing but the search.
    """
    needs = [need if isinstance(need, Need) else Need(kind=need) for need in search.needs]
    walked = [need for need in needs if need.by == "walk"]
    if search.confidence or len(needs) - len(walked) > _MOST_CHEAP_RIDES:
        return True
    kinds = sum(need.kind is not None for need in walked)
    places = len(walked) - kinds + bool(search.start or search.end)
    is_large = places > 1 or kinds + _WALKS_A_PLACE * places > _MOST_CHEAP_WALKS
    return search.rank_by == "tree" and is_large


def refuse_too_costly(search: Request, atlas: Atlas) -> None:
    """Try a costly search on a few places in the city; raise `SearchError` if it takes too much."""
    if not is_costly_to_try(search):
        return
    anywhere = msgspec.structs.replace(search, filter={}, within=None, max_noise_db=None)
    junctions, rows = atlas.junctions, atlas.junctions.everything.rows
    sample = rows[np.linspace(0, len(rows) - 1, _SAMPLES + 2, dtype=int)[1:-1]].tolist()
    homes = [Listing(row, junctions.lat.item(row), junctions.lon.item(row)) for row in sample]
    stock = Listings(atlas.live, atlas.finder, homes)
    for row in stock.everything.rows.tolist():
        meter = Meter(MOST_WORK_A_LISTING)
        # That the search finds nothing at one place is no reason to refuse it.
        with suppress(HomegroveError):
            Trial(anywhere, atlas, meter).result_for(stock, row)
        if meter.total > MOST_WORK_A_LISTING:
            problem = f"A watch may take {MOST_WORK_A_LISTING:g} units of work for each listing."
            advice = "Ask for fewer needs, tighter limits or a lower `confidence`."
            raise SearchError("over_budget", f"{problem} This one takes more. {advice}")
