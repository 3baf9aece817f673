"""What can be told of homes before any street is cut: which may be the best, and where they lead.

Each score that solves on the streets has a scout. Costs are those of a result, doors included.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from homegrove.city.ground.joining import Joins
from homegrove.search.needs.cache import ON_FOOT
from homegrove.search.needs.catalogue import Group
from homegrove.search.needs.paths import Needs, Posed
from homegrove.search.needs.places import Spot
from homegrove.search.routes.ruler import Route
from homegrove.search.streets import Near
from homegrove.steiner.errors import InfeasibleError
from homegrove.steiner.graphs.budget import Budget
from homegrove.steiner.graphs.kernel import Floats, Indices
from homegrove.steiner.trees.problem import Targets, just_above
from homegrove.steiner.trees.through import costs_below, greedy_cutoff
from homegrove.steiner.trees.window import Roots, near_paths, near_trees
from homegrove.steiner.uncertain.cover import Cover
from homegrove.steiner.uncertain.gre_path import Survey

_ROUNDING = 1 + 1e-9
_FIRST_TRIED = 250
_WORTH_A_TABLE = 1_000
"""Cutting the streets for more homes than this costs more than pricing the junctions first."""
_ROOM_FOR_LIMITS = 1.25
"""Most trees that are mended cost less than so many times the greedy one."""
_JUNCTIONS_A_HOME = 4
_FEW_ERRANDS = 5

Spare = Floats | float


class Scout(ABC):
    """For some homes, which it knows by their index. `floors` is the least that each can cost."""

    is_exact = True
    solves_alone = True
    """Whether a home takes so little work that each result can be solved again, alone."""
    _places: tuple[Joins, ...] = ()
    """Those that routes pass besides the homes and the needs."""

    def __init__(
        self, needs: Needs, joins: Joins, groups: Sequence[Group], fixed_m: float, first: int = 0
    ) -> None:
        self._needs, self._joins = needs, joins
        self._problem, self._ways = needs.bounds(groups), needs.cache.ways(needs.lam)
        self._fees = needs.cost_a_metre * (joins.access_m + fixed_m)
        self._all_sides = self._ways.sides(joins)
        self._distances = [
            self._ways.distances(
                self._problem.distance(at), joins, groups[at].goal, self._all_sides
            )
            for at in range(first, len(groups))
        ]
        self.floors: Floats = self._distances[0].copy()
        for distances in self._distances[1:]:
            np.maximum(self.floors, distances, out=self.floors)
        self.floors += self._fees
        self.floors /= _ROUNDING

    @abstractmethod
    def shortlist(self, left: Indices, wanted: int, least: float) -> tuple[Indices, float]:
        """Those of `left` that may cost at most a cutoff, and that cutoff.

        It is no less than `least`, and about `wanted` of them keep to it.
        """

    @abstractmethod
    def streets(self, some: Indices, cutoff: float, spare: Spare = 0.0) -> Posed:
        """A window, cut for some homes, that holds all their routes of at most that cost.

        A home may be known to cost less than the cutoff, by what it has to `spare`.
        """

    def along_paths(self, some: Indices) -> Posed:
        """A window that holds some route for each, though maybe not the best."""
        return self._window(some, some[:0], math.inf)

    def may_differ(self, route: Route) -> bool:
        """Whether a route could be another, were the streets not cut for other homes too."""
        return route.lower_bound < route.cost

    def _sides(self, some: Indices) -> tuple[Indices, Floats]:
        ends, legs = self._all_sides
        return ends.take(some, axis=0), legs.take(some, axis=0)

    def _roots(self, some: Indices, spare: Spare) -> Roots:
        """A route from inside a segment goes by one of its ends, or stays on it."""
        return Roots(self._sides(some)[0].ravel(), (self._fees[some] + spare).repeat(2))

    def _window(self, some: Indices, vertices: Indices, cutoff: float) -> Posed:
        needs = self._needs
        trees = [self._problem.groups, needs.trees(needs.groups, ON_FOOT).groups]
        joins = self._joins.take(some), *self._places
        return needs.on_streets(*joins, near=Near(trees, vertices), cutoff=cutoff)

    def _within_limits(self, some: Indices) -> list[Indices]:
        """For each need that has a limit, the vertices of every walk to it that keeps that."""
        needs, ends = self._needs, self._sides(some)[0].ravel()
        walks, roots = needs.trees(needs.groups, ON_FOOT), Roots(ends, np.zeros(len(ends)))
        limits = ((need, most_m) for need, most_m in enumerate(needs.most_m) if most_m < math.inf)
        return [near_paths(walks, roots, most_m, [need]) for need, most_m in limits]

    def _lowest(self, left: Indices, count: int) -> Indices:
        """Those with the lowest floors: so many, and any that tie with them."""
        if len(left) <= count:
            return left
        floors = self.floors[left]
        return left.compress(floors <= np.partition(floors, count - 1)[count - 1])


class TreeScout(Scout):
    """A greedy tree from either end of a home's segment is a cost that its best tree keeps."""

    def __init__(self, needs: Needs, joins: Joins, budget: Budget) -> None:
        super().__init__(needs, joins, needs.groups, sum(one.access_m for one in needs.groups))
        self._budget, graph = budget, self._ways.graph
        inside = [one.spot.join for one in needs.groups if one.spot and one.is_inside_segment]
        self._cut = [join.segment.item() for join in inside]
        weights = map(graph.edge_weight.item, self._cut)
        self._slack = graph.edge_share * sum(weight for weight in weights if weight < math.inf)
        """On uncut streets, a tree that passes a fixed place pays for part of its segment twice."""

    def shortlist(self, left: Indices, wanted: int, least: float) -> tuple[Indices, float]:
        """The most promising homes give a first cutoff, and those under it a better one."""
        first = self._lowest(left, max(wanted, _FIRST_TRIED))
        cutoff = self._greedy(first, wanted)
        if len(some := left[self.floors[left] <= cutoff]) > len(first):
            cutoff = min(cutoff, self._greedy(some, wanted))
        cutoff = max(least, cutoff * (_ROOM_FOR_LIMITS if self._needs.is_limited else 1))
        some = left[self.floors[left] <= cutoff]
        return self._by_their_ends(some, cutoff) if len(some) > _WORTH_A_TABLE else some, cutoff

    def streets(self, some: Indices, cutoff: float, spare: Spare = 0.0) -> Posed:
        """Around the paths to the need that is farthest."""
        guide = int(np.argmax([distances[some].sum() for distances in self._distances]))
        vertices = near_trees(self._problem, self._roots(some, spare), cutoff + self._slack, guide)
        return self._window(some, vertices, cutoff)

    def _greedy(self, some: Indices, wanted: int) -> float:
        ends, legs = self._sides(some)
        fees, floors = self._fees[some].repeat(2) + legs.ravel(), self.floors[some].repeat(2)
        # Each home is there twice, so it takes this many to be sure of `wanted` different ones.
        wanted = 2 * wanted - 1
        # For one home, the smaller window is worth the time of refining its trees.
        refine = self._needs.is_between_anchors or len(some) == 1
        cutoff = greedy_cutoff(self._problem, ends.ravel(), fees, floors, wanted, refine=refine)
        # A refined tree ends where the segment of a fixed place does.
        return cutoff + self._slack if refine else cutoff

    def _by_their_ends(self, some: Indices, cutoff: float) -> Indices:
        """A tree that leaves its home's segment costs no less than the best through one end."""
        ends, most = self._sides(some)[0], just_above(cutoff + self._slack)
        fees = self._fees[some]
        costs = costs_below(
            self._problem, ends.ravel(), just_above(most - fees.min()), self._budget
        )
        if costs is None:
            return some
        may_be = np.minimum(costs[::2], costs[1::2]) + fees <= most
        return some[may_be | np.isin(self._joins.segment[some], self._cut)]


class CommuteScout(Scout):
    """A walk past every need costs no less than the way straight to work."""

    def __init__(self, needs: Needs, joins: Joins, work: Spot) -> None:
        groups, self._places = [*needs.groups, needs.catalogue.of_spot(work)], (work.join,)
        fixed_m = 2 * sum(group.access_m for group in needs.groups) + work.access_m
        super().__init__(needs, joins, groups, fixed_m, first=len(needs.groups))
        from_work = (
            self._ways.distances(self._problem.distance(at), work.join, group.goal).item()
            for at, group in enumerate(needs.groups)
        )
        self._detour = max(from_work, default=0.0)
        if self._detour == math.inf:
            raise InfeasibleError
        self.solves_alone = len(needs.groups) <= _FEW_ERRANDS

    def may_differ(self, route: Route) -> bool:  # noqa: ARG002
        """Even the best walk may: a loop costs the same both ways round, and rounding chooses."""
        return self.solves_alone

    def shortlist(self, left: Indices, wanted: int, least: float) -> tuple[Indices, float]:
        """The errands are guessed to add as much as the way from work to the farthest."""
        straight = float(self.floors[self._lowest(left, wanted)].max())
        cutoff = max(least, just_above((straight + self._detour) * _ROUNDING))
        return left[self.floors[left] <= cutoff], cutoff

    def streets(self, some: Indices, cutoff: float, spare: Spare = 0.0) -> Posed:
        """Around the ways to work, with every door: stepping in and out costs less than a path."""
        live, work = self._needs.live, len(self._needs.groups)
        on_the_way = near_paths(self._problem, self._roots(some, spare), cutoff, [work])
        vertices = np.concatenate([on_the_way, *self._within_limits(some)])
        return self._window(some, live.with_doors(vertices), cutoff)


class ConfidenceScout(Scout):
    """GRE-PATH's tree from the nearer end of a home's segment stands for the home's own."""

    is_exact = False

    def __init__(self, needs: Needs, joins: Joins, budget: Budget, confidence: float) -> None:
        super().__init__(needs, joins, needs.groups, sum(one.access_m for one in needs.groups))
        chances = [needs.catalogue.offers(group).chances for group in needs.groups]
        self._cover, self._budget = Cover.build(self._problem, chances, confidence), budget
        self._ends: _Ends | None = None

    def shortlist(self, left: Indices, wanted: int, least: float) -> tuple[Indices, float]:
        """The homes by the best junctions."""
        ends = self._ends = self._ends or self._survey(left, wanted)
        costs = ends.costs(left, _JUNCTIONS_A_HOME * wanted) + self._fees[left]
        if not len(priced := np.flatnonzero(costs < math.inf)):
            return left[:0], math.inf
        costs, some = costs[priced], left[priced]
        dearest = np.sort(costs + ends.legs[some])[:wanted].item(-1)
        cutoff = max(least, just_above(dearest))
        return some[costs - ends.legs[some] <= cutoff], cutoff

    def streets(self, some: Indices, cutoff: float, spare: Spare = 0.0) -> Posed:
        """With the paths to every facility that is that cheap to reach, or within its limit."""
        near = near_paths(
            self._problem, self._roots(some, spare), cutoff, range(len(self._distances))
        )
        return self._window(some, np.concatenate([near, *self._within_limits(some)]), cutoff)

    def _survey(self, homes: Indices, wanted: int) -> "_Ends":
        sides, legs = self._sides(homes)
        junctions = np.where(legs[:, 1] < legs[:, 0], sides[:, 1], sides[:, 0])
        distinct, end = np.unique(junctions, return_inverse=True)
        roots = Targets(distinct, np.full(len(distinct), math.inf), np.zeros(len(distinct), bool))
        np.minimum.at(roots.fees, end, self._fees[homes])
        ends, ways = np.zeros(len(self.floors), np.intp), np.zeros(len(self.floors))
        ends[homes], ways[homes] = end, np.minimum(legs[:, 0], legs[:, 1])
        survey = Survey(self._cover, roots, self._budget, keep_root=True)
        return _Ends(survey, roots, wanted, ends, ways)


class _Ends:
    """The costs of the junctions beside homes, which are worked out cheapest first."""

    def __init__(
        self, survey: Survey, roots: Targets, wanted: int, end: NDArray[np.intp], legs: Floats
    ) -> None:
        self._trees, self._unwanted = survey.trees(_JUNCTIONS_A_HOME * wanted), roots.ruled_out
        self._costs = np.full(len(roots.vertices), math.inf)
        self.end, self.legs = end, legs
        """By home, its junction among the roots, and the cost of the way there."""

    def costs(self, homes: Indices, count: int) -> Floats:
        """For each home, once so many of their junctions are known; infinite for the others."""
        self._unwanted[:] = True
        self._unwanted[self.end[homes]] = False
        known = int(np.count_nonzero(self._costs[~self._unwanted] < math.inf))
        wanted = ((at, tree) for at, tree in self._trees if not self._unwanted[at])
        for at, tree in islice(wanted, max(0, count - known)):
            self._costs[at] = tree.cost
        return self._costs[self.end[homes]]
