"""The runs of each feed on the city's ordinary days."""

from collections import Counter
from datetime import date, datetime, time
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from homegrove.messages.request import DayName
from homegrove_ingest.assembly.plane import Indices
from homegrove_ingest.gtfs.days import DAYS_OF_THE_WEEK, Offers, agree
from homegrove_ingest.gtfs.feed import DAY_S, Feed, Runs, pattern_of_calls

_EVE_S = 2 * 3600
"""Runs of earlier days are kept if they are still going this long before midnight."""


class FeedDay(NamedTuple):
    """What one feed runs on one day, by the city's clocks."""

    date: date
    trip: Indices
    pattern: Indices
    start: Indices


def feed_days(feeds: list[Feed], inside: list[Indices]) -> list[dict[DayName, FeedDay]]:
    """Choose the dates, given the stops of each feed that are in the city."""
    clocks = Counter(f.stops.zone[s] for f, stops in zip(feeds, inside, strict=True) for s in stops)
    zone = clocks.most_common(1)[0][0]
    runs = [_in_the_city(feed, stops) for feed, stops in zip(feeds, inside, strict=True)]
    offers = [Offers(feed.calendar, its.service) for feed, its in zip(feeds, runs, strict=True)]
    chosen = {
        name: agree([_choices(*both, name) for both in zip(feeds, offers, strict=True)])
        for name in DAYS_OF_THE_WEEK
    }
    found = []
    for number, (feed, its) in enumerate(zip(feeds, runs, strict=True)):
        dates = {name: day for name, days in chosen.items() if (day := days[number])}
        if not dates:
            raise feed.error(
                "calendar.txt and calendar_dates.txt give no date on which it runs in the city."
            )
        found.append({name: _runs_on(feed, its, day, zone) for name, day in dates.items()})
        for name, days in chosen.items():
            # On a day when only other feeds run, this one may still have the night before.
            if name not in dates and (day := next(filter(None, days), None)):
                night = _runs_on(feed, its, day, zone)
                found[-1] |= {name: night} if (night.start >= 0).any() else {}
        _tell(feed, its, found[-1], zone)
    return found


def _in_the_city(feed: Feed, stops: Indices) -> Runs:
    touching = np.zeros(len(feed.patterns.line), bool)
    touching[pattern_of_calls(feed.patterns)[np.isin(feed.calls.stop, stops)]] = True
    is_kept = touching[feed.runs.pattern]
    feed.tally.drop("calls at no stop in the city", len(np.unique(feed.runs.trip[~is_kept])))
    return Runs(*(column[is_kept] for column in feed.runs))


def _choices(feed: Feed, offers: Offers, name: DayName) -> list[date]:
    named = feed.named_dates.get(name)
    if named and not offers.has_runs(named):
        other = "".join(f", or name a date such as {day}" for day in offers.ordinary(name)[:1])
        raise feed.error(f"nothing runs in the city on {named}. Remove `{name}`{other}.")
    return [named] if named else offers.ordinary(name)


def _runs_on(feed: Feed, runs: Runs, day: date, zone: ZoneInfo) -> FeedDay:
    """The day's own runs, and those of the days around it that reach into it."""
    start = runs.start + _ahead_s(zone, feed.zone, day)
    end = start + feed.calls.arrives[feed.patterns.first_call[1:] - 1][runs.pattern]
    rows, starts = [], []
    for later in range(-((end.max(initial=0) + _EVE_S) // DAY_S), 2):
        is_running = feed.calendar.running(day.toordinal() + later)[runs.service]
        if later:
            is_running &= (end + later * DAY_S >= -_EVE_S) & (start + later * DAY_S < DAY_S)
        rows.append(np.flatnonzero(is_running))
        starts.append(start[is_running] + later * DAY_S)
    kept = np.concatenate(rows)
    return FeedDay(day, runs.trip[kept], runs.pattern[kept], np.concatenate(starts))


def _ahead_s(zone: ZoneInfo, other: ZoneInfo, day: date) -> int:
    """How far the clocks of one zone are ahead of another's."""
    ours, theirs = (datetime.combine(day, time(12), each).timestamp() for each in (zone, other))
    return round(theirs - ours)


def _tell(feed: Feed, runs: Runs, days: dict[DayName, FeedDay], zone: ZoneInfo) -> None:
    used = np.concatenate([day.trip for day in days.values()])
    feed.tally.drop("runs only on other dates", len(np.setdiff1d(runs.trip, used)))
    notes = []
    for name in DAYS_OF_THE_WEEK:
        if day := days.get(name):
            why = ", as the recipe says" if name in feed.named_dates else ""
            notes.append(f"{name}: the service of {day.date:%A} {day.date}{why}")
        else:
            notes.append(f"{name}: no service in the city")
    shifts = {_ahead_s(zone, feed.zone, day.date) / 3600 for day in days.values()} - {0}
    notes += [
        f"its times are moved by {h:+g} h, from {feed.zone} to {zone}" for h in sorted(shifts)
    ]
    feed.tally.notes[:0] = notes
