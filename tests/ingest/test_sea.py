"""The sea, from coastlines as extracts hold them. Land is on a coastline's left."""

import pytest
import shapely

from homegrove_ingest.osm.sea import sea_within

FRAME = shapely.box(0, 0, 1, 1)
EAST = shapely.box(0.6, 0, 1, 1)
ISLAND = [(0.7, 0.4), (0.9, 0.4), (0.9, 0.6), (0.7, 0.6), (0.7, 0.4)]


@pytest.mark.parametrize(
    ("coastlines", "sea"),
    [
        ([[(0.6, -1), (0.6, 2)]], EAST),
        ([[(0.6, 2), (0.6, -1)]], FRAME - EAST),
        ([[(0.6, 0.5), (0.6, 0.95)], [(0.6, 0.05), (0.6, 0.5)]], EAST),
        ([[(0.6, -1), (0.6, 2)], ISLAND], EAST - shapely.Polygon(ISLAND)),
        ([ISLAND], FRAME - shapely.Polygon(ISLAND)),
    ],
    ids=["northward", "southward", "cut short at both ends", "with an island", "only an island"],
)
def test_the_sea_is_on_the_right(coastlines, sea):
    found = shapely.union_all(sea_within(FRAME, list(map(shapely.LineString, coastlines))))
    assert (found ^ sea).area < 1e-6


@pytest.mark.parametrize(
    "coastlines",
    [
        [[(0.6, -1), (0.6, 0.45)], [(0.6, 0.55), (0.6, 2)]],
        [[(0.6, -1), (0.6, 0.5)], [(0.6, 2), (0.6, 0.5)]],
        [[(0.6, 0.45), (0.6, 0.55)]],
        [],
    ],
    ids=["with a gap", "half of it backwards", "a scrap", "none"],
)
def test_a_broken_coast_floods_no_land(coastlines):
    found = shapely.union_all(sea_within(FRAME, list(map(shapely.LineString, coastlines))))
    assert (found - EAST).area < 1e-6
