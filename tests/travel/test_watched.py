"""Commutes as watches have them: searched up to their limit, and kept packed."""

import random
from datetime import UTC, datetime

import msgspec
import numpy as np
import pytest

from homegrove.messages.reply import SearchError
from homegrove.messages.traffic import Observation
from homegrove.search import Engine
from homegrove.search.rehearsal import _grid
from homegrove.travel.transit import Transit
from tests.search.scores.test_nearby import (
    alone,
    assert_alike,
    everyone,
    search_of,
    somewhere,
    stock_of,
)
from tests.town import position
from tests.travel.test_bike import SORTS
from tests.travel.test_transit import Case
from tests.travel.timetables import town_with_timetable

NOW = datetime(2026, 1, 1, tzinfo=UTC)


def town_to_ride_in(seed):
    town, rng = town_with_timetable(seed), random.Random(seed)
    access = np.array(rng.choices(SORTS[:7], k=len(town.segments.ids)), np.int8)
    ground = msgspec.structs.replace(
        _grid().ground, access=access, level=0 * access, road_class=0 * access
    )
    return msgspec.structs.replace(town, ground=ground)


@pytest.mark.parametrize("seed", range(8))
def test_homes_pass_a_limit_by_transit_as_a_time_expanded_search_says(seed):
    case = Case(seed)
    most = round(float(np.median(case.home_minutes[case.home_minutes < np.inf])) + 0.01, 3)
    needs, homes = [case.need | {"max_min": most}], case.engine.atlas.homes
    fields = {"travel": case.travel, "rank_by": "trips", "lam": 1}
    junctions = case.engine.atlas.junctions.everything
    passing = search_of(case.engine, needs, **fields).passing(None, junctions)
    assert passing.rows.tolist() == np.flatnonzero(case.minutes <= most).tolist()
    results = (alone(case.engine, homes, row, needs, **fields) for row in range(40))
    assert [result["cost"] if result else np.inf for result in results] == pytest.approx(
        np.where(case.home_minutes <= most, case.home_minutes, np.inf)
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_listing_gets_the_journey_of_a_whole_search_whatever_is_kept(seed):
    town, rng = town_to_ride_in(seed), random.Random(seed)
    whole, kept, unkept = Engine(town), Engine(town), Engine(town, cache_mb=0, commute_mb=0)
    listings = [somewhere(rng, 14) | {"id": number} for number in range(12)]
    stocks = {engine: stock_of(engine, listings) for engine in (kept, unkept)}
    commutes = [
        somewhere(rng, 14) | {"by": by} | ({"max_min": most} if rng.random() < 0.8 else {})
        for by, most in (("transit", 14), ("bike", 6), ("walk", 14))
    ]
    fields = {"rank_by": ["trips", "tree"][seed % 2], "travel": {"window_min": 22 * (seed % 3)}}
    for version in range(2):
        ranked = [
            {r["home"]["id"]: r for r in everyone(whole, listings, ["park", commute], **fields)}
            for commute in commutes
        ]
        for row in range(len(listings)):
            for commute, expected in zip(commutes, ranked, strict=True):
                one, other = (
                    alone(engine, stock, row, ["park", commute], **fields)
                    for engine, stock in stocks.items()
                )
                assert (one, bool(one)) == (other, row in expected)
                if one:
                    assert_alike(one, expected[row])
        news = [
            Observation(segment=name, closed=True, observed_at=NOW)
            for name in rng.sample(town.segments.ids, 15)
        ]
        news += [Observation(junction=at, count=9e4, observed_at=NOW) for at in ("5-5", "7-8")]
        for engine in (whole, kept, unkept):
            engine.apply(news, version + 1)


def test_commutes_are_scanned_once_within_their_bytes_and_push_out_no_other_tree(monkeypatch):
    engine, scans, scan = Engine(town_to_ride_in(0), cache_mb=1, commute_mb=1), [], Transit.scan
    monkeypatch.setattr(Transit, "scan", lambda *given: scans.append(1) or scan(*given))
    engine.warm()
    warm_bytes, stock = engine.cache.bytes_used, engine.atlas.homes

    def tell(numbers):
        for number in numbers:
            commute = position(number % 13, number / 50) | {"by": "transit", "max_min": 90}
            assert search_of(engine, ["park", commute]).reaching(stock, stock.everything).rows.size

    tell([*range(50), *range(50)])
    assert len(scans) == 50
    tell(range(50, 500))
    assert 0.9 * 2**20 < engine.cache.packed.bytes_used <= 2**20
    assert engine.cache.bytes_used <= 1.1 * warm_bytes


def test_checking_a_watch_searches_nothing_and_still_finds_its_faults(engine):
    riding, work = Engine(town_to_ride_in(0)), position(3, 3.5) | {"max_min": 20}
    needs = ["park", *(work | {"by": by} for by in ("walk", "bike", "transit"))]
    search_of(riding, needs, source="listings").check()
    assert (riding.cache.counts.misses, riding.cache.packed.bytes_used) == (0, 0)
    assert not vars(riding.atlas.networks).keys() & {"transit", "cycling"}
    for code, where, some, fields in (
        ("no_timetable", engine, needs[3:], {}),
        ("outdated_city", engine, needs[2:3], {}),
        ("no_service", riding, needs, {"travel": {"day": "sunday"}}),
        ("invalid_field", riding, ["park"], {"from": position(1, 1), "to": position(2, 2)}),
    ):
        with pytest.raises(SearchError) as raised:
            search_of(where, some, source="listings", **fields).check()
        assert raised.value.code == code
