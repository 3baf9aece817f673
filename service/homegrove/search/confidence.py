"""Searches that take enough facilities of each need to be sure of a place at one."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from homegrove.search.areas import choose_areas
from homegrove.search.describe import Route
from homegrove.search.homes import check_reach, choose_homes
from homegrove.search.needs import Group, Spot
from homegrove.search.query import Candidate, Query
from homegrove.search.reply import Coverage, Reply, SearchError
from homegrove.search.shortlist import Shortlist
from homegrove.steiner.errors import UncertainError
from homegrove.steiner.problem import Problem, Solution, farthest_group
from homegrove.steiner.uncertain.algorithms import run_uncertain
from homegrove.steiner.uncertain.cover import Cover
from homegrove.steiner.uncertain.gre_path import covering_through

MOST_FACILITIES = 200

Offers = dict[int, list[tuple[int, float]]]
"""By junction, the entrance and the chance of each facility that counts there."""


def search_sure_areas(query: Query, reply: Reply) -> None:
    """Choose among the algorithm's own tree and GRE-PATH's from each of the scarcest need."""
    sure = _Sure(query, query.confined_problem())

    def candidates() -> Iterator[Candidate]:
        algorithm = query.request.algorithm
        yield Candidate(sure.route(run_uncertain(algorithm, sure.cover, query.budget)), algorithm)
        wanted = query.request.limit or 1
        for _, solution in covering_through(sure.cover, sure.cover.roots, query.budget, wanted):
            yield Candidate(sure.route(solution), "gre-path")

    choose_areas(query, reply, candidates())


def search_sure_homes(query: Query, reply: Reply) -> None:
    """Rank homes by GRE-PATH's tree from each."""
    homes = Shortlist(query)
    sure = _Sure(query, query.problem())
    check_reach(homes, farthest_group(sure.cover.problem.groups, homes.junctions))
    ranked = covering_through(
        sure.cover, homes.junctions, query.budget, homes.wanted, keep_root=True
    )
    routes = (Candidate(sure.route(tree, homes.spot(at)), "gre-path", at) for at, tree in ranked)
    choose_homes(query, reply, homes, routes)
    reply.scores = "approximate"


def too_uncertain(query: Query, error: UncertainError) -> SearchError:
    """The error that says how far each need that falls short can be met."""
    wanted = query.request.confidence or 1
    short = [
        f"{group.label} reaches at most {math.floor(probability * 1e6) / 1e6:g}"
        for group, probability in zip(query.groups, error.reachable, strict=True)
        if probability <= wanted
    ]
    return SearchError("confidence_unreachable", f"No area reaches {wanted:g}: {'; '.join(short)}.")


class _Sure:
    def __init__(self, query: Query, problem: Problem) -> None:
        self._query = query
        self._offers = [self._offers_of(group) for group in query.groups]
        chances = [
            np.array([_any_of(offers.get(junction, [])) for junction in members.tolist()])
            for offers, members in zip(self._offers, problem.members, strict=True)
        ]
        self.cover = Cover.build(problem, chances, query.request.confidence or 1)

    def route(self, solution: Solution, home: Spot | None = None) -> Route:
        """A tree with every facility on it that counts, or with the nearest of the certain ones."""
        junctions, groups, places, coverage = solution.tree.vertices, [], [], []
        for group, offers in zip(self._query.groups, self._offers, strict=True):
            found = [(at, offer) for at in junctions.tolist() for offer in offers.get(at, ())]
            coverage.append(Coverage(group.label, _any_of([offer for _, offer in found])))
            if certain := {at: entrance for at, (entrance, chance) in found[::-1] if chance == 1}:
                groups.append(replace(group, entrances=certain, chance=1.0))
                places.append(np.isin(junctions, list(certain)))
                continue
            if len(groups) + len(found) > MOST_FACILITIES:
                problem = f"That confidence takes over {MOST_FACILITIES} facilities; lower it."
                raise SearchError("too_many_facilities", problem)
            for at, (entrance, chance) in found:
                groups.append(replace(group, entrances={at: entrance}, chance=chance))
                places.append(junctions == at)
        route = self._query.describer.route(solution, groups, np.array(places, np.float64), home)
        return replace(route, coverage=coverage)

    def _offers_of(self, group: Group) -> Offers:
        """An uncertain facility counts at one entrance only, or a tree could count it twice."""
        if group.spot:
            return {group.spot.junction: [(-1, 1.0)]}
        city, offers, counted = self._query.live.city, Offers(), set()
        for entrance in self._query.catalogue.entrances(group.kinds).tolist():
            row = city.entrances.facility.item(entrance)
            chance = group.chance or city.facilities.chance.item(row)
            if chance == 1 or row not in counted:
                counted.add(row)
                offers.setdefault(city.entrances.junction.item(entrance), []).append(
                    (entrance, chance)
                )
        return offers


def _any_of(offers: list[tuple[int, float]]) -> float:
    return 1 - math.prod(1 - chance for _, chance in offers)
