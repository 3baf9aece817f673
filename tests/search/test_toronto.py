"""The paper's graph, checked against the authors' own files and published costs."""

import statistics

import pytest

from homegrove.search import Engine
from tests.town import ask


@pytest.fixture(scope="module")
def engine(toronto):
    return Engine(toronto)


def test_exact_finds_and_proves_every_published_optimum(engine, paper):
    for query in paper.queries:
        result = paper.check(query, ask(engine, query["needs"], **paper.options(query, "exact")))
        assert (result["cost"], result["optimal"]) == (
            pytest.approx(query["optimum"], abs=1e-9),
            True,
        )


def test_auto_is_all_but_optimal_and_proves_the_small_queries(engine, paper):
    ratios, proved = [], []
    for query in paper.queries:
        result = paper.check(query, ask(engine, query["needs"], **paper.options(query, "auto")))
        ratios.append((result["cost"] + 1e-12) / (query["optimum"] + 1e-12))
        proved += [result["optimal"]] if len(query["needs"]) <= 5 else []
    assert statistics.mean(ratios) <= 1.005
    assert statistics.mean(proved) >= 0.95


def test_auto_serves_the_most_needs_allowed(engine, paper, toronto):
    query = {"needs": sorted(set(toronto.facilities.kind))[:24], "lambda": 0.33}
    auto, improved = (
        paper.check(query, ask(engine, query["needs"], **paper.options(query, algorithm)))
        for algorithm in ("auto", "improvapp")
    )
    assert improved["lower_bound"] <= auto["lower_bound"] <= auto["cost"] <= improved["cost"]
