"""A blocking Kafka client for searches, traffic, listings and watches."""

import uuid
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, Self, TypedDict, Unpack

import msgspec

from homegrove.messages.listing import ListingUpdate
from homegrove.messages.receipt import Receipt, Refusal
from homegrove.messages.reply import Reply
from homegrove.messages.request import (
    Condition,
    HomeSource,
    Kind,
    Listing,
    Need,
    Place,
    RankBy,
    Region,
    Request,
    Travel,
)
from homegrove.messages.traffic import TrafficUpdate
from homegrove.messages.watch import Watch
from homegrove.stream.calling.broker import describe
from homegrove.stream.calling.exchange import Address, Exchange
from homegrove.stream.calling.matches import Matches
from homegrove.stream.connection import Connection
from homegrove.stream.security import Security
from homegrove.stream.topics import DEFAULT_PREFIX, Topics


class SearchOptions(TypedDict, total=False):
    """The commonest fields of a request; `Client.ask` takes them all."""

    kind: Kind
    rank_by: RankBy
    lam: float
    algorithm: Any
    include: Any
    limit: int
    travel: Travel
    offset: int
    spacing_m: float
    within: Region
    source: HomeSource
    listings: list[Listing]
    filter: dict[str, Condition]
    max_walk_m: float
    max_noise_db: float


class Client:
    """Talks to the workers of one city. Close it, or use it in `with`; one thread at a time.

    Args:
        broker: `HOST:PORT`, or several separated by commas.
        prefix: The prefix of the city's topics.
        security: By default from the `HOMEGROVE_*` variables.
        timeout_s: The longest wait for the next reply.

    """

    def __init__(
        self,
        broker: str,
        *,
        prefix: str = DEFAULT_PREFIX,
        security: Security | None = None,
        timeout_s: float = 30.0,
    ) -> None:
        connection = Connection(broker, Topics(prefix), security or Security.from_environment())
        self._connection, self._timeout_s = connection, timeout_s
        self._topics, self._exchange = connection.topics, Exchange(connection, timeout_s)
        self._known_topics: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Disconnect."""
        self._exchange.close()

    def search(
        self, needs: Sequence[str | list[str] | Need | Place], **options: Unpack[SearchOptions]
    ) -> Reply:
        """Search for some needs, or raise `SearchError` or `SearchTimeoutError`."""
        wanted = [
            Need(**msgspec.structs.asdict(need)) if isinstance(need, Place) else need
            for need in ([needs] if isinstance(needs, str) else needs)
        ]
        return self.ask(Request(needs=wanted, **options))

    def ask(self, request: Request) -> Reply:
        """Send any request; raise as `search` does."""
        return self.ask_all([request])[0].checked()

    def ask_all(self, requests: Iterable[Request]) -> list[Reply]:
        """Send requests together. The replies come in the same order, errors among them."""
        to = Address(self._topics.requests, self._topics.requests_group)
        replies = dict(self._exchange.ask(to, list(requests)))
        return [replies[place] for place in range(len(replies))]

    def publish(self, updates: Iterable[TrafficUpdate]) -> None:
        """Send traffic updates, and return when the broker has them all."""
        self._exchange.tell(self._topics.traffic, updates)

    def publish_listings(self, listings: Iterable[ListingUpdate]) -> list[Refusal]:
        """Send new, changed or removed listings. Returns those that the workers refuse."""
        return self.send_listings(listings).refused

    def send_listings(self, listings: Iterable[ListingUpdate]) -> Receipt:
        """As `publish_listings`, but the receipt also has the outcome of each that was accepted."""
        to = self._checked(Address(self._topics.listings, self._topics.listings_group))
        replies = dict(self._exchange.ask(to, listings))
        return Receipt.of(len(replies), replies)

    def save_watch(
        self, search: Request, *, watch_id: str | None = None, expires_at: datetime | None = None
    ) -> str:
        """Have a search of the live listings watched, and return its id; raise as `search` does.

        A watch of the same id is replaced. Saving the same search again only moves its expiry.
        """
        watch_id = uuid.uuid4().hex if watch_id is None else watch_id
        self._store(Watch(id=watch_id, search=search, expires_at=expires_at))
        return watch_id

    def follow_watch(self, watch_id: str | int, *, after: str | None = None) -> Matches:
        """A watch's matches since it was saved, or `after` an earlier `Matches.position`."""
        return Matches(self._connection, watch_id, after, self._timeout_s)

    def remove_watch(self, watch_id: str | int) -> None:
        """End a watch, if there is one of that id."""
        self._store(Watch(id=watch_id, removed=True))

    def _store(self, watch: Watch) -> None:
        to = self._checked(Address(self._topics.watches, self._topics.watches_group))
        for _, reply in self._exchange.ask(to, [watch]):
            reply.checked()

    def _checked(self, to: Address) -> Address:
        """Older workers make no such topic, which a producer would notice only after a wait."""
        if to.topic not in self._known_topics:
            describe(self._connection, to.topic)
            self._known_topics.add(to.topic)
        return to
