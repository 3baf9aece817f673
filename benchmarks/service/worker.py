"""One worker beside a bare Faust echo agent, on Apache Kafka and the paper's Toronto."""

import asyncio
import json
import sys
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from itertools import cycle, islice
from statistics import median

import numpy as np
import psutil

from benchmarks.harness.load import Load, endless, load_on, random_counts
from benchmarks.harness.measure import SCRATCH, Subject, heading, paper_toronto, report
from homegrove.cli.processes import child
from tests.cluster import Cluster, metric, wait_until_warm
from tests.kafka_broker import Kafka

Requests = Iterator[dict[str, object]]
_BURST = 10_000
_ROUNDS = 3


async def throughput(load: Load, requests: Requests) -> float:
    """Replies a second while a backlog lasts, from when all of it has been sent."""
    replies = [await load.send(request) for request in islice(requests, _BURST)]
    await load.producer.flush()
    start, left = time.perf_counter(), sum(not reply.done() for reply in replies)
    await asyncio.wait_for(asyncio.gather(*replies), 300)
    return left / (time.perf_counter() - start)


async def latencies_ms(
    load: Load, requests: Requests, slow: Requests | None = None, count: int = 1000
) -> np.ndarray:
    """One request at a time, 50 a second at most. A slow one goes before every hundredth."""
    taken, slow_replies = [], []
    for number, request in enumerate(islice(requests, count)):
        if slow and number % 100 == 0:
            slow_replies.append(await load.send(next(slow)))
        taken.append(1000 * (await load.ask(request))[0])
        await asyncio.sleep(0.02)
    for _, reply in await asyncio.wait_for(asyncio.gather(*slow_replies), 120):
        assert json.loads(reply)["scores"] == "exact"
    return np.array(taken)


async def update_to_answer_ms(load: Load, subject: Subject) -> list[float]:
    junctions, taken = subject.city.junctions, []
    probe = {"needs": [{"lat": junctions.lat[0], "lon": junctions.lon[0]}], "include": []}
    for count in range(1, 51):
        start = time.perf_counter()
        await load.publish({"junction": junctions.ids[0], "count": count})
        for _ in range(1000):
            if json.loads((await load.ask(probe))[1])["results"][0]["quiet"]["traffic"] == count:
                taken.append(1000 * (time.perf_counter() - start))
                break
    return taken


@asynccontextmanager
async def echoing(broker: str, batch: int) -> AsyncIterator[Load]:
    with Cluster(broker, None, SCRATCH) as cluster:
        cluster.make_topics()
        command = [
            sys.executable,
            "-m",
            "benchmarks.service.echo",
            broker,
            cluster.topics.prefix,
            batch,
        ]
        with child(command, SCRATCH / "echo.log"):
            async with load_on(cluster) as load:
                await load.ask({})
                yield load


async def compare(broker: str) -> None:
    rng, subject = np.random.default_rng(0), Subject(paper_toronto())
    requests = cycle(
        [{"needs": subject.draw(rng, 3), "algorithm": "improvapp"} for _ in range(2000)]
    )
    with Cluster(broker, paper_toronto(), SCRATCH) as cluster:
        worker = cluster.start("worker")
        wait_until_warm(worker)
        memory_mb = psutil.Process(worker.process.pid).memory_info().rss / 1e6
        async with (
            load_on(cluster) as ours,
            echoing(broker, 1) as single,
            echoing(broker, 256) as batched,
        ):
            # The first round warms the broker's JIT; the later ones take turns, against drift.
            rates = [
                [await throughput(load, requests) for load in (ours, single, batched)]
                for _ in range(1 + _ROUNDS)
            ]
            our_ms, echo_ms = (
                await latencies_ms(ours, requests),
                await latencies_ms(single, requests),
            )
            heat = {"kind": "heat", "algorithm": "exact"}
            mixed_ms = await latencies_ms(
                ours, requests, endless(lambda: heat | {"needs": subject.draw(rng, 8)})
            )
            shown_ms = await update_to_answer_ms(ours, subject)
            calm, busy, update_rates = [], [], []
            for _ in range(_ROUNDS):
                calm.append(await throughput(ours, requests))
                before, start = (
                    metric(worker, "homegrove_traffic_updates_total"),
                    time.perf_counter(),
                )
                feeding = asyncio.create_task(
                    ours.feed(random_counts(subject.city, rng), 1000, 300)
                )
                busy.append(await throughput(ours, requests))
                feeding.cancel()
                taken_in = metric(worker, "homegrove_traffic_updates_total") - before
                update_rates.append(taken_in / (time.perf_counter() - start))
                await asyncio.sleep(1)

    heading(
        "One worker, 3-need ImprovAPP searches with GeoJSON; broker and load share its two cores"
    )
    report("memory with all trees warm", f"{memory_mb:.0f} MB")
    our_rate, single_rate, batched_rate = np.median(rates[1:], axis=0)
    report(
        "echoes a second: one by one, and in batches", f"{single_rate:,.0f} and {batched_rate:,.0f}"
    )
    share = our_rate / max(single_rate, batched_rate)
    report("searches a second", f"{our_rate:,.0f}, {share:.2f} x the faster echo")
    (our_median, our_tail), (echo_median, echo_tail) = np.percentile(
        [our_ms, echo_ms], [50, 99], axis=1
    ).T
    report("median latency, ours and the echo's", f"{our_median:.1f} ms and {echo_median:.1f} ms")
    figure = f"{our_tail:.1f} ms, {our_tail / echo_tail:.2f} x the echo's"
    report("p99 latency", figure)
    mixed_tail = np.percentile(mixed_ms, 99)
    figure = f"{mixed_tail:.1f} ms, {mixed_tail / our_tail:.2f} x that"
    report("the same among 1% of exact 8-need heat maps", figure)
    loss = 1 - median(busy) / median(calm)
    figure = f"{loss:.0%}, taking in {median(update_rates):,.0f} a second"
    report("throughput lost to 1,000 updates a second", figure)
    report(
        "update to first answer that shows it",
        f"median {median(shown_ms):.0f} ms, worst {max(shown_ms):.0f} ms",
    )


if __name__ == "__main__":
    with Kafka(SCRATCH) as kafka:
        asyncio.run(compare(kafka.address))
