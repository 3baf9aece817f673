import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

from homegrove.steiner import Network, shortest_walk, solve, solve_uncertain
from homegrove.steiner.graphs.paths import PathTrees

COUNT = 2_000
_RNG = np.random.default_rng(0)
_DRAWN = sparse.random_array((COUNT, COUNT), density=0.002, rng=_RNG) + sparse.eye_array(COUNT, k=1)
MATRIX = (3 * _DRAWN).ceil()
"""With few distinct weights, so that many paths tie."""
GROUPS = _RNG.integers(COUNT, size=(8, 3)).tolist()
QUERIES = [[GROUPS[at] for at in _RNG.integers(len(GROUPS), size=4)] for _ in range(20)]


def with_room_for(trees):
    return Network(MATRIX, cache_mb=(trees + 0.5) * PathTrees.BYTES_A_VERTEX * COUNT / 2**20)


def answers(network, groups):
    chances = [dict.fromkeys(group, 0.6) for group in groups]
    return (
        solve(network, groups),
        solve(network, groups, budget=0.3),
        solve(network, groups, algorithm="ihlera"),
        shortest_walk(network, groups, 0, 1),
        solve_uncertain(network, chances, confidence=0.8, algorithm="gre-path"),
    )


@pytest.fixture(scope="module")
def expected():
    return [answers(Network(MATRIX, cache_mb=0), groups) for groups in QUERIES]


@pytest.fixture
def built(monkeypatch):
    """The first member of each group whose tree is built."""
    firsts, build = [], PathTrees.build

    def noting(trees, row, graph, members):
        firsts.append(members[0])
        build(trees, row, graph, members)

    monkeypatch.setattr(PathTrees, "build", noting)
    return firsts


@pytest.mark.parametrize("trees", [1, 3, 100])
@pytest.mark.parametrize("threads", [1, 3])
def test_answers_do_not_depend_on_what_is_kept(expected, trees, threads):
    network = with_room_for(trees)
    with ThreadPoolExecutor(threads) as pool:
        assert list(pool.map(lambda groups: answers(network, groups), QUERIES)) == expected


def test_a_group_is_built_once_however_it_is_written(built):
    network = Network(MATRIX)
    solve(network, [[1, 2], [3], [2, 1]])
    shortest_walk(network, [{2, 1}], source=0, target=3)
    solve_uncertain(network, [{2: 0.5, 1: 0.5}], confidence=0.7, algorithm="gre-path")
    assert built == [1, 3]


def test_the_least_recently_used_tree_goes_first(built):
    network = with_room_for(2)
    for member in (1, 2, 1, 3, 1, 2):
        solve(network, [[member]])
    assert built == [1, 2, 3, 2]


def test_a_problem_with_more_groups_than_fit_still_uses_those_kept(built):
    network = with_room_for(2)
    for _ in range(2):
        solve(network, [[1], [2], [3]])
    assert built == [1, 2, 3, 1]


def test_kept_trees_stay_within_their_bytes():
    network = Network(MATRIX, cache_mb=1)
    solve(network, [[0]])
    tracemalloc.start()
    try:
        for member in range(200):
            solve(network, [[member]])
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 0.9 < held / 2**20 < 1.02


def test_a_network_is_pickled_without_its_trees():
    network = Network(MATRIX)
    fresh, tree = pickle.dumps(network), solve(network, GROUPS[:3])
    assert len(pickle.dumps(network)) == len(fresh)
    assert solve(pickle.loads(fresh), GROUPS[:3]) == tree
