"""The score that one request asks for, set up for each use of it."""

from collections.abc import Iterator
from dataclasses import dataclass

from homegrove.messages.reply import SearchError
from homegrove.messages.request import Request
from homegrove.search.candidates.homes import CityHomes
from homegrove.search.candidates.source import Candidates
from homegrove.search.journeys.trips import Trips
from homegrove.search.meter import MeteredBudget
from homegrove.search.needs.paths import Inside, Posed
from homegrove.search.needs.places import Places, Spot
from homegrove.search.plan import Score
from homegrove.search.routes.ruler import Ruler
from homegrove.search.scores.commute import CommuteScore
from homegrove.search.scores.confidence import ConfidenceScore
from homegrove.search.scores.nearby import Nearby, NearbyAreas, NearbyHeat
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
from homegrove.steiner.graphs.budget import Budget
from homegrove.steiner.graphs.kernel import Flags

_LARGEST_PART = 8
"""If a map covers over one in so many junctions, the whole city is quicker than two windows."""


@dataclass(slots=True)
class Scoring:
    """All that it gives draws on one budget."""

    request: Request
    name: Score
    trips: Trips
    places: Places
    budget: Budget

    def ranking(
        self, homes: Candidates, rivals: Candidates | None, wanted: int, ruled_out: Flags
    ) -> Ranking:
        """Of homes. Its routes keep the limits, as the shortest walks of trips always do."""
        if self.name == "trips":
            return TripScore(self.trips, rivals).ranking(homes, wanted, ruled_out)
        if self._is_bare:
            return BareScore(self.trips).ranking(homes, wanted, ruled_out)
        # The city's own homes stand at junctions, so many of them are solved on its own streets.
        is_many = isinstance(homes.source, CityHomes) and len(homes.rows) > 1
        if is_many and not (self.request.within or self._lacks_trees):
            ranking = self._on(self._whole_city()).ranking(homes, wanted, ruled_out)
            return ranking._replace(cheapest_first=self.kept(ranking))
        return Nearby(self.scout, self._in_window).ranking(homes, wanted, ruled_out)

    def scout(self, homes: Candidates) -> Scout:
        """For a score that solves on the streets."""
        needs, request = self.trips.needs, self.request
        if self.name == "commute":
            return CommuteScout(needs, homes.joins, self.work())
        if request.confidence:
            return ConfidenceScout(needs, homes.joins, self.budget, request.confidence)
        is_exact = request.algorithm != "improvapp"
        return TreeScout(needs, homes.joins, self.budget if is_exact else Budget(0))

    def for_heat(self, spots: Candidates) -> MapsHeat:
        """For just these junctions."""
        if self.name == "trips":
            return TripScore(self.trips)
        if self._is_bare:
            return BareScore(self.trips)
        if self.request.within and _LARGEST_PART * len(spots.rows) < len(spots.source.lat):
            return NearbyHeat(self.scout, self._mapping, self._whole_city)
        return self._mapping(self._whole_city())

    def for_areas(
        self, region: Inside | None, roots: Candidates, centres: Flags | None
    ) -> FindsAreas:
        """Every area holds one of `roots`. `centres` flags the junctions that may be a centre."""
        needs = self.trips.needs
        if self._is_bare:
            return BareScore(self.trips)

        def on(posed: Posed) -> FindsAreas:
            return self._on_trees(Ruler(posed, centres), self.budget)

        # Fixed places alone may meet inside one segment, and so hold no root.
        if not region and self._lacks_trees and any(group.kinds for group in needs.groups):
            return NearbyAreas(self.scout, on, roots)
        return on(needs.inside(region) if region else needs.on_streets())

    def work(self) -> Spot:
        """The far end of a commute."""
        places = [place for place in (self.request.start, self.request.end) if place]
        if len(places) > 1:
            raise SearchError("invalid_field", "One end of a commute is the home: give only `to`.")
        return self.places.spot(places[0])

    def kept(self, ranking: Ranking) -> Iterator[Scored]:
        """The ranking, with routes that keep the limits."""
        ranked = ranking.cheapest_first
        return within_limits(ranked) if self.trips.needs.is_limited else ranked

    @property
    def _is_bare(self) -> bool:
        return self.name != "commute" and not self.trips.needs.groups

    @property
    def _lacks_trees(self) -> bool:
        """Whether to solve on windows, since its lambda has no cached trees.

        Only the exact algorithms give the same answer there.
        """
        is_optimal = self.name == "tree" and self.request.algorithm in ("auto", "exact")
        return is_optimal and self.trips.needs.is_between_anchors

    def _mapping(self, posed: Posed) -> MapsHeat:
        return (self._commute if self.name == "commute" else self._tree)(Ruler(posed))

    def _whole_city(self) -> Posed:
        return self.trips.needs.on_streets(*([self.work().join] if self.name == "commute" else []))

    def _in_window(self, posed: Posed) -> RanksHomes:
        # A scout of confidence has spent the budget on its shortlist, so the window gets a new one.
        renewed = MeteredBudget(self.budget.units, posed.needs.meter)
        return self._on(posed, renewed if self.request.confidence else None)

    def _on(self, posed: Posed, budget: Budget | None = None) -> RanksHomes:
        if self.name == "commute":
            return self._commute(Ruler(posed))
        return self._on_trees(Ruler(posed), budget or self.budget)

    def _on_trees(self, ruler: Ruler, budget: Budget) -> FindsAreas:
        if confidence := self.request.confidence:
            return ConfidenceScore(ruler, self.request.algorithm, budget, confidence)
        return self._tree(ruler)

    def _tree(self, ruler: Ruler) -> TreeScore:
        request = self.request
        options = Options(self.budget, request.h, request.ratio, request.refine)
        return TreeScore(ruler, request.algorithm, options)

    def _commute(self, ruler: Ruler) -> CommuteScore:
        return CommuteScore(ruler, self.request.algorithm, self.budget, self.work())
