"""The limits that cap a number: `max_min`, `max_walk_m` and `max_noise_db`.

A candidate qualifies by its shortest walks. It is then the score's job to give it a route that
keeps them too.
"""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from operator import attrgetter

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.messages.reply import Loosening
from homegrove.messages.request import Request
from homegrove.search.candidates.source import Candidates
from homegrove.search.journeys.trips import Trips
from homegrove.search.needs.catalogue import Group
from homegrove.steiner.graphs.kernel import Flags, Floats

WalksM = Callable[[Group, Joins], Floats]
ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Ceiling:
    """Keeps the candidates whose `measure` is at most `most`."""

    field: str
    most: float
    measure: Callable[[Candidates], Floats]
    unit: str
    """What follows the value in a sentence."""
    decimals: int = 1
    need: str | None = None
    need_index: int | None = None

    def allows(self, candidates: Candidates) -> Flags:
        """Which are under it."""
        return self.measure(candidates) <= self.most + ROUNDING

    def loosened(self, candidates: Candidates) -> tuple[Loosening, Flags]:
        """Up to the least of their measures, rounded up."""
        amounts, scale = self.measure(candidates), 10**self.decimals
        least = float(amounts.min())
        value = math.ceil((least - ROUNDING / 2) * scale) / scale if least < math.inf else None
        message = f"Allow {f'{value:g}' if value else 'any number of'} {self.unit}"
        hint = Loosening(
            limit=self.field,
            need=self.need,
            need_index=self.need_index,
            value=value,
            message=message,
        )
        return hint, amounts <= (value or math.inf) + ROUNDING


def ceilings_of(request: Request, trips: Trips, walks_m: WalksM | None) -> Iterator[Ceiling]:
    """Those of a request. `walks_m` says how far a need is, if not by its shortest walk."""

    def minutes(need: int, some: Candidates) -> Floats:
        if walks_m is None or (group := trips.groups[need]).by != "walk":
            return trips.minutes(need, some)
        return walks_m(group, some.joins) / trips.needs.m_a_minute

    def farthest_m(some: Candidates) -> Floats:
        walked = (need for need, group in enumerate(trips.groups) if group.by == "walk")
        longest: Floats = reduce(np.maximum, (minutes(need, some) for need in walked))
        return longest * trips.needs.m_a_minute

    for need, group in enumerate(trips.groups):
        # A need that is not walked is in no tree. So even with no `max_min`, it takes a limit to
        # drop the candidates that cannot reach it.
        if group.max_min is not None or group.by != "walk":
            yield Ceiling(
                field="max_min",
                most=sys.float_info.max if group.max_min is None else group.max_min,
                measure=partial(minutes, need),
                unit=f"min to {group.label}",
                need=group.label,
                need_index=need,
            )
    if request.max_walk_m and trips.needs.groups:
        most = request.max_walk_m
        yield Ceiling(
            field="max_walk_m", most=most, measure=farthest_m, unit="m on foot", decimals=0
        )
    if most_db := request.max_noise_db:
        noise = attrgetter("noise_db")
        yield Ceiling(field="max_noise_db", most=most_db, measure=noise, unit="dB of noise")
