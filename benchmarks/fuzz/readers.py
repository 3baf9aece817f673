"""Mutation fuzzing of the service's readers: `python -m benchmarks.fuzz.readers READER [MINUTES]`.

A reader must give a result or one of Homegrove's own errors. What it accepts is then used, since
kernels trust what the readers let through.
"""

import hashlib
import io
import json
import sys
import time
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import SimpleNamespace

import msgspec
import numpy as np
import openpyxl

from benchmarks.fuzz.mutation import RNG, mutated, mutated_bytes, mutated_table
from benchmarks.harness.measure import SCRATCH
from benchmarks.harness.workload import request_makers
from homegrove.city import City, load_city, save_city
from homegrove.city.ledger import Ledger
from homegrove.errors import HomegroveError
from homegrove.messages.traffic import decode_update
from homegrove.messages.watch import decode_watch
from homegrove.search import Engine, Reply
from homegrove.search.watching.lookout import Edit, Lookout
from homegrove.search.watching.trial import Trial
from homegrove.steiner import solve
from homegrove.steiner.library.steinlib import parse_steinlib
from homegrove.web.city_view import CityView
from homegrove.web.sheets import read_sheet
from homegrove.web.tiles.layer import Tile
from homegrove.worker.feeds.listings import _checked
from tests.ingest.gtfs import feeds
from tests.ingest.run import Run
from tests.ingest.town import STREETS, zipped
from tests.market import Market, build_village, stored, watch_of, whole_search
from tests.steiner.library.test_steinlib import SMALL
from tests.town import make_town, position

_Case = tuple[bytes, Callable[[bytes], object]]
"""An input, and what is done with it."""
_TOWN = make_town(side=5)
_ENGINE = Engine(_TOWN, max_budget=20)


def as_json(value: object) -> bytes:
    return json.dumps(value).encode()


def check_answer(engine: Engine, request: bytes) -> None:
    reply = msgspec.json.decode(engine.answer(request), type=Reply)
    assert not reply.error or reply.error.code != "internal_error", request


def message() -> _Case:
    if RNG.random() < 0.8:
        makers = request_makers(_TOWN, np.random.default_rng(RNG.randrange(2**32)))
        return mutated(RNG.choice(list(makers.values()))(), as_json), lambda raw: check_answer(
            _ENGINE, raw
        )
    update = RNG.choice(
        [
            {"junction": "1-1", "count": 5},
            {"at": position(2, 2), "count": 5},
            {"segment": "0-0/0-1", "closed": True},
        ]
    )
    times = {"observed_at": "2026-01-01T00:00:00Z", "expires_at": "2036-01-01T00:00:00Z"}

    def use(raw: bytes) -> None:
        ledger, observation = Ledger(), _ENGINE.live.gazetteer.observe(decode_update(raw))
        assert (
            msgspec.json.decode(msgspec.json.encode(observation), type=type(observation))
            == observation
        )
        for _ in range(2):
            ledger.record(observation)
        _ENGINE.apply([*ledger, *ledger.due()], 1)

    return mutated(update | times, as_json), use


@cache
def village() -> City:
    """With noise and addresses."""
    return load_city(build_village(lambda *words: Run(SCRATCH / "village.city", *words), SCRATCH))


def ingested(*files: tuple[str, bytes | str]) -> Run:
    """A street with a bus, but for some files of its feed."""
    feed = zipped(feeds.feed() | dict(files))
    recipe = f'name = "street"\nlicence = "Made up"\n{STREETS}{feeds.TRANSIT}'
    for name, content in (feeds.MAIN_ST | {"feed.zip": feed, "street.toml": recipe}).items():
        (SCRATCH / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Run(SCRATCH / "street.city", "build", SCRATCH / "street.toml")


@cache
def good_files() -> list[tuple[City, bytes]]:
    cities = [_TOWN, village(), ingested().city]
    for number, city in enumerate(cities):
        save_city(city, SCRATCH / f"{number}.city")
    return [(city, (SCRATCH / f"{n}.city").read_bytes()) for n, city in enumerate(cities)]


def search_all_over(city: City, like: City) -> None:
    """With the places and kinds of the city that it is a mutant of."""
    engine, junctions = Engine(city), like.junctions
    engine.warm()
    here, there = ({"lat": junctions.lat[at], "lon": junctions.lon[at] + 1e-4} for at in (0, -1))
    for by in ("walk", "bike", "transit"):
        needs = [*sorted(set(like.facilities.kind))[:2], there | {"by": by}]
        for fields in (
            {"kind": "area"},
            {"kind": "homes"},
            {"kind": "heat"},
            {
                "kind": "homes",
                "rank_by": "trips",
                "listings": [here | {"id": 1}, {"id": 2, "address": "3 Rowb"}],
            },
        ):
            check_answer(
                engine, as_json({"needs": needs, "travel": {"arrive_by": "08:20"}} | fields)
            )
    view = CityView(city, None, None)
    northing = np.arcsinh(np.tan(np.radians(here["lat"]))) / (2 * np.pi)
    for z in (0, 13, 15):
        view.tiles.make(
            Tile(z, int((here["lon"] / 360 + 0.5) * 2**z), int((0.5 - northing) * 2**z))
        )


def city_file() -> _Case:
    """Mutations under a right checksum, or the reader would stop at that."""
    city, good = RNG.choice(good_files())
    body = mutated(msgspec.msgpack.decode(good[52:]), msgspec.msgpack.encode)

    def use(raw: bytes) -> None:
        (path := SCRATCH / "fuzzed.city").write_bytes(raw)
        search_all_over(load_city(path), city)

    return good[:20] + hashlib.sha256(body).digest() + body, use


def gtfs() -> _Case:
    files = feeds.feed(
        frequencies="trip_id,start_time,end_time,headway_secs\nt,7:00:00,9:00:00,600",
        transfers="from_stop_id,to_stop_id,transfer_type,min_transfer_time\nA,B,2,120",
        calendar_dates="service_id,date,exception_type\nall,20260610,2",
    )
    name = RNG.choice(list(files))

    def use(raw: bytes) -> None:
        if (run := ingested((name, raw))).code:
            assert run.error
            raise HomegroveError(run.error)
        search_all_over(run.city, good_files()[2][0])

    good_files()
    return mutated_table(files[name]), use


@cache
def village_engine() -> Engine:
    return Engine(village(), max_budget=20)


def address() -> _Case:
    words = ["3", "Rowb", "Rowc", "St", "&", "Apt 4,", "#", "12-14", "N", ",", "ON M4W 2G8", "ß½"]

    def use(raw: bytes) -> None:
        book, text = village_engine().atlas.finder.book, raw.decode(errors="replace")
        for place in book.complete(text[:200]):
            assert book.find(place.label).label == place.label
        book.find(text)

    def as_text(some: object) -> bytes:
        return " ".join(map(str, some if isinstance(some, list) else [some])).encode()

    return mutated(RNG.choices(words, k=RNG.randint(1, 6)), as_text), use


def listing_or_watch() -> _Case:
    """One of the two is a mutant. The watch is told of the listing, and its search is run."""
    market, atlas = Market(village(), RNG.random()), village_engine().atlas
    listing = market.listing("a") | {"updated_at": "2026-01-01T00:00:00Z", "expires_at": None}
    records = [listing, {"id": "w", "search": market.search()}]
    which = RNG.randrange(2)

    def use(raw: bytes) -> None:
        sent, saved = (raw if at == which else as_json(one) for at, one in enumerate(records))
        (checked,) = _checked(atlas, [SimpleNamespace(value=sent, partition=0, offset=0)])
        if isinstance(checked, HomegroveError):
            raise checked
        if not (search := decode_watch(saved).search):
            return
        atlas.listings.apply({"a": checked, "b": stored(market.listing("b"))}, 1)
        try:
            Trial(search, atlas).check()
            lookout = Lookout(atlas)
            lookout.watch([watch_of("w", msgspec.to_builtins(search))])
            lookout.prepare(1)
            msgspec.json.encode(
                [list(some) for some in lookout.notices([Edit(None, checked)], lambda *_: True)]
            )
            check_answer(village_engine(), as_json(whole_search(msgspec.to_builtins(search))))
        finally:
            atlas.listings.apply({"a": None}, 1)

    return mutated(records[which], as_json), use


def sheet() -> _Case:
    text = "Address,lat,lon,Rent,Link\n3 Rowb,,,$900,https://a.example\n,60.1,25.2,1.200,x"

    def use(raw: bytes) -> None:
        msgspec.json.encode(read_sheet(raw))

    if RNG.random() < 0.5:
        return mutated_table(text), use
    book, whole, mutant = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for line in text.splitlines():
        book.active.append(line.split(","))
    book.active["E3"].hyperlink = "https://b.example"
    book.save(whole)
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(mutant, "w") as new:
        part = RNG.choice([name for name in old.namelist() if "sheet" in name])
        for name in old.namelist():
            new.writestr(name, mutated_bytes(old.read(name)) if name == part else old.read(name))
    return mutant.getvalue() if RNG.random() < 0.8 else mutated_bytes(mutant.getvalue()), use


def steinlib() -> _Case:
    def as_text(lines: object) -> bytes:
        rows = lines if isinstance(lines, list) else []
        return "\n".join(
            " ".join(map(str, row)) if isinstance(row, list) else "" for row in rows
        ).encode()

    lines = [line.split() for line in (SMALL + "SECTION NodeWeights\n" + "NW 1\n" * 4).splitlines()]
    return mutated(lines, as_text), lambda raw: solve(
        *parse_steinlib(raw, as_groups=len(raw) % 4 == 0)
    )


def main() -> None:
    readers = {"messages": message, "city": city_file, "gtfs": gtfs, "addresses": address}
    readers |= {"watches": listing_or_watch, "sheets": sheet, "steinlib": steinlib}
    draw = readers[sys.argv[1]]
    end = time.monotonic() + 60 * float(sys.argv[2] if sys.argv[2:] else 3)
    runs, used, faults = 0, 0, set()
    while time.monotonic() < end:
        raw, use = draw()
        runs += 1
        try:
            with suppress(HomegroveError):
                use(raw)
                used += 1
        except Exception as error:  # noqa: BLE001 - this is what the fuzzer looks for
            if (fault := f"{type(error).__name__}: {str(error)[:40]}") not in faults:
                faults.add(fault)
                print(f"{error!r:.600}\n  on {raw!r:.600}", flush=True)
    print(f"{runs:,} inputs, {used:,} of them accepted and used, {len(faults)} kinds of fault")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
