"""Where a bicycle may go: on drawn maps, and against another router."""

import csv

import networkx as nx
import numpy as np
import osmnx
import pytest

from homegrove.city.ground.joining import Joiner
from homegrove.city.model import HAS_DOORS, NO_WALKING
from tests.ingest.maps import FORMS, Map, box, walk_m
from tests.ingest.rides import (
    DETOUR,
    EAST,
    PUSH,
    PUSH_S,
    RIDE,
    RIDE_S,
    ROUND,
    WEST,
    both_ways,
    case_of,
    detoured,
    in_a_row,
    seconds_to,
    segment_seconds,
)
from tests.ingest.town import assert_sound, at, junction

WAYS = [
    *(
        (f"highway={kind}", RIDE, RIDE)
        for kind in ("trunk", "living_street", "cycleway", "path", "track")
    ),
    *(
        (f"highway={kind}", PUSH, PUSH)
        for kind in ("footway", "pedestrian", "bridleway", "corridor")
    ),
    *(
        (f"highway={kind}", ROUND, ROUND)
        for kind in ("motorway", "motorway_link", "busway", "steps")
    ),
    ("man_made=pier area=no", PUSH, PUSH),
    ("highway=path indoor=yes", PUSH, PUSH),
    ("highway=trunk motorroad=yes", ROUND, ROUND),
    ("highway=trunk motorroad=yes access=yes", ROUND, ROUND),
    ("highway=trunk motorroad=yes bicycle=yes", RIDE, RIDE),
    ("highway=motorway bicycle=yes", RIDE, ROUND),
    ("highway=busway bicycle=designated", RIDE, RIDE),
    *(
        (f"highway=footway bicycle={value}", RIDE, RIDE)
        for value in ("yes", "designated", "permissive", "destination", "optional_sidepath")
    ),
    *(
        (f"highway=primary bicycle={value}", PUSH, PUSH)
        for value in ("no", "dismount", "use_sidepath", "private", "customers")
    ),
    ("highway=primary bicycle=unknown", RIDE, RIDE),
    ("highway=footway access=yes", PUSH, PUSH),
    ("highway=pedestrian vehicle=destination", RIDE, RIDE),
    ("highway=service vehicle=no", PUSH, PUSH),
    ("highway=service motor_vehicle=no", RIDE, RIDE),
    ("highway=service vehicle=no bicycle=yes", RIDE, RIDE),
    ("highway=residential vehicle=no bicycle_road=yes", RIDE, RIDE),
    ("highway=service access=private", ROUND, ROUND),
    ("highway=service service=private", ROUND, ROUND),
    ("highway=service access=no foot=yes", PUSH, PUSH),
    ("highway=service access=no bicycle=yes", RIDE, RIDE),
    ("highway=service access=no vehicle=yes", RIDE, RIDE),
    ("highway=service access=customers", ROUND, ROUND),
    ("highway=service access=customers bicycle=yes", RIDE, RIDE),
    ("highway=service foot=customers", RIDE, RIDE),
    ("highway=footway bicycle=no bicycle:pushing=no", ROUND, ROUND),
    ("highway=cycleway foot=no", RIDE, RIDE),
    ("highway=cycleway foot=no oneway=yes", RIDE, ROUND),
    ("highway=primary foot=use_sidepath oneway=-1", ROUND, RIDE),
    ("highway=primary foot=no bicycle=use_sidepath", ROUND, ROUND),
    ("highway=cycleway disused=yes", ROUND, ROUND),
    ("highway=residential disused=yes bicycle=yes", RIDE, RIDE),
    ("highway=steps bicycle=yes", ROUND, ROUND),
    ("highway=steps ramp:bicycle=yes", PUSH, PUSH),
    ("highway=steps ramp=yes", PUSH, PUSH),
    ("highway=steps ramp:stroller=yes", PUSH, PUSH),
    ("highway=steps ramp=yes ramp:bicycle=no", ROUND, ROUND),
    ("highway=steps ramp=separate", ROUND, ROUND),
    ("highway=elevator", PUSH, PUSH),
    ("highway=elevator bicycle=no", ROUND, ROUND),
    *(
        (f"highway=residential {tags}", there, back)
        for tags, there, back in [
            ("oneway=yes", RIDE, PUSH),
            ("oneway=-1", PUSH, RIDE),
            ("oneway=alternating", RIDE, RIDE),
            ("oneway=reversible", PUSH, PUSH),
            ("junction=roundabout", RIDE, PUSH),
            ("junction=circular oneway=no", RIDE, RIDE),
            ("oneway:bicycle=yes", RIDE, PUSH),
            ("oneway=yes oneway:bicycle=no", RIDE, RIDE),
            ("oneway=yes oneway:bicycle=-1", PUSH, RIDE),
            ("oneway=yes cycleway=opposite", RIDE, RIDE),
            ("oneway=-1 cycleway:left=opposite_lane", RIDE, RIDE),
            ("oneway=yes cycleway:left=lane", RIDE, PUSH),
            ("oneway=yes cycleway:left=lane cycleway:left:oneway=-1", RIDE, RIDE),
            ("oneway=yes cycleway:right=track cycleway:right:oneway=no", RIDE, RIDE),
            ("oneway=yes cycleway:right=separate cycleway:right:oneway=no", RIDE, PUSH),
            ("oneway=yes cycleway:right=lane cycleway:right:oneway=yes", RIDE, PUSH),
            ("oneway=-1 cycleway:right=lane cycleway:right:oneway=yes", RIDE, RIDE),
            ("cycleway:right=lane cycleway:right:oneway=yes", RIDE, RIDE),
            ("oneway=yes bicycle=yes", RIDE, PUSH),
            ("oneway=yes bicycle:backward=yes", RIDE, RIDE),
            ("bicycle:forward=use_sidepath", PUSH, RIDE),
            ("bicycle=no bicycle:forward=yes", RIDE, PUSH),
            ("vehicle:backward=no", RIDE, PUSH),
            ("vehicle:backward=no bicycle=yes", RIDE, RIDE),
        ]
    ),
]


@pytest.mark.parametrize("form", FORMS)
def test_a_way_is_ridden_pushed_or_avoided_as_its_tags_say(ingest, tmp_path, form):
    city = in_a_row(WAYS, Map.way).ingest(ingest, tmp_path, form).city
    assert_sound(city)
    assert [case for nth, case in enumerate(WAYS) if case[1:] != case_of(city, nth)] == []


def test_customers_ride_to_what_lies_on_their_way(ingest, tmp_path):
    town = detoured()
    town.way([WEST, (-200, 0)], "highway=service access=customers")
    assert both_ways(town.ingest(ingest, tmp_path).city, WEST, (-200, 0)) == (RIDE, RIDE)


@pytest.mark.parametrize(
    ("square", "approach", "across_s"),
    [
        ("", "highway=residential", PUSH),
        ("bicycle=yes oneway=yes", "highway=residential", RIDE),
        ("bicycle=yes foot=no", "highway=residential", RIDE),
        ("bicycle=yes", "highway=cycleway foot=no", RIDE),
    ],
)
def test_a_square_is_crossed_straight(ingest, tmp_path, square, approach, across_s):
    town = Map()
    town.street((-100, 0), (-100, 900), (0, 900), (300, 900), (300, 0))
    town.street((0, 900), (0, 100))
    corners = box(0, -100, 200, 100)
    town.way(
        [*corners[:2], EAST, *corners[2:4], WEST, corners[0]],
        f"highway=pedestrian area=yes {square}",
    )
    town.way([(-100, 0), WEST], approach)
    town.way([EAST, (300, 0)], approach)
    city = town.ingest(ingest, tmp_path).city
    assert both_ways(city, (-100, 0), (300, 0)) == (RIDE + across_s,) * 2


def test_direction_outlasts_cutting_and_reordering(ingest, tmp_path):
    town = Map()
    town.street((300, 300), (0, 300), (0, 0), tags="oneway=yes")
    town.street((300, 300), (300, 0), (0, 0), tags="oneway=-1")
    for metres in range(30, 300, 30):
        town.house(metres, 300.2)
        town.house(metres, -0.2)
    city = town.ingest(ingest, tmp_path).city
    assert both_ways(city, (240, 300), (60, 300)) == (180 * RIDE_S, 180 * PUSH_S)
    assert both_ways(city, (60, 0), (240, 0)) == (180 * RIDE_S, 180 * PUSH_S)


def test_ways_for_bicycles_alone_change_nothing_for_walkers(ingest, tmp_path):
    def town(*, with_cycleways):
        drawn = detoured()
        # The path runs along the road for most of its length, but not where a cycleway meets it.
        drawn.street((0, 400), (-300, 400), name="Long Road")
        drawn.way([(0, 400), (0, 390), (-300, 390), (-300, 300), (-300, 200)], "highway=footway")
        drawn.street((600, 0), (700, 0))
        drawn.house(100, -30)
        drawn.house(650, -0.2)
        if with_cycleways:
            for line in (
                [WEST, (50, -20), (150, -20), EAST],
                [EAST, (600, 0)],
                [(-300, 300), WEST],
            ):
                drawn.way(line, "highway=cycleway foot=no")
        return drawn.ingest(ingest, tmp_path).city

    plain, city = town(with_cycleways=False), town(with_cycleways=True)
    is_walked = city.ground.access & NO_WALKING == 0
    assert not (city.ground.access[~is_walked] & HAS_DOORS).any()
    assert walk_m(city) == walk_m(plain)
    assert city.homes.ids == plain.homes.ids
    assert city.homes.access_m.tolist() == plain.homes.access_m.tolist()

    def named(one, kept):
        return {(one.segments.ids[at], one.segments.name[at]) for at in np.flatnonzero(kept)}

    assert named(city, is_walked) == named(plain, plain.segments.length_m)
    for point in WEST, EAST:
        before, after = (one.junctions.exposure[junction(one, *point)] for one in (plain, city))
        assert after == before
    assert np.isin(city.ground.counters.junction, city.segments.ends[is_walked]).all()


def test_a_cycleway_keeps_the_small_island_that_it_runs_through(ingest, tmp_path):
    town = detoured()
    town.way([WEST, (90, 0)], "highway=cycleway foot=no")
    shared = town.way([(90, 0), (110, 0)], "highway=cycleway")
    town.way([(110, 0), EAST], "highway=cycleway foot=no")
    city = town.ingest(ingest, tmp_path).city
    assert both_ways(city, WEST, EAST) == (RIDE, RIDE)
    assert city.ground.access[city.segments.ids.index(str(shared))] == NO_WALKING


def test_what_only_a_bicycle_could_use_and_no_ride_passes_is_dropped(ingest, tmp_path):
    town = detoured()
    town.way([WEST, EAST], "highway=cycleway foot=no")
    town.way([(0, -500), (9000, -500)], "highway=cycleway foot=no")
    town.way([WEST, (-100, 0)], "highway=cycleway foot=no oneway=yes")
    town.way([(0, -900), (200, -900)], "highway=primary foot=no")
    run = town.ingest(ingest, tmp_path)
    assert sorted(run.city.segments.length_m.round()) == [200, 1000]
    assert "5 read, 2 used" in run.report
    assert "2 dropped: only for bicycles, and cut off" in run.report
    assert "1 dropped: not walkable, but heard" in run.report
    assert "1 of those used can be ridden but not walked" in run.report


def graph_of(edges, kind=nx.MultiDiGraph):
    graph = kind(crs="epsg:4326")
    for node, point in enumerate(DETOUR):
        graph.add_node(node, x=at(*point)[0], y=at(*point)[1])
    nx.add_path(graph, range(4), highway="residential", osmid=1, oneway=False)
    for first, second, data in edges:
        graph.add_edge(first, second, **{"highway": "residential", "osmid": 2} | data)
    return graph


@pytest.mark.parametrize(
    ("edges", "seconds"),
    [
        ([(0, 3, {"oneway": True})], (RIDE, PUSH)),
        ([(3, 0, {"oneway": True})], (PUSH, RIDE)),
        ([(3, 0, {})], (PUSH, RIDE)),
        ([(3, 0, {}), (0, 3, {})], (RIDE, RIDE)),
        ([(3, 0, {"oneway": True, "oneway:bicycle": "no"})], (RIDE, RIDE)),
        ([(3, 0, {"oneway": True, "highway": "cycleway", "foot": "no"})], (ROUND, RIDE)),
        ([(0, 3, {"oneway": False, "highway": ["footway", "steps"]})], (ROUND, ROUND)),
        ([(0, 3, {"oneway": False, "bicycle": ["designated", "no"]})], (PUSH, PUSH)),
        (
            [
                (0, 3, {"oneway": False, "reversed": True, "bicycle:forward": "no"}),
                (3, 0, {"oneway": False, "reversed": False, "bicycle:forward": "no"}),
            ],
            (RIDE, PUSH),
        ),
    ],
)
def test_graphml_is_ridden_along_its_edges(ingest, tmp_path, edges, seconds):
    osmnx.save_graphml(graph_of(edges), tmp_path / "streets.graphml")
    assert both_ways(ingest("osm", tmp_path / "streets.graphml").city, WEST, EAST) == seconds


def test_an_undirected_graph_names_the_start_of_a_one_way_edge(ingest, tmp_path):
    graph = graph_of([(0, 3, {"oneway": True, "from": 3, "to": 0})], nx.MultiGraph)
    osmnx.save_graphml(graph, tmp_path / "streets.graphml")
    assert both_ways(ingest("osm", tmp_path / "streets.graphml").city, WEST, EAST) == (PUSH, RIDE)


def test_a_graph_without_one_way_edges_is_noted(ingest, tmp_path):
    osmnx.save_graphml(graph_of([]), tmp_path / "streets.graphml")
    assert "no one-way edge" in ingest("osm", tmp_path / "streets.graphml").report


def test_rides_in_helsinki_agree_with_graphhopper(real_helsinki, data):
    city = real_helsinki
    rows = list(csv.DictReader((data / "transit" / "helsinki_times.csv").read_text().splitlines()))
    joiner, seconds = Joiner(city.segments, city.ground), segment_seconds(city)

    def joined(side):
        """Each position's two ends, the seconds between it and them, and its walk to the street."""
        joins = joiner.join(
            *([float(r[f"{side}_{axis}"]) for r in rows] for axis in ("lat", "lon")), 300
        )
        share = np.c_[joins.fraction, 1 - joins.fraction]
        along = seconds[joins.segment, :: -1 if side == "from" else 1]
        to_ends = np.where(share > 0, along, 0) * share + joins.access_m[:, None] * PUSH_S
        return city.segments.ends[joins.segment], to_ends

    (starts, leaving_s), (ends, arriving_s) = joined("from"), joined("to")
    targets, target = np.unique(ends, return_inverse=True)
    between_s = seconds_to(city, targets)[target[:, None, :], starts[:, :, None]]
    ours = (leaving_s[:, :, None] + between_s + arriving_s[:, None, :]).min(axis=(1, 2))
    theirs = np.array([float(row["bike_s"]) for row in rows])
    assert len(ours) == 600
    assert np.mean(np.abs(ours - theirs) <= theirs / 5 + 30) >= 0.9
    # That much is met even by riding everywhere. This is not.
    assert np.median(np.abs(ours - theirs)) < 10
