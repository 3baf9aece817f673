import math
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from homegrove.steiner import (
    InvalidProblemError,
    Network,
    solve,
    solve_uncertain,
    to_steiner_problem,
)
from homegrove.steiner.library.trees import default_budget

PATH = nx.path_graph(3)
MATRIX = sparse.eye_array(3, k=1, format="csr")


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "lil"])
def test_a_stored_zero_is_an_edge_in_every_sparse_form(form):
    matrix = sparse.coo_array(([0, 2, 9, 4], ([0, 2, 0, 1], [1, 1, 2, 1])), (3, 3)).asformat(form)
    tree = solve(Network(matrix, vertex_weights=[1, 1, 1]), [[0], [2]])
    assert (tree.cost, sorted(tree.edges)) == (5, [(0, 1), (1, 2)])


def test_directions_are_ignored_and_the_lightest_parallel_edge_counts():
    graph = nx.MultiDiGraph([("a", "b", {"length": 7}), ("b", "a", {"length": 3})])
    graph.add_edge(("c", 1), "b")
    tree = solve(Network(graph, edge_weights="length"), [["a"], [("c", 1)]])
    assert (tree.cost, set(tree.vertices)) == (4, {"a", "b", ("c", 1)})


def test_one_group_in_a_graph_without_edges_is_its_lightest_member():
    tree = solve(Network(nx.empty_graph(3), vertex_weights=[1, 3, 2]), [[1, 2]])
    assert (tree.vertices, tree.edges, tree.cost, tree.optimal) == ([2], [], 2, True)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Network([[0, 1], [1, 0]]), "NetworkX graph or a square"),
        (lambda: Network(sparse.csr_array((2, 3))), "square"),
        (lambda: Network(PATH, lam=1.5), "lam must be"),
        (lambda: Network(PATH, vertex_weights=[1, 2]), "Expected 3 vertex weights"),
        (lambda: Network(PATH, vertex_weights=[1, -2, 1]), "at least 0: -2"),
        (lambda: Network(PATH, vertex_weights={7: 1}), "no vertex 7"),
        (lambda: Network(PATH, vertex_weights="trafic"), "attribute 'trafic'"),
        (lambda: Network(nx.Graph([(0, 1, {"weight": math.nan})])), "edge weight must be finite"),
        (lambda: Network(nx.Graph([(0, 1, {"weight": "far"})])), "not numbers"),
        (lambda: Network(PATH, cache_mb=-1), "cache_mb must be"),
        (lambda: Network(PATH, cache_mb=math.nan), "cache_mb must be"),
        (lambda: Network(sparse.coo_array((2**31, 2**31))), "up to 1,000,000,000 rows"),
        (lambda: Network(-MATRIX), "edge weight must be finite and at least 0: -1"),
        (lambda: Network(MATRIX * math.inf), "at least 0: inf"),
        (lambda: Network(sparse.csr_array([[0, 1], [math.nan, 0]])), "at least 0: nan"),
        (lambda: Network(MATRIX, vertex_weights=1), "Expected 3 vertex weights, not 1"),
        (lambda: Network(MATRIX, vertex_weights="traffic"), "attribute 'traffic'"),
        (lambda: Network(MATRIX, vertex_weights={3: 1}), "no vertex 3"),
        (lambda: solve(Network(MATRIX), [[-1]]), "no vertex -1"),
        (lambda: solve(Network(MATRIX), [[1.5]]), "no vertex 1.5"),
        (lambda: solve(Network(MATRIX), [["1"]]), "no vertex '1'"),
        (lambda: solve(Network(MATRIX), [[""]]), "no vertex ''"),
        (lambda: solve(Network(MATRIX), [[[1]]]), "list of vertices"),
        (lambda: solve(Network(sparse.csr_array((0, 0))), [[0]]), "no vertex 0"),
        (lambda: solve(Network(PATH), []), "at least one group"),
        (lambda: solve(Network(PATH), [[0], []]), "one vertex in each"),
        (lambda: solve(Network(PATH), [0, 2]), "list of vertices"),
        (lambda: solve(Network(PATH), [[9]]), "no vertex 9"),
        (lambda: solve(Network(PATH), [[0]], algorithm="best"), "No algorithm 'best'"),
        (lambda: solve(Network(PATH), [[0]], budget=-1), "budget"),
        (lambda: solve(Network(PATH), [[0]], algorithm="partialopt", h=1), "h must be"),
        (lambda: solve(Network(PATH), [[0]], algorithm="basic", ratio=0.5), "ratio"),
        (lambda: solve(Network(PATH), [[0, 1]], algorithm="lancet"), "use exensteiner"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InvalidProblemError, match=cause):
        call()


def edges_of(network):
    """Read back through the public transformation, less the edge to its one dummy."""
    graph = to_steiner_problem(network, [[0]]).graph
    return list(zip(graph.row.tolist(), graph.col.tolist(), graph.data.tolist(), strict=True))[:-1]


@pytest.mark.parametrize("seed", range(20))
def test_each_pair_keeps_its_lightest_entry_whatever_their_order(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 30)
    ends = rng.integers(count, size=(2, rng.integers(200)), dtype=rng.choice([np.int32, np.int64]))
    weights = rng.integers(9, size=ends.shape[1]).astype(rng.choice([int, np.float32, float]))
    lightest = {}
    for pair, weight in zip(map(tuple, np.sort(ends.T).tolist()), weights.tolist(), strict=True):
        lightest[pair] = min(weight, lightest.get(pair, math.inf))
    network = Network(sparse.coo_array((weights, tuple(ends)), shape=(count, count)))
    assert edges_of(network) == sorted((*pair, weight) for pair, weight in lightest.items())


@pytest.mark.parametrize("form", ["coo", "csr", "csc"])
def test_a_network_neither_changes_nor_follows_the_arrays_that_it_was_given(form):
    matrix = sparse.coo_array(([2.0, 1.0], ([0, 1], [2, 2])), (3, 3)).asformat(form)
    before, vertex_weights = matrix.toarray(), np.ones(3)
    network = Network(matrix, vertex_weights=vertex_weights)
    assert (matrix.toarray() == before).all()
    matrix.data[:] = vertex_weights[:] = 50
    assert solve(network, [[0], [1]]).cost == 6


def test_whatever_equals_a_row_number_names_that_vertex():
    tree = solve(Network(MATRIX, vertex_weights={1.0: 5}), [np.array([0]), [2.0], [True]])
    assert (tree.cost, sorted(tree.vertices)) == (7, [0, 1, 2])
    assert {type(vertex) for vertex in tree.vertices} == {int}


@pytest.mark.parametrize("is_symmetric", [False, True])
@pytest.mark.parametrize(("count", "edges"), [(20_000, 100_000), (1_000, 100_000)])
def test_building_takes_under_three_times_the_memory_of_the_matrix(count, edges, is_symmetric):
    drawn = sparse.random_array((count, count), density=2 * edges / count**2, rng=0)
    upper = sparse.triu(drawn, 1, format="csr")
    matrix = upper + upper.T if is_symmetric else upper
    Network(MATRIX)
    tracemalloc.start()
    try:
        Network(matrix)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 3 * (matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes)


def test_the_default_budget_is_fixed_on_small_graphs_and_grows_with_large_ones():
    small, large = Network(PATH), Network(sparse.eye_array(1_000_000, k=1))
    assert (default_budget(small, is_quick=True), default_budget(small)) == (50, 30_000)
    assert (default_budget(large, is_quick=True), default_budget(large)) == (1_536, 48_000)


def test_auto_proves_its_tree_on_a_graph_too_large_for_the_fixed_budget():
    rng = np.random.default_rng(0)
    network = Network(sparse.random_array((100_000, 100_000), density=5e-5, rng=rng))
    groups = rng.integers(100_000, size=(6, 3))
    assert not solve(network, groups, budget=50).optimal
    assert solve(network, groups).optimal


def test_uncertain_groups_without_chances_are_refused():
    with pytest.raises(InvalidProblemError, match="to their chances"):
        solve_uncertain(Network(sparse.csr_array([[0, 1], [1, 0]])), [[0, 1]], confidence=0.5)
