"""Writing the topic of matches."""

import asyncio
import hashlib
import logging
from collections.abc import Iterable, Iterator

import msgspec
from aiokafka import TopicPartition

from homegrove.messages.updates import RecordPlace
from homegrove.messages.watch import Bookmark, Match, StoredWatch
from homegrove.search.watching.lookout import Notice
from homegrove.stream.connection import Connection
from homegrove.stream.serving.broker_watch import BrokerWatch
from homegrove.stream.serving.publisher import Publisher, Record, is_too_large
from homegrove.stream.serving.reading import end_offsets, new_consumer

_Told = tuple[StoredWatch, Match]
_RETRY_S = 5.0
_log = logging.getLogger(__name__)


def matches_of(
    notices: Iterable[Notice], cause: object, mark: Bookmark, listings_version: int
) -> list[_Told]:
    """`cause` names the change of state, and `mark` has the city and the traffic."""
    matches = []
    for watch, change, result in notices:
        identity = watch.id, watch.beginning, result.home and result.home.id, change, cause
        match = Match(
            id=hashlib.blake2b(msgspec.json.encode(identity), digest_size=16).hexdigest(),
            watch=watch.id,
            change=change,
            result=result,
            city=mark.city,
            traffic_version=mark.traffic.offset,
            listings_version=listings_version,
        )
        matches.append((watch, match))
    return matches


def _without_repeats(told: list[_Told]) -> Iterator[list[_Told]]:
    """Runs of the matches, in none of which a watch is told of the same listing twice.

    Of records that are sent together, a later one can be stored while an earlier one is retried.
    """
    run: dict[object, _Told] = {}
    for watch, match in told:
        if (key := (watch.id, match.result.home and match.result.home.id)) in run:
            yield list(run.values())
            run = {}
        run[key] = watch, match
    yield list(run.values())


def _cut_down(match: Match) -> Iterator[Match]:
    """Ever smaller copies of a match: without its map, and then without the home's attributes."""
    replace = msgspec.structs.replace
    result = replace(match.result, geojson=None, junctions=None, segments=None, segment_ids=None)
    yield replace(match, result=result)
    if result.home and result.home.attributes:
        yield replace(match, result=replace(result, home=replace(result.home, attributes={})))


class MatchWriter:
    """A watch keeps its partition when more are added, so that its matches stay in order."""

    def __init__(self, connection: Connection, broker: BrokerWatch, publisher: Publisher) -> None:
        self._topic, self._publisher = connection.topics.matches, publisher
        self._consumer = new_consumer(connection)
        self._broker = broker

    @property
    def topic_id(self) -> str:
        """Kafka's, as last seen."""
        return self._broker.topic_ids[self._topic]

    async def start(self) -> None:
        """Connect."""
        await self._consumer.start()

    async def stop(self) -> None:
        """Disconnect."""
        await self._consumer.stop()

    async def ends(self) -> list[RecordPlace]:
        """Where the next match of each partition would stand."""
        ends = None
        while ends is None:
            count = await self._publisher.partitions(self._topic, fresh=True)
            partitions = [TopicPartition(self._topic, at) for at in range(count)]
            ends = await end_offsets(self._consumer, partitions)
        return [RecordPlace(one.partition, ends[one]) for one in partitions]

    async def write(self, told: list[_Told]) -> None:
        """Return once the broker has them all. One that it finds too large is cut down."""
        for run in _without_repeats(told):
            await self._write_run(run)

    async def _write_run(self, told: list[_Told]) -> None:
        while told:
            count = await self._publisher.partitions(self._topic)
            refusals = await self._publisher.offer([self._record(*one, count) for one in told])
            refused = [(one, why) for one, why in zip(told, refusals, strict=True) if why]
            if not refused:
                return
            told, refusal = [one for one, _ in refused], refused[0][1]
            if is_too_large(refusal) and await self._write_smaller(*told[0], count):
                del told[0]
            else:
                _log.error("%s refuses a match: %r", self._topic, refusal)
                await asyncio.sleep(_RETRY_S)
                await self._publisher.partitions(self._topic, fresh=True)

    async def _write_smaller(self, watch: StoredWatch, match: Match, partitions: int) -> bool:
        """If no copy fits, the fault is the topic's, and the match stays whole for the next try."""
        for smaller in _cut_down(match):
            if not any(await self._publisher.offer([self._record(watch, smaller, partitions)])):
                return True
        return False

    def _record(self, watch: StoredWatch, match: Match, partitions: int) -> Record:
        partition = watch.match_partition(partitions)
        return Record(self._topic, msgspec.json.encode(match), str(watch.id).encode(), partition)
