"""What a caller sends to save a watch, and the id that it gets, which is its only key."""

import re
import secrets
from datetime import UTC, datetime, timedelta

import msgspec

from homegrove.errors import CodedError
from homegrove.messages.request import Request
from homegrove.messages.spelling import plain
from homegrove.messages.updates import CLOCK_SKEW, decode_as
from homegrove.messages.values import Moment
from homegrove.messages.watch import Watch, decode_watch

LONGEST_LIFE = timedelta(days=30)
WEB_ID = re.compile(r"web-[0-9a-f]{32}")
"""Only watches with such an id can be reached over HTTP."""
_NULL = msgspec.Raw(b"null")


class NewWatch(msgspec.Struct, forbid_unknown_fields=True):
    """A search of the live listings to keep watching, by default for as long as is allowed."""

    search: Request
    expires_at: Moment | None = None


class SavedWatch(msgspec.Struct):
    """Whoever has the `id` can follow the watch and delete it. It is told only this once."""

    id: str
    expires_at: Moment


def new_watch(body: bytes) -> Watch:
    """The watch for a `NewWatch` or a bare search, under a new id; or `CodedError`."""
    sent = decode_as(body, dict[str, msgspec.Raw], "invalid_watch")
    given = {plain(name): value for name, value in sent.items() if value != _NULL}
    fields: dict[str, object] = {"id": f"web-{secrets.token_hex(16)}"}
    if "expires_at" in given:
        fields["expires_at"] = given.pop("expires_at")
    if "needs" in given and "search" not in given:
        fields["search"] = given
    elif set(given) == {"search"}:
        fields |= given
    else:
        other = next((f", and no {name[:40]!r}" for name in given if name != "search"), "")
        problem = f"A watch has a `search`, if you like an `expires_at`{other}."
        raise CodedError("invalid_watch", f"{problem} The gateway chooses its id.")
    watch = decode_watch(msgspec.json.encode(fields))
    latest = datetime.now(UTC).replace(microsecond=0) + LONGEST_LIFE
    if watch.expires_at and watch.expires_at > latest + CLOCK_SKEW:
        problem = f"A watch lasts at most {LONGEST_LIFE.days} days, so until {latest.isoformat()}."
        raise CodedError("invalid_watch", problem)
    return msgspec.structs.replace(watch, expires_at=min(latest, watch.expires_at or latest))
