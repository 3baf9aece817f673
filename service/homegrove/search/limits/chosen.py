"""The limits that one request sets."""

from dataclasses import dataclass

from homegrove.messages.reply import Hint, SearchError
from homegrove.messages.request import Box, Request
from homegrove.search.candidates.homes import Stock
from homegrove.search.candidates.source import Candidates, Source
from homegrove.search.journeys.trips import Trips
from homegrove.search.limits.attributes import Attribute
from homegrove.search.limits.ceilings import ceilings_of
from homegrove.search.limits.hint import hint_for
from homegrove.search.limits.limit import Limit, passing
from homegrove.search.limits.region import Within
from homegrove.search.limits.sure_walks import SureWalks, require_certain
from homegrove.search.needs.paths import Inside, Walks
from homegrove.search.needs.places import Places
from homegrove.steiner.errors import InfeasibleError


@dataclass(slots=True)
class Limits:
    """Each is made when it is asked for."""

    request: Request
    trips: Trips
    places: Places
    junctions: Source
    city_box: Box

    def on(self, stock: Stock | None = None, *, for_hint: bool = False) -> list[Limit]:
        """All of them, cheapest to check first: on the homes of a stock, or else on junctions."""
        attributes = self.attributes(stock) if stock else []
        return [*filter(None, [self.within()]), *attributes, *self.ceilings(for_hint=for_hint)]

    def passing(self, source: Source) -> Candidates:
        """Those of a stock's homes, or of the junctions, that all of them allow."""
        within, limits = self.within(), self.on(source if isinstance(source, Stock) else None)
        return passing(source.near(within.bounds) if within else source.everything, limits)

    def region(self) -> Inside | None:
        """The junctions inside `within`, if that is given."""
        if not (within := self.within()):
            return None
        return Inside(passing(self.junctions.near(within.bounds), [within]).rows, within.holds)

    def attributes(self, stock: Stock) -> list[Attribute]:
        """One for each entry of the filter."""
        return [Attribute(stock, name, wish) for name, wish in self.request.filter.items()]

    def within(self) -> Within | None:
        """The region, if there is one."""
        region = self.request.within
        return Within(region, self.places, self.city_box) if region else None

    def ceilings(self, *, inside: Inside | None = None, for_hint: bool = False) -> list[Limit]:
        """The limits that hold at the centre of an area as they do at a home."""
        request, trips = self.request, self.trips
        if not (trips.needs.is_limited or trips.has_rides or request.max_noise_db):
            return []
        walks = Walks(trips.needs, inside)
        walks_m = walks.metres if inside else None
        if request.confidence:
            walks_m = SureWalks(walks, request.confidence, past_limits=for_hint).metres
            for group in trips.groups:
                require_certain(group, trips.needs.catalogue)
        return list(ceilings_of(request, trips, walks_m))

    def hint(self, candidates: Candidates, limits: list[Limit]) -> Hint | None:
        """What to loosen when nothing passes. It is an error if no limit is to blame."""
        connected = candidates.only(self.trips.reach_all(candidates))
        if len(candidates.rows) and not len(connected.rows):
            raise InfeasibleError
        try:
            return hint_for(connected, limits)
        except SearchError:
            # Under `confidence` the search past the limits may be too large; the answer stands.
            return None
