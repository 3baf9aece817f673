"""Listings inside segments: ranked among many, and one at a time as a watch is told of them."""

import itertools
import json
import random
from datetime import UTC, datetime

import msgspec
import networkx as nx
import numpy as np
import pytest

from homegrove.messages.decode import decode_request
from homegrove.messages.request import Listing
from homegrove.messages.traffic import Observation
from homegrove.search import Engine
from homegrove.search.candidates.brought import Listings
from homegrove.search.watching.trial import Trial
from homegrove.steiner.trees.window import Window
from tests.town import as_graph, ask, door_cost, make_town, members, position

NOW = datetime(2026, 1, 1, tzinfo=UTC)
SIDE = 10


def somewhere(rng, side=SIDE):
    """Mostly inside a segment, and now and then at a junction."""
    row, column = rng.randrange(side - 1), rng.randrange(side - 1)
    along = rng.choice([0, 0.3, rng.random(), rng.random(), rng.random()])
    return position(*rng.choice([(row + along, column), (row, column + along)]))


def stock_of(engine, listings):
    return Listings(engine.live, engine.atlas.finder, msgspec.convert(listings, list[Listing]))


def search_of(engine, needs, **fields):
    fields = {"lambda" if key == "lam" else key: value for key, value in fields.items()}
    raw = json.dumps({"kind": "homes", "needs": needs} | fields).encode()
    return Trial(decode_request(raw), engine.atlas)


def alone(engine, stock, row, needs, **fields):
    result = search_of(engine, needs, **fields).result_for(stock, row)
    return json.loads(msgspec.json.encode(result))


def everyone(engine, listings, needs, **fields):
    """The whole ranking, in the order of its pages."""
    pages = [
        ask(engine, needs, kind="homes", listings=listings, limit=30, offset=at, **fields)
        for at in range(0, len(listings), 30)
    ]
    assert {page.get("error", {}).get("code") for page in pages} <= {None, "no_connected_area"}
    return [result for page in pages for result in page.get("results", ())]


class Cut:
    """A town with a junction at each of some places, and all its distances, by NetworkX."""

    def __init__(self, town, closed, lam, joins):
        graph, ids, segments = as_graph(town, closed=closed), town.junctions.ids, town.segments
        places = list(zip(*(column.tolist() for column in joins), strict=True))
        self.names = [ids[at] if at >= 0 else (on, along) for at, on, along, _ in places]
        self.access_m = joins.access_m
        inside = sorted({name for name in self.names if isinstance(name, tuple)})
        graph.add_nodes_from(inside, w=0)
        for segment, cuts in itertools.groupby(inside, key=lambda name: name[0]):
            first, last = (ids[end] for end in segments.ends[segment])
            if graph.has_edge(first, last):
                graph.remove_edge(first, last)
                points = [(first, 0), *((cut, cut[1]) for cut in cuts), (last, 1)]
                for (a, start), (b, end) in itertools.pairwise(points):
                    metres = (end - start) * segments.length_m[segment]
                    graph.add_edge(a, b, metres=metres)
        self.at = {name: at for at, name in enumerate(graph)}
        self.own = np.array([(1 - lam) * graph.nodes[name]["w"] for name in graph])
        self.metres = nx.floyd_warshall_numpy(graph, weight="metres")
        arcs = nx.DiGraph(graph)
        for _, head, about in arcs.edges(data=True):
            about["cost"] = door_cost(about["metres"], lam) + self.own[self.at[head]]
        self.onward = nx.floyd_warshall_numpy(arcs, list(graph), weight="cost")
        """The cost of a path, less its first vertex."""

    def of(self, names):
        return [self.at[name] for name in names]

    def trees(self, groups):
        """By vertex, the cheapest tree: Dreyfus and Wagner's, with no pruning."""
        best = {(g,): self.onward[:, at].min(axis=1) for g, at in enumerate(groups)}
        for size in range(2, len(groups) + 1):
            for some in itertools.combinations(range(len(groups)), size):
                merged = np.min(
                    [
                        best[part] + best[tuple(g for g in some if g not in part)]
                        for count in range(1, size)
                        for part in itertools.combinations(some, count)
                    ],
                    axis=0,
                )
                best[some] = (self.onward + merged).min(axis=1)
        return best[tuple(range(len(groups)))] + self.own

    def walks(self, groups, end):
        """By vertex, the cheapest walk past every group to an end, of all orders."""
        costs = []
        for order in itertools.permutations(groups):
            rest = self.onward[:, end]
            for at in order:
                rest = (self.onward[:, at] + rest[at]).min(axis=1)
            costs.append(rest)
        return np.min(costs, axis=0) + self.own


class Case:
    def __init__(self, seed, count, lam=None):
        self.rng = rng = random.Random(seed)
        self.town, self.lam = make_town(seed, SIDE), lam or [0.33, 0.8, 0, 1][seed % 4]
        self.engine = Engine(self.town, cache_mb=rng.choice([0, 1]))
        self.closed = set(rng.sample(self.town.segments.ids, 30))
        closures = [Observation(segment=s, closed=True, observed_at=NOW) for s in self.closed]
        self.engine.apply(closures, 1)
        while True:
            row, column = rng.randrange(SIDE - 1), rng.randrange(SIDE - 1)
            if f"{row}-{column}/{row}-{column + 1}" not in self.closed:
                break
        self.place = position(row, column + 0.4)
        beside = [position(row, column + along) for along in (0.2, 0.4, 0.9)]
        spots = [*beside, *(somewhere(rng) for _ in range(count - 3))]
        self.listings = [spot | {"id": number} for number, spot in enumerate(spots)]
        self.stock = stock_of(self.engine, self.listings)
        self.kinds = rng.sample(["library", "school", "Tennis Court", "park"], 3)

    def cut(self):
        """The listing with the id 1 stands at the fixed place."""
        return Cut(self.town, self.closed, self.lam, self.stock.joins)

    def check(self, costs, needs, **fields):
        expected = {row: cost for row, cost in enumerate(costs) if cost < np.inf}
        ranked = everyone(self.engine, self.listings, needs, lam=self.lam, **fields)
        assert {r["home"]["id"]: r["cost"] for r in ranked} == pytest.approx(expected)
        assert [r["cost"] for r in ranked] == pytest.approx(sorted(expected.values()))
        assert all(result["optimal"] for result in ranked)
        for row in range(min(20, len(costs))):
            result = alone(self.engine, self.stock, row, needs, lam=self.lam, **fields)
            assert (result["cost"] if result else np.inf) == pytest.approx(costs[row])


@pytest.mark.parametrize("seed", range(12))
def test_trees_through_listings_cost_what_a_plain_search_of_the_cut_town_says(seed, monkeypatch):
    monkeypatch.setattr("homegrove.search.scores.scouts._WORTH_A_TABLE", [5, 1000][seed % 2])
    monkeypatch.setattr("homegrove.search.scores.scouts._FIRST_TRIED", 5)
    case = Case(seed, [9, 80, 80][seed % 3])
    cut, kinds, places = case.cut(), case.kinds[: seed % 5], [case.place][: seed % 5 != 3]
    groups = [cut.of(members(case.town, kind)) for kind in kinds]
    groups += [cut.of(cut.names[1:2]) for _ in places]
    doors_m = cut.access_m + 11 * len(kinds) + cut.access_m[1] * len(places)
    costs = cut.trees(groups)[cut.of(cut.names)] + door_cost(doors_m, case.lam)
    case.check(costs, [*kinds, *places])


@pytest.mark.parametrize("seed", range(4))
def test_commutes_from_listings_cost_the_best_of_all_orders(seed):
    case = Case(seed, 70)
    cut = case.cut()
    groups = [cut.of(members(case.town, kind)) for kind in case.kinds]
    doors_m = cut.access_m + 2 * 11 * len(groups) + cut.access_m[1]
    costs = cut.walks(groups, cut.at[cut.names[1]])[cut.of(cut.names)]
    case.check(costs + door_cost(doors_m, case.lam), case.kinds, to=case.place)


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_under_confidence_counts_the_facilities_on_both_sides_of_a_listing(seed):
    case = Case(seed, 90)
    cut, needs = case.cut(), [{"kind": "childcare", "max_min": 4.5}]
    walks_m = cut.metres[np.ix_(cut.of(cut.names), cut.of(members(case.town, "childcare")))]
    # Three chances of a half give 0.875.
    passes = np.sort(walks_m)[:, 2] + 11 + cut.access_m <= 4.5 * 80
    assert 5 < passes.sum() < 85
    search, homes = search_of(case.engine, needs, confidence=0.8), case.stock.everything
    assert search.passing(case.stock, homes).rows.tolist() == np.flatnonzero(passes).tolist()
    one_by_one = [search.passing(case.stock, homes.only(homes.rows == row)) for row in range(90)]
    assert [len(home.rows) for home in one_by_one] == passes.tolist()
    ranked = everyone(case.engine, case.listings, needs, confidence=0.8)
    assert sorted(r["home"]["id"] for r in ranked) == np.flatnonzero(passes).tolist()


def assert_alike(one, among_all):
    """But for the drawing, in which the cuts for other listings are further points."""
    assert one["cost"] == pytest.approx(among_all["cost"], abs=1e-9)
    for name in ("facilities", "home", "label", "centre", "quiet", "length_m"):
        assert one[name] == among_all[name]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("score", ["trips", "tree", "confidence", "commute"])
def test_one_listing_gets_what_a_ranking_of_all_gives_it_also_under_limits(seed, score):
    case = Case(seed, 60, lam=0.1)
    first, second, third = case.kinds
    needs = [{"kind": first, "max_min": 6}, {"kind": second, "max_min": 9}, third]
    needs += [case.place | {"max_min": 13}][: seed % 2 == 0]
    needs += ["childcare"][: score == "confidence"]
    fields = {"lam": case.lam} | {
        "trips": {"rank_by": "trips", "lam": 1},
        "confidence": {"confidence": 0.7},
        "commute": {"to": position(4, 4)},
    }.get(score, {})
    ranked = {r["home"]["id"]: r for r in everyone(case.engine, case.listings, needs, **fields)}
    assert 5 < len(ranked) < 60
    reaching = search_of(case.engine, needs, **fields).reaching(case.stock, case.stock.everything)
    assert reaching.rows.tolist() == sorted(ranked)
    for row in range(60):
        result = alone(case.engine, case.stock, row, needs, **fields)
        assert bool(result) == (row in ranked)
        if result:
            assert_alike(result, ranked[row])


def test_spacing_passes_over_listings_as_a_reader_of_the_whole_ranking_would():
    case, taken = Case(1, 120), []
    for result in everyone(case.engine, case.listings, case.kinds):
        here = np.array([result["centre"]["lat"], result["centre"]["lon"] / 2]) * 111_195
        if all(np.linalg.norm(here - there) >= 300 for there, _ in taken):
            taken.append((here, result["home"]["id"]))
    reply = ask(case.engine, case.kinds, kind="homes", listings=case.listings, spacing_m=300)
    assert [r["home"]["id"] for r in reply["results"]] == [name for _, name in taken[:10]]


def test_when_too_many_wait_to_be_mended_each_listing_still_comes_once(monkeypatch):
    case = Case(0, 90, lam=0.05)
    needs, fields = [{"kind": kind, "max_min": 7} for kind in case.kinds], {"to": position(9, 9)}
    expected = {r["home"]["id"]: r for r in everyone(case.engine, case.listings, needs, **fields)}
    for module in ("score", "nearby"):
        monkeypatch.setattr(f"homegrove.search.scores.{module}.MOST_SCORED", 2)
    ranked = everyone(case.engine, case.listings, needs, **fields)
    assert sorted(r["home"]["id"] for r in ranked) == sorted(expected)
    for result in ranked:
        assert_alike(result, expected[result["home"]["id"]])


@pytest.mark.parametrize("fields", [{"rank_by": "trips", "lam": 1}, {}, {"to": position(29, 29)}])
def test_one_listing_is_solved_on_a_small_part_of_a_large_town(fields, monkeypatch):
    town, sizes, around = make_town(side=60), [], Window.around
    # Every kind has a facility in the middle, and the others lie anywhere.
    first = np.unique(town.facilities.kind, return_index=True)[1]
    town.entrances.junction[first] = 60 * (28 + np.arange(len(first))) + 31

    def noted(*arguments):
        sizes.append(len((window := around(*arguments)).vertices))
        return window

    monkeypatch.setattr(Window, "around", noted)
    stock = stock_of(engine := Engine(town), [position(30, 30.5) | {"id": 1}])
    assert alone(engine, stock, 0, ["school", "park", "childcare"], **fields)["optimal"]
    assert max(sizes) < 60 * 60 / 10
