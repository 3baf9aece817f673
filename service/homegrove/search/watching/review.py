"""What watches are told when it is not the listings that change, but the traffic or the city.

Watches share their gates. So each gate is held against the listings once before the change and
once after it, and only where it has flipped does a watch's search run, on just those listings.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Literal

import msgspec
import numpy as np

from homegrove.errors import CodedError
from homegrove.messages.listing import StoredListing
from homegrove.messages.watch import Change
from homegrove.search.atlas import Atlas
from homegrove.search.candidates.source import Candidates
from homegrove.search.errors import as_search_errors
from homegrove.search.limits.ceilings import ROUNDING
from homegrove.search.watching.gates import Gate, gates_of, listings_through
from homegrove.search.watching.lookout import Lookout, Notice, search_of
from homegrove.steiner.errors import InfeasibleError
from homegrove.steiner.graphs.kernel import Flags, Indices, indices

Cause = Literal["counts", "closures", "city"]
"""A change of closures may include counts, and a new city may include both."""
Visit = Callable[[], Lookout]
"""Puts a lookout in the state before the change, or after it. Both have the same watches."""
_Test = Gate | float
"""A gate, or the most decibels."""
_Suspects = dict[int, list[Indices]]
"""By watch, the rows of the listings at which each of its gates has flipped."""


def review(cause: Cause, among: Sequence[int], before: Visit, after: Visit) -> list[Notice]:
    """The notices for some of the watches. It ends in the state after the change."""
    then = before()
    sharing = defaultdict[_Test, set[int]](set)
    for at in among:
        for test in _tests(cause, then, at):
            sharing[test].add(at)
    old_listings = _listings(then.atlas) if sharing else []
    # One more bit, never set, stands for the listings that had no place before.
    passed = {test: np.packbits(np.append(_passing(test, then.atlas), False)) for test in sharing}
    now = after()
    if not sharing:
        return []
    new_listings = _listings(now.atlas)
    old_row = _rows_among(old_listings, new_listings)
    risen, fallen = _Suspects(), _Suspects()
    for test, watches in sharing.items():
        was = np.unpackbits(passed.pop(test), count=len(old_listings) + 1).astype(np.bool_)
        passes = _passing(test, now.atlas)
        newly = passes & ~was[old_row]
        was[old_row[passes]] = False
        for suspects, flipped in ((risen, newly), (fallen, was[:-1])):
            if len(rows := indices(np.flatnonzero(flipped))):
                for at in watches:
                    suspects.setdefault(at, []).append(rows)
    notices = list(_confirmed(now, "new", risen))
    if fallen:
        notices += _confirmed(before(), "gone", fallen)
        after()
    return notices


def _tests(cause: Cause, lookout: Lookout, at: int) -> Sequence[_Test]:
    search = search_of(lookout.watches[at])
    if cause == "city":
        return [msgspec.json.encode(search)]
    noise = [search.max_noise_db] if search.max_noise_db else []
    return noise if cause == "counts" else [*noise, *gates_of(search)]


def _listings(atlas: Atlas) -> list[StoredListing]:
    atlas.listings.settle()
    return atlas.listings.listings


def _rows_among(old: list[StoredListing], new: list[StoredListing]) -> np.ndarray:
    """Each new listing's row among the old, or one past the last: a city may lack its place."""
    if old is new:
        return np.arange(len(new))
    row_of = {listing.key: row for row, listing in enumerate(old)}
    return np.array([row_of.get(listing.key, len(old)) for listing in new], np.intp)


def _passing(test: _Test, atlas: Atlas) -> Flags:
    with suppress(CodedError), as_search_errors(), suppress(InfeasibleError):
        if isinstance(test, Gate):
            return listings_through(test, atlas)
        return atlas.listings.everything.noise_db <= test + ROUNDING
    return np.zeros(len(atlas.listings.lat), np.bool_)


def _confirmed(lookout: Lookout, change: Change, suspects: _Suspects) -> Iterator[Notice]:
    """Each suspect fails a gate on the change's other side, so any that passes here is news."""
    stock = lookout.atlas.listings
    for at, flipped in sorted(suspects.items()):
        watch, rows = lookout.watches[at], flipped[0]
        some = Candidates(stock, np.unique(np.concatenate(flipped)) if flipped[1:] else rows)
        for row in lookout.reaching(watch, stock, some):
            if result := lookout.result_for(watch, stock, row):
                yield Notice(watch, change, result)
