"""Watches as they are saved and stored, and the matches that they get."""

from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import msgspec

from homegrove.messages.city_claim import CityClaim
from homegrove.messages.decode import decode_request
from homegrove.messages.reply import Result, SearchError
from homegrove.messages.request import Id, Range, Request
from homegrove.messages.spelling import plain
from homegrove.messages.updates import Lasting, RecordPlace, UpdateError, decode_as, expiry_s
from homegrove.messages.values import Moment

LARGEST_WATCH_BYTES = 20_000
MOST_WATCHED_NEEDS = 12
_REMEMBERED_FOR = timedelta(hours=1)
_WATCHED = {"kind": "homes", "source": "listings"}
_OF_ONE_PAGE = dict.fromkeys(("id", "deadline", "limit", "spacing_m")) | {"offset": 0}

Change = Literal["new", "changed", "gone"]


class Watch(
    msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True
):
    """A `search` of the live listings to keep watching; or with `removed`, just its `id`."""

    id: Id
    search: Request | None = None
    expires_at: Moment | None = None
    removed: bool = False


class Version(msgspec.Struct, frozen=True, array_like=True):
    """A state of a compacted log: Kafka's id of the topic, and the offset after its last record."""

    topic_id: str
    offset: int


class StoredWatch(Watch, frozen=True, kw_only=True, forbid_unknown_fields=False, tag="watch"):
    """The newest that is known of one watch: a record of the watches' state topic."""

    saved_at: Moment
    sent_as: RecordPlace
    beginning: str
    """Differs for each search that is saved. Saving the same one again only moves the expiry."""
    shard: int = 0
    """Whoever reads this partition of the watches' topic does the watching."""
    since: Version = Version("", 0)
    """It hears of what happens to the listings after this."""
    first_match: RecordPlace = RecordPlace(0, 0)
    """All its matches are in this partition, and none comes before this offset."""
    matches_topic_id: str = ""
    """Kafka's id of the topic that `first_match` is in."""
    is_costly: bool = False
    """Whether it took much work on the places that it was tried on when it was saved."""
    expired: bool = False

    @property
    def key(self) -> str:
        """Its key in the state topic."""
        return watch_key(self.id)

    @property
    def is_over(self) -> bool:
        """Whether it was removed or has expired."""
        return self.removed or self.expired

    @property
    def is_readable(self) -> bool:
        """False if it is in force, but only a later release can read its search."""
        return self.is_over or self.search is not None

    @property
    def forgotten_at(self) -> datetime:
        """When it may leave the topic, once it is over."""
        ended = self.expires_at if self.expired else None
        return (ended or self.saved_at) + _REMEMBERED_FOR

    def match_partition(self, partitions: int) -> int:
        """Where its matches go. That stays so when the topic gets more partitions."""
        return self.first_match.partition % partitions

    def goes_on_as(self, held: object) -> bool:
        """Whether what is now held under its key is still this watch, and in force."""
        return (
            isinstance(held, StoredWatch) and not held.is_over and held.beginning == self.beginning
        )

    def beats(self, other: "StoredWatch") -> bool:
        """Whether this was saved later."""
        return _rank(self) > _rank(other)


def _rank(watch: StoredWatch) -> tuple[datetime, int, float, bool]:
    return watch.saved_at, watch.sent_as.offset, expiry_s(watch), watch.expired


def watch_key(watch_id: str | int) -> str:
    """The key of a watch in the state topic."""
    return f"watch:{watch_id}"


class Bookmark(Lasting, frozen=True, kw_only=True, omit_defaults=True, tag="bookmark"):
    """How far the watches of one shard have been told: a record of their state topic."""

    shard: int
    city: str
    watches: Version
    listings: Version
    traffic: Version
    next_traffic: Version | None = None
    """Set while they are being told what this later traffic changes."""
    leaves_costly: bool = False
    """Whether the shard's costly watches have a `CostlyBookmark`. If not, this is theirs too."""

    @property
    def key(self) -> str:
        """Its key in the state topic."""
        return f"shard:{self.shard}"

    def beats(self, other: "Bookmark") -> bool:
        """The last that was written counts."""
        return self != other


class CostlyBookmark(Bookmark, frozen=True, kw_only=True, tag="costly-bookmark"):
    """The same for the costly watches of a shard, which are told behind the others."""

    @property
    def key(self) -> str:
        """Its key in the state topic."""
        return f"costly:{self.shard}"


WatchRecord = CityClaim | StoredWatch | Bookmark | CostlyBookmark
_RECORDS: msgspec.json.Decoder[WatchRecord] = msgspec.json.Decoder(WatchRecord)


def decode_watch_record(raw: bytes) -> WatchRecord:
    """A watch whose search this release cannot read comes without it."""
    try:
        return _RECORDS.decode(raw)
    except msgspec.ValidationError:
        fields = msgspec.json.decode(raw, type=dict[str, msgspec.Raw])
        fields.pop("search", None)
        return _RECORDS.decode(msgspec.json.encode(fields))


def decode_stored_watch(raw: bytes) -> StoredWatch:
    """As `decode_watch_record`, for a record that has the key of a watch."""
    if not isinstance(record := decode_watch_record(raw), StoredWatch):
        raise msgspec.ValidationError("It is not a watch")
    return record


class Match(msgspec.Struct, kw_only=True):
    """A listing has begun to pass a watch, has changed while it passes, or passes no longer."""

    id: str
    """A repeat has the same one."""
    watch: str | int
    change: Change
    result: Result
    """For `gone`, the home as it was when it last passed."""
    city: str
    traffic_version: int
    listings_version: int


class _Envelope(msgspec.Struct, forbid_unknown_fields=True):
    id: Id
    search: dict[str, Any] | None = None
    expires_at: Moment | None = None
    removed: bool = False


def decode_watch(raw: bytes) -> Watch:
    """Parse a watch, or raise `CodedError`. Its search gets the kind and source that it implies."""
    if len(raw) > LARGEST_WATCH_BYTES:
        problem = f"A watch has at most {LARGEST_WATCH_BYTES} bytes, not {len(raw)}."
        raise UpdateError("request_too_large", problem)
    sent = decode_as(raw, _Envelope, "invalid_watch", "expires_at")
    if sent.removed:
        return Watch(id=sent.id, removed=True)
    if sent.search is None:
        raise UpdateError("invalid_watch", 'A watch has a `search`, or "removed": true.')
    if sent.expires_at and sent.expires_at <= datetime.now(UTC):
        raise UpdateError("invalid_watch", f"expires_at {sent.expires_at} has passed.")
    return Watch(id=sent.id, search=_watched(sent.search), expires_at=sent.expires_at)


def _watched(fields: dict[str, Any]) -> Request:
    search = decode_request(msgspec.json.encode(fields))
    given = {plain(name) for name, value in fields.items() if value is not None}
    for name, value in _WATCHED.items():
        if name in given and getattr(search, name) != value:
            raise SearchError("unsupported", f"A watch's `{name}` is {value!r}, or is left out.")
    if len(search.needs) > MOST_WATCHED_NEEDS:
        problem = f"A watch has at most {MOST_WATCHED_NEEDS} needs, not {len(search.needs)}."
        raise SearchError("too_many_needs", problem)
    for name, wish in search.filter.items():
        if isinstance(wish, Range) and wish.is_empty:
            raise SearchError("invalid_field", f"The `min` of {name!r} is above its `max`.")
    if search.listings is not None:
        raise SearchError("unsupported", "A watch is of the live listings; leave `listings` out.")
    return msgspec.structs.replace(search, **_WATCHED, **_OF_ONE_PAGE)
