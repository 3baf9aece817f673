"""100,000 live listings and 10,000 watches on the real Toronto, with no broker. It takes a seed."""

import sys
import time
from itertools import islice
from statistics import mean, median

import psutil

from benchmarks.engine.searches import ask
from benchmarks.harness.market import LISTINGS, WATCHES, Market
from benchmarks.harness.measure import Subject, heading, in_trees, real_toronto, report, speedup
from homegrove.messages.traffic import Observation
from homegrove.search.watching.lookout import Edit, Lookout
from homegrove.search.watching.review import review
from homegrove.worker.solvers import Solvers
from tests.market import PAST, stored, watch_of

_NEW_LISTINGS = 1_000
_SEARCHES_RUN = 500


def rank(subject: Subject, market: Market) -> None:
    heading(
        f"The best 20 of {LISTINGS:,} live listings, bytes to bytes, with GeoJSON; median of 40"
    )
    fields = {"kind": "homes", "source": "listings", "limit": 20}

    def taken(*, changing: bool = False, **request: object) -> float:
        if changing:
            subject.engine.atlas.listings.apply({"one": stored(market.listing("one"))}, 1)
        seconds, reply = ask(subject, **fields | request)
        assert reply["status"] == "ok", reply
        return seconds

    def four() -> list[str]:
        return subject.draw(market.rng, 4)

    walked = (one | {"rank_by": "trips"} for one in market.searches() if "within" in one)
    for what, once in (
        ("by trips, 4 needs", lambda: taken(needs=four(), rank_by="trips")),
        (
            "  just after a listing has changed",
            lambda: taken(needs=four(), rank_by="trips", changing=True),
        ),
        ("by trips, with a watch's limits and filters", lambda: taken(**next(walked))),
        ("by tree, 4 needs", lambda: taken(needs=four())),
    ):
        in_trees(what, median(once() for _ in range(40)), subject)


def watch(subject: Subject, market: Market, listings: dict[str, object]) -> None:
    heading(f"{WATCHES:,} watches, a tenth of them with a commute of their own")
    searches, memory = list(islice(market.searches(), WATCHES)), psutil.Process().memory_info
    solvers = Solvers(subject.city, None, 2_000)
    before, start = memory().rss, time.perf_counter()
    engine = solvers.engine_for_watches()
    engine.atlas.listings.apply(listings, 1)
    lookout = Lookout(engine.atlas)
    lookout.watch([watch_of(f"w{number}", search) for number, search in enumerate(searches)])
    lookout.prepare(3600)
    figure = f"{time.perf_counter() - start:.0f} s, {(memory().rss - before) / 1e6:.0f} MB"
    report("preparing them, with their engine", figure)

    news, times, matches = [market.listing() for _ in range(_NEW_LISTINGS)], [], 0
    for edit in [Edit(None, stored(listing)) for listing in news]:
        start = time.perf_counter()
        matches += len(next(lookout.notices([edit], lambda *_: True)))
        times.append(time.perf_counter() - start)
    report("matches a new listing", f"{matches / len(news):.1f}")
    report("matches that one thread can tell", f"{matches / sum(times):.0f} a second")
    # Each search brings a listing, so it has nothing else to rank.
    each_s = [
        ask(subject, **search, kind="homes", listings=[listing])[0]
        for search, listing in zip(searches[:_SEARCHES_RUN], news, strict=False)
    ]
    speedup("a new listing, with results, against each search", mean(times), mean(each_s) * WATCHES)

    city = subject.city
    for cause, observation in (
        ("counts", Observation(junction=city.junctions.ids[0], count=1, observed_at=PAST)),
        ("counts", Observation(junction=city.junctions.ids[1], count=1, observed_at=PAST)),
        ("closures", Observation(segment=city.segments.ids[0], closed=True, observed_at=PAST)),
    ):
        start = time.perf_counter()
        review(
            cause,
            range(WATCHES),
            lambda: lookout,
            lambda o=observation: engine.apply([o], 1) or lookout,
        )
        report(f"holding them against new {cause}", f"{time.perf_counter() - start:.2f} s")


def main() -> None:
    subject = Subject(real_toronto())
    market = Market(subject.city, int(sys.argv[1]) if sys.argv[1:] else 0)
    listings = {one.key: one for one in (stored(market.listing()) for _ in range(LISTINGS))}
    subject.engine.atlas.listings.apply(listings, 1)
    subject.engine.warm()
    rank(subject, market)
    watch(subject, market, listings)


if __name__ == "__main__":
    main()
