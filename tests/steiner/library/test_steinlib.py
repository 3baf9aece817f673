import csv
import math

import pytest

from homegrove.steiner import InvalidProblemError, solve
from homegrove.steiner.library.steinlib import parse_steinlib, read_steinlib

SMALL = """33D32945 STP File, STP Format Version 1.0
SECTION Comment
Name "E 1 2 3"
END
Section Graph
Nodes 4
Edges 3
E 1 2 5
e 2 3 0  # free
E 3 4 2.5
End
SECTION Terminals
Terminals 2
T 1
T 3
END
EOF
"""


@pytest.fixture(scope="module")
def instances(data):
    with (data / "steiner" / "optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    return [
        (
            row,
            *read_steinlib(data / "steiner" / row["file"], as_groups=column == "group_opt"),
            float(row[column]),
        )
        for row in rows
        for column in ("published_opt", "group_opt")
        if row[column]
    ]


def test_exact_proves_every_published_optimum_up_to_13_terminals(instances):
    small = [instance for instance in instances if len(instance[2]) <= 13]
    assert len(small) == 35
    for row, network, groups, best in small:
        tree = solve(network, groups, algorithm="exact")
        assert (tree.cost, tree.optimal) == (best, True), row


@pytest.mark.parametrize("algorithm", ["auto", "improvapp", "partialopt", "exensteiner"])
def test_no_lower_bound_passes_a_published_optimum(instances, algorithm):
    for row, network, groups, best in instances:
        tree = solve(network, groups, algorithm=algorithm)
        assert tree.lower_bound <= best <= tree.cost, row


def test_best_first_search_reopens_states_on_the_wrp_sets(instances):
    for row, network, groups, best in instances:
        if row["file"][-6:] in ("11.stp", "12.stp") and best < 1000 and row["group_opt"]:
            assert solve(network, groups, algorithm="basic+").cost == best


def test_gka_keeps_its_guarantee_on_set_b(instances):
    for row, network, groups, best in instances[:18]:
        assert (
            solve(network, groups, algorithm="gka").cost <= 1.6103 * math.log(len(groups)) * best
        ), row


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_case_comments_and_encodings_do_not_matter(encoding):
    tree = solve(*parse_steinlib(SMALL.replace("\n", "\r\n").encode(encoding)))
    assert (tree.cost, sorted(tree.edges)) == (5, [(1, 2), (2, 3)])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("E 3 4 2.5", "E 3 5 2.5", "line 10.*from 1 to Nodes"),
        ("E 3 4 2.5", "E 3 4", "line 10"),
        ("E 3 4 2.5", "E 3 4 -1", "at least 0"),
        ("E 3 4 2.5", "E 3 4 nan", "finite"),
        ("E 3 4 2.5", "A 3 4 1", "directed"),
        ("E 3 4 2.5\n", "", "announces 3 edges but has 2"),
        ("T 3\nEND\nEOF\n", "", "announces 2 terminals but has 1"),
        ("Nodes 4", "Nodes 99999999999", "at most"),
        ("Terminals 2", "Nodes 2", "one Nodes"),
        ("SECTION Terminals", "SECTION Comment", "no SECTION Graph with"),
        ("T 3\nEND\nEOF\n", "T 3", "cut off"),
        ("E 3 4 2.5", "HopLimit 1", "'HopLimit 1': limits on hops"),
        ("E 3 4 2.5", "Obstacles 1", "'Obstacles 1': obstacles"),
        ("E 3 4 2.5", "AA 3 4 1 2", "directed"),
        ("T 3", "Root 3", "'Root 3': rooted"),
        ("T 3", "TP 3 10", "prizes"),
        ("T 3", "TG 3 1", "groups of terminals"),
        ("EOF", "SECTION MaximumDegrees\nMD 1\nEND", "line 17.*MaximumDegrees': limits on degrees"),
        ("EOF", "SECTION Maximum Degrees\nMD 1\nEND", "limits on degrees"),
        ("EOF", "SECTION HopConstraint\nLimit 1\nEND", "HopConstraint': limits on hops"),
        ("EOF", "SECTION Obstacles\nRR 0 0 1 1\nEND", "Obstacles': obstacles"),
        ("EOF", "SECTION Presolve\nFixed 12\nEND", "'Fixed 12': a fixed cost"),
        ("EOF", "SECTION Budget\nB 3\nEND", "'SECTION Budget': this section is unknown"),
        ("EOF", "SECTION NodeWeight\nNW 1\nEND", "NodeWeight': this section is unknown"),
        ("EOF", "SECTION NodeWeights\nNW 1\nEND", "4 nodes but has 1 NW"),
        ("EOF", "NW 1\n" * 4, "'NW 1': this is outside any SECTION"),
        ("EOF", "Root 4", "'Root 4': this is outside any SECTION"),
    ],
)
def test_a_bad_file_names_its_cause(old, new, cause):
    with pytest.raises(InvalidProblemError, match=cause):
        parse_steinlib(SMALL.replace(old, new).encode())


@pytest.mark.parametrize(
    "remark",
    [
        "SECTION Coordinates\nDD 1 0 0\nEND",
        "SECTION Presolve\nFixed 0\nLower 1\nUpper 9\nOrgNodes 9\nEA 1 2 5 1\nEND",
        "SECTION Solution\nValue 99\nS 2\nEND",
        "SECTION Tree Decomposition\ns td 1 4 4\nb 1 1 2 3 4\nEND",
        "A file of 4 nodes",
    ],
)
def test_what_does_not_change_the_problem_is_passed_over(remark):
    assert solve(*parse_steinlib(SMALL.replace("EOF", remark).encode())).cost == 5


def test_node_weights_count():
    weights = "SECTION NodeWeights\nNW 1\nNW 10\nNW 100\nNW 1000\nEND"
    assert solve(*parse_steinlib(SMALL.replace("EOF", weights).encode())).cost == 116


def test_a_file_without_dummies_is_not_read_as_groups():
    with pytest.raises(InvalidProblemError, match="no dummies"):
        parse_steinlib(SMALL.encode(), as_groups=True)
