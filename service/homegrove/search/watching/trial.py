"""A watch's search, tried on some homes. It looks no farther than the limits."""

import math
from itertools import islice

import numpy as np

from homegrove.messages.reply import Result
from homegrove.messages.request import Request
from homegrove.search.atlas import Atlas
from homegrove.search.candidates.homes import Stock
from homegrove.search.candidates.source import Candidates
from homegrove.search.limits.limit import passing
from homegrove.search.meter import Meter
from homegrove.search.steps import Search
from homegrove.steiner.graphs.kernel import indices


class Trial:
    """Raises `SearchError` as a search would. Valid until the engine's next search or trial.

    Without a meter its work has no limit: a watch that is stored keeps running.
    """

    def __init__(self, request: Request, atlas: Atlas, meter: Meter | None = None) -> None:
        self._search = search = Search.of(request, atlas, meter or Meter())
        self._atlas, self._scoring, self.trips = atlas, search.scoring, search.trips

    def check(self) -> None:
        """Raise what a search for homes would, as far as that takes no search."""
        self._search.limits.on(self._search.stock())
        self.check_city()

    def check_city(self) -> None:
        """The part of `check` that does not depend on the listings."""
        search, score = self._search, self._scoring.name
        search.limits.on()
        if score == "commute":
            self._scoring.work()
        if search.request.max_noise_db or (score == "trips" and search.request.lam < 1):
            self._atlas.homes.noise_db(indices([]))

    def passing(self, stock: Stock | None, homes: Candidates) -> Candidates:
        """Those that the limits allow, of some homes of a stock or else of some junctions."""
        return passing(homes, self._search.limits.on(stock))

    def reaching(self, stock: Stock, homes: Candidates) -> Candidates:
        """Those that pass, and from which there is a way to every need: all that are ranked."""
        homes, score = self.passing(stock, homes), self._scoring.name
        if not len(homes.rows):
            return homes
        if score == "commute" or (score == "confidence" and self.trips.needs.groups):
            return homes.only(self._scoring.scout(homes).floors < math.inf)
        return homes.only(self.trips.reach_all(homes))

    def result_for(self, stock: Stock, row: int) -> Result | None:
        """One home as a reply would give it, but held against no others; None if it fails."""
        home = self.passing(stock, Candidates(stock, indices([row])))
        if not len(home.rows):
            return None
        if self._scoring.name == "tree":
            self.trips.needs.cap_trees_for(home.joins)
        ranking = self._scoring.ranking(home, None, 1, np.zeros(1, np.bool_))
        if not (chosen := list(islice(ranking.cheapest_first, 1))):
            return None
        # A listing is told to many watches, and its stock works out its noise once.
        (result,) = self._search.results(chosen, home.noise_db if self._atlas.live.noise else None)
        result.home = stock.home(row)
        return result
