"""One worker's start, memory and latency on Apache Kafka: Toronto, and ten times its size."""

import asyncio
import json
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness.load import load_on
from benchmarks.harness.measure import SCRATCH, generated_city, heading, real_toronto, report
from benchmarks.harness.workload import request_makers
from homegrove.city import load_city
from homegrove.search.rehearsal import rehearse
from tests.cluster import Cluster, metric, wait_until_warm
from tests.kafka_broker import Kafka

_SAMPLES = 30


async def measure(broker: str, path: Path) -> None:
    city = load_city(path)
    heading(f"{len(city.junctions.ids):,} junctions")
    makers = request_makers(city, np.random.default_rng(0))
    with Cluster(broker, path, SCRATCH) as cluster:
        cluster.make_topics()
        start = time.perf_counter()
        worker = cluster.start("worker")
        memory = psutil.Process(worker.process.pid).memory_info

        def reached(what: str) -> None:
            report(what, f"{time.perf_counter() - start:.1f} s, {memory().rss / 1e6:.0f} MB")

        reached("start to ready")
        async with load_on(cluster) as load:
            await load.ask(makers["one area, 3 needs"]())
            reached("to the first answer")
            await asyncio.to_thread(wait_until_warm, worker)
            reached("to warm")
            for name, make in makers.items():
                before = metric(worker, "homegrove_solve_seconds_sum")
                answers = [await load.ask(make()) for _ in range(_SAMPLES)]
                solve_ms = (
                    1000 * (metric(worker, "homegrove_solve_seconds_sum") - before) / _SAMPLES
                )
                middle, worst = np.percentile([1000 * taken for taken, _ in answers], [50, 100])
                inexact = sum(json.loads(raw).get("scores") == "approximate" for _, raw in answers)
                figure = f"median {middle:.0f} ms, worst {worst:.0f}; mean solve {solve_ms:.1f} ms"
                report(name, figure + (f"; {inexact} approximate" if inexact else ""))
        report("memory at the end", f"{memory().rss / 1e6:.0f} MB")


if __name__ == "__main__":
    rehearse()
    cities = real_toronto(), generated_city(10)
    with Kafka(SCRATCH) as kafka:
        for city_file in cities:
            asyncio.run(measure(kafka.address, city_file))
