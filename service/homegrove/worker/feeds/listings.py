"""The rules of the listings' feed."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime, timedelta

import msgspec
import numpy as np

from homegrove.errors import CodedError, without_traceback
from homegrove.messages.listing import (
    Found,
    ListingUpdate,
    StoredListing,
    decode_listing,
    decode_stored_listing,
)
from homegrove.messages.updates import RecordPlace, UpdateError, expiry_s
from homegrove.search.atlas import Atlas
from homegrove.stream.serving.state import Step
from homegrove.worker.consuming.progress import Message
from homegrove.worker.feeds.intake import Quota, Rules, Verdict, Verdicts, sent_at, tombstone_id
from homegrove.worker.solver import Solver

DEFAULT_MAX_LISTINGS = 250_000
_JOURNAL_S = 600.0
"""A watch that waits longer than this to be checked misses what happened before."""
_MOST_SUGGESTED = 50
"""Past so many refusals in one batch, an unknown address gets no candidates."""
_UNDATED = datetime.fromtimestamp(0, UTC)
"""A tombstone has no `updated_at` of its own. It takes that of the listing that it removes."""
_TICK, _SAME_TIME = timedelta(microseconds=1), timedelta(milliseconds=1)


def listing_rules(
    solver: Solver, most: int, confirm: Callable[[Verdicts], Awaitable[object]]
) -> Rules[StoredListing]:
    """Listings are checked against the city that the solver has."""

    async def check(messages: Sequence[Message]) -> list[StoredListing | CodedError]:
        return await asyncio.to_thread(_checked, solver.engine.atlas, messages)

    problem = f"There are {most:,} live listings, which is the workers' --max-listings."
    return Rules(
        check=check,
        decode_stored=decode_stored_listing,
        journal_s=_JOURNAL_S,
        is_change=_is_change,
        follow_on=_follow_on,
        why_lost=_why_lost,
        quota=Quota(most, UpdateError("too_many_listings", problem)),
        confirm=confirm,
    )


def _checked(atlas: Atlas, messages: Sequence[Message]) -> list[StoredListing | CodedError]:
    """It reads only what never changes in the atlas, so it may run beside a search."""
    checked, finder, refused = list[StoredListing | CodedError](), atlas.finder, 0
    for message in messages:
        checked.append(_stored(atlas, message, suggests=refused < _MOST_SUGGESTED))
        refused += isinstance(checked[-1], CodedError)
    placed = {
        index: finder.locate_stored(one)
        for index, one in enumerate(checked)
        if isinstance(one, StoredListing) and not one.removed
    }
    lat = np.array([at.lat for at in placed.values()], np.float64)
    lon = np.array([at.lon for at in placed.values()], np.float64)
    is_far = ~finder.join(lat, lon, [at.street for at in placed.values()]).is_joined
    if is_far.any():
        far = [index for index, flag in zip(placed, is_far, strict=True) if flag]
        for index, reason in zip(far, finder.why_unjoined(lat[is_far], lon[is_far]), strict=True):
            at = placed[index]
            checked[index] = UpdateError("outside_city", f"({at.lat}, {at.lon}) {reason}.")
    return checked


def _stored(atlas: Atlas, message: Message, *, suggests: bool) -> StoredListing | CodedError:
    stored_at, found = datetime.now(UTC), None
    try:
        if message.value is None:
            # A record's time is cut to the millisecond.
            stored_at = sent_at(message) + _SAME_TIME - _TICK
            sent = ListingUpdate(tombstone_id(message), updated_at=_UNDATED, removed=True)
        elif (sent := decode_listing(message.value)).removed:
            sent = ListingUpdate(sent.id, updated_at=sent.updated_at, removed=True)
        elif sent.lat is None:
            lat, lon, street, label = atlas.finder.locate(sent, suggests=suggests)
            found = Found(atlas.live.city.label, lat, lon, street, label or "")
    except CodedError as error:
        return without_traceback(error)
    return StoredListing(
        **msgspec.structs.asdict(sent),
        found=found,
        stored_at=stored_at,
        sent_as=RecordPlace(message.partition, message.offset),
        by_tombstone=message.value is None,
        expired=expiry_s(sent) <= stored_at.timestamp(),
    )


def _is_change(step: Step[StoredListing]) -> bool:
    """An export that is sent again changes only the times of most of its listings."""
    before, after = step.before, step.after
    if not (before and after) or before.is_over or after.is_over:
        return True
    return (before.id, before.found, before.content) != (after.id, after.found, after.content)


def _follow_on(listing: StoredListing, held: StoredListing) -> StoredListing:
    """A tombstone removes what was sent before it, and nothing that is sent after it.

    Within a partition the order of the records says which that is. Across two, the times do: a
    tombstone's `stored_at` is the time of its record. To return `held` is to lose to it.
    """
    if listing.by_tombstone:
        is_later = listing.sent_as.follows(held.sent_as) or (
            listing.stored_at >= held.updated_at and not _is_redelivered(listing, held)
        )
        return msgspec.structs.replace(listing, updated_at=held.updated_at) if is_later else held
    if listing.removed and listing.sent_as.follows(held.sent_as) and _is_as_recent(listing, held):
        return msgspec.structs.replace(listing, updated_at=held.updated_at)
    if not held.by_tombstone:
        return listing
    if not listing.sent_as.follows(held.sent_as):
        return listing if listing.updated_at > held.stored_at else held
    if _is_as_recent(listing, held):
        # The very version that was removed may be listed again, and a removal wins a tie.
        return msgspec.structs.replace(listing, updated_at=held.updated_at + _TICK)
    return listing


def _is_redelivered(tombstone: StoredListing, held: StoredListing) -> bool:
    """The times rule out a topic that was made again, whose offsets start anew."""
    return held.sent_as.follows(tombstone.sent_as) and tombstone.stored_at < held.stored_at


def _is_as_recent(listing: StoredListing, held: StoredListing) -> bool:
    """Whether they have the same time, but for the ticks that `_follow_on` has added."""
    return held.updated_at - _SAME_TIME < listing.updated_at <= held.updated_at


def _why_lost(listing: StoredListing, held: StoredListing) -> Verdict:
    """A change under the same time, as from an export with only dates, is an error."""
    if listing.removed or held.removed:
        return "repeat" if listing.removed and held.removed else "superseded"
    if listing.content == held.content:
        is_same = _is_as_recent(listing, held) and listing.expires_at == held.expires_at
        return "repeat" if is_same else "superseded"
    if listing.updated_at != held.updated_at or listing.is_over or held.is_over:
        return "superseded"
    problem = f"Another version of {listing.id!r} has the same `updated_at`, and stays."
    return UpdateError("invalid_listing", f"{problem} Give each change a later time.")
