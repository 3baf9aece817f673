"""Looking at the broker every few seconds, since a consumer or a producer just waits in silence."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from kafka import KafkaAdminClient
from kafka.errors import KafkaError, TopicAuthorizationFailedError
from prometheus_client import Gauge

from homegrove.stream.admin import connect
from homegrove.stream.connection import Connection
from homegrove.stream.errors import BrokerError, SettingError
from homegrove.stream.making import make_topic
from homegrove.stream.serving.kafka_client import SILENCE_S
from homegrove.stream.serving.layouts import LayoutKeeper
from homegrove.stream.serving.server import Server
from homegrove.stream.serving.troubles import Cause
from homegrove.stream.topics import Use

_EVERY_S = 2.0
_REQUEST_TIMEOUT_MS = 5_000
_REMAKE_AFTER_S = 10.0
"""Whoever deleted a topic gets this long to make it again in their own way."""
_REPORT_SILENCE_S = 20.0
"""Longer than the time between two scrapes."""
_CAUSES: tuple[Cause, ...] = (
    "missing_topic",
    "missing_right",
    "no_leader",
    "not_compacted",
    "topic_layout",
)
_log = logging.getLogger(__name__)

_Problems = defaultdict[Cause, list[str]]


class BrokerWatch:
    """Reports what is wrong with the topics that a server uses, and mends those of `layouts`."""

    def __init__(
        self,
        connection: Connection,
        server: Server,
        uses: Mapping[str, Use],
        layouts: Mapping[str, dict[str, Any]],
    ) -> None:
        self._connection, self._troubles = connection, server.troubles
        self._uses, self._layouts = uses, layouts
        self._layout_keeper = LayoutKeeper(layouts)
        self.is_up = False
        self.topic_ids: dict[str, str] = {}
        """Kafka's id of each topic as last seen. It changes when the topic is made again."""
        self.partition_counts: dict[str, int] = {}
        self._usable: set[str] = set()
        self._missing_since: dict[str, float] = {}
        self._admin: KafkaAdminClient | None = None
        self._one_at_a_time = asyncio.Lock()
        up = Gauge("homegrove_broker_up", "1 while the broker answers.", registry=server.registry)
        up.set_function(lambda: self.is_up)

    async def until_usable(self) -> None:
        """Wait for the broker and the vital topics. A refused sign-in raises `SettingError`."""
        vital = [name for name, use in self._uses.items() if use.is_vital]
        await self._look(BrokerError)
        while not self.can_use(*vital):
            await asyncio.sleep(_EVERY_S / 2)
            await self._look(BrokerError)

    async def until_able_to_use(self, *topics: str) -> None:
        """Wait for some topics that are not vital, while `watch` runs."""
        while not self.can_use(*topics):  # noqa: ASYNC110
            await asyncio.sleep(_EVERY_S / 4)

    def can_use(self, *topics: str) -> bool:
        """Whether they were all there at the last look, with the rights that this server needs."""
        return self.is_up and self._usable.issuperset(topics)

    async def watch(self) -> None:
        """Look for ever."""
        while True:
            await asyncio.sleep(_EVERY_S)
            await self.look()

    async def look(self) -> None:
        """Look now."""
        await self._look(BrokerError, SettingError)

    async def _look(self, *borne: type[Exception]) -> None:
        async with self._one_at_a_time:
            try:
                problems = await asyncio.to_thread(self._inspect)
            except borne as error:
                self.is_up = False
                self._troubles.note("broker", [str(error)])
            else:
                self.is_up = True
                for cause in ("broker", *_CAUSES):
                    self._troubles.note(cause, problems[cause])
            self._troubles.note("silent_connection", self._silences())

    def _silences(self) -> list[str]:
        return [
            f"A connection to {broker} was silent for {SILENCE_S:g} s, and was replaced."
            for broker, when in sorted(self._connection.silent_at.copy().items())
            if time.monotonic() - when < _REPORT_SILENCE_S
        ]

    def _inspect(self) -> _Problems:
        """One broker of several may have gone, so a failure gets a second try on a new client."""
        try:
            return self._inspect_topics()
        except KafkaError:
            self._disconnect()
        try:
            return self._inspect_topics()
        except KafkaError as error:
            self._disconnect()
            raise BrokerError(f"{self._connection.broker} does not answer: {error}.") from None

    def _disconnect(self) -> None:
        if self._admin:
            self._admin.close()
        self._admin = None

    def _inspect_topics(self) -> _Problems:
        admin = self._admin = self._admin or connect(
            KafkaAdminClient, self._connection, request_timeout_ms=_REQUEST_TIMEOUT_MS
        )
        problems, usable = _Problems(list), set[str]()
        for topic in admin.describe_topics(list(self._uses)):
            name = topic["name"]
            if _is_missing(topic) and (problem := self._make(admin, name)):
                problems["missing_topic"].append(problem)
            elif _is_missing(topic):
                return self._inspect_topics()
            elif lacking := _lacking(topic, self._uses[name]):
                problems["missing_right"].append(f"This user may not {lacking} the topic {name}.")
            else:
                self._inspect_present(admin, topic, problems)
                usable.add(name)
        self._usable = usable
        return problems

    def _make(self, admin: KafkaAdminClient, name: str) -> str | None:
        """What is wrong, if the topic is still missing afterwards."""
        if name not in self._layouts:
            prefix = self._connection.topics.prefix
            return f"There is no topic {name}; a worker with the prefix {prefix!r} makes it."
        missing_s = time.monotonic() - self._missing_since.setdefault(name, time.monotonic())
        if name in self.topic_ids and missing_s < _REMAKE_AFTER_S:
            return f"The topic {name} is gone, and will be made again in {_REMAKE_AFTER_S:g} s."
        try:
            make_topic(admin, name, self._layouts[name])
        except BrokerError as error:
            return str(error)
        return None

    def _inspect_present(
        self, admin: KafkaAdminClient, topic: dict[str, Any], problems: _Problems
    ) -> None:
        name, topic_id = topic["name"], str(topic.get("topic_id") or "")
        if self.topic_ids.get(name, topic_id) != topic_id:
            _log.warning("%s was deleted and made again; what it held is gone.", name)
        self.topic_ids[name], self.partition_counts[name] = topic_id, len(topic["partitions"])
        self._missing_since.pop(name, None)
        if idle := sorted(p["partition_index"] for p in topic["partitions"] if p["leader_id"] < 0):
            problems["no_leader"].append(f"No broker leads the partitions {idle} of {name}.")
        count = len(topic["partitions"])
        for cause, problem in self._layout_keeper.keep(admin, name, topic_id, count):
            problems[cause].append(problem)


def _is_missing(topic: dict[str, Any]) -> bool:
    return not topic["partitions"] and topic["error_code"] != TopicAuthorizationFailedError.errno


def _lacking(topic: dict[str, Any], use: Use) -> str:
    """The operations that are needed and not allowed. Some brokers do not say what is."""
    is_hidden = topic["error_code"] == TopicAuthorizationFailedError.errno
    allowed = () if is_hidden else topic.get("authorized_operations") or use.operations
    return " or ".join(needed for needed in use.operations if needed not in allowed)
