import gc
import json
import math
import tracemalloc

import pytest

from homegrove.city import load_city
from homegrove.messages.reply import SearchError
from homegrove.search import Engine
from homegrove.search.meter import Meter, NotQuickError
from homegrove.search.needs.places import Finder
from homegrove.search.replying import reply_to
from homegrove.search.watching.costs import looks_costly, proves_costly
from tests.market import watch_of
from tests.town import ask, position
from tests.travel.timetables import town_with_timetable

MISSPELT = "&".join(f"rwo{letter}" for letter in "abcdefghij" * 3)


def metered(engine, most=math.inf, allowance=math.inf, **request):
    meter = Meter(most, allowance)
    return meter, reply_to(json.dumps(request).encode(), engine.atlas, meter)[1]


def test_too_many_words_of_addresses_are_refused_before_any_is_looked_up(
    village_files, monkeypatch
):
    engine, looked_up = Engine(load_city(village_files[0])), []

    def listings(address):
        return [{"id": number, "address": address} for number in range(5000)]

    usual = listings("Unit 1204, 3 Rowb, Greater Village, Ontario M5G 1H2, Canada")
    assert ask(engine, ["school"], kind="homes", listings=usual)["status"] == "ok"
    monkeypatch.setattr(Finder, "locate", lambda *place, **_: looked_up.append(place))
    error = ask(engine, ["school"], kind="homes", listings=listings(MISSPELT))["error"]
    assert (error["code"], looked_up) == ("over_budget", [])
    assert "over 9,000 units of work, most of them for addresses" in error["message"]


@pytest.mark.parametrize(
    "search",
    [
        {"needs": ["library", "school"]},
        {"needs": ["library", position(9, 9)], "max_walk_m": 2000, "lambda": 0.6},
        {"needs": ["library", "school"], "to": position(2, 9)},
        {"needs": ["childcare"], "confidence": 0.9},
    ],
)
def test_work_grows_with_the_offset_and_stops_at_the_limit(engine, search):
    first, _ = metered(engine, kind="homes", limit=1, **search)
    last, reply = metered(engine, kind="homes", limit=10, offset=30, **search)
    assert reply.results
    assert last.total > first.total
    limit = (first.total + last.total) / 2
    stopped, reply = metered(engine, limit, **{"kind": "homes", "offset": 30} | search)
    assert reply.error.code == "over_budget"
    assert stopped.total <= last.total


def test_the_total_is_the_same_with_any_cache_but_what_is_new_is_not():
    engine = Engine(town_with_timetable(1))
    places = [position(row, 3.5) | {"by": "transit"} for row in range(12)]
    search = {"kind": "homes", "rank_by": "trips", "lambda": 1, "needs": places}
    with pytest.raises(NotQuickError):
        metered(engine, allowance=1, **search)
    assert engine.cache.counts.misses == 0
    cold, warm = (metered(engine, **search)[0] for _ in range(2))
    assert cold.total == warm.total == pytest.approx(cold.uncached)
    assert warm.uncached < cold.uncached - 1


def test_what_a_request_brought_is_let_go_when_it_is_answered(engine):
    def ask_with_large_cell(number):
        listing = {"id": 1, **position(1, 1), "attributes": {"rent": f"{number} " + "x" * 850_000}}
        for wish in ({"max": 5}, "y" * 9):
            ask(engine, kind="homes", listings=[listing], filter={"rent": wish})

    ask_with_large_cell(0)
    tracemalloc.start()
    try:
        for number in range(1, 11):
            ask_with_large_cell(number)
        gc.collect()
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept < 850_000


@pytest.mark.parametrize(
    ("search", "is_costly"),
    [
        ({"needs": ["a", "b", "c", position(1, 1)]}, False),
        ({"needs": [position(1, 1)] * 8, "rank_by": "trips"}, False),
        ({"needs": ["a"], "confidence": 0.9}, True),
        ({"needs": ["a"] * 7}, True),
        ({"needs": [position(1, 1)], "to": position(2, 2)}, True),
        ({"needs": [position(1, 1) | {"by": "transit"}] * 4, "rank_by": "trips"}, True),
    ],
)
def test_which_watches_are_costly(search, is_costly):
    assert looks_costly(watch_of("w", search).search) == is_costly


def test_a_new_watch_is_judged_by_the_work_that_it_really_takes(real_toronto):
    engine, kinds = Engine(real_toronto), ["library", "school", "park", "childcare"]

    def is_costly(*needs, **fields):
        return proves_costly(watch_of("w", {"needs": needs, **fields}).search, engine.atlas)

    assert not is_costly(*kinds)
    assert is_costly(
        {"lat": 43.8, "lon": -79.17}, {"kind": "library", "max_min": 1}, "beach", "skate park"
    )
    unsure = [{"kind": kind, "chance": 0.1} for kind in kinds]
    assert is_costly(*unsure, confidence=0.95)
    with pytest.raises(SearchError, match="500 units of work for each listing"):
        is_costly(*(need | {"max_min": 200} for need in unsure), confidence=0.95)
