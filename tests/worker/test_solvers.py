import asyncio
import json
from datetime import UTC, datetime
from types import SimpleNamespace

from msgspec.structs import replace

from homegrove.city import load_city
from homegrove.messages.traffic import Observation
from homegrove.worker.feeds.watches import _checked
from homegrove.worker.lanes import may_be_long, may_be_slow
from homegrove.worker.solvers import Solvers
from tests.market import Market, stored, watch_of
from tests.town import ask, position


def test_the_slow_engine_hears_the_end_of_just_the_listings_that_it_has(village_files):
    city = load_city(village_files[0])
    solvers, market = Solvers(city, 8, 100), Market(city, 0)

    def held(engine, _task):
        engine.atlas.listings.settle()
        return {listing.id for listing in engine.atlas.listings.listings}

    async def come_and_go():
        first, second, *brief = (stored(market.listing(f"n{number}")) for number in range(50))
        await solvers.apply_listings({first.key: first, second.key: second}, 1)
        assert await solvers.slowly(held, [None]) == [{"n0", "n1"}]
        for listing in [*brief, first]:
            await solvers.apply_listings({listing.key: listing}, 2)
            await solvers.apply_listings({listing.key: None}, 3)
        assert solvers._missed.listings == {first.key: None}  # noqa: SLF001
        assert await solvers.slowly(held, [None]) == [{"n1"}]

    asyncio.run(come_and_go())


def test_a_workers_engines_share_what_never_changes_but_not_the_traffic(village_files):
    solvers = Solvers(city := load_city(village_files[0]), 8, 100)
    asyncio.run(solvers.warm())
    quick, others = solvers.quick.engine, [solvers.slow.engine, solvers.engine_for_watches()]
    search = {"needs": sorted(set(city.facilities.kind))[:2], "kind": "heat", "rank_by": "trips"}
    before = ask(quick, **search)["heat"]
    times = {"observed_at": datetime.now(UTC)}
    news = [Observation(junction=name, count=9e4, **times) for name in city.junctions.ids]
    quick.apply([*news, Observation(segment=city.segments.ids[0], closed=True, **times)], 1)
    assert ask(quick, **search)["heat"] != before
    for other in others:
        assert ask(other, **search)["heat"] == before
        assert other.live.graph.arc_head is quick.live.graph.arc_head
        assert other.live.joiner is quick.live.joiner
        assert other.atlas.finder is quick.atlas.finder


def test_several_areas_under_a_limit_go_to_the_slow_engine():
    needs = b'{"needs": [{"kind": "park", "max_min": 5}]'
    assert [may_be_slow(needs + more) for more in (b"}", b', "limit": 2}')] == [False, True]
    assert not may_be_slow(b'{"needs": ["park"], "limit": 2}')


def test_a_request_that_is_long_by_its_form_alone_takes_no_turn_in_an_earlier_lane():
    def request(places, listings=0):
        homes = [{"id": number, "address": "1 Elm St"} for number in range(listings)]
        return json.dumps({"needs": [position(1, 1)] * places, "listings": homes}).encode()

    requests = request(8), request(9), request(1, 500), request(1, 5000) + b" " * 30_000
    assert list(map(may_be_long, requests)) == [False, True, False, True]


def test_a_watch_that_is_saved_again_keeps_its_lane_even_if_a_removal_comes_between(engine):
    held = replace(watch_of("w", {"needs": ["zoo"]}), is_costly=True)
    message = SimpleNamespace(value=b'{"id": "w", "search": {"needs": ["zoo"]}}')
    assert _checked(lambda _key: held, engine, message).is_costly
    assert not _checked(lambda _key: None, engine, message).is_costly
