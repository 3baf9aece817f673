"""Choosing an ordinary weekday, Saturday and Sunday from the feeds alone."""

from collections import Counter
from datetime import date
from statistics import median_high, mode
from typing import NamedTuple

import numpy as np

from homegrove.messages.request import DayName
from homegrove_ingest.assembly.plane import Indices
from homegrove_ingest.gtfs.calendar import Calendar, weekday

DAYS_OF_THE_WEEK: dict[DayName, range] = {
    "weekday": range(5),
    "saturday": range(5, 6),
    "sunday": range(6, 7),
}
_MIDWEEK = range(1, 4)
"""Tuesday to Thursday: their night before is a weekday's, and their own night no weekend's."""
_BUSIEST_WEEKS = 5
_SCRAP = 0.25
"""A date with no more than this share of the busiest one's runs says nothing of what is full."""
_FULL = 0.75
"""A date with less than this share of a full day's runs is thin."""


class _Offer(NamedTuple):
    """What runs on a date."""

    runs: int
    services: bytes


class Offers:
    """A feed's dates, weighed by their runs in the city."""

    def __init__(self, calendar: Calendar, service_of_runs: Indices) -> None:
        self._calendar = calendar
        self._runs = np.bincount(service_of_runs, minlength=len(calendar.services))
        offers = {day: self._on(day) for day in calendar.dates()}
        self._offers = {day: offer for day, offer in offers.items() if offer.runs}

    def has_runs(self, day: date) -> bool:
        """Whether anything runs in the city on a date."""
        return self._on(day.toordinal()).runs > 0

    def ordinary(self, name: DayName) -> list[date]:
        """The dates that have the usual service of such a day, the best first."""
        offers = self._full(DAYS_OF_THE_WEEK[name])
        midweek = {day: offer for day, offer in offers.items() if weekday(day) in _MIDWEEK}
        offers = midweek if len(midweek) >= len(_MIDWEEK) else offers
        if not offers:
            return []
        usual_runs = median_high(offer.runs for offer in offers.values())
        usual = mode(offer for offer in offers.values() if offer.runs == usual_runs)
        eves = {day: self._on(day - 1) for day, offer in offers.items() if offer == usual}
        like_eves = Counter(eves.values())

        def merit(day: int) -> tuple[bool, int, int]:
            return eves[day].runs > 0, like_eves[eves[day]], eves[day].runs

        return [date.fromordinal(day) for day in sorted(eves, key=merit, reverse=True)]

    def _full(self, week: range) -> dict[int, _Offer]:
        """The dates on these days of the week that are not thin.

        A few services may outlast the rest by years, so the busiest weeks say what is full.
        """
        offers = {day: offer for day, offer in self._offers.items() if weekday(day) in week}
        runs = sorted((offer.runs for offer in offers.values()), reverse=True)
        busy = [count for count in runs[: _BUSIEST_WEEKS * len(week)] if count > _SCRAP * runs[0]]
        least = _FULL * median_high(busy or [0])
        return {day: offer for day, offer in offers.items() if offer.runs >= least}

    def _on(self, day: int) -> _Offer:
        running = self._calendar.running(day) & (self._runs > 0)
        return _Offer(int(self._runs[running].sum()), np.packbits(running).tobytes())


def agree(choices: list[list[date]]) -> list[date | None]:
    """A date for each feed from its own choices: the same for all, if one suits them all."""
    offered = [dates for dates in choices if dates]
    shared = [day for dates in offered[:1] for day in dates if all(day in d for d in offered)]
    return [(shared or dates)[0] if dates else None for dates in choices]
