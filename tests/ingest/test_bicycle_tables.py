"""Where a bicycle may go, by the columns of a table of streets."""

import pytest

from homegrove.city.model import NO_WALKING
from tests.ingest.rides import DETOUR, EAST, PUSH, RIDE, ROUND, WEST, both_ways
from tests.ingest.town import STREETS, as_csv, ring


def table(columns, *rows):
    """The detour, and rows of `(from, to, line, cells...)`. West is `w`, and east `e`."""
    blank = ["road", *[""] * (len(columns.split()) - 1)]
    detour = [("w", "n", DETOUR[:2], *blank), ("n", "e", DETOUR[1:], *blank)]
    spurs = [
        (end, f"{end}2", [point, (point[0], -100)], *blank)
        for end, point in (("w", WEST), ("e", EAST))
    ]
    lines = [
        (key, start, end, f"LINESTRING ({ring(*line)})", *cells)
        for key, (start, end, line, *cells) in enumerate([*detour, *spurs, *rows])
    ]
    return {"streets.csv": as_csv(f"id from to geometry {columns}", *lines)}


EASTWARD, WESTWARD = [WEST, EAST], [EAST, WEST]
BY_IDS = 'from = "from"\nto = "to"\n'
KEYS = """
class = "kind"
classes = { motorway = "fast", local = "road", path = "*" }
one_way = { flow = ["F", "FB"] }
one_way_back = { flow = "T" }
contraflow = { flow = "FB" }
no_cycling = { kind = "walk" }
steps = { kind = "stair*" }
bicycle_only = { kind = "cycle" }
"""


@pytest.mark.parametrize(
    ("kind", "flow", "seconds"),
    [
        ("trail", "", (RIDE, RIDE)),
        ("road", "F", (RIDE, PUSH)),
        ("road", "T", (PUSH, RIDE)),
        ("road", "FB", (RIDE, RIDE)),
        ("walk", "", (PUSH, PUSH)),
        ("Stairway", "", (ROUND, ROUND)),
        ("cycle", "T", (ROUND, RIDE)),
        ("fast", "", (ROUND, ROUND)),
    ],
)
def test_a_recipe_says_where_a_bicycle_goes(build, kind, flow, seconds):
    run = build(STREETS + KEYS, table("kind flow", ("w", "e", EASTWARD, kind, flow)))
    assert both_ways(run.city, WEST, EAST) == seconds
    assert (run.city.ground.access & NO_WALKING).any() == (kind == "cycle")
    assert "ridden both ways" not in run.report


@pytest.mark.parametrize(("along", "seconds"), [("line", (PUSH, RIDE)), ("from-to", (RIDE, PUSH))])
def test_a_line_that_is_turned_round_keeps_its_direction(build, along, seconds):
    files = table("kind flow", ("w", "e", WESTWARD, "road", "F"))
    run = build(f'{STREETS}{BY_IDS}{KEYS}one_way_along = "{along}"', files)
    assert both_ways(run.city, WEST, EAST) == seconds


@pytest.mark.parametrize(
    ("keys", "second", "seconds"),
    [
        ("", ("e", "w", WESTWARD, "road", "F"), (RIDE, RIDE)),
        ("", ("e", "w", WESTWARD, "road", "T"), (RIDE, PUSH)),
        ("", ("w", "e", EASTWARD, "road", "F"), (RIDE, PUSH)),
        (f'{BY_IDS}one_way_along = "from-to"', ("e", "w", EASTWARD, "road", "F"), (RIDE, RIDE)),
    ],
)
def test_two_rows_of_one_street_may_each_give_a_direction(build, keys, second, seconds):
    run = build(
        STREETS + KEYS + keys, table("kind flow", ("w", "e", EASTWARD, "road", "F"), second)
    )
    assert both_ways(run.city, WEST, EAST) == seconds
    assert "1 dropped: repeated" in run.report


@pytest.mark.parametrize(
    ("keys", "flows", "said"),
    [
        (BY_IDS + KEYS, ["F"], '`one_way_along = "line"` or `one_way_along = "from-to"`'),
        ("one_way = { flow = true }", [1, -1], "matches both 1 and -1"),
        ('one_way_along = "from-to"', ["F"], "needs `from` and `to`"),
        ("one_way = { flw = 1 }", [1], "Did you mean 'flow'?"),
    ],
)
def test_a_direction_that_is_unclear_stops_the_job(build, keys, flows, said):
    files = table("kind flow", *(("w", "e", WESTWARD, "road", flow) for flow in flows))
    assert said in build(STREETS + keys, files).error


@pytest.mark.parametrize(
    ("columns", "cells", "keys", "seconds", "note"),
    [
        ("kind oneway", ("steps", "yes"), "", (RIDE, RIDE), "every street is ridden both ways"),
        ("kind flow", ("road", "F"), 'one_way.flow = "FT"', (RIDE, RIDE), "`one_way` matches no"),
        ("highway", ("footway",), "", (PUSH, PUSH), "every street is ridden both ways"),
        ("highway oneway", ("road", "-1"), "", (PUSH, RIDE), ""),
        ("highway ONEWAY", ("road", "True"), "", (RIDE, PUSH), ""),
        ("highway oneway oneway:bicycle", ("road", "yes", "no"), "", (RIDE, RIDE), ""),
        ("highway oneway oneway_bicycle", ("road", "yes", "no"), "", (RIDE, RIDE), ""),
        ("highway oneway foot", ("cycleway", "yes", "no"), "", (RIDE, ROUND), ""),
        ("highway oneway", ("road", "T"), "", (RIDE, RIDE), "taken as two-way: 'T'"),
        ("kind flow", ("road", "\u22121"), "one_way_back.flow = -1", (PUSH, RIDE), ""),
        ("kind flow", ("road", "1?"), "one_way.flow = 1", (RIDE, RIDE), "taken as two-way: '1?'"),
        ("highway oneway", ("road", "T"), 'one_way_back.oneway = "T"', (PUSH, RIDE), ""),
    ],
)
def test_a_table_is_read_as_openstreetmap_or_else_ridden_both_ways(
    build, columns, cells, keys, seconds, note
):
    run = build(STREETS + keys, table(columns, ("w", "e", EASTWARD, *cells)))
    assert both_ways(run.city, WEST, EAST) == seconds
    assert note in run.report if note else "ridden both ways" not in run.report


@pytest.mark.parametrize(("cell", "is_raised"), [("F", False), ("false", False), ("T", True)])
def test_an_export_says_in_its_own_words_what_is_no_bridge(build, cell, is_raised):
    files = table("highway bridge", ("w", "e", EASTWARD, "road", cell))
    assert build(STREETS + BY_IDS, files).city.ground.level.any() == is_raised
