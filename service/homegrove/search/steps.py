"""One search in four steps: candidates, limits, score and presentation.

This is the only module that knows all four. It hands each step just what that step uses.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from homegrove.messages.reply import Hint, Reply, Result, SearchError
from homegrove.messages.request import AREA_SPACING_M, Request
from homegrove.messages.values import Position
from homegrove.search.atlas import Atlas
from homegrove.search.candidates.brought import Listings
from homegrove.search.candidates.homes import Stock
from homegrove.search.candidates.source import Candidates
from homegrove.search.direct import errand, sketched
from homegrove.search.journeys.trips import Trips
from homegrove.search.limits.attributes import Attribute
from homegrove.search.limits.ceilings import ceilings_of
from homegrove.search.limits.hint import hint_for
from homegrove.search.limits.limit import Limit, passing
from homegrove.search.limits.region import Within
from homegrove.search.needs.paths import Needs, Posed, Walks
from homegrove.search.needs.places import Places, Spot
from homegrove.search.plan import DIRECT, Score, choose_score, default_budget
from homegrove.search.presentation.areas import choose_areas
from homegrove.search.presentation.homes import choose_homes
from homegrove.search.presentation.spacing import Spacing
from homegrove.search.routes.ruler import Route, Ruler
from homegrove.search.scores.commute import CommuteScore
from homegrove.search.scores.confidence import ConfidenceScore, SureWalks, require_certain
from homegrove.search.scores.nearby import Nearby
from homegrove.search.scores.score import (
    FindsAreas,
    MapsHeat,
    Ranking,
    RanksHomes,
    Scored,
    within_limits,
)
from homegrove.search.scores.scouts import CommuteScout, ConfidenceScout, Scout, TreeScout
from homegrove.search.scores.tree import TreeScore
from homegrove.search.scores.trips import BareScore, TripScore
from homegrove.steiner.algorithms import Options
from homegrove.steiner.errors import InfeasibleError
from homegrove.steiner.graphs.budget import Budget
from homegrove.steiner.graphs.kernel import Flags, Floats, indices

_DEFAULT_HOMES = 10


@dataclass(slots=True)
class Search:
    """Takes one request through the steps.

    `fill` answers it. The other methods serve watches, and search no farther than the limits.
    """

    request: Request
    score: Score
    trips: Trips
    places: Places
    budget: Budget
    atlas: Atlas

    @classmethod
    def of(cls, request: Request, atlas: Atlas) -> "Search":
        """Find a request's needs in the city, or raise `SearchError`. Valid until the next."""
        score, places = choose_score(request), Places(atlas.finder)
        groups = [atlas.catalogue.group(need, places) for need in request.needs]
        units = default_budget(request) if request.budget is None else request.budget
        needs = Needs(
            [group for group in groups if group.by == "walk"],
            atlas.streets,
            atlas.catalogue,
            atlas.cache,
            lam=request.lam,
            max_walk_m=request.max_walk_m,
            walk_kmh=request.travel.walk_kmh,
        )
        trips = Trips(groups, needs, atlas.networks, request.travel)
        return cls(request, score, trips, places, Budget(min(units, atlas.max_budget)), atlas)

    @property
    def needs(self) -> Needs:
        """Those that are walked."""
        return self.trips.needs

    def fill(self, reply: Reply) -> None:
        """Put the results in a reply."""
        self.trips.look_past_limits()
        if self.score in DIRECT:
            reply.results = self._results([Scored(self._direct, self.request.algorithm)])
        elif self.request.kind == "area":
            self._areas(reply)
        elif self.request.kind == "homes":
            self._homes(reply)
        else:
            self._heat(reply)

    def check(self) -> None:
        """Raise the `SearchError` that a search for homes would, as far as that takes no search."""
        self._limits(self._checked_stock())
        if self.score == "commute":
            self._work()
        if self.request.max_noise_db or (self.score == "trips" and self.request.lam < 1):
            self.atlas.homes.noise_db(indices([]))

    def passing(self, stock: Stock | None, homes: Candidates) -> Candidates:
        """Those that the limits allow, of some homes of a stock or else of some junctions."""
        return passing(homes, self._limits(stock))

    def reaching(self, stock: Stock, homes: Candidates) -> Candidates:
        """Those that pass, and from which there is a way to every need: all that are ranked."""
        homes = self.passing(stock, homes)
        if not len(homes.rows):
            return homes
        if self.score == "commute" or (self.score == "confidence" and self.needs.groups):
            return homes.only(self._scout(homes).floors < math.inf)
        return homes.only(self.trips.reach_all(homes))

    def result_for(self, stock: Stock, row: int) -> Result | None:
        """One home as a reply would give it, but held against no others; None if it fails."""
        home = self.passing(stock, Candidates(stock, indices([row])))
        if not len(home.rows):
            return None
        if self.score == "tree":
            self.needs.only_for(home.joins)
        ranking = self._ranking(home, None, 1, np.zeros(1, np.bool_))
        if not (chosen := list(islice(ranking.cheapest_first, 1))):
            return None
        # A listing is told to many watches, and its stock works out its noise once.
        (result,) = self._results(chosen, home.noise_db if self.atlas.live.noise else None)
        result.home = stock.home(row)
        return result

    def _areas(self, reply: Reply) -> None:
        request, junctions, wanted = self.request, self.atlas.junctions, self.request.limit or 1
        within = self._within()
        ceilings = self._ceilings(inside=within)
        posed = self.needs.on_streets(inside=within.holds if within else None)
        spacing_m, centres, qualifying = request.spacing_m or AREA_SPACING_M, None, None
        if ceilings:
            inside = passing(junctions.everything, [within] if within else [])
            qualifying = passing(inside, ceilings)
            centres = np.zeros(len(junctions.lat), np.bool_)
            centres[qualifying.rows] = True
        score = self._on_trees(posed, centres)

        def others(taken: list[Position]) -> Iterator[Scored]:
            """Trees through each junction that passes, or else by each of the scarcest need."""
            members = (group.members for group in self.needs.groups)
            roots = qualifying or Candidates(
                junctions, posed.streets.junctions_of(min(members, key=len))
            )
            spacing = Spacing(roots, spacing_m if qualifying else None)
            ranked = self._kept(score.ranking(roots, 2 * wanted, spacing.ruled_out))
            return spacing.clear_of(taken, ranked)

        reply.results = self._results(choose_areas(score.best(), others, wanted, spacing_m))
        if not reply.results and ceilings:
            reply.hint = self._hint(inside, self._ceilings(inside=within, for_hint=True))

    def _homes(self, reply: Reply) -> None:
        request, stock = self.request, self._checked_stock()
        homes, wanted = self.passing(stock, stock.everything), request.limit or _DEFAULT_HOMES
        spacing = Spacing(homes, request.spacing_m)
        # The work is sized for one page whatever the offset, so all pages are of one ranking.
        is_own = request.source == "listings" or not len(self.atlas.homes.lat)
        rivals = stock if is_own else self.atlas.homes
        ranking = self._ranking(homes, rivals.everything, wanted, spacing.ruled_out)
        reply.matching = int(ranking.reached.sum())
        if not reply.matching:
            reply.hint = self._hint(stock.everything, self._limits(stock, for_hint=True))
        chosen = choose_homes(homes, ranking.cheapest_first, spacing, request.offset, wanted)
        has_heard = self.score == "trips" and request.lam < 1
        rows = homes.rows[[home.candidate for home in chosen]]
        reply.results = self._results(chosen, stock.noise_db(rows) if has_heard else None)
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
        everywhere = self.atlas.junctions.everything
        spots = passing(everywhere, self._limits())
        costs, is_exact = self._heat_score().costs(spots)
        if costs.min(initial=math.inf) == math.inf:
            reply.hint = self._hint(everywhere, self._limits(for_hint=True))
        reply.heat = self.atlas.grid.heat(spots.rows, costs)
        reply.scores = "exact" if is_exact else "approximate"

    def _direct(self) -> Route:
        request = self.request
        if self.score == "sketch":
            return sketched(self.needs, request.algorithm)
        if request.start is None:
            problem = "Errands need `from`, the place where the walk starts."
            raise SearchError("invalid_field", problem)
        start = self.places.spot(request.start)
        end = self.places.spot(request.end) if request.end else start
        return errand(self.needs, self.budget, start, end)

    # Step 1, the candidates.

    def _checked_stock(self) -> Stock:
        """Live listings may yet come with any attribute, as long as there are none."""
        stock = self._stock()
        if len(stock.lat) or self.request.source != "listings":
            for attribute in self._attributes(stock):
                attribute.check()
        return stock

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

    # Step 2, the limits.

    def _limits(self, stock: Stock | None = None, *, for_hint: bool = False) -> list[Limit]:
        """The request's limits, cheapest to check first."""
        attributes = self._attributes(stock) if stock else []
        return [*filter(None, [self._within()]), *attributes, *self._ceilings(for_hint=for_hint)]

    def _attributes(self, stock: Stock) -> list[Attribute]:
        return [Attribute(stock, name, wish) for name, wish in self.request.filter.items()]

    def _within(self) -> Within | None:
        region = self.request.within
        return Within(region, self.places, self.atlas.grid.box) if region else None

    def _ceilings(self, *, inside: Within | None = None, for_hint: bool = False) -> list[Limit]:
        """The limits that hold at the centre of an area as they do at a home."""
        if not (self.needs.is_limited or self.trips.has_rides or self.request.max_noise_db):
            return []
        walks = Walks(self.needs, inside.holds if inside else None)
        confidence = self.request.confidence
        walks_m = walks.metres if inside else None
        if confidence:
            walks_m = SureWalks(walks, confidence, past_limits=for_hint).metres
            for group in self.trips.groups:
                require_certain(group, self.atlas.catalogue)
        return list(ceilings_of(self.request, self.trips, walks_m))

    def _hint(self, candidates: Candidates, limits: list[Limit]) -> Hint | None:
        """What to loosen when nothing passes. It is an error if no limit is to blame."""
        connected = candidates.only(self.trips.reach_all(candidates))
        if len(candidates.rows) and not len(connected.rows):
            raise InfeasibleError
        try:
            return hint_for(connected, limits)
        except SearchError:
            # Under `confidence` the search past the limits may be too large; the answer stands.
            return None

    # Step 3, the score.

    def _ranking(
        self, homes: Candidates, rivals: Candidates | None, wanted: int, ruled_out: Flags
    ) -> Ranking:
        """Its routes keep the limits, as the shortest walks of trips always do."""
        if self.score == "trips":
            return TripScore(self.trips, rivals).ranking(homes, wanted, ruled_out)
        if self.score != "commute" and not self.needs.groups:
            return BareScore(self.trips).ranking(homes, wanted, ruled_out)
        # The city's own homes stand at junctions, so many of them are solved on its own streets.
        if homes.source is self.atlas.homes and len(homes.rows) > 1:
            score = (
                self._commute()
                if self.score == "commute"
                else self._on_trees(self.needs.on_streets())
            )
            ranking = score.ranking(homes, wanted, ruled_out)
            return ranking._replace(cheapest_first=self._kept(ranking))
        return Nearby(self._scout, self._in_window).ranking(homes, wanted, ruled_out)

    def _scout(self, homes: Candidates) -> Scout:
        needs, request = self.needs, self.request
        if self.score == "commute":
            return CommuteScout(needs, homes.joins, self._work())
        if request.confidence:
            return ConfidenceScout(needs, homes.joins, self.budget, request.confidence)
        is_exact = request.algorithm != "improvapp"
        return TreeScout(needs, homes.joins, self.budget if is_exact else Budget(0))

    def _in_window(self, posed: Posed) -> RanksHomes:
        request, ruler = self.request, Ruler(posed)
        if self.score == "commute":
            return CommuteScore(ruler, request.algorithm, self.budget, self._work())
        if request.confidence:
            # The scout has spent the budget on choosing these few, and all of them are to be tried.
            budget = Budget(self.budget.units)
            return ConfidenceScore(ruler, request.algorithm, budget, request.confidence)
        return self._tree(ruler)

    def _heat_score(self) -> MapsHeat:
        if self.score == "trips":
            return TripScore(self.trips)
        if self.score == "tree" and not self.needs.groups:
            return BareScore(self.trips)
        return (
            self._commute()
            if self.score == "commute"
            else self._tree(Ruler(self.needs.on_streets()))
        )

    def _on_trees(self, posed: Posed, centres: Flags | None = None) -> FindsAreas:
        if not posed.groups:
            return BareScore(self.trips)
        request, ruler = self.request, Ruler(posed, centres)
        if request.confidence:
            return ConfidenceScore(ruler, request.algorithm, self.budget, request.confidence)
        return self._tree(ruler)

    def _tree(self, ruler: Ruler) -> TreeScore:
        request = self.request
        options = Options(self.budget, request.h, request.ratio, request.refine)
        return TreeScore(ruler, request.algorithm, options)

    def _commute(self) -> CommuteScore:
        work = self._work()
        ruler = Ruler(self.needs.on_streets(work.join))
        return CommuteScore(ruler, self.request.algorithm, self.budget, work)

    def _work(self) -> Spot:
        places = [place for place in (self.request.start, self.request.end) if place]
        if len(places) > 1:
            raise SearchError("invalid_field", "One end of a commute is the home: give only `to`.")
        return self.places.spot(places[0])

    def _kept(self, ranking: Ranking) -> Iterator[Scored]:
        """The ranking, with routes that keep the limits."""
        ranked = ranking.cheapest_first
        return within_limits(ranked) if self.needs.is_limited else ranked

    # Step 4, the presentation.

    def _results(self, chosen: list[Scored], decibels: Floats | None = None) -> list[Result]:
        return self.atlas.describer.results(chosen, self.trips, self.request.include, decibels)
