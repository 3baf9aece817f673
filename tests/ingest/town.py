"""Small maps for tests, drawn in metres east and north of a point in Toronto."""

import csv
import io
import zipfile

import numpy as np
import pytest
from pyproj import Geod, Proj

GEOD = Geod(ellps="WGS84")
_AROUND = Proj(proj="aeqd", lon_0=-79.4, lat_0=43.7, ellps="WGS84")
STREETS = '[[streets]]\nfile = "streets.csv"\nid = "id"\n'


def at(east, north):
    lon, lat = _AROUND(east, north, inverse=True)
    return round(lon, 7), round(lat, 7)


def ring(*points):
    return ", ".join("{} {}".format(*at(*point)) for point in points)


def as_csv(header, *rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header.split(), *rows])
    return text.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def streets(*rows):
    """A street file from `(name, highway, point, point...)`; ids count from 1."""
    lines = [
        (key, name, highway, f"LINESTRING ({ring(*points)})")
        for key, (name, highway, *points) in enumerate(rows, 1)
    ]
    return {"streets.csv": as_csv("id name highway geometry", *lines)}


def metres_to(table, lon, lat):
    size = len(table.lon)
    return GEOD.inv(table.lon, table.lat, np.full(size, lon), np.full(size, lat))[2]


def junction(city, east, north):
    gaps = metres_to(city.junctions, *at(east, north))
    assert gaps.min() < 1, f"the nearest junction is {gaps.min():.0f} m away"
    return int(gaps.argmin())


def traffic(city, east, north):
    index = junction(city, east, north)
    return city.junctions.traffic[index], city.junctions.measured[index]


def assert_sound(city):
    """What the service relies on, checked against geodesics."""
    junctions, segments = city.junctions, city.segments
    position = np.column_stack([junctions.lon, junctions.lat])
    assert (segments.points[segments.first_point[:-1]] == position[segments.ends[:, 0]]).all()
    assert (segments.points[segments.first_point[1:] - 1] == position[segments.ends[:, 1]]).all()
    travelled = np.r_[0, np.cumsum(GEOD.line_lengths(*segments.points.T))]
    drawn = travelled[segments.first_point[1:] - 1] - travelled[segments.first_point[:-1]]
    np.testing.assert_allclose(segments.length_m, drawn, atol=0.05, rtol=1e-4)
    assert (np.diff(segments.ends.min(axis=1)) >= 0).all()
    assert len(np.unique(segments.ends)) == len(junctions.ids)
    assert (position == position.round(7)).all()


GRID = streets(
    ("King St", "primary", (0, 0), (200, 0), (400, 0)),
    ("Élm St", "residential", (0, 200), (200, 200), (400, 200)),
    ("First Ave", "residential", (0, 0), (0, 200)),
    ("Second Ave", "residential", (200, 0), (200, 200)),
    ("Third Ave", "residential", (400, 0), (450, 100), (400, 200)),
)


def facility(city, kind, name):
    index = list(zip(city.facilities.kind, city.facilities.name, strict=True)).index((kind, name))
    return pytest.approx((city.facilities.lon[index], city.facilities.lat[index]), abs=1e-6)
