"""The score of a sure cover: a tree with enough facilities of each need to get a place at one."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from homegrove.messages.reply import Coverage, Facility, SearchError
from homegrove.search.candidates.source import Candidates
from homegrove.search.needs.catalogue import Group, Offers
from homegrove.search.needs.paths import Posed
from homegrove.search.needs.places import Spot
from homegrove.search.routes.ruler import Route, Ruler
from homegrove.search.scores.score import Ranking, Scored
from homegrove.search.scores.tree import targets_of
from homegrove.steiner.errors import UncertainError
from homegrove.steiner.graphs.budget import Budget
from homegrove.steiner.graphs.kernel import Flags, Indices, indices
from homegrove.steiner.trees.limited import nearest_first_tree
from homegrove.steiner.trees.problem import Solution, Targets, farthest_group
from homegrove.steiner.uncertain.algorithms import run_uncertain
from homegrove.steiner.uncertain.cover import Cover
from homegrove.steiner.uncertain.gre_path import ball_around, covering_through

MOST_FACILITIES = 200
_AREAS_TRIED = 5
"""Once the budget is spent, at most so many areas are tried for each one that is wanted."""


def too_uncertain(groups: list[Group], wanted: float, error: UncertainError) -> SearchError:
    """The error that says how far each need that falls short can be met."""
    short = [
        f"{group.label} reaches at most {math.floor(probability * 1e6) / 1e6:g}"
        for group, probability in zip(groups, error.reachable, strict=True)
        if probability <= wanted
    ]
    return SearchError("confidence_unreachable", f"No area reaches {wanted:g}: {'; '.join(short)}.")


class ConfidenceScore:
    """GRE-PATH's tree from each candidate, most promising first, while the budget lasts."""

    def __init__(self, ruler: Ruler, algorithm: str, budget: Budget, confidence: float) -> None:
        self._ruler, self._posed, self._algorithm = ruler, ruler.posed, algorithm
        self._budget, self._confidence, problem = budget, confidence, ruler.posed.problem
        each = zip(self._posed.groups, problem.members, strict=True)
        self._offers = [_offers_on(self._posed, group, members) for group, members in each]
        self._cover = Cover.build(problem, [one.chances for one in self._offers], confidence)

    def best(self) -> Scored:
        """The algorithm's own tree."""
        solution = run_uncertain(self._algorithm, self._cover, self._budget)
        return Scored(partial(self._route, solution, None), self._algorithm)

    def ranking(self, candidates: Candidates, wanted: int, ruled_out: Flags) -> Ranking:
        """GRE-PATH's tree from each candidate."""
        roots = targets_of(candidates, self._ruler, ruled_out)
        reached = np.isfinite(farthest_group(self._cover.problem.groups, roots.vertices))
        return Ranking(reached, self._through(candidates, roots, wanted), is_exact=False)

    def _through(self, candidates: Candidates, roots: Targets, wanted: int) -> Iterator[Scored]:
        trees = covering_through(self._cover, roots, self._budget, wanted)
        for count, (index, solution) in enumerate(trees):
            home = candidates.spot(index)
            # Areas may all touch the first, and then nothing else would end the search for more.
            if not home and count > _AREAS_TRIED * wanted and self._budget.steps <= 0:
                return
            trace, mend = (
                partial(self._route, solution, home),
                partial(self._mended, solution, home),
            )
            yield Scored(trace, "gre-path", index, mend=mend)

    def _mended(self, cheapest: Solution, home: Spot | None) -> Route | None:
        """The shortest walks to the nearest facilities, until there are enough."""
        graph, shares = self._cover.problem.graph, self._cover.shares
        metres = self._posed.walk_graph
        ball = ball_around(metres, shares, cheapest.tree.vertices.item(0), 0.0).vertices
        tree = nearest_first_tree(graph, metres.edge_weight, ball, shares.take(ball, axis=1))
        route = self._route(Solution.bounded(tree, cheapest.lower_bound), home, from_root=True)
        return route if route.keeps_limits else None

    def _route(self, solution: Solution, home: Spot | None, *, from_root: bool = False) -> Route:
        """A tree with every facility on it that counts, or with the nearest of the certain ones."""
        vertices, stops, places = solution.tree.vertices, list[tuple[int, Group]](), []
        in_city = self._posed.streets.in_city
        for need, (group, offers) in enumerate(zip(self._posed.groups, self._offers, strict=True)):
            found = [(at, offer) for at in vertices.tolist() for offer in offers.at.get(at, ())]
            if certain := {at: entrance for at, (entrance, chance) in found[::-1] if chance == 1}:
                entrances = {in_city(at): entrance for at, entrance in certain.items()}
                stops.append((need, group._replace(entrances=entrances, chance=1.0)))
                places.append(np.isin(vertices, list(certain)))
                if not self._posed.needs.is_limited:
                    continue
            if len(stops) + len(found) > MOST_FACILITIES:
                problem = f"That confidence takes over {MOST_FACILITIES} facilities; lower it."
                raise SearchError("too_many_facilities", problem)
            for at, (entrance, chance) in found:
                if chance < 1:
                    one = group._replace(entrances={in_city(at): entrance}, chance=chance)
                    stops.append((need, one))
                    places.append(vertices == at)
        route = self._ruler.tree(
            solution, home, np.array(places, np.float64), stops, from_root=from_root
        )
        self._count_the_near(
            route, [need for need, _ in stops], has_centre=from_root or home is not None
        )
        return route

    def _count_the_near(self, route: Route, needs: list[int], *, has_centre: bool) -> None:
        """Leave out the facilities that are past their limit, and say how sure the others are."""
        counted: list[list[Facility]] = [[] for _ in self._posed.groups]
        for need, met in zip(needs, route.facilities, strict=True):
            if met.walk_m <= self._posed.needs.most_m[need] + 0.05:
                counted[need].append(met)
        counted = [[met for met in some if met.chance == 1] or some for some in counted]
        route.facilities = [met for some in counted for met in some]
        sure = [1 - math.prod(1 - (met.chance or 1) for met in some) for some in counted]
        route.coverage = list(map(Coverage, (group.label for group in self._posed.groups), sure))
        is_sure = min(sure) >= self._confidence - 1e-9
        route.keeps_limits = is_sure and (has_centre or route.keeps_limits)


def _offers_on(posed: Posed, group: Group, members: Indices) -> Offers:
    """A need's offers by the vertices of one request's streets, on which it has these members."""
    if group.spot:
        return Offers({members.item(): [(-1, 1.0)]}, np.ones(1))
    offers = posed.needs.catalogue.offers(group)
    if not posed.streets.is_window:
        return offers
    in_city = list(map(posed.streets.in_city, listed := members.tolist()))
    at = {here: offers.at.get(there, []) for here, there in zip(listed, in_city, strict=True)}
    return Offers(at, offers.chances[group.members.searchsorted(indices(in_city))])
