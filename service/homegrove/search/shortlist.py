"""The homes that a request wants ranked: the city's or its own listings, after its filters."""

import numpy as np

from homegrove.city.model import Homes
from homegrove.search.decode import did_you_mean, plain
from homegrove.search.needs import PLACE_REACH_M, Spot
from homegrove.search.query import Query
from homegrove.search.region import inside
from homegrove.search.reply import Home, SearchError, Unplaced
from homegrove.search.request import Cell, Condition, Listing, Place, Range
from homegrove.steiner.kernel import Flags

_DEFAULT_HOMES = 10


class Shortlist:
    """Home `i` of the shortlist stands at `junctions[i]`."""

    def __init__(self, query: Query) -> None:
        request, self._listings = query.request, query.request.listings
        self.wanted = request.limit or _DEFAULT_HOMES
        self.unplaced: list[Unplaced] = []
        self._table = table = query.live.city.homes
        if self._listings is not None:
            self._table = table = self._place(query, self._listings)
        elif not table.ids:
            problem = f"{query.live.city.name} lists no homes; send your own as `listings`."
            raise SearchError("no_homes", problem)
        kept = (table.junction >= 0) & inside(request.within, table.lat, table.lon)
        for name, condition in request.filter.items():
            kept &= self._passes(name, condition)
        rows = np.flatnonzero(kept)
        self._rows = rows[query.may_walk(table.junction[rows])]
        self.junctions = table.junction[self._rows]

    def spot(self, index: int) -> Spot:
        """Where a home is."""
        table, row = self._table, self._rows.item(index)
        place = Place(table.lat.item(row), table.lon.item(row), table.address[row])
        return Spot(place, table.junction.item(row), table.access_m.item(row))

    def home(self, index: int) -> Home:
        """What is known of a home."""
        table, row = self._table, self._rows.item(index)
        if self._listings:
            listing = self._listings[row]
            return Home(id=listing.id, address=listing.address, attributes=listing.attributes)
        cells: dict[str, Cell] = {name: column[row] for name, column in table.attributes.items()}
        return Home(id=table.ids[row], address=table.address[row], attributes=cells)

    def report_cut_off(self, reached: Flags) -> None:
        """Note the listings from which some need cannot be reached."""
        for index in np.flatnonzero(~reached).tolist() if self._listings else ():
            reason = "No open street leads from it to every need."
            self.unplaced.append(Unplaced(self.home(index).id, reason))

    def _place(self, query: Query, listings: list[Listing]) -> Homes:
        locator = query.live.gazetteer.locator
        lat, lon = (
            np.array([listing.lat or 0.0 for listing in listings], np.float64),
            np.array([listing.lon or 0.0 for listing in listings], np.float64),
        )
        junction, access_m = locator.snap(lat, lon, PLACE_REACH_M)
        looks_swapped = np.zeros(len(listings), np.bool_)
        if len(far := np.flatnonzero(junction < 0)):
            looks_swapped[far] = locator.snap(lon[far], lat[far], PLACE_REACH_M)[0] >= 0
        for row, listing in enumerate(listings):
            if listing.lat is None or listing.lon is None:
                junction[row] = -1
                self.unplaced.append(Unplaced(listing.id, "It has no position."))
            elif junction[row] < 0:
                reason = f"It is over {PLACE_REACH_M:g} m from any street"
                hint = "; lat and lon look swapped." if looks_swapped[row] else "."
                self.unplaced.append(Unplaced(listing.id, reason + hint))
        return Homes(
            ids=[str(listing.id) for listing in listings],
            address=[listing.address for listing in listings],
            lat=lat,
            lon=lon,
            junction=junction,
            access_m=access_m,
            attributes={},
        )

    def _passes(self, name: str, condition: Condition) -> Flags:
        key, listings = plain(name), self._listings
        known = (
            {n for one in listings for n in one.attributes} if listings else self._table.attributes
        )
        if not (found := next((n for n in known if plain(n) == key), None)):
            hint = did_you_mean(name, known) or f" They have: {', '.join(sorted(known)) or 'none'}."
            raise SearchError("unknown_attribute", f"The homes have no attribute {name!r}.{hint}")
        cells = (
            [one.attributes.get(found) for one in listings]
            if listings
            else self._table.attributes[found]
        )
        if isinstance(condition, Range):
            numbers = np.array([cell if isinstance(cell, float) else np.nan for cell in cells])
            low = -np.inf if condition.min is None else condition.min
            high = np.inf if condition.max is None else condition.max
            return (numbers >= low) & (numbers <= high)
        allowed = set(map(plain, condition if isinstance(condition, list) else [condition]))
        return np.array([plain(cell) in allowed for cell in cells], np.bool_)
