"""The rules of the listings' feed."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime, timedelta

import msgspec
import numpy as np

from homegrove.errors import CodedError
from homegrove.messages.listing import (
    Found,
    ListingUpdate,
    StoredListing,
    decode_listing,
    decode_stored_listing,
)
from homegrove.messages.updates import RecordPlace, UpdateError, expiry_s
from homegrove.search.atlas import Atlas
from homegrove.worker.consuming.progress import Message
from homegrove.worker.feeds.intake import Quota, Rules, Verdicts, sent_at, tombstone_id
from homegrove.worker.solver import Solver

DEFAULT_MAX_LISTINGS = 250_000
_JOURNAL_S = 600.0
"""A watch that waits longer than this to be checked misses what happened before."""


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
        follow_on=_follow_on,
        why_lost=_why_lost,
        quota=Quota(most, UpdateError("too_many_listings", problem)),
        confirm=confirm,
    )


def _checked(atlas: Atlas, messages: Sequence[Message]) -> list[StoredListing | CodedError]:
    """It reads only what never changes in the atlas, so it may run beside a search."""
    checked, finder = [_stored(atlas, message) for message in messages], atlas.finder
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


def _stored(atlas: Atlas, message: Message) -> StoredListing | CodedError:
    now, found = datetime.now(UTC), None
    try:
        if message.value is None:
            # A record's time is cut to the millisecond.
            sent_by = sent_at(message) + timedelta(microseconds=999)
            sent = ListingUpdate(tombstone_id(message), updated_at=sent_by, removed=True)
        elif (sent := decode_listing(message.value)).removed:
            sent = ListingUpdate(sent.id, updated_at=sent.updated_at, removed=True)
        elif sent.lat is None:
            lat, lon, street, label = atlas.finder.locate(sent)
            found = Found(atlas.live.city.label, lat, lon, street, label or "")
    except CodedError as error:
        return error
    return StoredListing(
        **msgspec.structs.asdict(sent),
        found=found,
        stored_at=now,
        sent_as=RecordPlace(message.partition, message.offset),
        by_tombstone=message.value is None,
        expired=expiry_s(sent) <= now.timestamp(),
    )


def _follow_on(listing: StoredListing, held: StoredListing) -> StoredListing:
    """A tombstone removes whatever was sent before it, even if its record's clock is behind."""
    if listing.by_tombstone and listing.sent_as.follows(held.sent_as):
        return msgspec.structs.replace(listing, updated_at=max(listing.updated_at, held.updated_at))
    return listing


def _why_lost(listing: StoredListing, held: StoredListing) -> CodedError | None:
    """A change under the same time, as from an export with only dates, is not lost in silence."""
    is_tied = listing.updated_at == held.updated_at and not (listing.is_over or held.is_over)
    if not is_tied or listing.content == held.content:
        return None
    problem = f"Another version of {listing.id!r} has the same `updated_at`, and stays."
    return UpdateError("invalid_listing", f"{problem} Give each change a later time.")
