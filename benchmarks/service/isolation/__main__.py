"""Each flood in turn, or those that are named, at a new worker and gateway for Toronto."""

import asyncio
import multiprocessing
import signal
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import yaml

from benchmarks.harness.data import TORONTO_RECIPE
from benchmarks.harness.load import Load, load_on
from benchmarks.harness.market import Market
from benchmarks.harness.measure import SCRATCH, heading, real_toronto, report
from benchmarks.service.isolation.floods import FLOODS, TOKEN, flood
from benchmarks.service.isolation.ordinary import WATCH, Ordinary, Sample
from homegrove.city import City, load_city
from homegrove.cli.processes import Child
from tests.cluster import Cluster, eventually, metric, wait_until_warm
from tests.kafka_broker import Kafka
from tests.web import hostile

_CALM_S, _FLOOD_S = 15, 20
_MOST_SLOWDOWN, _PROBE_S, _GRACE_S = 5, 2, 30


def pod_limit_mib(role: str) -> int:
    manifests = yaml.safe_load_all(
        (TORONTO_RECIPE.parents[1] / f"k8s/base/{role}.yaml").read_text()
    )
    (deployment,) = (one for one in manifests if one["kind"] == "Deployment")
    container = deployment["spec"]["template"]["spec"]["containers"][0]
    return int(container["resources"]["limits"]["memory"].removesuffix("Mi"))


@contextmanager
def flooding(name: str, cluster: Cluster, gateway: Child) -> Iterator[Counter[str]]:
    """Begins once the flood has had its first answer. The counts are filled in at the end."""
    context, counts = multiprocessing.get_context("spawn"), Counter[str]()
    outcomes = context.Queue()
    caller = context.Process(target=flood, args=(name, gateway.port, cluster.city_file, outcomes))
    caller.start()
    try:
        counts[outcomes.get(timeout=120)] += 1
        yield counts
        counts.update(outcomes.get() for _ in range(outcomes.qsize()))
    finally:
        caller.kill()


async def count_everywhere(load: Load, city: City, worker: Child) -> None:
    counts = hostile.counts_everywhere(city)
    for count in counts:
        await load.publish(count)
    version = "homegrove_traffic_version"
    await asyncio.to_thread(eventually, lambda: metric(worker, version) >= len(counts), 120)


async def measure(name: str, cluster: Cluster, city: City) -> list[str]:
    """Returns the targets that were missed."""
    servers = {"worker": cluster.start("worker")}
    servers["gateway"] = cluster.start("gateway", env={"HOMEGROVE_TRAFFIC_TOKEN": TOKEN})
    wait_until_warm(servers["worker"])
    async with load_on(cluster) as load:
        if name == "slow_readers":
            await count_everywhere(load, city, servers["worker"])
        ordinary = Ordinary(cluster, load, Market(city, 0), servers)
        await load.save(WATCH)
        reading = asyncio.create_task(ordinary.read_matches())
        await ordinary.sample(3)
        calm = await ordinary.sample(_CALM_S)
        with flooding(name, cluster, servers["gateway"]) as answers:
            busy = await ordinary.sample(_FLOOD_S)
            missed = stop(servers)
        reading.cancel()
    report("the flood's answers", ", ".join(f"{n:,} {code}" for code, n in answers.most_common()))
    return missed + compare(calm, busy)


def stop(servers: dict[str, Child]) -> list[str]:
    """In the middle of the flood."""
    missed, start = [], time.perf_counter()
    for server in servers.values():
        server.process.send_signal(signal.SIGTERM)
    for role, server in servers.items():
        if server.process.wait(2 * _GRACE_S) or time.perf_counter() - start > _GRACE_S:
            missed.append(f"the {role}'s stop")
    report("both stopped on SIGTERM in", f"{time.perf_counter() - start:.1f} s")
    return missed


def compare(calm: Sample, busy: Sample) -> list[str]:
    missed = []
    for what, delays in (
        ("a quick search", (calm.searches, busy.searches)),
        ("listing to match", (calm.matches, busy.matches)),
    ):
        alone, beside = (1000 * np.percentile(one, 99, method="nearest") for one in delays)
        report(f"{what}, p99", f"{beside / alone:.1f} x  ({beside:.0f} ms, {alone:.0f} ms alone)")
        missed += [] if beside <= _MOST_SLOWDOWN * alone else [what]
    for role, mib in busy.peak_mib.items():
        report(f"the {role}'s memory at most", f"{mib:.0f} of {pod_limit_mib(role)} MiB")
        missed += [f"the {role}'s memory"] if mib > pod_limit_mib(role) else []
    report("the slowest round of probes", f"{1000 * max(busy.probes):.0f} ms")
    return missed + (["probes"] if max(busy.probes) > _PROBE_S else [])


def main() -> None:
    city, failures = load_city(real_toronto()), []
    with Kafka(SCRATCH) as kafka:
        for name in sys.argv[1:] or FLOODS:
            heading(name.replace("_", " "))
            with Cluster(kafka.address, real_toronto(), SCRATCH) as cluster:
                failures += [f"{name}: {one}" for one in asyncio.run(measure(name, cluster, city))]
    sys.exit(f"Missed: {'; '.join(failures)}." if failures else 0)


if __name__ == "__main__":
    main()
