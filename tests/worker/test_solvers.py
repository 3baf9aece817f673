import asyncio

from homegrove.city import load_city
from homegrove.worker.solvers import Solvers
from tests.market import Market, stored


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
