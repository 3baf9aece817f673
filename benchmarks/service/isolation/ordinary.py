"""The ordinary use whose delays are measured: quick searches, and listings that match a watch."""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field

import aiohttp
import psutil
from aiokafka import AIOKafkaConsumer

from benchmarks.harness.load import Load
from benchmarks.harness.market import Market
from homegrove.cli.processes import Child
from tests.cluster import Cluster

SEARCH = {"needs": ["library", "park", "school"]}
WATCH = {"id": "ordinary", "search": SEARCH | {"filter": {"ordinary": True}}}
_SEARCHES_A_SECOND, _LISTINGS_A_SECOND, _PROBES_A_SECOND = 20, 10, 4
_PATIENCE_S = 15


@dataclass
class Sample:
    """Delays in seconds. One that ends in an error or never ends is infinite."""

    searches: list[float] = field(default_factory=list)
    matches: list[float] = field(default_factory=list)
    probes: list[float] = field(default_factory=list)
    peak_mib: dict[str, float] = field(default_factory=dict)


class Ordinary:
    """It sends at a fixed rate, whether or not the last answer has come."""

    def __init__(
        self, cluster: Cluster, load: Load, market: Market, servers: dict[str, Child]
    ) -> None:
        self._cluster, self._load, self._market, self._servers = cluster, load, market, servers
        self._told: dict[str, asyncio.Event] = {}

    def listing(self) -> dict[str, object]:
        return self._market.listing() | {"attributes": {"ordinary": True}}

    async def read_matches(self) -> None:
        topic, broker = self._cluster.topics.matches, self._cluster.broker
        async with AIOKafkaConsumer(
            topic, bootstrap_servers=broker, auto_offset_reset="earliest"
        ) as matches:
            async for record in matches:
                if record.key == b"ordinary":
                    self._told[json.loads(record.value)["result"]["home"]["id"]].set()

    async def sample(self, seconds: float) -> Sample:
        sample = Sample()
        async with aiohttp.ClientSession(raise_for_status=True) as session:

            async def search() -> None:
                url = f"{self._servers['gateway'].url}/v1/search"
                async with session.post(url, json=SEARCH) as response:
                    await response.read()

            async def probe() -> None:
                for role, server in self._servers.items():
                    sample.peak_mib[role] = max(sample.peak_mib.get(role, 0), _mib(server))
                    for path in ("healthz", "readyz"):
                        async with session.get(f"{server.url}/{path}"):
                            pass

            sample.searches, sample.matches, sample.probes = await asyncio.gather(
                _delays(search, _SEARCHES_A_SECOND, seconds),
                _delays(self._match, _LISTINGS_A_SECOND, seconds),
                _delays(probe, _PROBES_A_SECOND, seconds),
            )
        return sample

    async def _match(self) -> None:
        listing = self.listing()
        told = self._told[str(listing["id"])] = asyncio.Event()
        await self._load.offer(listing)
        await told.wait()


async def _delays(call: Callable[[], Awaitable[None]], rate: float, seconds: float) -> list[float]:
    async def timed(at_s: float) -> float:
        await asyncio.sleep(at_s)
        start = time.perf_counter()
        try:
            await asyncio.wait_for(call(), _PATIENCE_S)
        except (TimeoutError, aiohttp.ClientError):
            return float("inf")
        return time.perf_counter() - start

    return await asyncio.gather(*(timed(number / rate) for number in range(int(rate * seconds))))


def _mib(server: Child) -> float:
    """Of a server and its children, which share its pod."""
    process, total = psutil.Process(server.process.pid), 0
    for one in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += one.memory_info().rss
    return total / 2**20
