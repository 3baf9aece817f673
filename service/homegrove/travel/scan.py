"""The backward connection scan (Dibbelt et al. 2013), for several deadlines in one pass.

Deadlines rise, and whatever makes one makes every later one too. So a run is described by the first
deadline that it makes, and a stop's latest departures are settled from the last deadline down.
"""

from typing import NamedTuple

import numpy as np

from homegrove.steiner.graphs.kernel import Floats, Indices, inner, kernel
from homegrove.travel.changes import Changes, Pace, change_s
from homegrove.travel.connections import Connections

ROUNDING_S = 1e-6
_BLOCK = 256
_TIE_PARTS = 2.0**16


class _Labels(NamedTuple):
    """By stop and deadline."""

    boarding: Indices
    """The latest connection to take from there, or -1."""
    latest_arrival: Floats
    """By vehicle, from which one can still walk to the goal or change."""


@kernel
def latest_boardings(
    hops: Connections,
    changes: Changes,
    pace: Pace,
    deadlines: Floats,
    to_goal_s: Floats,
    span: tuple[int, int],
) -> Indices:
    """By stop and deadline, the latest connection that makes it, or -1.

    `to_goal_s` is the walk from each stop to the goal. Only the hops in `span` are taken.
    """
    count = len(deadlines)
    labels = _Labels(
        np.full((len(to_goal_s), count), -1, np.int32), np.empty((len(to_goal_s), count))
    )
    for stop in range(len(to_goal_s)):
        for deadline in range(count):
            labels.latest_arrival[stop, deadline] = (
                deadlines[deadline] - to_goal_s[stop] + ROUNDING_S
            )
    makes, made_before = (
        np.full(len(hops.run_start), count, np.int32),
        np.empty(len(hops.run), np.int32),
    )
    beyond = span[1]
    while beyond > span[0]:
        first = beyond - 1
        while first and hops.departs[first - 1] == hops.departs[beyond - 1]:
            first -= 1
        for hop in range(first, beyond):
            made_before[hop] = makes[hops.run[hop]]
        # Hops of no time and changes of no time chain within one second, in any order.
        while _scan_one_second(hops, changes, pace, labels, makes, (first, beyond)):
            for hop in range(first, beyond):
                makes[hops.run[hop]] = made_before[hop]
        beyond = first
    return labels.boarding


@inner
def _scan_one_second(
    hops: Connections,
    changes: Changes,
    pace: Pace,
    labels: _Labels,
    makes: Indices,
    span: tuple[int, int],
) -> bool:
    """Scan the hops that depart together. True if a change of no time calls for another scan."""
    count, is_unsettled = labels.boarding.shape[1], False
    for hop in range(span[1] - 1, span[0] - 1, -1):
        run, call = hops.run[hop], hops.call[hop]
        first = makes[run]
        if hops.sets_down[call + 1]:
            stop, arrives = (
                hops.call_stop[call + 1],
                hops.run_start[run] + hops.call_arrives[call + 1],
            )
            while first and labels.latest_arrival[stop, first - 1] >= arrives:
                first -= 1
            makes[run] = first
        stop = hops.call_stop[call]
        if first == count or not hops.takes_on[call] or labels.boarding[stop, first] >= 0:
            continue
        beyond = first
        while beyond < count and labels.boarding[stop, beyond] < 0:
            labels.boarding[stop, beyond] = hop
            beyond += 1
        for pair in range(changes.first[stop], changes.first[stop + 1]):
            takes_s, other = (
                change_s(pace, changes.metres[pair], changes.rule_from[pair]),
                changes.other[pair],
            )
            in_time = hops.departs[hop] - takes_s + ROUNDING_S
            for deadline in range(first, beyond):
                if labels.latest_arrival[other, deadline] >= in_time:
                    break
                labels.latest_arrival[other, deadline] = in_time
                is_unsettled |= takes_s <= ROUNDING_S
    return is_unsettled


@kernel
def medians(times: Floats) -> tuple[Floats, np.ndarray]:
    """The middle value of each column of an odd number of rows, and the row that it is in.

    Values that differ only by rounding are a tie, so the row does not hang on the order of a sum.
    """
    rows, columns = times.shape
    middle, row_of, rank = np.empty(columns), np.zeros(columns, np.int8), np.empty(_BLOCK, np.int64)
    rounded = np.empty((rows, _BLOCK))
    # Counting smaller values has no branch to guess, and a block of columns stays in the cache.
    for start in range(0, columns, _BLOCK):
        width = min(_BLOCK, columns - start)
        for row in range(rows):
            own = times[row, start : start + width]
            for at in range(width):
                rounded[row, at] = np.rint(own[at] * _TIE_PARTS)
        for row in range(rows):
            own = rounded[row]
            for at in range(width):
                rank[at] = 0
            for other in range(rows):
                theirs = rounded[other]
                for at in range(width):
                    rank[at] += (theirs[at] < own[at]) | ((other > row) & (theirs[at] == own[at]))
            for at in range(width):
                if rank[at] == rows // 2:
                    middle[start + at], row_of[start + at] = times[row, start + at], row
    return middle, row_of
