"""From a listing to its matches, on Apache Kafka and the real Toronto. It takes a worker count."""

import asyncio
import json
import sys
import time
from itertools import cycle

import numpy as np
import psutil
from aiokafka import AIOKafkaConsumer

from benchmarks.harness.load import Load, endless, load_on, stock_up
from benchmarks.harness.market import LISTINGS, WATCHES, Market
from benchmarks.harness.measure import SCRATCH, heading, real_toronto, report
from benchmarks.service.worker import latencies_ms
from homegrove.city import load_city
from tests.cluster import Cluster
from tests.kafka_broker import Kafka

_LISTINGS_A_SECOND, _SECONDS = 50, 60


async def delays_s(cluster: Cluster, load: Load, market: Market) -> np.ndarray:
    """Of each match, from the sending of its listing."""
    sent_at, delays = {}, []

    def listing() -> dict[str, object]:
        new = market.listing()
        sent_at[new["id"]] = time.perf_counter()
        return new

    async with AIOKafkaConsumer(
        cluster.topics.matches, bootstrap_servers=cluster.broker, auto_offset_reset="earliest"
    ) as matches:
        await matches.getmany(timeout_ms=1000)
        feeding = asyncio.create_task(
            load.feed(endless(listing), _LISTINGS_A_SECOND, _SECONDS, load.offer)
        )
        while (fetched := await matches.getmany(timeout_ms=5000)) or not feeding.done():
            now = time.perf_counter()
            told = (json.loads(one.value) for records in fetched.values() for one in records)
            delays.extend(now - sent_at[match["result"]["home"]["id"]] for match in told)
    return np.array(delays)


async def measure(cluster: Cluster, count: int) -> None:
    heading(f"{count} workers, {LISTINGS:,} listings and {WATCHES:,} watches")
    workers = [cluster.start("worker") for _ in range(count)]
    market = Market(load_city(cluster.city_file), 0)
    quick = cycle([{"needs": ["library", "park", "school"], "algorithm": "improvapp"}])
    async with load_on(cluster) as load:
        for what, seconds in (await stock_up(load, market, workers)).items():
            report(f"taking in the {what}", f"{seconds:.0f} s")
        calm_ms = await latencies_ms(load, quick, count=500)
        delays = await delays_s(cluster, load, market)
        feeding = asyncio.create_task(
            load.feed(endless(market.listing), _LISTINGS_A_SECOND, 300, load.offer)
        )
        busy_ms = await latencies_ms(load, quick, count=500)
        feeding.cancel()
    report(
        f"matches at {_LISTINGS_A_SECOND} new listings a second",
        f"{len(delays) / _SECONDS:.0f} a second",
    )
    figures = (f"{1000 * delay:.0f} ms" for delay in np.percentile(delays, [50, 99, 100]))
    report("from listing to match: median, p99, worst", ", ".join(figures))
    for what, share in (("median", 50), ("p99", 99)):
        calm, busy = np.percentile([calm_ms, busy_ms], share, axis=1)
        report(
            f"a quick search meanwhile, {what}",
            f"{busy:.0f} ms, {busy / calm:.1f} x that with no listings coming",
        )
    sizes = (psutil.Process(worker.process.pid).memory_info().rss / 1e6 for worker in workers)
    report("memory of each worker", ", ".join(f"{size:.0f} MB" for size in sizes))
    start = time.perf_counter()
    cluster.start("worker")
    report("a further worker is ready in", f"{time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    with Kafka(SCRATCH) as kafka, Cluster(kafka.address, real_toronto(), SCRATCH) as running:
        asyncio.run(measure(running, int(sys.argv[1]) if sys.argv[1:] else 2))
