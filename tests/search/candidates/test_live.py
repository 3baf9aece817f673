import json

import pytest

from homegrove.city import load_city
from homegrove.messages.traffic import decode_update
from homegrove.search import Engine
from tests.market import Market, stored, whole_search
from tests.town import ask, position
from tests.travel.timetables import town_with_timetable

LIVE = {"kind": "homes", "source": "listings"}


def publish(engine, *listings, version=1):
    engine.atlas.listings.apply({str(one["id"]): stored(one) for one in listings}, version)


def flat(name, **attributes):
    return {"id": name, **position(3, 4), "attributes": attributes}


def ids(reply):
    return [result["home"]["id"] for result in reply["results"]]


@pytest.fixture(params=["village", "town"])
def city(request, village_files):
    return load_city(village_files[0]) if request.param == "village" else town_with_timetable(1)


def test_they_rank_as_the_same_listings_do_when_a_request_brings_them(city):
    market, engine, found = Market(city, 0), Engine(city), 0
    listings = [market.listing(f"n{number:02}") for number in range(50)]
    for listing in listings:
        listing["attributes"] = {name.lower(): one for name, one in listing["attributes"].items()}
    publish(engine, *listings, version=7)
    for _ in range(40):
        request = whole_search(market.search())
        live, brought = (
            ask(engine, **request),
            ask(engine, **request | {"source": "city", "listings": listings}),
        )
        assert (live.get("error"), live.get("hint")) == (brought.get("error"), brought.get("hint"))
        if live["status"] == "ok":
            assert (live["listings_version"], "listings_version" in brought) == (7, False)
            costs = [
                {r["home"]["id"]: r["cost"] for r in one["results"]} for one in (live, brought)
            ]
            assert costs[0] == pytest.approx(costs[1])
            found += len(costs[0])
    assert found > 200


def test_the_answer_depends_on_the_state_and_not_on_the_way_to_it(city):
    market, moved, final = Market(city, 1), Engine(city), {}
    searches = [whole_search(market.search()) | {"limit": 7} for _ in range(12)]
    traffic = []
    for number in range(60):
        names = [f"n{market.rng.randrange(70)}" for _ in range(market.rng.choice([1, 1, 9]))]
        news = {
            name: market.listing(name) | {"removed": market.rng.random() < 0.3} for name in names
        }
        publish(moved, *news.values())
        final |= news
        if number % 10 == 0:
            updates = [decode_update(json.dumps(one).encode()) for one in market.traffic(number)]
            traffic += map(moved.live.gazetteer.observe, updates)
            moved.apply(traffic, 1)
        ask(moved, **searches[number % 12])
    fresh = Engine(city)
    fresh.apply(traffic, 1)
    publish(fresh, *(one for one in reversed(final.values()) if not one["removed"]))
    replies = [ask(moved, **search) for search in searches]
    assert replies == [ask(fresh, **search) for search in searches]
    assert sum(len(reply.get("results", ())) for reply in replies) > 20


def test_a_listing_is_compared_with_all_the_live_ones(engine):
    publish(engine, *({"id": column, **position(0, column)} for column in range(10)))
    work = position(0, 0) | {"max_min": 4}
    reply = ask(engine, [work], rank_by="trips", lam=1, **LIVE)
    assert [(r["home"]["id"], r["better_than_percent"]) for r in reply["results"]] == [
        (0, 90),
        (1, 80),
        (2, 70),
    ]


def test_with_no_listings_yet_any_search_finds_nothing(engine):
    for more in (
        {},
        {"rank_by": "trips", "lambda": 1},
        {"to": position(1, 1)},
        {"confidence": 0.7},
    ):
        reply = ask(engine, filter={"rent": {"max": 1}}, **LIVE, **more)
        assert (reply["results"], reply["matching"], reply["listings_version"]) == ([], 0, 0)


def test_amounts_in_text_are_numbers_unless_their_units_differ(engine):
    publish(engine, flat("a", rent="$2,450"), flat("b", RENT=1900), flat("c", rent="On request"))
    publish(engine, flat("d", rent="$1,200/mo"), flat("e"))
    assert ids(ask(engine, filter={"rent": {"min": 1500}}, **LIVE)) == ["a", "b"]
    publish(engine, flat("f", rent="$500 a week"))
    message = ask(engine, filter={"rent": {"min": 1500}}, **LIVE)["error"]["message"]
    assert "'$1,200/mo' (listing 'd') and '$500 a week' (listing 'f')" in message
    publish(engine, {"id": "f", "removed": True})
    assert ids(ask(engine, filter={"rent": {"max": 1500}}, **LIVE)) == ["d"]


def test_an_attribute_that_no_listing_has_any_more_is_unknown(engine):
    publish(engine, flat("a", rent=1, floor=2))
    assert ids(ask(engine, filter={"floor": 2}, **LIVE)) == ["a"]
    publish(engine, flat("a", rent=1))
    assert ask(engine, filter={"floor": 2}, **LIVE)["error"]["code"] == "unknown_attribute"


def test_another_city_file_finds_addresses_anew_and_counts_those_it_lacks(village_files):
    old, new = map(load_city, village_files)
    found = {"city": old.label, "lat": 43.701, "lon": -79.399, "street": "", "label": "As stored"}
    listings = [{"id": number, "address": f"{number} Rowb", "found": found} for number in (1, 70)]
    engines = Engine(old), Engine(new)
    for engine in engines:
        publish(engine, *listings)
    before, after = (ask(engine, ["school"], **LIVE)["results"] for engine in engines)
    assert [result["home"]["matched"] for result in before] == ["As stored"] * 2
    assert [result["home"]["matched"] for result in after] == ["1 Rowb"]
    assert engines[1].atlas.listings.unplaced_keys == {"70"}


@pytest.mark.parametrize("fields", [{"kind": "heat"}, {"kind": "area"}, {"listings": []}])
def test_a_source_is_only_for_homes_and_only_one(engine, fields):
    assert ask(engine, **LIVE | fields)["error"]["code"] == "unsupported"
