import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from homegrove.city.ledger import Ledger
from homegrove.messages.traffic import Observation
from homegrove.search import Engine
from homegrove.search.needs.cache import TreeCache
from homegrove.search.needs.catalogue import Catalogue
from homegrove.steiner.trees.problem import Problem
from tests.graphs import price
from tests.town import KINDS, as_graph, ask, door_cost, make_town

START = datetime(2026, 1, 1, tzinfo=UTC)


@pytest.fixture
def groups(engine):
    catalogue = Catalogue(engine.live)
    return [catalogue.of_kinds(kind) for kind in KINDS]


def test_the_least_recently_used_tree_leaves_a_full_cache(engine, groups):
    budget = 3 * 12 * len(engine.live.graph.vertex_weight) + 100
    cache = TreeCache(engine.live, budget)

    def misses(*wanted, lam=0.5):
        before = cache.counts.misses
        problem = cache.problem([groups[group] for group in wanted], lam)
        fresh = Problem.build(problem.graph, problem.members)
        np.testing.assert_array_equal(problem.trees.distance[problem.rows], fresh.trees.distance)
        assert cache.bytes_used <= budget
        return cache.counts.misses - before

    assert [misses(0, 1, 2), misses(0), misses(3), misses(0, 2, 3)] == [3, 0, 1, 0]
    assert [misses(1, 0, 2), misses(0, lam=0.5000001), misses(0, 1, 2, 3, 4)] == [1, 1, 5]


def test_a_warm_engine_builds_nothing_for_kinds_and_aliases(engine):
    engine.warm()
    built = engine.cache.counts.misses
    assert ask(engine, [*KINDS, "kids", ["childcare", "school"]])["status"] == "ok"
    assert engine.cache.counts.misses == built == 2 * (len(KINDS) + 1)


@pytest.mark.parametrize("seed", range(6))
def test_after_any_mix_of_updates_trees_and_answers_equal_fresh_ones(engine, groups, town, seed):
    rng, ledger = random.Random(seed), Ledger()
    engine.warm()
    for step in range(60):
        now, news = START + timedelta(minutes=step), []
        for _ in range(rng.choice([1, 1, 2, 5, 40])):
            times = {
                "observed_at": now - timedelta(minutes=rng.randrange(5)),
                "expires_at": rng.choice([None, now + timedelta(minutes=rng.randrange(9))]),
            }
            count = {"junction": rng.choice(town.junctions.ids), "count": rng.choice([0, 50, 9e4])}
            closure = {"segment": rng.choice(town.segments.ids), "closed": rng.random() < 0.6}
            news.append(Observation(**rng.choice([count, closure]), **times))
        news = [one for one in news if ledger.record(one)]
        engine.apply(
            news + [one for one in ledger.due(now.timestamp()) if ledger.record(one)], step
        )

        lam, fresh = rng.choice([0, 0.33, 0.33, 1]), Engine(engine.live.city)
        fresh.apply(ledger, step)
        repaired, rebuilt = engine.cache.problem(groups, lam), fresh.cache.problem(groups, lam)
        for column in ("distance", "parent_edge"):
            np.testing.assert_array_equal(
                getattr(repaired.trees, column)[repaired.rows],
                getattr(rebuilt.trees, column)[rebuilt.rows],
            )
        reply = ask(engine, lam=lam, include=["graph"])
        assert reply == ask(fresh, lam=lam, include=["graph"])
        live = [one for one in ledger if not one.expired]
        graph = as_graph(
            town,
            {one.junction: one.count for one in live},
            {one.segment for one in live if one.closed},
        )
        best = reply["results"][0]
        assert best["cost"] == pytest.approx(
            price(graph, best["junctions"], best["segments"], lam) + door_cost(33, lam)
        )
    assert min(engine.cache.counts.repairs, engine.cache.counts.rebuilds) > 20


def test_the_default_cache_holds_every_kind_of_a_large_city(monkeypatch):
    monkeypatch.setattr("homegrove.search.engine.DEFAULT_CACHE_MB", 0)
    small, large = (Engine(make_town(side=side)) for side in (50, 150))
    assert large.cache.capacity <= small.cache.capacity
    for _ in range(2):
        before = large.cache.counts.misses
        large.warm()
        for lam in (0, 1):
            ask(large, [*KINDS, "kids"], lam=lam, algorithm="fastapp")
    assert large.cache.counts.misses == before
