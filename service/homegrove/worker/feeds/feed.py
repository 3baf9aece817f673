"""A topic of updates with its state topic: the one mechanism for traffic, listings and watches."""

from collections.abc import Awaitable, Callable
from typing import Generic, NamedTuple

from prometheus_client import Counter

from homegrove.city.ledger import Entry
from homegrove.messages.watch import Version
from homegrove.stream.connection import FETCH_WAIT_MS, Connection
from homegrove.stream.serving.broker_watch import BrokerWatch
from homegrove.stream.serving.publisher import Publisher
from homegrove.stream.serving.server import Server
from homegrove.stream.serving.state import StateFollower, Step
from homegrove.worker.consuming.app import App
from homegrove.worker.consuming.inbox import Inbox, Lane
from homegrove.worker.dead_letters import DeadLetters
from homegrove.worker.feeds.intake import Intake, Rules
from homegrove.worker.feeds.journal import Journal


class Outlets(NamedTuple):
    """What all of a worker's feeds share."""

    connection: Connection
    server: Server
    broker: BrokerWatch
    publisher: Publisher
    dead_letters: DeadLetters


class Route(NamedTuple):
    """Where updates come from, who shares their checking, and where they are stored."""

    topic: str
    group: str
    state_topic: str
    gather_s: float
    """Updates gather for so long, since each batch costs every worker a turn."""
    fetch_wait_ms: int = FETCH_WAIT_MS


class Feed(Generic[Entry]):
    """Checks its share of the updates, follows the whole state, and keeps a journal of that."""

    def __init__(
        self,
        outlets: Outlets,
        route: Route,
        rules: Rules[Entry],
        outcomes: Counter,
        listener: Callable[[list[Step[Entry]], int], Awaitable[object]],
    ) -> None:
        connection, self._server, broker, publisher, dead_letters = outlets
        self._listener, self._is_change = listener, rules.is_change
        self.journal = Journal[Entry](rules.journal_s)
        self.follower = StateFollower(
            connection, broker, route.state_topic, rules.decode_stored, self._hear, for_writer=True
        )
        self._intake = Intake(self.follower, self.journal, rules, publisher, dead_letters, outcomes)
        inbox = Inbox(route.topic, [Lane(self._intake.handle, 1024, route.gather_s)])
        self.app = App(connection, broker, route.group, inbox, route.fetch_wait_ms)

    async def catch_up(self) -> None:
        """Start to follow the state, and return once all of it is known and tidy."""
        follower, server = self.follower, self._server
        server.on_exit(follower.stop)
        await follower.start()
        await self._hear([], 0)
        server.spawn(f"the follower of {follower.topic}", follower.follow())
        await follower.catch_up()
        await self._intake.tidy()
        server.spawn(f"the upkeep of {follower.topic}", self._intake.keep_tidy())

    async def _hear(self, steps: list[Step[Entry]], version: int) -> None:
        changes = list(filter(self._is_change, steps))
        self.journal.extend(changes, Version(self.follower.topic_id, version))
        await self._listener(changes, version)
