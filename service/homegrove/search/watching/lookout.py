"""From a change of the listings to what each watch is told.

A watch has no memory. It is told of a listing if its search passes the old version or the new one.
The sieve says which searches are worth running, and each of those runs on that one listing.
"""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar, cast

from homegrove.errors import CodedError
from homegrove.messages.listing import StoredListing
from homegrove.messages.reply import Result
from homegrove.messages.request import Request
from homegrove.messages.watch import Change, StoredWatch
from homegrove.search.atlas import Atlas
from homegrove.search.candidates.live import Placed
from homegrove.search.candidates.source import Candidates
from homegrove.search.errors import as_search_errors
from homegrove.search.watching.sieve import Sieve
from homegrove.search.watching.trial import Trial
from homegrove.steiner.errors import InfeasibleError
from homegrove.steiner.graphs.kernel import indices

_Outcome = TypeVar("_Outcome")
_log = logging.getLogger(__name__)


class Edit(NamedTuple):
    """A listing's old and new version. None counts as a version that is over."""

    before: StoredListing | None
    after: StoredListing | None


class Notice(NamedTuple):
    """What a watch is to be told."""

    watch: StoredWatch
    change: Change
    result: Result


def search_of(watch: StoredWatch) -> Request:
    """Of a watch that is in force."""
    return cast("Request", watch.search)


class Lookout:
    """Some watches on one city, under its present traffic. For one thread at a time."""

    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.sieve = atlas, Sieve(atlas)
        self.watches: Sequence[StoredWatch] = []
        self.failing: set[str] = set()
        """The keys of those whose search last ended in an error, so that nothing passed."""
        self._unchecked: list[StoredWatch] = []
        """Those that are yet to be held against this city. The sieve may never let them run."""

    def watch(self, watches: Sequence[StoredWatch]) -> None:
        """Look out for just these from now on."""
        checked = {one.beginning for one in self.watches} - {w.beginning for w in self._unchecked}
        self._unchecked = [watch for watch in watches if watch.beginning not in checked]
        self.watches = watches
        self.failing.intersection_update(watch.key for watch in watches)
        self.sieve.index([watch.beginning for watch in watches], list(map(search_of, watches)))

    def prepare(self, seconds: float) -> bool:
        """Work for a while at a finer sieve, and at checking watches. True if more is left."""
        reaches, until = self.sieve.reaches.now(), time.monotonic() + seconds
        while reaches.has_work and time.monotonic() < until:
            reaches.work_out_one()
        while self._unchecked and time.monotonic() < until:
            self._check(self._unchecked.pop())
        return reaches.has_work or bool(self._unchecked)

    def notices(
        self, edits: Sequence[Edit], hears: Callable[[StoredWatch, int], bool]
    ) -> Iterator[list[Notice]]:
        """For each edit in turn. `hears` says whether a watch is told of the edit at an index."""
        versions = [[one if one and not one.is_over else None for one in edit] for edit in edits]
        for pair in versions:
            if pair[0] and pair[1] and pair[0].content == pair[1].content:
                pair[:] = None, None
        given = [one for pair in versions for one in pair if one]
        stock = Placed(self.atlas.live, self.atlas.finder, given)
        row_of = {id(listing): row for row, listing in enumerate(stock.listings)}
        for index, pair in enumerate(versions):
            old, new = (row_of.get(id(one)) for one in pair)
            was, now = (
                set() if row is None else set(self.sieve.may_pass(stock, row).tolist())
                for row in (old, new)
            )
            notices = (
                self._notice(
                    self.watches[at], stock, old if at in was else None, new if at in now else None
                )
                for at in sorted(was | now)
                if hears(self.watches[at], index)
            )
            yield list(filter(None, notices))

    def result_for(self, watch: StoredWatch, stock: Placed, row: int) -> Result | None:
        """A listing as the watch's search gives it; None if it does not pass."""
        return self._searching(watch, lambda trial: trial.result_for(stock, row))

    def reaching(self, watch: StoredWatch, stock: Placed, some: Candidates) -> list[int]:
        """The rows of those that the watch's search would rank."""
        return self._searching(watch, lambda trial: trial.reaching(stock, some).rows.tolist()) or []

    def _check(self, watch: StoredWatch) -> None:
        """Count a watch as failing if the city lacks a kind or a place that it names."""
        if watch.key not in self.failing:
            self._searching(watch, Trial.check_city)

    def _notice(
        self, watch: StoredWatch, stock: Placed, old: int | None, new: int | None
    ) -> Notice | None:
        if new is not None and (result := self.result_for(watch, stock, new)):
            before = Candidates(stock, indices([] if old is None else [old]))
            has_passed = old is not None and self.reaching(watch, stock, before)
            return Notice(watch, "changed" if has_passed else "new", result)
        if old is not None and (result := self.result_for(watch, stock, old)):
            return Notice(watch, "gone", result)
        return None

    def _searching(self, watch: StoredWatch, job: Callable[[Trial], _Outcome]) -> _Outcome | None:
        try:
            with as_search_errors(), suppress(InfeasibleError):
                outcome = job(Trial(search_of(watch), self.atlas))
                self.failing.discard(watch.key)
                return outcome
        except CodedError as error:
            if watch.key not in self.failing:
                # Not its id, which may be all that guards it.
                place = {"partition": watch.sent_as.partition, "offset": watch.sent_as.offset}
                _log.warning(
                    "A watch's search fails: %s", error, extra=place | {"code": error.code}
                )
                self.failing.add(watch.key)
        return None
