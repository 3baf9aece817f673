"""Live listings as portals send them, and as workers store them."""

from datetime import datetime, timedelta

import msgspec

from homegrove.messages.request import Listing, is_located
from homegrove.messages.updates import RecordPlace, UpdateError, decode_as, expiry_s, refuse_future
from homegrove.messages.values import Moment

LARGEST_LISTING_BYTES = 10_000
REMEMBERED_FOR = timedelta(days=7)
"""After its end, so that a late older update does not bring a listing back."""


class ListingUpdate(Listing, frozen=True, kw_only=True):
    """A new or changed listing, whole; or with `removed`, just its `id` and `updated_at`."""

    updated_at: Moment
    expires_at: Moment | None = None
    removed: bool = False


class Found(msgspec.Struct, frozen=True, gc=False):
    """Where the file of one `city` has a listing's address, so that no worker looks again."""

    city: str
    lat: float
    lon: float
    street: str
    label: str


class StoredListing(
    ListingUpdate, frozen=True, kw_only=True, forbid_unknown_fields=False, gc=False
):
    """The newest that is known of one listing: a record of the listings' state topic."""

    found: Found | None = None
    stored_at: Moment
    sent_as: RecordPlace
    by_tombstone: bool = False
    expired: bool = False

    @property
    def key(self) -> str:
        """The ids 81 and "81" are one listing."""
        return str(self.id)

    @property
    def is_over(self) -> bool:
        """Whether it was removed or has expired."""
        return self.removed or self.expired

    @property
    def content(self) -> bytes:
        """All that a searcher sees of it."""
        seen = self.lat, self.lon, self.address, self.attributes
        return msgspec.json.encode(seen, order="sorted")

    def beats(self, other: "StoredListing") -> bool:
        """Whether this is newer. Ties break on content, so the order of arrival never matters."""
        if self.updated_at != other.updated_at:
            return self.updated_at > other.updated_at
        return _tiebreak(self) > _tiebreak(other)

    @property
    def forgotten_at(self) -> datetime:
        """When it may leave the topic, once it is over."""
        ended = self.expires_at if self.expired else None
        return max(self.stored_at, ended or self.stored_at) + REMEMBERED_FOR


def _tiebreak(listing: StoredListing) -> tuple[bool, float, bytes, bool, bool]:
    is_text = isinstance(listing.id, str)
    return listing.removed, expiry_s(listing), listing.content, is_text, listing.expired


decode_stored_listing = msgspec.json.Decoder(StoredListing).decode


def decode_listing(raw: bytes) -> ListingUpdate:
    """Parse and check a listing, or raise `UpdateError`. Whether it is in the city comes later."""
    if len(raw) > LARGEST_LISTING_BYTES:
        problem = f"A listing has at most {LARGEST_LISTING_BYTES} bytes, not {len(raw)}."
        raise UpdateError("invalid_listing", problem)
    listing = decode_as(raw, ListingUpdate, "invalid_listing", "updated_at", "expires_at")
    refuse_future("updated_at", listing.updated_at)
    if not (listing.removed or is_located(listing.lat, listing.lon, listing.address)):
        raise UpdateError("invalid_listing", "A listing has `lat` and `lon`, or an `address`.")
    return listing
