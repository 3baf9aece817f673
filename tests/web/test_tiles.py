"""Tiles as GDAL reads them, held against the city that they were cut from."""

import asyncio
import gzip
import math
import random

import numpy as np
import pyogrio
import pytest
import requests
import shapely
from pyproj import Transformer

from homegrove.web.tiles import maker
from homegrove.web.tiles.contents import FIELDS
from homegrove.web.tiles.geometry import clipped_ring, joined, simplified, twice_the_area
from homegrove.web.tiles.layer import Tile
from homegrove.web.tiles.maker import TileMaker
from tests.ingest.maps import Map, box

MERCATOR = Transformer.from_crs(4326, 3857, always_xy=True)
WORLD_M = 2 * math.pi * 6_378_137


def projected(points):
    return np.column_stack(MERCATOR.transform(*np.transpose(points)))


def tile_of(z, lon, lat):
    x, y = MERCATOR.transform(lon, lat)
    return Tile(z, int((0.5 + x / WORLD_M) * 2**z), int((0.5 - y / WORLD_M) * 2**z))


def frame_of(tile):
    side = WORLD_M / 2**tile.z
    west, north = tile.x * side - WORLD_M / 2, WORLD_M / 2 - tile.y * side
    return shapely.box(west, north - side, west + side, north)


def read(folder, tile, content):
    path = folder / "{}-{}-{}.pbf".format(*tile)
    path.write_bytes(content)
    return {name: pyogrio.read_dataframe(path, layer=name) for name, _ in pyogrio.list_layers(path)}


def made(folder, city, tile):
    return read(folder, tile, gzip.decompress(TileMaker(city).make(tile)))


@pytest.mark.parametrize("z", [13, 14, 15])
def test_a_tile_draws_just_the_streets_that_cross_it(town, tmp_path, z):
    tile = tile_of(z, 25.012, 60.006)
    layers, frame = made(tmp_path, town, tile), frame_of(tile)
    lines = shapely.linestrings(projected(town.segments.points).reshape(-1, 3, 2))
    expected, near_m = (
        shapely.union_all(shapely.intersection(lines, frame)),
        4 * WORLD_M / 2**z / 4096,
    )
    for name in ("streets", "street_names", "roads"):
        drawn = shapely.union_all(layers[name].geometry)
        assert drawn.buffer(near_m).contains(expected)
        assert expected.buffer(near_m).contains(drawn)
    assert all(
        set(layer) - {"geometry", "mvt_id"} <= set(FIELDS[name]) for name, layer in layers.items()
    )


def test_the_last_zoom_has_ids_and_a_street_is_one_line_for_its_name(town, tmp_path):
    tile = tile_of(15, 25.012, 60.006)
    layers, junctions = made(tmp_path, town, tile), town.junctions
    points = shapely.points(projected(np.c_[junctions.lon, junctions.lat]))
    inside = np.flatnonzero(shapely.contains(frame_of(tile), points))
    drawn = layers["junctions"].set_index("id")
    assert set(drawn.index) == {junctions.ids[at] for at in inside}
    for at in inside:
        assert drawn.geometry[junctions.ids[at]].distance(points[at]) < 0.3
        assert drawn.traffic[junctions.ids[at]] == round(junctions.traffic[at])
    names = dict(zip(town.segments.ids, town.segments.name, strict=True))
    assert [names[one] for one in layers["streets"]["id"]] == list(layers["streets"]["name"])
    assert np.median(shapely.get_num_geometries(layers["street_names"].geometry)) == 1


def test_water_keeps_its_island_the_sea_is_filled_and_names_do_not_shout(ingest, tmp_path):
    town = Map()
    town.way([(0, 0), (600, 0), (600, 600), (0, 600), (0, 0)], "highway=primary", name="KING ST NE")
    town.way([(0, 0), (-300, 0)], "highway=footway")
    town.way([(-100, 550), (-100, 50)], "natural=coastline")
    town.area([box(100, 100, 500, 400)], [box(200, 200, 300, 300)], "natural=water")
    town.way([(0, 500), (600, 500)], "railway=rail")
    town.node((50, 20), "amenity=school", name="ST. MARY'S TTC SCHOOL")
    city = town.ingest(ingest, tmp_path).city
    layers = made(tmp_path, city, tile_of(13, city.junctions.lon[0], city.junctions.lat[0]))
    lake, sea = sorted(layers["water"].geometry, key=lambda shape: -shape.bounds[0])
    scale = math.cos(math.radians(city.junctions.lat[0])) ** 2
    assert (lake.area * scale, sea.area * scale) == pytest.approx((110_000, 200 * 600), rel=0.2)
    assert lake.area / shapely.convex_hull(lake).area == pytest.approx(11 / 12, abs=0.01)
    assert list(layers["street_names"]["name"]) == ["King St NE"]
    assert list(layers["facilities"]["name"]) == ["St. Mary's TTC School"]
    assert (list(layers["roads"]["class"]), len(layers["railways"])) == (["major"], 1)


@pytest.mark.parametrize("seed", range(30))
def test_a_clipped_ring_keeps_the_area_that_lies_on_the_tile(seed):
    rng = random.Random(seed)
    angles = sorted(rng.uniform(0, 2 * math.pi) for _ in range(30))
    middle = complex(rng.uniform(-2000, 6000), rng.uniform(-2000, 6000))
    corners = [middle + rng.uniform(500, 7000) * np.exp(1j * angle) for angle in angles]
    ring = [(round(at.real), round(at.imag)) for at in [*corners, corners[0]]]
    expected = shapely.Polygon(ring).intersection(shapely.box(-96, -96, 4192, 4192)).area
    assert twice_the_area(simplified(clipped_ring(ring))) / 2 == pytest.approx(expected, abs=20_000)


def test_lines_are_joined_straight_through_a_fork():
    lines = [[(0, 0), (5, 0)], [(5, 0), (5, 5)], [(9, 1), (5, 0)], [(-4, 0), (0, 0)]]
    assert joined(lines) == [[(-4, 0), (0, 0), (5, 0), (9, 1)], [(5, 0), (5, 5)]]


def test_a_tile_is_made_once_until_newer_ones_push_it_out(town, monkeypatch):
    monkeypatch.setattr(maker, "_KEPT_BYTES", 2500)
    tiles, makes = TileMaker(town), []
    tiles.make = lambda tile: makes.append(tile.x) or bytes(900)

    async def ask():
        await asyncio.gather(*(tiles.get(Tile(3, 0, 0)) for _ in range(3)))
        for x in (1, 0, 2, 0, 1):
            await tiles.get(Tile(3, x, 0))

    asyncio.run(ask())
    assert makes == [0, 1, 2, 1]


def test_a_frontend_finds_the_tiles_by_their_description(cluster, tmp_path):
    url, tile = cluster.gateway.url, tile_of(14, 25.012, 60.006)
    described = requests.get(f"{url}/v1/tiles.json", timeout=5).json()
    response = requests.get(described["tiles"][0].format(**tile._asdict()), timeout=30)
    assert "max-age" in response.headers["Cache-Control"]
    assert {"roads", "streets"} <= read(tmp_path, tile, response.content).keys()
    again = requests.get(
        response.url, headers={"If-None-Match": response.headers["ETag"]}, timeout=5
    )
    assert again.status_code == 304
    at_sea = requests.get(f"{url}/v1/tiles/14/0/0.mvt", headers={"Accept-Encoding": ""}, timeout=5)
    assert (at_sea.status_code, at_sea.content, at_sea.headers["Cache-Control"]) == (
        200,
        b"",
        "no-cache",
    )
    for path in ("16/0/0", "2/4/0", "2/-1/0", "a/0/0", f"{'9' * 5000}/0/0"):
        refusal = requests.get(f"{url}/v1/tiles/{path}.mvt", timeout=5)
        assert (refusal.status_code, refusal.json()["error"]["code"]) == (404, "unknown_tile")
