"""What a worker reports to Prometheus. No label takes a value that a sender can choose freely."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, product
from typing import TypeVar, get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from homegrove.messages.codes import CODES_BY_STATUS
from homegrove.messages.request import Algorithm, Kind
from homegrove.messages.watch import Change
from homegrove.stream.serving.server import SECONDS
from homegrove.worker.solver import Answer
from homegrove.worker.solvers import Solvers

_GAPS = (0, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1)
_UNREAD = "none"
"""The kind and the algorithm of a request that could not be read."""
_CODES = ("missing_id", *chain.from_iterable(CODES_BY_STATUS.values()))
_LABEL_VALUES: dict[str, tuple[str, ...]] = {
    "kind": (*get_args(Kind), _UNREAD),
    "algorithm": (*get_args(Algorithm), _UNREAD),
    "status": ("ok", "error"),
    "code": _CODES,
    "reason": _CODES,
    "optimal": ("true", "false"),
    "outcome": ("applied", "outdated", "rejected"),
    "change": get_args(Change),
}

_Metric = TypeVar("_Metric", Counter, Histogram)


def _from_zero(metric: _Metric, labels: tuple[str, ...]) -> _Metric:
    """Export every series at once: Prometheus sees no increase in a first sample."""
    for values in product(*(_LABEL_VALUES[label] for label in labels)) if labels else ():
        metric.labels(*values)
    return metric


class WorkerMetrics:
    """The metrics that are counted as things happen."""

    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return _from_zero(
                Counter(name, meaning, labels, "homegrove", registry=registry), labels
            )

        def histogram(name: str, meaning: str, *labels: str) -> Histogram:
            buckets = SECONDS if name.endswith("seconds") else _GAPS
            made = Histogram(name, meaning, labels, "homegrove", registry=registry, buckets=buckets)
            return _from_zero(made, labels)

        self._requests = counter("requests", "Requests answered.", "kind", "algorithm", "status")
        self._errors = counter("request_errors", "Error replies.", "code")
        self._solve = histogram("solve_seconds", "Time in the engine.", "kind")
        self._waited = histogram("request_to_reply_seconds", "From sending to acknowledged reply.")
        self._answers = counter("answers", "First results, by proof of optimality.", "optimal")
        self._gap = histogram("optimality_gap_ratio", "1 - lower_bound / cost, of first results.")
        self.updates = counter("traffic_updates", "Traffic updates read.", "outcome")
        self.listings = counter("listing_updates", "Listing updates read.", "outcome")
        self.watches = counter("watch_updates", "Watches read, saved or removed.", "outcome")
        self.matches = counter("matches", "Matches written.", "change")
        self.match_delay = histogram(
            "match_delay_seconds", "From storing a listing to its matches."
        )
        self.review = histogram("review_seconds", "Time to hold the watches against new traffic.")
        self.repair = histogram("repair_seconds", "Time to apply a batch of observations.")
        self.dead_letters = counter("dead_letters", "Messages set aside.", "reason")

    def count(self, answer: Answer, waited_s: float) -> None:
        """Count one finished request."""
        request, reply = answer.request, answer.reply
        kind, algorithm = (request.kind, request.algorithm) if request else (_UNREAD, _UNREAD)
        self._requests.labels(kind, algorithm, reply.status).inc()
        self._solve.labels(kind).observe(answer.seconds)
        self._waited.observe(max(0.0, waited_s))
        if reply.error:
            self._errors.labels(reply.error.code).inc()
        elif reply.results:
            best = reply.results[0]
            self._answers.labels("true" if best.optimal else "false").inc()
            self._gap.observe(0 if best.optimal else 1 - best.lower_bound / best.cost)


class WorkerReadings(Collector):
    """The metrics that are read off the worker at each scrape."""

    def __init__(
        self,
        solvers: Solvers,
        gauges: Callable[[], Iterable[tuple[str, str, float]]],
        lag: Callable[[], dict[str, int]],
    ) -> None:
        self._solvers, self._gauges, self._lag = solvers, gauges, lag

    def collect(self) -> Iterator[Metric]:
        """The current values. `gauges` gives further ones, each with its name and meaning."""
        caches = [solver.engine.cache for solver in self._solvers.both]
        for name, meaning in (
            ("hits", "Path trees found in the cache."),
            ("misses", "Path trees built for want of a cached one."),
            ("repairs", "Path trees repaired in place."),
            ("rebuilds", "Path trees rebuilt after a burst of changes."),
        ):
            count = sum(getattr(cache.counts, name) for cache in caches)
            yield CounterMetricFamily(f"homegrove_cache_{name}", meaning, count)
        for name, meaning, value in (
            ("cache_bytes", "Memory in cached path trees.", sum(c.bytes_used for c in caches)),
            *self._gauges(),
        ):
            yield GaugeMetricFamily(f"homegrove_{name}", meaning, value)
        lag = GaugeMetricFamily("homegrove_consumer_lag", "Messages waiting.", labels=["topic"])
        for topic, waiting in self._lag().items():
            lag.add_metric([topic], waiting)
        yield lag
