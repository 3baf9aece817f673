"""The library's functions for walks and spanners."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

from homegrove.steiner.library.network import Network
from homegrove.steiner.library.trees import budget_of, default_budget
from homegrove.steiner.library.vertices import Group
from homegrove.steiner.walks.between import best_walk


@dataclass(frozen=True)
class SteinerWalk:
    """Vertices in the order passed. `stops[g]` is the position at which group `g` is first met."""

    vertices: list[Hashable]
    stops: list[int]
    cost: float
    lower_bound: float
    optimal: bool


@dataclass(frozen=True)
class GroupSpanner:
    """Edges on which the best walk past every group costs at most `stretch` times the optimum.

    `distance(source, target)` is the oracle: within the same stretch, and met by such a walk.
    """

    edges: list[tuple[Hashable, Hashable]]
    stretch: float
    distance: Callable[[Hashable, Hashable], float]


def shortest_walk(
    network: Network,
    groups: Iterable[Group],
    source: Hashable,
    target: Hashable,
    *,
    budget: float | None = None,
) -> SteinerWalk:
    """The cheapest walk that passes every group, paying for a vertex each time it is passed."""
    members = network._members(groups)
    problem = network._trees.problem([*members, network._vertices.numbers([target])])
    start = network._vertices.numbers([source]).item()
    walk = best_walk(problem, start, budget_of(budget, default_budget(network)))
    vertices, is_optimal = network._named(walk.vertices), walk.lower_bound == walk.cost
    return SteinerWalk(vertices, walk.stops(problem)[:-1], walk.cost, walk.lower_bound, is_optimal)


def group_spanner(
    network: Network,
    groups: Iterable[Group],
    *,
    theorem: str,
    source: Hashable = None,
    alpha: float = 1.5,
    epsilon: float = 0.5,
) -> GroupSpanner:
    """The spanner of a theorem of Bilò et al. (2024); docs/library.md has the table."""
    # NetworkX takes a while to import, and nothing else in a server needs it.
    from homegrove.steiner.spanners.theorems import build_spanner  # noqa: PLC0415

    start = None if source is None else network._vertices.numbers([source]).item()
    spanner = build_spanner(
        network._graph,
        network._members(groups),
        theorem,
        source=start,
        alpha=alpha,
        epsilon=epsilon,
    )

    def distance(source: Hashable, target: Hashable) -> float:
        return spanner.oracle(*network._vertices.numbers([source, target]).tolist())

    return GroupSpanner(network._named_edges(spanner.edges), spanner.stretch, distance)
