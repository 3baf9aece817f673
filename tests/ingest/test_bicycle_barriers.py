"""What gates, stiles and the like do to a ride."""

import numpy as np
import pytest

from tests.ingest.maps import ask, walk_m
from tests.ingest.rides import (
    EAST,
    MIDDLE,
    RIDE,
    RIDE_S,
    ROUND,
    WEST,
    both_ways,
    case_of,
    detoured,
    in_a_row,
)
from tests.ingest.town import assert_sound

BARRIERS = [
    *((f"barrier={kind}", RIDE) for kind in ("bollard", "gate", "cycle_barrier", "kerb")),
    *((f"barrier={kind}", ROUND) for kind in ("stile", "kissing_gate", "turnstile")),
    ("barrier=kissing_gate bicycle=yes", RIDE),
    ("barrier=stile foot=yes", ROUND),
    ("barrier=gate bicycle=no", ROUND),
    ("barrier=gate bicycle=dismount", RIDE),
    ("barrier=gate vehicle=no", RIDE),
    ("barrier=gate access=no foot=yes", RIDE),
    ("barrier=gate access=private", ROUND),
    ("barrier=gate locked=yes", ROUND),
    ("barrier=fence", ROUND),
    ("barrier=gate access=private bicycle=yes", RIDE),
    ("barrier=gate foot=no", RIDE),
    ("highway=elevator", RIDE),
    ("highway=elevator bicycle=no", ROUND),
    ("highway=crossing bicycle=no", RIDE),
]


@pytest.mark.parametrize("way", ["highway=path", "highway=residential", "highway=cycleway foot=no"])
def test_a_barrier_stops_a_bicycle_that_cannot_be_pushed_past(ingest, tmp_path, way):
    def draw(town, line, tags):
        town.way(line, way)
        town.node(line[1], tags)

    city = in_a_row(BARRIERS, draw).ingest(ingest, tmp_path).city
    assert_sound(city)
    assert [one for nth, one in enumerate(BARRIERS) if (one[1],) * 2 != case_of(city, nth)] == []


@pytest.mark.parametrize(
    ("tags", "metres"),
    [("barrier=stile", 200), ("barrier=gate bicycle=no", 200), ("barrier=gate foot=no", 1000)],
)
def test_what_a_barrier_does_to_bicycles_it_does_not_do_to_walkers(ingest, tmp_path, tags, metres):
    town = detoured()
    town.street(WEST, MIDDLE, EAST)
    town.node(MIDDLE, tags)
    assert walk_m(town.ingest(ingest, tmp_path).city) == pytest.approx(metres, abs=2)


def test_a_road_is_as_loud_with_a_barrier_to_bicycles_as_without(ingest, tmp_path):
    def noise_db(tags):
        town = detoured()
        town.way([(-100, 0), WEST, MIDDLE, EAST], "highway=primary")
        town.node(MIDDLE, tags)
        town.house(100, -8)
        homes = ask(town.ingest(ingest, tmp_path).city, needs=["library"])["results"]
        return sorted(home["quiet"]["noise_db"] for home in homes)

    assert noise_db("barrier=toll_booth bicycle=no") == pytest.approx(noise_db(""), abs=0.1)


def test_each_side_of_a_stile_is_ridden_up_to_it(ingest, tmp_path):
    town = detoured()
    town.way([WEST, MIDDLE, EAST], "highway=path")
    town.node(MIDDLE, "barrier=stile")
    town.house(90, -0.2)
    city = town.ingest(ingest, tmp_path).city
    assert both_ways(city, WEST, (90, 0)) == (90 * RIDE_S,) * 2
    assert both_ways(city, EAST, (90, 0)) == (1090 * RIDE_S,) * 2


def test_a_stile_on_a_junction_closes_the_path_and_not_the_road(ingest, tmp_path):
    town = detoured()
    town.street(WEST, MIDDLE, EAST)
    town.way([MIDDLE, (100, -100)], "highway=path")
    town.node(MIDDLE, "barrier=stile")
    city = town.ingest(ingest, tmp_path).city
    assert both_ways(city, WEST, EAST) == (RIDE, RIDE)
    assert both_ways(city, WEST, (100, -100)) == (np.inf, np.inf)
