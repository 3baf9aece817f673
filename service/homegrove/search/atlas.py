"""What is worked out once for a city, and serves every search."""

from collections.abc import Callable, Iterator
from functools import partial

from homegrove.city.live import LiveCity
from homegrove.search.candidates.homes import CityHomes
from homegrove.search.candidates.live import LiveListings
from homegrove.search.candidates.source import Junctions
from homegrove.search.journeys.trips import Networks
from homegrove.search.needs.cache import TreeCache
from homegrove.search.needs.catalogue import Catalogue
from homegrove.search.needs.places import Finder
from homegrove.search.presentation.heat import Grids
from homegrove.search.presentation.results import Describer
from homegrove.search.streets import Streets
from homegrove.travel.transit import prepare_transit


class Atlas:
    """For one thread at a time. `max_budget` is the most work that a request's solver gets."""

    def __init__(self, live: LiveCity, cache: TreeCache, max_budget: float) -> None:
        self.live, self.cache, self.max_budget = live, cache, max_budget
        self.traffic_version = 0
        self.catalogue = live.once(Catalogue, lambda: Catalogue(live))
        self.finder = live.once(Finder, lambda: Finder(live))
        self.grids = live.once(Grids, lambda: Grids(live.city, live.locator))
        self.box = self.grids.whole.box
        self.junctions, self.homes = Junctions(live), CityHomes(live)
        self.listings = LiveListings(live, self.finder)
        self.streets, self.networks = Streets(live, []), Networks(live)
        self.describer = Describer(live)

    def preparations(self) -> Iterator[Callable[[], object]]:
        """What some search would otherwise wait for, most wanted first. Any thread may do them."""
        live, city = self.live, self.live.city
        yield lambda: (self.describer.labels, self.describer.quietness.city_wide)
        yield lambda: self.finder.join(city.junctions.lat[:1], city.junctions.lon[:1], [])
        if city.ground:
            yield self.homes.ingested_noise
        yield live.gazetteer.warm
        if city.timetable and "weekday" in city.timetable.days:
            yield partial(prepare_transit, live, city.timetable, "weekday")
        yield lambda: self.grids.whole.links
        if city.ground:
            yield self.junctions.ingested_noise
        yield lambda: self.finder.book.warm()  # noqa: PLW0108 - the book is made only then
