import json
from collections import Counter
from functools import partial

import msgspec
import numpy as np
import pytest

from homegrove.city import load_city
from homegrove.city.ledger import Ledger
from homegrove.city.updates import Gazetteer
from homegrove.messages.traffic import Observation, decode_update
from homegrove.search import Engine
from homegrove.search.watching.lookout import Edit, Lookout
from homegrove.search.watching.review import review
from tests.market import PAST, Market, homes_in, replay, stored, watch_of, whole_search
from tests.town import ask, make_town, position
from tests.travel.timetables import town_with_timetable


class World:
    """A lookout, and beside it an engine that only ever runs whole searches."""

    def __init__(self, cities, seed):
        self.cities, self.market = cities, Market(cities[0], seed)
        self.listings, self.traffic = {}, Ledger()
        self.searches, self.known, self.told = {}, {}, Counter()
        self._settle_in(cities[0])

    def _settle_in(self, city):
        self.searcher, self.engine = (
            Engine(city),
            Engine(city, cache_mb=self.market.rng.choice([0, 1])),
        )
        for engine in (self.searcher, self.engine):
            engine.apply(self.traffic, 1)
            engine.atlas.listings.apply(self.listings, 1)
        self.lookout = Lookout(self.engine.atlas)
        self._hand_over()

    def _hand_over(self):
        self.lookout.watch([watch_of(*one) for one in self.searches.items()])
        self.lookout.prepare(self.market.rng.choice([0, 60]))

    def search(self, name):
        return ask(self.searcher, **whole_search(self.searches[name]))

    def hear(self, cause, notices):
        for watch, change, result in notices:
            replay(self.known[watch.id], change, msgspec.to_builtins(result.home))
            self.told[cause, change] += 1

    def change_watches(self, number):
        if len(self.searches) > 11:
            del self.searches[self.market.rng.choice(list(self.searches))]
        self.searches[name := f"w{number}"] = self.market.search()
        self.known[name] = homes_in(self.search(name))
        self._hand_over()

    def change_listings(self, _number):
        rng, edits = self.market.rng, []
        for name in (f"n{rng.randrange(60)}" for _ in range(rng.choice([1, 12]))):
            before, fresh = self.listings.get(name), stored(self.market.listing(name))
            cheaper = before and msgspec.structs.replace(before, attributes=fresh.attributes)
            ended = msgspec.structs.replace(fresh, **{rng.choice(["removed", "expired"]): True})
            self.listings[name] = rng.choice([fresh, fresh, cheaper, cheaper, before, ended, None])
            edits.append(Edit(before, self.listings[name]))
        for engine in (self.searcher, self.engine):
            engine.atlas.listings.apply(self.listings, 1)
        notices = [one for some in self.lookout.notices(edits, lambda *_: True) for one in some]
        self.hear("listings", notices)
        for watch, change, result in notices if len(edits) == 1 else ():
            if change != "gone":
                assert_as_ranked(json.loads(msgspec.json.encode(result)), self.search(watch.id))

    def change_traffic(self, number):
        updates = [decode_update(json.dumps(one).encode()) for one in self.market.traffic(number)]
        new = list(map(Gazetteer(self.cities[0]).observe, updates))
        old = [self.traffic.get(o.key) or msgspec.structs.replace(o, expired=True) for o in new]
        assert all(map(self.traffic.record, new))
        self.searcher.apply(new, 1)
        cause = "closures" if new[0].segment else "counts"
        before, after = (lambda o=o: self.engine.apply(o, 1) or self.lookout for o in (old, new))
        self.hear(cause, review(cause, range(len(self.searches)), before, after))

    def change_city(self, _number):
        old, city = self.lookout, self.cities[self.engine.live.city is self.cities[0]]
        self._settle_in(city)
        everyone = range(len(self.searches))
        self.hear("city", review("city", everyone, lambda: old, lambda: self.lookout))


def assert_as_ranked(result, reply):
    (ranked,) = (one for one in reply["results"] if one["home"] == result["home"])
    assert result["cost"] == pytest.approx(ranked["cost"])
    for field in ("label", "centre", "quiet"):
        assert result[field] == ranked[field]
    assert [met["need"] for met in result["facilities"]] == [
        m["need"] for m in ranked["facilities"]
    ]
    assert result["geojson"]["features"]


@pytest.mark.parametrize("seed", range(4))
def test_after_any_events_a_watchs_matches_add_up_to_its_search(village_files, seed):
    has_noise = seed % 2
    cities = list(map(load_city, village_files) if has_noise else map(town_with_timetable, (1, 2)))
    world = World(cities, seed)
    for number in range(20):
        (world.change_listings if number < 10 else world.change_watches)(number)
    events = [world.change_listings] * 9 + [world.change_traffic] * 5 + [world.change_watches] * 2
    for number in range(20, 60):
        (world.change_city if number % 25 == 0 else world.market.rng.choice(events))(number)
        for name in world.searches:
            found = homes_in(world.search(name))
            assert world.known[name] == found, (number, world.searches[name])
    causes = ["listings", "closures", "city"] + ["counts"] * has_noise
    assert {cause for cause, _ in world.told} == set(causes)
    assert {change for _, change in world.told} == {"new", "changed", "gone"}
    assert not world.lookout.failing


def test_the_sieve_holds_back_what_cannot_pass(engine):
    here, lookout = position(5, 5), Lookout(engine.atlas)
    searches = {
        "any": {},
        "dear": {"filter": {"rent": {"min": 3000}}},
        "cheap": {"filter": {"Rent": {"max": 3000}, "type": ["house", "flat"]}},
        "rooms": {"filter": {"type": "room"}},
        "near": {"within": {"near": here, "radius_m": 10}},
        "far": {"within": {"near": position(9, 9), "radius_m": 200}},
        "short walk": {"needs": [position(5, 6) | {"max_min": 2}]},
        "long walk": {"needs": [position(5, 9) | {"max_min": 2}]},
    }
    lookout.watch([watch_of(name, {"needs": ["zoo"]} | one) for name, one in searches.items()])
    assert not lookout.prepare(60)
    engine.atlas.listings.apply(
        {"a": stored({"id": "a", **here, "attributes": {"rent": 2000, "type": "Flat"}})}, 1
    )
    engine.atlas.listings.settle()
    sifted = lookout.sieve.may_pass(engine.atlas.listings, 0)
    assert [list(searches)[at] for at in sifted] == ["any", "cheap", "near", "short walk"]


def test_listings_in_different_units_keep_no_watch_from_hearing_of_a_closure(engine):
    rents = {"a": "$500 a week", "b": "$2,000/mo"}
    listings = {
        name: stored({"id": name, **position(0, 0), "attributes": {"rent": rent}})
        for name, rent in rents.items()
    }
    engine.atlas.listings.apply(listings, 1)
    lookout, search = (
        Lookout(engine.atlas),
        {"to": position(5, 5), "filter": {"rent": {"min": 900}}},
    )
    lookout.watch([watch_of("w", {"needs": ["zoo"]} | search)])

    def closed(flag):
        streets = "0-0/0-1", "0-0/1-0"
        engine.apply([Observation(segment=s, closed=flag, observed_at=PAST) for s in streets], 1)
        return lookout

    (notice,) = review("closures", [0], partial(closed, flag=False), partial(closed, flag=True))
    assert (notice.change, notice.result.home.id) == ("gone", "b")


def test_a_watch_whose_search_fails_is_logged_once_and_holds_up_no_other(engine, caplog):
    lookout = Lookout(engine.atlas)
    lookout.watch([watch_of("secret", {"needs": ["opera"]}), watch_of("b", {"needs": ["zoo"]})])
    edits = [Edit(None, stored({"id": number, **position(1, 1)})) for number in range(2)]
    told = [
        [notice.watch.id for notice in some] for some in lookout.notices(edits, lambda *_: True)
    ]
    assert told == [["b"], ["b"]]
    assert lookout.failing == {"watch:secret"}
    assert caplog.text.count("No kind 'opera'") == 1
    assert "secret" not in caplog.text


def test_a_watch_whose_kind_the_city_lacks_is_counted_before_any_listing_comes(engine, caplog):
    lookout = Lookout(engine.atlas)
    searches = {"a": {"needs": ["opera"], "filter": {"rent": 1}}, "b": {"needs": ["zoo"]}}
    for _ in range(2):
        lookout.watch([watch_of(*one) for one in searches.items()])
        assert not lookout.prepare(60)
        assert lookout.failing == {"watch:a"}
    assert caplog.text.count("No kind 'opera'") == 1


def test_after_a_city_that_placed_no_listing_each_is_new(town, monkeypatch):
    def unpack_over_dirty_memory(bits, count, unpack=np.unpackbits):
        """NumPy pads with zeros, except where it has no bits at all."""
        return unpack(bits, count=count) if len(bits) else np.ones(count, np.uint8)

    monkeypatch.setattr(np, "unpackbits", unpack_over_dirty_memory)
    listings = {name: stored({"id": name, **position(1, 1)}) for name in "abc"}
    lookouts = []
    for city in (make_town(name="far", south=10.0), town):
        (engine := Engine(city)).atlas.listings.apply(listings, 1)
        lookouts.append(Lookout(engine.atlas))
        lookouts[-1].watch([watch_of("w", {"needs": ["zoo"]})])
    notices = review("city", [0], lambda: lookouts[0], lambda: lookouts[1])
    assert [(one.change, one.result.home.id) for one in notices] == [("new", n) for n in "abc"]
