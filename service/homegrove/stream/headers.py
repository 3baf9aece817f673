"""The request-reply headers of Spring Kafka and FastStream."""

from collections.abc import Iterable

Headers = list[tuple[str, bytes]]

CORRELATION = "kafka_correlationId"
REPLY_PARTITION = "kafka_replyPartition"
CORRELATIONS = (CORRELATION, "correlation_id")
REPLY_TOPICS = ("kafka_replyTopic", "reply_to")
ONLY_IF_OVER = "only-if-over"
"""On a tombstone of a state topic: it spares an entry that is in force."""


def asking(correlation: bytes, partition: int) -> Headers:
    """The headers of a request whose sender reads one partition of the reply topic."""
    return [(CORRELATION, correlation), (REPLY_PARTITION, partition.to_bytes(4))]


def removes(tombstone: Iterable[tuple[str, bytes | None]], *, is_over: bool) -> bool:
    """Whether a tombstone with these headers removes an entry of a state topic."""
    return is_over or not first(tombstone, ONLY_IF_OVER)


def first(headers: Iterable[tuple[str, bytes | None]], *names: str) -> bytes | None:
    """The value of the first header that has one of the names and is not empty."""
    return next((value for name, value in headers if name in names and value), None)
