"""Bounded load on a loopback broker, light on the CPU so that it disturbs the worker little."""

import asyncio
import itertools
import json
import re
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import numpy as np
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from benchmarks.harness.market import LISTINGS, WATCHES, Market
from homegrove.city import City
from homegrove.cli.processes import Child
from tests.cluster import Cluster, eventually, metric

_ID = re.compile(rb'\{"id": ?(\d+)')
_TICK_S = 0.02


class Load:
    """Sends requests with numbers for ids, and notes when each reply comes."""

    def __init__(self, cluster: Cluster, producer: AIOKafkaProducer) -> None:
        self.topics, self.producer, self._ids = cluster.topics, producer, itertools.count()
        self.waiting: dict[int, asyncio.Future[tuple[float, bytes]]] = {}

    async def send(self, request: dict[str, object]) -> asyncio.Future[tuple[float, bytes]]:
        """The future of the time at which the reply came, and of the reply."""
        number = next(self._ids)
        reply = self.waiting[number] = asyncio.get_running_loop().create_future()
        await self.producer.send(
            self.topics.requests, json.dumps({"id": number} | request).encode()
        )
        return reply

    async def ask(self, request: dict[str, object]) -> tuple[float, bytes]:
        """The seconds to the reply, and the reply."""
        start = time.perf_counter()
        came, reply = await asyncio.wait_for(await self.send(request), 120)
        return came - start, reply

    async def publish(self, update: dict[str, object]) -> None:
        update = update | {"observed_at": datetime.now(UTC).isoformat()}
        await self.producer.send(self.topics.traffic, json.dumps(update).encode())

    async def offer(self, listing: dict[str, object]) -> None:
        listing = listing | {"updated_at": datetime.now(UTC).isoformat()}
        await self.producer.send(self.topics.listings, json.dumps(listing).encode())

    async def save(self, watch: dict[str, object]) -> None:
        key = str(watch["id"]).encode()
        await self.producer.send(self.topics.watches, json.dumps(watch).encode(), key)

    async def feed(
        self,
        updates: Iterator[dict[str, object]],
        rate: float,
        most_s: float,
        send: Callable[[dict[str, object]], Awaitable[None]] | None = None,
    ) -> None:
        """Send so many updates a second: of traffic, unless it is told how."""
        start, sent, send = time.perf_counter(), 0, send or self.publish
        while (elapsed := time.perf_counter() - start) < most_s:
            for update in itertools.islice(updates, int(elapsed * rate) - sent):
                await send(update)
                sent += 1
            await asyncio.sleep(_TICK_S)

    async def listen(self, consumer: AIOKafkaConsumer) -> None:
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    number = _ID.match(record.value)
                    if number and (reply := self.waiting.pop(int(number[1]), None)):
                        reply.set_result((time.perf_counter(), record.value))


@asynccontextmanager
async def load_on(cluster: Cluster) -> AsyncIterator[Load]:
    servers = {"bootstrap_servers": cluster.broker}
    async with AIOKafkaProducer(**servers) as producer, AIOKafkaConsumer(**servers) as consumer:
        topic = cluster.topics.replies
        consumer.assign([TopicPartition(topic, at) for at in await producer.partitions_for(topic)])
        for partition in consumer.assignment():
            await consumer.position(partition)
        load = Load(cluster, producer)
        listening = asyncio.create_task(load.listen(consumer))
        try:
            yield load
        finally:
            listening.cancel()


async def stock_up(load: Load, market: Market, workers: list[Child]) -> dict[str, float]:
    """Send the listings and then the watches. Returns the seconds until each were all taken in."""
    listings = (market.listing() for _ in range(LISTINGS))
    searches = itertools.islice(market.searches(), WATCHES)
    watches = ({"id": f"w{number}", "search": search} for number, search in enumerate(searches))
    taken_s = {}
    for name, send, messages, counter in (
        ("listings", load.offer, listings, "homegrove_listing_updates_total"),
        ("watches", load.save, watches, "homegrove_watch_updates_total"),
    ):
        start, count = time.perf_counter(), 0
        for message in messages:
            await send(message)
            count += 1

        def is_taken_in(counter: str = counter, count: int = count) -> bool:
            time.sleep(0.5)
            is_read = sum(metric(worker, counter) for worker in workers) >= count
            waiting = ("homegrove_consumer_lag", "homegrove_watch_limits_unprepared")
            return is_read and not any(metric(one, gauge) for one in workers for gauge in waiting)

        await asyncio.to_thread(eventually, is_taken_in, 900)
        taken_s[name] = time.perf_counter() - start
    return taken_s


def endless(make: Callable[[], dict[str, object]]) -> Iterator[dict[str, object]]:
    return iter(make, None)


def random_counts(city: City, rng: np.random.Generator) -> Iterator[dict[str, object]]:
    """A random junction takes the count of another."""
    ids, traffic = city.junctions.ids, city.junctions.traffic
    return endless(
        lambda: {"junction": ids[rng.integers(len(ids))], "count": traffic[rng.integers(len(ids))]}
    )
