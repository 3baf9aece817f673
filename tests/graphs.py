"""Seeded random graphs, and slow but plain answers to check the solvers against."""

import itertools
import math
import random

import networkx as nx


def random_graph(seed, most=9):
    """A small multigraph, often in pieces, with zeros, ties, heavy hubs and heavy edges."""
    rng = random.Random(seed)
    graph = nx.MultiGraph()
    count = rng.randint(1, most)
    zeros, heavy = rng.choice([0, 0.3, 0.7]), rng.choice([0, 0.25])
    draw = rng.choice([rng.random, lambda: rng.randint(1, 3)])

    def weight():
        return 0 if rng.random() < zeros else draw() * (1000 if rng.random() < heavy else 1)

    graph.add_nodes_from((vertex, {"w": weight()}) for vertex in range(count))
    for _ in range(rng.randint(count - 1, 3 * count)):
        graph.add_edge(rng.randrange(count), rng.randrange(count), weight=weight())
    return graph


def random_groups(seed, graph, most=5, largest=3):
    rng = random.Random(seed)
    return [
        rng.sample(list(graph), rng.randint(1, min(largest, len(graph))))
        for _ in range(rng.randint(1, most))
    ]


def random_lambda(seed):
    return random.Random(seed).choice([0, 0.33, 0.33, 0.5, 0.9, 1])


def lightest(graph, tail, head):
    parallel = graph[tail][head].values() if graph.is_multigraph() else [graph[tail][head]]
    return min(edge["weight"] for edge in parallel)


def price(graph, vertices, edges, lam):
    traffic = sum(graph.nodes[vertex].get("w", 0) for vertex in vertices)
    return (1 - lam) * traffic + lam * sum(lightest(graph, *edge) for edge in edges)


def all_trees(graph, lam):
    """The cost of the cheapest tree on each connected set of vertices."""
    edges = sorted(graph.edges(data="weight"), key=lambda edge: edge[2])
    costs = {}
    for size in range(1, len(graph) + 1):
        for vertices in itertools.combinations(graph, size):
            part, taken = {vertex: vertex for vertex in vertices}, []
            for tail, head, _ in edges:
                if tail in part and head in part and part[tail] != part[head]:
                    part = {v: part[head] if p == part[tail] else p for v, p in part.items()}
                    taken.append((tail, head))
            if len(taken) == size - 1:
                costs[frozenset(vertices)] = price(graph, vertices, taken, lam)
    return costs


def optimum(trees, groups):
    meeting = (cost for tree, cost in trees.items() if all(tree & set(g) for g in groups))
    return min(meeting, default=math.inf)


def assert_valid(graph, groups, lam, tree):
    drawn = nx.Graph(tree.edges)
    drawn.add_nodes_from(tree.vertices)
    assert nx.is_tree(drawn)
    assert len(drawn) == len(tree.vertices) == len(tree.edges) + 1
    assert all(set(group) & set(tree.vertices) for group in groups)
    assert math.isclose(tree.cost, price(graph, tree.vertices, tree.edges, lam), abs_tol=1e-9)


def best_walks(graph, groups, lam, source):
    """The cost of the best walk past every group to each vertex, on (vertex, groups passed)."""
    own = {vertex: (1 - lam) * weight for vertex, weight in graph.nodes(data="w")}
    marks = {v: sum(1 << bit for bit, group in enumerate(groups) if v in group) for v in graph}
    layered, start = nx.DiGraph(), (source, marks[source])
    layered.add_node(start)
    for passed in range(2 ** len(groups)):
        for tail, head in graph.to_directed().edges():
            cost = lam * lightest(graph, tail, head) + own[head]
            layered.add_edge((tail, passed), (head, passed | marks[head]), weight=cost)
    costs = nx.single_source_dijkstra_path_length(layered, start)
    return {v: own[source] + costs.get((v, 2 ** len(groups) - 1), math.inf) for v in graph}
