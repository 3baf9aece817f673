"""What the topics are called, and how each is made."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from homegrove.stream.errors import SettingError

DEFAULT_PREFIX = "homegrove"
TOPIC_NAME = re.compile(r"[A-Za-z0-9._-]{1,200}")
HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS


@dataclass(frozen=True)
class Topics:
    """One city's topics."""

    prefix: str = DEFAULT_PREFIX

    def __post_init__(self) -> None:
        if not TOPIC_NAME.fullmatch(self.prefix):
            raise SettingError(f"A prefix has letters, digits, '.', '_' and '-': {self.prefix!r}.")

    @property
    def requests(self) -> str:
        """Search requests."""
        return f"{self.prefix}.requests"

    @property
    def replies(self) -> str:
        """Replies to requests that name no topic of their own."""
        return f"{self.prefix}.replies"

    @property
    def traffic(self) -> str:
        """Traffic updates as they were sent."""
        return f"{self.prefix}.traffic"

    @property
    def traffic_state(self) -> str:
        """The newest observation of each junction and segment; only workers write it."""
        return f"{self.prefix}.traffic-state"

    @property
    def listings(self) -> str:
        """Listings as they were sent."""
        return f"{self.prefix}.listings"

    @property
    def listings_state(self) -> str:
        """The newest of each listing; only workers write it."""
        return f"{self.prefix}.listings-state"

    @property
    def watches(self) -> str:
        """Watches as they were sent."""
        return f"{self.prefix}.watches"

    @property
    def watches_state(self) -> str:
        """The newest of each watch, and how far they have been told; only workers write it."""
        return f"{self.prefix}.watches-state"

    @property
    def matches(self) -> str:
        """What the watches are told."""
        return f"{self.prefix}.matches"

    @property
    def dead_letters(self) -> str:
        """Messages that could be neither used nor answered."""
        return f"{self.prefix}.dead-letters"

    @property
    def of_listings(self) -> tuple[str, ...]:
        """Those that live listings and watches need."""
        return self.listings, self.listings_state, self.watches, self.watches_state, self.matches

    @property
    def own(self) -> tuple[str, ...]:
        """All that a worker makes."""
        return tuple(topic_layout(self, 1))

    @property
    def requests_group(self) -> str:
        """The consumer group that shares out the requests."""
        return f"{self.prefix}.workers"

    @property
    def traffic_group(self) -> str:
        """The consumer group that shares out the checking of traffic updates."""
        return f"{self.prefix}.traffic-intake"

    @property
    def listings_group(self) -> str:
        """The consumer group that shares out the checking of listings."""
        return f"{self.prefix}.listings-intake"

    @property
    def watches_group(self) -> str:
        """The consumer group that shares out the watches."""
        return f"{self.prefix}.watchers"


def topic_layout(topics: Topics, partitions: int) -> dict[str, dict[str, Any]]:
    """Each topic's partitions and configuration.

    Records hold addresses, so their life is bounded. Kafka deletes and compacts only whole log
    segments, and by default it fills one for a week.
    """
    brief = {"retention.ms": str(6 * HOUR_MS), "segment.ms": str(HOUR_MS)}
    week = {"retention.ms": str(7 * DAY_MS), "segment.ms": str(DAY_MS)}
    compacted = {
        "cleanup.policy": "compact",
        "segment.ms": str(HOUR_MS // 6),
        # Time for a worker to write the newest record again, should an older one follow it.
        "min.compaction.lag.ms": str(HOUR_MS // 6),
        # Without it, a replaced record stays until half of the log is new.
        "max.compaction.lag.ms": str(6 * HOUR_MS),
        "delete.retention.ms": str(DAY_MS),
    }
    return {
        topics.requests: {"num_partitions": partitions, "configs": brief},
        topics.replies: {"num_partitions": partitions, "configs": brief},
        topics.traffic: {"num_partitions": 1},
        topics.traffic_state: {"num_partitions": 1, "configs": compacted},
        topics.listings: {"num_partitions": 1, "configs": week},
        topics.listings_state: {"num_partitions": 1, "configs": compacted},
        topics.watches: {"num_partitions": partitions, "configs": week},
        topics.watches_state: {"num_partitions": 1, "configs": compacted},
        topics.matches: {"num_partitions": partitions, "configs": week},
        topics.dead_letters: {"num_partitions": 1, "configs": week},
    }


class Use(NamedTuple):
    """The operations that a server needs on a topic, and whether it can start without them."""

    operations: tuple[str, ...]
    is_vital: bool = True


def worker_uses(topics: Topics) -> dict[str, Use]:
    """By topic."""
    return {
        topics.requests: Use(("READ",)),
        topics.replies: Use(("WRITE",)),
        topics.traffic: Use(("READ",)),
        topics.traffic_state: Use(("READ", "WRITE")),
        # Searches and traffic go on without these, as on a broker whose ACLs do not name them yet.
        topics.listings: Use(("READ",), is_vital=False),
        topics.listings_state: Use(("READ", "WRITE"), is_vital=False),
        topics.watches: Use(("READ",), is_vital=False),
        topics.watches_state: Use(("READ", "WRITE"), is_vital=False),
        topics.matches: Use(("WRITE",), is_vital=False),
        topics.dead_letters: Use(("WRITE",), is_vital=False),
    }


def gateway_uses(topics: Topics, *, publishes: bool) -> dict[str, Use]:
    """By topic. It `publishes` traffic and listings if it has a token."""
    published = (topics.traffic, topics.listings) if publishes else ()
    return {
        topics.requests: Use(("WRITE",)),
        topics.replies: Use(("READ",)),
        topics.traffic_state: Use(("READ",)),
        topics.watches: Use(("WRITE",), is_vital=False),
        topics.watches_state: Use(("READ",), is_vital=False),
        topics.matches: Use(("READ",), is_vital=False),
    } | dict.fromkeys(published, Use(("WRITE",), is_vital=False))
