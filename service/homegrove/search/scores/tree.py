"""The usual score: the cheapest tree that joins a candidate to every need."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from homegrove.search import prices
from homegrove.search.candidates.source import Candidates
from homegrove.search.needs.places import Spot
from homegrove.search.routes.ruler import Route, Ruler
from homegrove.search.scores.score import Ranking, Scored
from homegrove.steiner.algorithms import Options, run
from homegrove.steiner.graphs.budget import Budget
from homegrove.steiner.graphs.kernel import Flags, Floats
from homegrove.steiner.trees.limited import limited_tree
from homegrove.steiner.trees.problem import (
    Solution,
    Targets,
    farthest_group,
    just_above,
    membership,
)
from homegrove.steiner.trees.through import cheapest_through, costs_through


def targets_of(candidates: Candidates, ruler: Ruler, ruled_out: Flags) -> Targets:
    """The candidates for a solver: vertices, each with the cost of the way to its door."""
    joins, posed = candidates.joins, ruler.posed
    return Targets(
        posed.streets.vertices(joins), posed.needs.cost_a_metre * joins.access_m, ruled_out
    )


class TreeScore:
    """Exact while the budget lasts, and ImprovAPP's after that."""

    def __init__(self, ruler: Ruler, algorithm: str, options: Options) -> None:
        self._ruler, self._problem = ruler, ruler.posed.problem
        self._algorithm, self._options = algorithm, options
        self._exact_budget = options.budget if algorithm in ("auto", "exact") else Budget(0)

    def best(self) -> Scored:
        """The algorithm's own tree."""
        solution = run(self._algorithm, self._problem, self._options)
        return Scored(partial(self._route, solution, None), self._algorithm)

    def ranking(self, candidates: Candidates, wanted: int, ruled_out: Flags) -> Ranking:
        """The best tree through each candidate."""
        targets = targets_of(candidates, self._ruler, ruled_out)
        reached = np.isfinite(farthest_group(self._problem.groups, targets.vertices))
        return Ranking(reached, self._through(candidates, targets, wanted))

    def costs(self, candidates: Candidates) -> tuple[Floats, bool]:
        """The cost of the best tree through each candidate."""
        # This raises if no area meets every need, which a blank map would hide.
        self._problem.lower_bound()
        vertices = self._ruler.posed.streets.vertices(candidates.joins)
        costs, is_exact = costs_through(self._problem, vertices, self._exact_budget)
        return costs + self._ruler.posed.needs.cost_a_metre * self._ruler.fixed_m, is_exact

    def _through(self, candidates: Candidates, targets: Targets, wanted: int) -> Iterator[Scored]:
        posed = self._ruler.posed
        most = just_above(just_above(posed.cutoff) - posed.needs.cost_a_metre * self._ruler.fixed_m)
        for index, solution, is_exact in cheapest_through(
            self._problem, targets, wanted, self._exact_budget, most
        ):
            size = len(solution.tree.vertices)
            posed.needs.meter.count("solving", prices.route(size, len(posed.groups)))
            home, algorithm = candidates.spot(index), self._algorithm if is_exact else "improvapp"
            trace, mend = (
                partial(self._route, solution, home),
                partial(self._mended, solution, home),
            )
            yield Scored(trace, algorithm, index, is_exact, mend)

    def _mended(self, cheapest: Solution, home: Spot | None) -> Route | None:
        needs = self._ruler.posed.needs
        needs.meter.count("results", prices.mending(len(cheapest.tree.vertices), len(needs.groups)))
        allowance = self._ruler.allowance_m(home)
        solution = limited_tree(self._problem, self._ruler.posed.walks, allowance, cheapest)
        return solution and self._route(solution, home)

    def _route(self, solution: Solution, home: Spot | None) -> Route:
        shares = membership(self._problem.groups, solution.tree.vertices)
        route = self._ruler.tree(solution, home, shares)
        if len(route.vertices):
            self._ruler.name_nearest(route)
        return route
