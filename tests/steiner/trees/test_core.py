import math
import random

import networkx as nx
import numpy as np
import pytest

from homegrove.steiner.graphs.budget import Budget
from homegrove.steiner.graphs.graph import build_graph
from homegrove.steiner.graphs.kernel import indices
from homegrove.steiner.trees.core import costs_everywhere
from homegrove.steiner.trees.problem import Problem
from homegrove.steiner.trees.subsets import SubsetTable
from tests.graphs import all_trees, optimum, random_graph, random_groups, random_lambda


def problem_of(graph, groups, lam):
    edges = list(graph.edges(data="weight"))
    flat = build_graph(
        indices([edge[:2] for edge in edges]).reshape(-1, 2),
        np.array([edge[2] for edge in edges], float),
        np.array([graph.nodes[vertex]["w"] for vertex in range(len(graph))], float),
    )
    return Problem.build(flat.regulated(lam), [indices(sorted(group)) for group in groups])


@pytest.mark.parametrize("seed", range(60))
def test_each_vertex_costs_what_brute_force_says(seed):
    graph, lam = random_graph(seed), random_lambda(seed)
    graph.remove_edges_from(random.Random(seed).sample(list(graph.edges), graph.size() // 3))
    groups, trees = random_groups(seed, graph, largest=2), all_trees(graph, lam)
    found = costs_everywhere(problem_of(graph, groups, lam), Budget(math.inf))
    assert found.tolist() == pytest.approx([optimum(trees, [*groups, [at]]) for at in graph])


@pytest.mark.parametrize("seed", range(12))
def test_long_chains_rings_and_dead_ends_cost_what_the_whole_table_says(seed, monkeypatch):
    monkeypatch.setattr("homegrove.steiner.trees.core._WORTH_A_THREAD", [0, 5000][seed % 2])
    rng = random.Random(seed)
    graph = nx.MultiGraph(nx.gnm_random_graph(40, 55, seed))
    for tail, head in [*graph.edges(), (3, 3), (5, 6), (5, 6)]:
        graph.remove_edges_from([(tail, head)])
        nx.add_path(graph, [tail, *range(len(graph), len(graph) + rng.randrange(4)), head])
    for _ in range(30):
        graph.add_edge(rng.randrange(len(graph)), len(graph))
    nx.add_cycle(graph, range(len(graph), len(graph) + 4))
    nx.set_node_attributes(graph, {at: rng.choice([0, rng.random()]) for at in graph}, "w")
    for *_, about in graph.edges(data=True):
        about["weight"] = math.inf if rng.random() < 0.03 else rng.random()
    groups = [rng.sample(list(graph), 3) for _ in range(4)]
    problem = problem_of(graph, groups, [0.33, 0, 1][seed % 3])
    table = SubsetTable(problem, math.inf, Budget(math.inf))
    for group in range(len(groups)):
        table.add(group)
    expected = table.costs_through(indices(range(len(graph))))
    assert np.isfinite(expected).mean() > 0.5
    np.testing.assert_allclose(costs_everywhere(problem, Budget(math.inf)), expected, atol=1e-12)
