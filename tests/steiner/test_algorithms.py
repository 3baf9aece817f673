import functools
import math

import networkx as nx
import pytest

from homegrove.steiner import InfeasibleError, Network, OverBudgetError, solve, to_steiner_problem
from homegrove.steiner.algorithms import ALGORITHMS
from tests.graphs import (
    all_trees,
    assert_valid,
    optimum,
    random_graph,
    random_groups,
    random_lambda,
)

EXACT = {"auto", "exact", "dpbf", "basic", "basic+"}
VARIANTS = [(name, {}) for name in ALGORITHMS] + [
    ("partialopt", {"h": 2}),
    ("partialopt", {"h": 5}),
    ("basic", {"ratio": 1.5}),
    ("basic+", {"ratio": 1.5}),
]


@functools.cache
def instance(seed):
    graph, lam = random_graph(seed), random_lambda(seed + 1000)
    return graph, lam, all_trees(graph, lam)


def guarantee(algorithm, options, groups, lam):
    count, single = len(groups), all(len(group) == 1 for group in groups)
    if algorithm in EXACT:
        return options.get("ratio", 1)
    if algorithm == "partialopt":
        return max(1, count - options.get("h", 3) + 1)
    if algorithm == "gka" and single:
        return max(1, 1.6103 * math.log(count))
    if algorithm in {"fastapp", "improvapp", "exihlera", "lancet"}:
        return max(1, count - 1)
    return max(1, count - 1) if algorithm == "ihlera" and lam == 1 else None


@pytest.mark.parametrize(("algorithm", "options"), VARIANTS)
def test_every_algorithm_gives_a_valid_tree_within_its_guarantee(algorithm, options):
    for seed in range(400):
        graph, lam, trees = instance(seed)
        single = algorithm == "lancet" or seed % 4 == 0
        groups = random_groups(seed + 2000, graph, most=6, largest=1 if single else 3)
        network = Network(graph, vertex_weights="w", lam=lam)
        best = optimum(trees, groups)
        if best == math.inf:
            with pytest.raises(InfeasibleError):
                solve(network, groups, algorithm=algorithm, **options)
            continue
        tree = solve(network, groups, algorithm=algorithm, **options)
        refined = solve(network, groups, algorithm=algorithm, refine=True, **options)
        ratio = guarantee(algorithm, options, groups, lam)
        for found in (tree, refined):
            assert_valid(graph, groups, lam, found)
            assert found.lower_bound <= best + 1e-9, seed
            assert ratio is None or found.cost <= ratio * best + 1e-9, seed
            assert not found.optimal or found.cost == pytest.approx(best), seed
        assert refined.cost <= tree.cost + 1e-9
        assert tree.optimal or algorithm not in EXACT or "ratio" in options


def test_exact_equals_dpbf_on_grids_where_pruning_bites():
    improved = 0
    for seed in range(60):
        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 9))
        draws = iter(nx.utils.create_random_state(seed).pareto(1.2, 400).round(seed % 3))
        nx.set_node_attributes(grid, {v: next(draws) for v in grid}, "w")
        nx.set_edge_attributes(grid, {e: next(draws) for e in grid.edges}, "weight")
        network = Network(grid, vertex_weights="w", lam=0.5)
        groups = random_groups(seed, grid, most=9)
        best = solve(network, groups, algorithm="dpbf").cost
        assert solve(network, groups, algorithm="exact").cost == pytest.approx(best)
        improved += solve(network, groups, algorithm="improvapp").cost > best + 1e-9
        for budget in (0, 0.2, 0.4, 0.8):
            partial = solve(network, groups, budget=budget)
            assert_valid(grid, groups, 0.5, partial)
            assert partial.lower_bound <= best + 1e-9
    assert improved >= 10


def test_exact_at_its_cap_returns_its_best_tree_unproved():
    grid = nx.grid_2d_graph(30, 30)
    terminals = [[vertex] for vertex in list(grid)[::23]]
    tree = solve(Network(grid), terminals, algorithm="exact", budget=20)
    assert not tree.optimal
    assert 0 < tree.lower_bound < tree.cost
    assert tree == solve(Network(grid), terminals, algorithm="exact", budget=20)


@pytest.mark.parametrize("algorithm", ["dpbf", "basic+", "partialopt", "gka"])
def test_an_algorithm_with_no_tree_in_budget_says_so(algorithm):
    grid = nx.grid_2d_graph(30, 30)
    with pytest.raises(OverBudgetError):
        solve(Network(grid), [[v] for v in list(grid)[::23]], algorithm=algorithm, budget=0.1)


def test_the_transformation_keeps_the_optimum_and_lancet_on_it_is_exensteiner():
    for seed in range(40):
        graph = nx.connected_watts_strogatz_graph(9, 4, 0.5, seed=seed)
        draws = iter(nx.utils.create_random_state(seed).random(40))
        nx.set_node_attributes(graph, {v: next(draws) for v in graph}, "w")
        nx.set_edge_attributes(graph, {e: next(draws) for e in graph.edges}, "weight")
        network, groups = (
            Network(graph, vertex_weights="w", lam=0.33),
            [[0, 1], [3, 4], [6], [7, 8]],
        )
        problem = to_steiner_problem(network, groups)
        larger = Network(problem.graph, vertex_weights=problem.vertex_weights)
        terminals = [[terminal] for terminal in problem.terminals]
        real_part = solve(larger, terminals, algorithm="exact").cost - 4 * problem.dummy_weight
        assert real_part == pytest.approx(optimum(all_trees(graph, 0.33), groups))
        by_lancet = set(solve(larger, terminals, algorithm="lancet").vertices) & set(graph)
        assert by_lancet == set(solve(network, groups, algorithm="exensteiner").vertices)
