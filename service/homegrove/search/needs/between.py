"""What cached path trees tell of a lambda that has none.

A distance is the least of many costs that are each linear in lambda, so it is concave. The straight
line between its values at two anchors is therefore a lower bound, and that is all a scout needs.
"""

from collections.abc import Sequence

import numpy as np

from homegrove.messages.request import DEFAULT_LAMBDA
from homegrove.search.needs.cache import Key, Reach, TreeCache
from homegrove.search.needs.catalogue import Group
from homegrove.steiner.graphs.kernel import Floats, indices, kernel
from homegrove.steiner.trees.problem import Problem

ANCHORS = (0.0, DEFAULT_LAMBDA, 1.0)


def anchors_around(lam: float) -> tuple[float, float]:
    """The next lower and the next higher."""
    return ANCHORS[:2] if lam < ANCHORS[1] else ANCHORS[1:]


def bounds_between(
    cache: TreeCache, groups: Sequence[Group], lam: float, in_use: set[Key], reaches: list[Reach]
) -> Problem:
    """A problem whose distances are lower bounds, and whose paths are the nearer anchor's."""
    low, high = anchors_around(lam)
    shares = {low: (high - lam) / (high - low), high: (lam - low) / (high - low)}
    (near, near_share), (far, far_share) = (
        (cache.problem(groups, anchor, in_use, [one and one / share for one in reaches]), share)
        for anchor, share in sorted(shares.items(), key=lambda pair: -pair[1])
    )
    keys: list[Key] = [
        ((one.key, "bound", reach), lam) for one, reach in zip(groups, reaches, strict=True)
    ]
    trees, rows, stale = cache.rows_for(keys, in_use, are_transient=True)
    for at in stale:
        _mix(near.distance(at), near_share, far.distance(at), far_share, trees.distance[rows[at]])
        np.copyto(trees.parent_edge[rows[at]], near.trees.parent_edge[near.rows[at]])
    return Problem(cache.ways(lam).graph, near.members, trees, indices(rows))


@kernel
def _mix(near: Floats, near_share: float, far: Floats, far_share: float, into: Floats) -> None:
    for vertex in range(len(into)):
        into[vertex] = near_share * near[vertex] + far_share * far[vertex]
