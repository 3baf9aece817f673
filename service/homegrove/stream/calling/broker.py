"""What the client's parts all do at the broker: look topics up, read them, and name a failure."""

from contextlib import closing
from typing import NamedTuple

from kafka import KafkaAdminClient, KafkaConsumer
from kafka.errors import KafkaError, TopicAuthorizationFailedError

from homegrove.stream.admin import connect
from homegrove.stream.connection import FETCH_WAIT_MS, REQUEST_TIMEOUT_MS, Connection
from homegrove.stream.errors import BrokerError

_DESCRIBE_TIMEOUT_MS = 3_000


class Described(NamedTuple):
    """A topic that is deleted and made again keeps its name, but gets another id."""

    id: str
    partitions: int


def describe(connection: Connection, *names: str) -> list[Described]:
    """Each of some topics; or `BrokerError`, if one is missing."""
    broker, prefix = connection.broker, connection.topics.prefix
    admin = connect(KafkaAdminClient, connection, request_timeout_ms=_DESCRIBE_TIMEOUT_MS)
    with closing(admin):
        try:
            described = admin.describe_topics(list(names))
        except KafkaError as error:
            raise BrokerError(f"Cannot list the topics at {broker}: {error}") from None
    found = {
        topic["name"]: Described(str(topic.get("topic_id") or ""), len(topic["partitions"]))
        for topic in described
        if topic["partitions"]
    }
    if missing := [name for name in names if name not in found]:
        raise BrokerError(
            f"{broker} has no topic {missing[0]}: no worker has started there with the prefix "
            f"{prefix!r}, or the topic was deleted, or this user may not describe it."
        )
    return [found[name] for name in names]


def open_consumer(connection: Connection) -> KafkaConsumer:
    """In no group. From an offset that the topic does not hold, it goes to the first."""
    return connect(
        KafkaConsumer,
        connection,
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        fetch_max_wait_ms=FETCH_WAIT_MS,
        request_timeout_ms=REQUEST_TIMEOUT_MS,
    )


def failure(connection: Connection, action: str, topic: str, error: Exception) -> BrokerError:
    """For a read or a write that the broker did not take."""
    is_denied = isinstance(error, TopicAuthorizationFailedError)
    cause = "this user has no right to; see the topic's ACLs." if is_denied else error
    return BrokerError(f"Cannot {action} {topic} at {connection.broker}: {cause}")
