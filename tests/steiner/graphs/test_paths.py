import math

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from homegrove.steiner.graphs.graph import build_graph
from homegrove.steiner.graphs.kernel import indices
from homegrove.steiner.graphs.paths import UNREACHED, PathTrees
from homegrove.steiner.trees.problem import Problem


def weights(rng, count):
    """Zeros, ties, and a range far wider than the bucket queue's ring."""
    return rng.choice([0, 0, 1, 2, 1e5, *rng.random(3)], count)


def random_problem(rng):
    count = int(rng.integers(2, 80))
    ends = indices(rng.integers(count, size=(int(count * rng.uniform(0.8, 2.5)), 2)))
    graph = build_graph(ends, weights(rng, len(ends)), weights(rng, count))
    groups = [indices(rng.choice(count, size, replace=False)) for size in (1, 2)]
    return Problem.build(graph.regulated(rng.choice([0, 0.33, 1])), groups)


@pytest.mark.parametrize("seed", range(5))
def test_trees_have_scipys_distances_and_paths_that_cost_them(seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        problem = random_problem(rng)
        graph, count = problem.graph, len(problem.graph.vertex_weight)
        own, arcs = graph.vertex_share * graph.vertex_weight, {}
        for (a, b), weight in zip(graph.edge_ends.tolist(), graph.edge_weight, strict=True):
            for arc in ((a, b), (b, a)):
                arcs[arc] = min(arcs.get(arc, math.inf), graph.edge_share * weight + own[arc[1]])
        for row, members in enumerate(problem.members):
            joined = arcs | {(count, member): own[member] for member in members}
            matrix = csr_array((list(joined.values()), indices(list(joined)).T), (count + 1,) * 2)
            expected = dijkstra(matrix, indices=count)[:-1]
            np.testing.assert_allclose(problem.distance(row), expected, rtol=1e-12, atol=1e-12)
            for start in np.flatnonzero(np.isfinite(expected)):
                vertices, edges = problem.trees.path(row, graph, start)
                assert vertices[-1] in members
                assert graph.price(vertices, edges) == pytest.approx(expected[start])


@pytest.mark.parametrize("seed", range(5))
def test_repaired_trees_equal_fresh_ones_bit_for_bit(seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        problem = random_problem(rng)
        graph = problem.graph
        for _ in range(25):
            vertices = rng.integers(len(graph.vertex_weight), size=rng.integers(4))
            edges = rng.integers(len(graph.edge_weight), size=rng.integers(4))
            graph.vertex_weight[vertices] = weights(rng, len(vertices))
            closed = rng.random(len(edges)) < 0.4
            graph.edge_weight[edges] = np.where(closed, math.inf, weights(rng, len(edges)))
            touched = indices([*vertices, *graph.edge_ends[edges].ravel()])
            problem.trees.repair(problem.rows, graph, touched)
            fresh = Problem.build(graph, problem.members).trees
            np.testing.assert_array_equal(problem.trees.distance, fresh.distance)
            np.testing.assert_array_equal(problem.trees.parent_edge, fresh.parent_edge)


@pytest.mark.parametrize("seed", range(5))
def test_a_tree_with_a_reach_is_part_of_the_whole_one_also_when_packed_and_unpacked(seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        whole, reach = random_problem(rng), rng.choice([0.5, 3, math.inf])
        trees, members = PathTrees(2, len(whole.graph.vertex_weight)), whole.members[1]
        trees.build(0, whole.graph, members, reach)
        trees.unpack(1, whole.graph, trees.pack(0))
        is_near = whole.distance(1) < reach
        is_near[members] = True
        for row in range(2):
            expected = np.where(is_near, whole.distance(1), math.inf)
            np.testing.assert_array_equal(trees.distance[row], expected)
            expected = np.where(is_near, whole.trees.parent_edge[1], UNREACHED)
            np.testing.assert_array_equal(trees.parent_edge[row], expected)
