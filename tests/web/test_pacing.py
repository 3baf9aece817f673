import asyncio

from homegrove.web.pacing import Pacing


def test_huge_searches_take_turns_and_hold_up_no_smaller_one():
    async def arrive():
        pacing, started = Pacing(), []

        async def search(name, size):
            await pacing.wait_for_turn(size)
            started.append(name)

        sizes = {"first": 900_000, "leaves": 900_000, "last": 900_000, "list": 40_000, "small": 99}
        tasks = {name: asyncio.create_task(search(name, size)) for name, size in sizes.items()}
        await tasks["small"]
        assert started == ["first", "list", "small"]
        tasks["leaves"].cancel()
        await tasks["last"]
        assert started[3:] == ["last"]

    asyncio.run(arrive())
