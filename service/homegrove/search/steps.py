"""One search in four steps: candidates, limits, score and presentation.

This is the only module that knows all four. It hands each step just what that step uses.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from homegrove.messages.reply import Reply, Result, SearchError
from homegrove.messages.request import AREA_SPACING_M, Request
from homegrove.messages.values import Position
from homegrove.search import prices
from homegrove.search.atlas import Atlas
from homegrove.search.candidates.brought import Listings
from homegrove.search.candidates.homes import Stock
from homegrove.search.candidates.source import Candidates
from homegrove.search.direct import errand, sketched
from homegrove.search.journeys.trips import Trips
from homegrove.search.limits.chosen import Limits
from homegrove.search.limits.limit import passing
from homegrove.search.meter import Meter, MeteredBudget
from homegrove.search.needs.paths import Inside, Needs
from homegrove.search.needs.places import Places
from homegrove.search.plan import DIRECT, choose_score, default_budget
from homegrove.search.presentation.areas import choose_areas
from homegrove.search.presentation.homes import choose_homes
from homegrove.search.presentation.spacing import Spacing
from homegrove.search.routes.ruler import Route
from homegrove.search.scores.chosen import Scoring
from homegrove.search.scores.score import Scored
from homegrove.steiner.graphs.kernel import Floats, indices

_DEFAULT_HOMES = 10


@dataclass(slots=True)
class Search:
    """Takes one request through the steps."""

    request: Request
    trips: Trips
    places: Places
    limits: Limits
    scoring: Scoring
    atlas: Atlas

    @classmethod
    def of(cls, request: Request, atlas: Atlas, meter: Meter) -> "Search":
        """Find a request's needs in the city, or raise `SearchError`. Valid until the next."""
        score, places = choose_score(request), Places(atlas.finder)
        meter.count("addresses", prices.addresses(request))
        groups = [atlas.catalogue.group(need, places) for need in request.needs]
        units = default_budget(request) if request.budget is None else request.budget
        needs = Needs(
            [group for group in groups if group.by == "walk"],
            atlas.streets,
            atlas.catalogue,
            atlas.cache,
            meter,
            lam=request.lam,
            max_walk_m=request.max_walk_m,
            walk_kmh=request.travel.walk_kmh,
        )
        trips = Trips(groups, needs, atlas.networks, request.travel)
        budget = MeteredBudget(min(units, atlas.max_budget), meter)
        scoring = Scoring(request, score, trips, places, budget)
        limits = Limits(request, trips, places, atlas.junctions, atlas.box)
        return cls(request, trips, places, limits, scoring, atlas)

    @property
    def needs(self) -> Needs:
        """Those that are walked."""
        return self.trips.needs

    def fill(self, reply: Reply) -> None:
        """Put the results in a reply."""
        self.trips.look_past_limits()
        self.trips.count_work(with_trees=self.scoring.name != "trips")
        if self.scoring.name in DIRECT:
            reply.results = self.results([Scored(self._direct, self.request.algorithm)])
        elif self.request.kind == "area":
            self._areas(reply)
        elif self.request.kind == "homes":
            self._homes(reply)
        else:
            self._heat(reply)

    def stock(self) -> Stock:
        """The homes to choose among, which have every attribute that the filter names."""
        stock = self._stock()
        # Live listings may yet come with any attribute, as long as there are none.
        if len(stock.lat) or self.request.source != "listings":
            for attribute in self.limits.attributes(stock):
                attribute.check()
        return stock

    def results(self, chosen: list[Scored], decibels: Floats | None = None) -> list[Result]:
        """What was chosen, as a reply gives it."""
        return self.atlas.describer.results(chosen, self.trips, self.request.include, decibels)

    def _areas(self, reply: Reply) -> None:
        request, junctions, wanted = self.request, self.atlas.junctions, self.request.limit or 1
        region = self.limits.region()
        inside = Candidates(junctions, region.junctions) if region else junctions.everything
        ceilings, scarcest = self.limits.ceilings(inside=region), self._by_scarcest(region)
        spacing_m, centres, qualifying = request.spacing_m or AREA_SPACING_M, None, None
        if ceilings:
            qualifying = passing(inside, ceilings)
            centres = np.zeros(len(junctions.lat), np.bool_)
            centres[qualifying.rows] = True
        score = self.scoring.for_areas(region, scarcest, centres)

        def others(taken: list[Position]) -> Iterator[Scored]:
            """Trees through each junction that passes, or else by each of the scarcest need."""
            roots = qualifying or scarcest
            spacing = Spacing(roots, spacing_m if qualifying else None)
            ranked = self.scoring.kept(score.ranking(roots, 2 * wanted, spacing.ruled_out))
            return spacing.clear_of(taken, ranked)

        reply.results = self.results(choose_areas(score.best(), others, wanted, spacing_m))
        if not reply.results and ceilings:
            reply.hint = self.limits.hint(
                inside, self.limits.ceilings(inside=region, for_hint=True)
            )

    def _by_scarcest(self, region: Inside | None) -> Candidates:
        """The junctions at the walked need that has fewest places in the city."""
        members = min((one.members for one in self.needs.groups), key=len, default=indices([]))
        rows = np.unique(self.atlas.live.standing_at(members))
        rows = rows[np.isin(rows, region.junctions, kind="sort")] if region else rows
        return Candidates(self.atlas.junctions, rows)

    def _homes(self, reply: Reply) -> None:
        request, stock = self.request, self.stock()
        if self.scoring.name != "trips":
            self.needs.meter.count("solving", prices.sifting(len(stock.lat), len(request.needs)))
        homes, wanted = self.limits.passing(stock), request.limit or _DEFAULT_HOMES
        spacing = Spacing(homes, request.spacing_m)
        # The work is sized for one page whatever the offset, so all pages are of one ranking.
        is_own = request.source == "listings" or not len(self.atlas.homes.lat)
        rivals = stock if is_own else self.atlas.homes
        ranking = self.scoring.ranking(homes, rivals.everything, wanted, spacing.ruled_out)
        reply.matching = int(ranking.reached.sum())
        if not reply.matching:
            reply.hint = self.limits.hint(stock.everything, self.limits.on(stock, for_hint=True))
        chosen = choose_homes(homes, ranking.cheapest_first, spacing, request.offset, wanted)
        score_used_noise = self.scoring.name == "trips" and request.lam < 1
        rows = homes.rows[[home.candidate for home in chosen]]
        reply.results = self.results(chosen, stock.noise_db(rows) if score_used_noise else None)
        for result, home in zip(reply.results, chosen, strict=True):
            result.home = stock.home(homes.rows.item(home.candidate))
        cut_off = homes.rows[~ranking.reached]
        if request.listings and (self.needs.is_limited or self.trips.has_rides):
            cut_off = stock.everything.rows[~self.trips.reach_all(stock.everything)]
        if request.source == "listings":
            reply.listings_version = self.atlas.listings.version
        reply.unplaced = stock.unplaced(cut_off)
        is_exact = ranking.is_exact and all(home.is_exact for home in chosen)
        reply.scores = "exact" if is_exact else "approximate"

    def _heat(self, reply: Reply) -> None:
        junctions = self.atlas.junctions
        spots = self.limits.passing(junctions)
        costs, is_exact = self.scoring.for_heat(spots).costs(spots)
        if costs.min(initial=math.inf) == math.inf:
            reply.hint = self.limits.hint(junctions.everything, self.limits.on(for_hint=True))
        within = self.limits.within() if self.request.grid == "within" else None
        grid = self.atlas.grids.over(within.bounds if within else None)
        reply.heat = grid.heat(spots.rows, costs)
        reply.scores = "exact" if is_exact else "approximate"

    def _direct(self) -> Route:
        request = self.request
        if self.scoring.name == "sketch":
            return sketched(self.needs, request.algorithm)
        if request.start is None:
            problem = "Errands need `from`, the place where the walk starts."
            raise SearchError("invalid_field", problem)
        start = self.places.spot(request.start)
        end = self.places.spot(request.end) if request.end else start
        return errand(self.needs, self.scoring.budget, start, end)

    def _stock(self) -> Stock:
        atlas = self.atlas
        if self.request.source == "listings":
            if atlas.listings.version is None:
                problem = "This worker cannot read the live listings; its log says why."
                raise SearchError("unavailable", problem)
            atlas.listings.settle()
            return atlas.listings
        if self.request.listings is not None:
            return Listings(atlas.live, atlas.finder, self.request.listings)
        if not len(atlas.homes.lat):
            problem = f"{atlas.live.city.name} lists no homes; send your own as `listings`"
            raise SearchError("no_homes", f'{problem}, or set "source": "listings".')
        return atlas.homes
