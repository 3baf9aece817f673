"""A search that takes a window of the streets gives what it would give on all of them."""

import random
from datetime import UTC, datetime

import pytest

from homegrove.messages.traffic import Observation
from homegrove.search import Engine
from homegrove.search.needs.paths import Needs
from homegrove.steiner.trees.window import Window
from tests.search.presentation.test_homes import cell_at
from tests.search.scores.test_nearby import somewhere
from tests.town import KINDS, ask, make_town, position

NOW = datetime(2026, 1, 1, tzinfo=UTC)
SIDE = 24


class Case:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.town = town = make_town(seed, SIDE)
        closed = rng.sample(town.segments.ids, 60)
        self.news = [Observation(segment=name, closed=True, observed_at=NOW) for name in closed]
        self.needs = rng.sample([kind for kind in KINDS if kind != "zoo"], rng.randint(1, 4))
        self.needs += [somewhere(rng, SIDE) for _ in range(seed % 3)]

    def engine(self, **settings):
        engine = Engine(self.town, **settings)
        engine.apply(self.news, 1)
        return engine

    def circle(self):
        return {"near": somewhere(self.rng, SIDE), "radius_m": self.rng.uniform(200, 500)}


@pytest.fixture
def windows(monkeypatch):
    """The number of vertices of each window that was cut."""
    sizes, around = [], Window.around

    def noted(*arguments):
        sizes.append(len((window := around(*arguments)).vertices))
        return window

    monkeypatch.setattr(Window, "around", noted)
    return sizes


def costs(reply):
    return reply.get("error", {}).get("code") or [result["cost"] for result in reply["results"]]


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("kind", ["area", "homes"])
def test_a_new_lambda_gives_what_its_own_path_trees_would(seed, kind, monkeypatch):
    case = Case(seed)
    fields = {"kind": kind, "limit": 5, "lam": case.rng.choice([0.01, 0.99, case.rng.random()])}
    fields |= {"max_walk_m": 2500} if seed % 4 == 3 else {}
    between = ask(case.engine(), case.needs, **fields)
    monkeypatch.setattr(Needs, "is_between_anchors", False)
    on_its_own = ask(case.engine(), case.needs, **fields)
    assert costs(between) == pytest.approx(costs(on_its_own))
    for one, other in zip(between.get("results", []), on_its_own.get("results", []), strict=True):
        assert one["centre"] == other["centre"]


@pytest.mark.parametrize("seed", range(4))
def test_a_reply_at_a_new_lambda_is_the_same_whatever_is_cached(seed):
    case = Case(seed)
    used = case.engine()
    used.warm()
    for lam in (0.7, 0.2, 0.6):
        ask(used, case.needs, lam=lam, kind="heat")
        ask(used, case.needs, lam=lam, limit=3)
    jam = [Observation(junction=f"{row}-9", count=9e4, observed_at=NOW) for row in range(SIDE)]
    replies = []
    for engine in (used, case.engine(), case.engine(cache_mb=0)):
        engine.apply(jam, 2)
        replies.append(ask(engine, case.needs, lam=0.6, limit=3, include=["graph"]))
    assert replies[0]["results"]
    assert replies[0] == replies[1] == replies[2]


def test_dragging_the_slider_builds_no_tree_and_pushes_out_no_warm_one():
    engine, rng = Engine(make_town(side=50), cache_mb=1), random.Random(0)
    engine.warm()
    for lam in (0.1, 0.9):
        ask(engine, lam=lam)
    ask(engine, own := [["zoo", "park"], position(3, 3)])
    built = engine.cache.counts.misses
    for _ in range(engine.cache.capacity):
        assert ask(engine, lam=rng.random(), limit=3)["results"]
    ask(engine, own)
    assert engine.cache.counts.misses == built
    for _ in range(engine.cache.capacity):
        ask(engine, lam=rng.random(), kind="heat")
    built = engine.cache.counts.misses
    engine.warm()
    assert engine.cache.counts.misses == built


@pytest.mark.parametrize("seed", range(12))
def test_heat_within_a_region_has_the_costs_of_the_whole_map(seed, windows):
    case = Case(seed)
    engine, circle = case.engine(), case.circle()
    fields = {"kind": "heat", "lam": [0.33, 0.6][seed % 2]}
    fields |= {"to": somewhere(case.rng, SIDE)} if seed % 4 == 0 else {}
    whole = ask(engine, case.needs, **fields)["heat"]["costs"]
    assert not windows
    part = ask(engine, case.needs, within=circle, **fields)
    assert windows
    assert part["scores"] == "exact"
    known = {cell: cost for cell, cost in enumerate(part["heat"]["costs"]) if cost is not None}
    assert known
    assert known == pytest.approx({cell: whole[cell] for cell in known}, rel=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_homes_within_a_region_keep_their_costs_and_order(seed):
    case = Case(seed)
    engine, box = case.engine(), {"south": 60, "west": 25, "north": 60.0125, "east": 25.1}
    everyone = ask(engine, case.needs, kind="homes", limit=40)["results"]
    inside = [r for r in everyone if r["centre"]["lat"] <= box["north"]]
    reply = ask(engine, case.needs, kind="homes", limit=40, within={"box": box})
    assert 5 < len(inside) < len(everyone)
    assert costs(reply) == pytest.approx([r["cost"] for r in inside])


@pytest.mark.parametrize("seed", range(12))
def test_an_errand_on_the_streets_around_it_is_the_best_of_all(seed, windows, monkeypatch):
    case = Case(seed)
    start = somewhere(case.rng, SIDE)
    fields = {"kind": "errands", "from": start, "lam": [0.33, 0, 1, 0.7][seed % 4]}
    fields |= {"to": somewhere(case.rng, SIDE)} if seed % 2 else {}
    on_all = ask(case.engine(), case.needs, **fields)
    assert not windows
    monkeypatch.setattr("homegrove.search.direct._FIRST_VERTICES", 20)
    monkeypatch.setattr("homegrove.search.direct._LARGEST_PART", 0.25)
    assert costs(ask(case.engine(), case.needs, **fields)) == pytest.approx(costs(on_all))
    assert windows


def test_an_errand_that_costs_nothing_is_found_on_a_window(monkeypatch):
    town = make_town(side=SIDE)
    town.junctions.traffic[:] = 0
    monkeypatch.setattr("homegrove.search.direct._FIRST_VERTICES", 20)
    monkeypatch.setattr("homegrove.search.direct._LARGEST_PART", 0.25)
    reply = ask(Engine(town), ["zoo"], kind="errands", lam=0, **{"from": position(9, 9)})
    assert costs(reply) == [0]


def test_heat_that_cannot_be_exact_is_the_same_within_a_region():
    case = Case(3)
    fields = {"kind": "heat", "to": position(20, 20), "budget": 0}
    whole = ask(case.engine(), list(KINDS), **fields)["heat"]["costs"]
    part = ask(case.engine(), list(KINDS), within=case.circle(), **fields)
    assert part["scores"] == "approximate"
    pairs = [pair for pair in zip(part["heat"]["costs"], whole, strict=True) if pair[0] is not None]
    assert pairs
    assert all(here == there for here, there in pairs)


def test_areas_that_are_passed_over_are_not_solved_again(windows):
    needs = ["library", "school", "park", "childcare", "tennis", position(12, 12.5)]
    reply = ask(Engine(make_town(side=SIDE)), needs, lam=0.05, limit=2, max_walk_m=1100)
    assert len(reply["results"]) == 1
    assert len(windows) < 15


def test_a_lone_place_inside_a_closed_street_is_an_area_at_any_lambda(engine):
    engine.apply([Observation(segment="2-2/2-3", closed=True, observed_at=NOW)], 1)
    assert [len(ask(engine, [position(2, 2.5)], lam=lam)["results"]) for lam in (0.33, 0.34)] == [
        1,
        1,
    ]


def test_an_empty_region_is_blamed_also_under_confidence_and_a_limit(engine):
    nowhere = {"near": position(-9, -9), "radius_m": 50}
    reply = ask(engine, [{"kind": "childcare", "max_min": 30}], confidence=0.9, within=nowhere)
    assert "`within` holds no childcare" in reply["error"]["message"]


def test_a_grid_that_is_fitted_to_its_region_covers_just_that_and_more_finely():
    engine, needs = Engine(make_town(side=100)), ["school", "park"]
    box = {"south": 60.0395, "west": 25.079, "north": 60.0505, "east": 25.101}
    coarse, fine = (
        ask(engine, needs, kind="heat", within={"box": box}, grid=grid)["heat"]
        for grid in ("city", "within")
    )
    assert fine["box"] == pytest.approx(box, abs=0.001)

    def cell_m(heat):
        return (heat["box"]["north"] - heat["box"]["south"]) * 111_195 / heat["rows"]

    assert cell_m(fine) == pytest.approx(25, abs=0.1)
    assert cell_m(coarse) > 40
    for at in (position(row, column) for row in range(40, 51) for column in range(40, 51)):
        assert cell_at(fine, **at) == cell_at(coarse, **at) is not None


def test_a_grid_cannot_be_fitted_without_a_region(engine):
    assert "needs a `within`" in ask(engine, kind="heat", grid="within")["error"]["message"]
