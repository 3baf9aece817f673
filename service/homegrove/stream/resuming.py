"""Resume points: how far a reader has come in a watch's matches, as text that any reader knows."""

import hashlib
import re

from homegrove.errors import CodedError
from homegrove.messages.watch import StoredWatch

MISSED = (
    "Some matches may have been missed, since their topic no longer holds that point. "
    "Those that it has follow; run the search again for what passes now."
)
_POINT = re.compile(r"([0-9a-f]{12})-([0-9]{1,18})")


def check_point(point: str | None) -> None:
    """Raise `CodedError` for text that is no resume point."""
    if point and not _POINT.fullmatch(point):
        problem = f"{point[:40]!r} is no resume point; give the last one received, or none."
        raise CodedError("invalid_field", problem)


class Trail:
    """Where one watch's matches are. An offset means nothing in a topic that was made again."""

    def __init__(self, watch: StoredWatch, topic_id: str, partitions: int) -> None:
        self.key, self.topic_id = str(watch.id).encode(), topic_id
        self.partition = watch.match_partition(partitions)
        self._is_remade = watch.matches_topic_id != topic_id
        self.first = 0 if self._is_remade else watch.first_match.offset
        named = f"{topic_id}/{self.partition}/{watch.id}".encode()
        self._tag = hashlib.blake2b(named, digest_size=6).hexdigest()

    def point(self, offset: int) -> str:
        """For a reader that has had every match before this offset."""
        return f"{self._tag}-{offset}"

    def offset_of(self, point: str | None) -> int | None:
        """Where to go on, or without a point to begin. None if that is in another topic."""
        if not point:
            return None if self._is_remade else self.first
        tag, _, offset = point.partition("-")
        return int(offset) if tag == self._tag else None
