"""Two workers on Apache Kafka under mixed load: `python -m benchmarks.service.soak [MINUTES]`.

Ten minutes by default. It exits with 1 if a request is lost or fails inside.
"""

import asyncio
import json
import shutil
import sys
import time
from collections import Counter

import msgspec
import numpy as np
import psutil

from benchmarks.harness.load import Load, endless, load_on, random_counts, stock_up
from benchmarks.harness.market import LISTINGS, WATCHES, Market
from benchmarks.harness.measure import SCRATCH, heading, real_toronto, report
from benchmarks.harness.workload import request_makers
from homegrove.city import City, load_city, save_city
from tests.cluster import Cluster, metric
from tests.kafka_broker import Kafka

_REQUESTS_A_SECOND = 8
_COUNTS_A_SECOND = 100
_LISTINGS_A_SECOND = 10


async def keep_asking(load: Load, city: City, seconds: float) -> list[tuple[float, str, str]]:
    """Each request's latency, outcome and city."""
    rng, asked, start = np.random.default_rng(0), [], time.perf_counter()
    makers = list(request_makers(city, rng).values())
    makers.append(lambda: makers[0]() | {"kind": "homes", "source": "listings", "rank_by": "trips"})

    async def ask(request: dict[str, object]) -> tuple[float, str, str]:
        try:
            taken, raw = await load.ask(request)
        except TimeoutError:
            return 0.0, "lost", ""
        reply = json.loads(raw)
        return taken, reply.get("error", {}).get("code", "ok"), reply.get("city", "")

    for number in range(int(seconds * _REQUESTS_A_SECOND)):
        request = makers[number % len(makers)]() | (
            {"lambda": rng.random()} if number % 3 == 0 else {}
        )
        if number % 40 == 0:
            request["needs"] = ["no such kind"]
            for topic in (load.topics.requests, load.topics.traffic):
                await load.producer.send(topic, rng.bytes(50))
        asked.append(asyncio.create_task(ask(request)))
        await asyncio.sleep(start + number / _REQUESTS_A_SECOND - time.perf_counter())
    return await asyncio.gather(*asked)


async def soak(cluster: Cluster, seconds: float) -> bool:
    as_in_the_image = {"MALLOC_ARENA_MAX": "1"}
    workers = [cluster.start("worker", env=as_in_the_image) for _ in range(2)]
    city = load_city(cluster.city_file)
    processes, rng = (
        [psutil.Process(worker.process.pid) for worker in workers],
        np.random.default_rng(1),
    )

    def closure() -> dict[str, object]:
        until = time.strftime("%FT%TZ", time.gmtime(time.time() + 20))
        return {
            "segment": city.segments.ids[rng.integers(len(city.segments.ids))],
            "closed": True,
            "expires_at": until,
        }

    behind_s = []

    async def watch_memory() -> np.ndarray:
        samples = []
        for tenth in range(10):
            if tenth == 3:
                save_city(msgspec.structs.replace(city, name="swapped"), cluster.city_file)
            await asyncio.sleep(seconds / 10)
            samples.append([process.memory_info().rss / 1e6 for process in processes])
            behind_s.extend(metric(worker, "homegrove_watch_lag_seconds") for worker in workers)
        return np.array(samples)

    def listing() -> dict[str, object]:
        """A change, a removal, or a new one that soon expires."""
        held = market.listing(f"n{rng.integers(LISTINGS)}")
        brief = market.listing() | {"expires_at": time.time() + 30}
        return (held, held, held, held | {"removed": True}, brief)[rng.integers(5)]

    def watch() -> dict[str, object]:
        return {"id": f"w{rng.integers(WATCHES)}", "search": next(searches)}

    async with load_on(cluster) as load:
        await stock_up(load, market := Market(city, 0), workers)
        searches = market.searches()
        outcomes, memory_mb, *_ = await asyncio.gather(
            keep_asking(load, city, seconds),
            watch_memory(),
            load.feed(random_counts(city, rng), _COUNTS_A_SECOND, seconds),
            load.feed(endless(closure), 2, seconds),
            load.feed(endless(listing), _LISTINGS_A_SECOND, seconds, load.offer),
            load.feed(endless(watch), 1, seconds, load.save),
        )

    heading(f"Soak of {seconds / 60:g} minutes, with a city swap after three tenths")
    taken, codes, cities = zip(*outcomes, strict=True)
    counts, labels = Counter(codes), set(filter(None, cities))
    is_whole = not counts["lost"] + counts["internal_error"] and len(labels) == 2
    report("requests", f"{len(codes):,}, {counts['lost']} lost, on {len(labels)} cities")
    report("outcomes", ", ".join(f"{count:,} {code}" for code, count in counts.most_common()))
    report(
        "latency: median, p99, worst",
        ", ".join(f"{1000 * t:.0f} ms" for t in np.percentile(taken, [50, 99, 100])),
    )
    for name in ("traffic_updates", "listing_updates", "watch_updates", "matches", "dead_letters"):
        report(
            name.replace("_", " "),
            f"{sum(metric(w, f'homegrove_{name}_total') for w in workers):,.0f}",
        )
    report("the watches' lag: median, worst", f"{np.median(behind_s):.1f} s, {max(behind_s):.1f} s")
    for number, series in enumerate(memory_mb.T, start=1):
        report(f"worker {number}, MB at each tenth", " ".join(f"{mb:.0f}" for mb in series))
    growth = (memory_mb[8:].mean(axis=0) / memory_mb[5:7].mean(axis=0)).max() - 1
    report("growth over the second half", f"{growth:.1%}")
    return is_whole


if __name__ == "__main__":
    served = shutil.copy(real_toronto(), SCRATCH / "served.city")
    with Kafka(SCRATCH) as kafka, Cluster(kafka.address, served, SCRATCH) as running:
        is_sound = asyncio.run(soak(running, 60 * float(sys.argv[1] if sys.argv[1:] else 10)))
    sys.exit(not is_sound)
