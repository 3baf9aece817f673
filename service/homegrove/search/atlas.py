"""What is worked out once for a city, and serves every search."""

from homegrove.city.live import LiveCity
from homegrove.search.candidates.homes import CityHomes
from homegrove.search.candidates.live import LiveListings
from homegrove.search.candidates.source import all_junctions
from homegrove.search.journeys.trips import Networks
from homegrove.search.needs.cache import TreeCache
from homegrove.search.needs.catalogue import Catalogue
from homegrove.search.needs.places import Finder
from homegrove.search.presentation.heat import Grid
from homegrove.search.presentation.results import Describer
from homegrove.search.streets import Streets


class Atlas:
    """For one thread at a time. `max_budget` is the most work that a request gets."""

    def __init__(self, live: LiveCity, cache: TreeCache, max_budget: float) -> None:
        self.live, self.cache, self.max_budget = live, cache, max_budget
        self.locator = live.gazetteer.locator
        self.catalogue, self.finder = Catalogue(live), Finder(live)
        self.junctions, self.homes = all_junctions(live), CityHomes(live)
        self.listings = LiveListings(live, self.finder)
        self.streets = Streets(live, [])
        self.networks = Networks(live)
        self.describer, self.grid = Describer(live), Grid(live.city, self.locator)
