"""The run and its report. It takes a seed, minutes and requests a minute, and fails on any loss."""

import random
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack

from benchmarks.harness.measure import SCRATCH, heading, report
from benchmarks.service.chaos.accounts import Account
from benchmarks.service.chaos.caller import Caller
from benchmarks.service.chaos.http_searches import keep_searching
from benchmarks.service.chaos.kafka_searches import Sender, count_replies
from benchmarks.service.chaos.operations import Operator, three_brokers
from benchmarks.service.chaos.portal import Portal
from benchmarks.service.chaos.streams import keep_reading
from homegrove.city import load_city, save_city
from tests.cluster import Cluster, eventually, metric
from tests.town import make_town

_BETWEEN_OPERATIONS_S = 8.0
_TO_REST_S = 90
_MOST_THREADS = 64


class Run:
    """The users, each on a thread, and what they find once all is at rest."""

    def __init__(self, stack: ExitStack, seed: int, minutes: int, requests_a_minute: int) -> None:
        save_city(make_town(), city_file := SCRATCH / "town.city")
        brokers = three_brokers(stack)
        addresses = ",".join(broker.address for broker in brokers)
        cluster = stack.enter_context(Cluster(addresses, city_file, SCRATCH))
        sender = Sender(cluster, random.Random(seed))
        self.operator = Operator(cluster, brokers, sender, seed)
        self._caller = caller = Caller(self.operator.gateways)
        self._portal = Portal(caller, load_city(city_file), seed, self._follow)
        self._count, self._replies = minutes * requests_a_minute, Counter[bytes]()
        self._streams: list[Future[int]] = []
        self._faults: list[str] = []

        self._threads = threads = stack.enter_context(ThreadPoolExecutor(_MOST_THREADS))
        self._over = threading.Event()
        stack.callback(self._over.set)
        self._reading = threads.submit(count_replies, cluster, self._replies, self._over.is_set)
        self.sending = threads.submit(sender.send, self._count, 60 * minutes)
        self._listing = threads.submit(self._portal.run, 60 * minutes)
        self._searching = threads.submit(keep_searching, caller, seed, self.sending.done)

    def _follow(self, watch: str, account: Account) -> None:
        arguments = self._caller, watch, account, self._over.is_set
        self._streams.append(self._threads.submit(keep_reading, *arguments))

    def check(self) -> list[str]:
        """Report, and return the names of the figures that should be 0 and are not."""
        self.sending.result()
        self._listing.result()
        self._check_kafka_searches()
        self._check_http_searches()
        self._check_watches()
        self._reading.result()
        workers, gateways = self.operator.workers, self.operator.gateways
        eventually(lambda: len({metric(one, "homegrove_traffic_version") for one in workers}) == 1)
        eventually(lambda: not any(metric(one, "homegrove_trouble") for one in workers + gateways))
        return self._faults

    def _check_kafka_searches(self) -> None:
        replies, deleted = self._replies, self.operator.deleted_unread

        def unanswered() -> set[int]:
            return {number for number in range(self._count) if str(number).encode() not in replies}

        _wait_for(lambda: unanswered() <= deleted)
        heading(f"{self._count:,} requests through Kafka")
        self._expect_none("requests lost", len(unanswered() - deleted))
        self._expect_none("aborted, yet answered", replies[b"aborted"])
        report("deleted unread with their topic", f"{len(unanswered() & deleted)}")
        report("answered more than once", f"{sum(times > 1 for times in list(replies.values()))}")

    def _check_http_searches(self) -> None:
        outcomes = self._searching.result()
        failed = [outcome for outcome in outcomes if not outcome.is_answered]
        lost = [one for one in failed if not one.went_with_its_topic(self.operator.requests_remade)]
        longest_s = max((end - start for start, end in self.operator.requests_remade), default=0)
        heading(f"{len(outcomes):,} searches over HTTP")
        self._expect_none("searches lost", len(lost))
        for status, times in Counter(outcome.status for outcome in lost).items():
            report(f"  with status {status}", f"{times}")
        report("the longest that a deleted topic was unread", f"{longest_s:.0f} s")
        report("504, as their topic was deleted", f"{len(failed) - len(lost)}")
        for cause, times in sorted(self._caller.retries.items()):
            report(f"calls made again after {cause}", f"{times}")

    def _check_watches(self) -> None:
        portal, accounts = self._portal, self._portal.accounts.values()
        _wait_for(lambda: not any(account.untold() for account in accounts))
        unlike_watches = portal.watches_unlike_their_search()
        unlike_listings = portal.listings_unlike_the_search()
        self._over.set()
        repeats = sum(stream.result() for stream in self._streams)
        owed = Counter(news.change for account in accounts for news in account.owed)
        heading(f"{portal.confirmed:,} changes of listings, and {len(accounts)} watches")
        report("matches owed", ", ".join(f"{times:,} {change}" for change, times in owed.items()))
        assert len(owed) == 3, "The run is too short to owe every kind of match."
        self._expect_none("matches lost", sum(len(one.untold()) for one in accounts))
        self._expect_none("matches without cause", sum(len(one.unfounded()) for one in accounts))
        self._expect_none("watches that differ from their search", len(unlike_watches))
        self._expect_none("listings that differ from those confirmed", len(unlike_listings))
        self._expect_none("listings without a verdict in time", portal.unconfirmed)
        report("matches that came again, with the same id", f"{repeats}")

    def _expect_none(self, what: str, count: int) -> None:
        report(what, f"{count}")
        if count:
            self._faults.append(what)


def _wait_for(condition: Callable[[], bool]) -> None:
    """If it does not come, the report says what is missing."""
    deadline = time.monotonic() + _TO_REST_S
    while not condition() and time.monotonic() < deadline:
        time.sleep(1)


def main(seed: int = 0, minutes: int = 10, requests_a_minute: int = 10_000) -> None:
    names = [name for name in vars(Operator) if not name.startswith("_")]
    rng, happened = random.Random(seed), Counter[str]()
    with ExitStack() as stack:
        run = Run(stack, seed, minutes, requests_a_minute)
        while not run.sending.done():
            for name in rng.sample(names, len(names)):
                if not run.sending.done():
                    getattr(run.operator, name)()
                    happened[name] += 1
                    time.sleep(rng.uniform(0, _BETWEEN_OPERATIONS_S))
        heading(f"{minutes} minutes on three brokers, two workers and two gateways")
        for name, times in sorted(happened.items()):
            report(name.replace("_", " "), f"{times} times")
        faults = run.check()
    if faults:
        sys.exit(f"Not 0: {', '.join(faults)}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
