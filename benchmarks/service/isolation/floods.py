"""What the costly caller sends. Each flood runs in a process of its own, until that is ended."""

import asyncio
import itertools
import json
import os
import random
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.queues import Queue
from pathlib import Path

import aiohttp

from benchmarks.harness.market import Market
from homegrove.city import load_city
from tests.web import hostile

TOKEN = "isolation"
CALLERS = 64
"""Each sends again as soon as it has an answer, or after the `Retry-After` of a refusal."""
_KINDS = ["library", "school", "park", "childcare"]


class Flooder:
    """`outcomes` gets the status and the code of each answer."""

    def __init__(self, port: int, city_file: Path, outcomes: "Queue[str]") -> None:
        self._port, self._outcomes = port, outcomes
        self._city = load_city(city_file)
        self._market, self._rng = Market(self._city, 1), random.Random(1)

    def long_cell(self) -> None:
        self._repeat("/v1/search", self._with_cells(lambda: "1 " * 10_000 + "\n" * 10_000))

    def large_cells(self) -> None:
        self._repeat("/v1/search", self._with_cells(lambda: self._rng.randbytes(425_000).hex()))

    def misspelt_streets(self) -> None:
        search = {"kind": "homes", "needs": _KINDS, "listings": self._misspelt(5_000)}
        self._repeat("/v1/search", itertools.repeat(_json(search)))

    def misspelt_streets_within_the_budget(self) -> None:
        search = {"kind": "homes", "needs": _KINDS, "listings": self._misspelt(3_000)}
        self._repeat("/v1/search", itertools.repeat(_json(search)))

    def misspelt_streets_as_live_listings(self) -> None:
        listings = [one | {"updated_at": int(time.time())} for one in self._misspelt(4_000)]
        self._repeat("/v1/listings", itertools.repeat(_json(listings)), callers=1)

    def new_workplaces(self) -> None:
        def search() -> bytes:
            places = (self._market.listing() for _ in range(24))
            needs = [{"lat": one["lat"], "lon": one["lon"], "by": "transit"} for one in places]
            return _json({"kind": "homes", "rank_by": "trips", "needs": needs})

        self._repeat("/v1/search", iter(search, None))

    def costly_watches(self) -> None:
        needs = [{"kind": kind, "chance": 0.1} for kind in _KINDS]
        watch = _json({"needs": needs, "confidence": 0.95})
        self._repeat("/v1/watches", itertools.repeat(watch, 4), callers=1)

    def stalled_uploads(self) -> None:
        self._hold(lambda: hostile.stalled_uploads(self._port))

    def wide_csv(self) -> None:
        self._repeat("/v1/sheets", itertools.repeat(hostile.wide_csv()))

    def shared_text(self) -> None:
        self._repeat("/v1/sheets", itertools.repeat(hostile.shared_text_workbook()))

    def far_row(self) -> None:
        self._repeat("/v1/sheets", itertools.repeat(hostile.far_row_workbook()))

    def slow_readers(self) -> None:
        self._hold(lambda: hostile.slow_readers(self._port, 1_000))

    def same_export(self) -> None:
        export = [self._market.listing(f"e{number}") for number in range(3_500)]
        dated = (
            _json([one | {"updated_at": now} for one in export]) for now in iter(time.time, None)
        )
        self._repeat("/v1/listings", dated, callers=1)

    def _with_cells(self, cell: Callable[[], str]) -> Iterator[bytes]:
        for number in itertools.count():
            listing = self._market.listing() | {"attributes": {"rent": f"{number} {cell()}"}}
            wish = {"rent": {"max": 2_000} if number % 2 else "cheap"}
            yield _json({"kind": "homes", "needs": _KINDS, "listings": [listing], "filter": wish})

    def _misspelt(self, count: int) -> list[dict[str, object]]:
        names = [name.split()[0][:3] for name in set(self._city.segments.name) if name]
        names.sort()

        def address() -> str:
            return "&".join(name + "x" for name in self._rng.choices(names, k=30))

        return [{"id": number, "address": address()} for number in range(count)]

    def _hold(self, callers: Callable[[], object]) -> None:
        """The gateway drops idle callers in the end, so they come again."""
        while True:
            with suppress(OSError), callers():
                self._outcomes.put("connected")
                time.sleep(5)

    def _repeat(self, path: str, bodies: Iterator[bytes], callers: int = CALLERS) -> None:
        async def call(session: aiohttp.ClientSession) -> None:
            for body in bodies:
                try:
                    async with session.post(path, data=body) as response:
                        error = (await response.json()).get("error", {})
                except aiohttp.ClientError:
                    await asyncio.sleep(1)
                    continue
                self._outcomes.put(error.get("code", "ok"))
                await asyncio.sleep(float(response.headers.get("Retry-After", 0)))

        async def call_together() -> None:
            url, headers = f"http://127.0.0.1:{self._port}", {"Authorization": f"Bearer {TOKEN}"}
            async with aiohttp.ClientSession(url, headers=headers) as session:
                await asyncio.gather(*(call(session) for _ in range(callers)))

        asyncio.run(call_together())


FLOODS = [name for name in vars(Flooder) if not name.startswith("_")]


def flood(name: str, port: int, city_file: Path, outcomes: "Queue[str]") -> None:
    """At the lowest priority, since a real caller has a machine of its own."""
    flooder = Flooder(port, city_file, outcomes)
    os.nice(19)
    getattr(flooder, name)()


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()
