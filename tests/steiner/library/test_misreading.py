"""What could be read as another problem is refused by name, or read as it was meant."""

import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from homegrove.steiner import (
    InvalidProblemError,
    Network,
    SketchIndex,
    group_spanner,
    shortest_walk,
    solve,
    solve_uncertain,
    to_steiner_problem,
)

TEXT_IDS = nx.path_graph(["12", "1", "2", "5", "25"])
NUMBERS = nx.path_graph(60)
MATRIX = sparse.eye_array(3, k=1)
TAKING_GROUPS = {
    "solve": solve,
    "to_steiner_problem": to_steiner_problem,
    "shortest_walk": lambda network, groups: shortest_walk(network, groups, 1, 1),
    "group_spanner": lambda network, groups: group_spanner(network, groups, theorem="4.2"),
    "SketchIndex": lambda network, groups: SketchIndex(network).solve(groups[0]),
}


@pytest.mark.parametrize("call", TAKING_GROUPS.values(), ids=TAKING_GROUPS)
@pytest.mark.parametrize(
    ("graph", "groups", "cause"),
    [
        (TEXT_IDS, ["12", "25"], "not '12'. For one vertex, write ['12']"),
        (TEXT_IDS, ["15", "25"], "not '15'"),
        (TEXT_IDS, "125", "not '1'"),
        (TEXT_IDS, np.array(["12", "25"]), "'12'"),
        (NUMBERS, [b"12", b"25"], "not b'12'"),
        (NUMBERS, [bytearray(b"12")], "b'12'"),
        (nx.path_graph([1, 2, (1, 2)]), [(1, 2), [1]], "write [(1, 2)]"),
        (MATRIX, [np.array([False, False, True]), [0]], "not a mask"),
        (MATRIX, [[False, False, True], [0]], "not a mask"),
    ],
)
def test_what_is_no_list_of_vertices_is_not_taken_apart(call, graph, groups, cause):
    with pytest.raises(InvalidProblemError, match=re.escape(cause)):
        call(Network(graph), groups)


def test_the_keys_of_a_mapping_are_not_taken_for_groups():
    with pytest.raises(InvalidProblemError, match="give its values"):
        solve(Network(NUMBERS), {(0, 1): [10], (0, 2): [20]})


def test_any_collection_of_vertices_is_a_group():
    groups = [("12",), {"25"}, frozenset({"1"}), iter(["2"]), {"5": 0}.keys(), pd.Series(["5"])]
    assert solve(Network(TEXT_IDS), groups).cost == 4


@pytest.mark.parametrize(
    ("graph", "options", "cause"),
    [
        (nx.Graph([(0, 1, {"length": 7})]), {"edge_weights": "lenght"}, "attribute 'lenght'"),
        (nx.Graph([(0, 1, {"length": 7})]), {"edge_weights": b"length"}, "attribute b'length'"),
        (nx.MultiDiGraph([(0, 1, {"length": 7})]), {"edge_weights": "weight"}, "'weight'"),
        (NUMBERS, {"edge_weights": lambda *_: 7}, "not a function"),
        (NUMBERS, {"edge_weights": {(0, 1): 7}}, "not a dict"),
        (MATRIX, {"edge_weights": "length"}, "matrix has no attribute 'length'"),
        (MATRIX, {"edge_weights": np.array([7, 7])}, "not a ndarray"),
        (NUMBERS, {"vertex_weights": b"traffic"}, "attribute b'traffic'"),
        (MATRIX, {"vertex_weights": "123"}, "attribute '123'"),
        (MATRIX, {"vertex_weights": pd.Series([1, 2, 3], [0, 1, 7])}, "no vertex 7"),
    ],
)
def test_weights_that_would_be_ignored_are_refused(graph, options, cause):
    with pytest.raises(InvalidProblemError, match=cause):
        Network(graph, **options)


@pytest.mark.parametrize(
    ("options", "weight"),
    [({}, "weight"), ({"edge_weights": "length"}, "length"), ({"edge_weights": None}, None)],
)
def test_an_edge_without_the_attribute_weighs_what_it_does_in_networkx(options, weight):
    graph = nx.Graph([(0, 1, {"weight": 5}), (1, 2, {"length": 70}), (2, 3)])
    expected = nx.shortest_path_length(graph, 0, 3, weight)
    assert solve(Network(graph, **options), [[0], [3]]).cost == expected


def test_a_name_is_no_mistake_where_there_are_no_edges_or_only_entries():
    assert solve(Network(nx.empty_graph(1), edge_weights="length"), [[0]]).cost == 0
    assert solve(Network(3 * MATRIX, edge_weights="weight"), [[0], [2]]).cost == 6


@pytest.mark.parametrize(
    ("labels", "index", "cost"),
    [("abc", list("cba"), 100), ([2, 1, 0], None, 100), ("abc", None, 1)],
)
def test_a_series_of_weights_is_read_by_its_index_if_that_names_vertices(labels, index, cost):
    network = Network(nx.path_graph(labels), vertex_weights=pd.Series([1, 10, 100], index))
    assert solve(network, [[labels[0]]]).cost == cost


def test_a_series_of_chances_is_read_by_its_index():
    groups = [pd.Series({0: 1.0}), pd.Series({9: 1.0, 1: 0.0})]
    assert solve_uncertain(Network(NUMBERS), groups, confidence=0.9).cost == 9


@pytest.mark.parametrize("groups", [["12"], [b"12"], [{"12": "likely"}], [{"12": [0.5, 0.5]}]])
def test_uncertain_groups_need_a_number_for_each_member(groups):
    with pytest.raises(InvalidProblemError, match="chance"):
        solve_uncertain(Network(TEXT_IDS), groups, confidence=0.4)
