import bz2
import gzip
import io
import json
import zipfile

import geopandas
import numpy as np
import openpyxl
import pytest
import shapely
from pyproj import Transformer

from homegrove_ingest.files.packing import LARGEST_FILE_BYTES
from tests.ingest.town import GRID, STREETS, as_csv, at, zipped

SITES = [("Café Müller", *at(100, 20)), ("Beaches", *at(300, 180))]
CLEAN = as_csv("name lon lat", *SITES)
UTM = Transformer.from_crs(4326, 32617, always_xy=True)
PROJECTED = as_csv("name x y", *[(name, *UTM.transform(*spot)) for name, *spot in SITES])
SWAPPED = as_csv("name lat lon", *SITES)


def in_a_cell(spell):
    points = [(name, shapely.MultiPoint([spot])) for name, *spot in SITES]
    return as_csv("name geometry", *[(name, spell(point)) for name, point in points])


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def frame(crs=4326):
    names, lon, lat = zip(*SITES, strict=True)
    points = geopandas.points_from_xy(lon, lat, crs=4326)
    return geopandas.GeoDataFrame({"NAME": names}, geometry=points).to_crs(crs)


def shapefile(folder, crs=4326, without=(), encoding="utf-8"):
    frame(crs).to_file(folder / "my sites.shp", encoding=encoding)
    parts = [part for part in folder.glob("my sites.*") if part.suffix not in without]
    return zipped(
        {f"sub/{part.name}": part.read_bytes() for part in parts} | {"__MACOSX/._a.shp": ""}
    )


def geopackage(folder, *layers):
    for layer in layers:
        frame(32617).to_file(folder / "sites.gpkg", layer=layer)
    return (folder / "sites.gpkg").read_bytes()


ROWS = [("Name", "Lon", "Lat"), *SITES]
SAME = {
    "csv that starts as a zip does": lambda _: as_csv(
        "PK_UID name lon lat", *[(1, *site) for site in SITES]
    ),
    "spreadsheet csv": lambda _: ("Sites\n\n" + CLEAN.replace(",", ";").replace(".", ",")).encode(
        "cp1252"
    ),
    "gzip": lambda _: gzip.compress(CLEAN.encode()),
    "wkt": lambda _: in_a_cell(lambda point: point.wkt),
    "wkb": lambda _: in_a_cell(lambda point: point.wkb_hex),
    "json cell": lambda _: in_a_cell(shapely.to_geojson),
    "python cell": lambda _: in_a_cell(lambda point: repr(point.__geo_interface__)),
    "xlsx": lambda _: workbook(Sites=[["Our sites"], [], *ROWS]),
    "geojson": lambda _: frame().to_json().encode("utf-16"),
    "projected geojson": lambda _: frame(32617).to_json(),
    "geojson lines": lambda _: "\n".join(map(json.dumps, frame().iterfeatures())),
    "geopackage": lambda folder: geopackage(folder, "a"),
    "shapefile": lambda folder: shapefile(folder, 32617),
    "bare shapefile": lambda folder: shapefile(folder, without={".prj", ".cpg"}),
    "old shapefile": lambda folder: shapefile(folder, without={".cpg"}, encoding="cp1252"),
    "gtfs": lambda _: zipped(
        {"routes.txt": "", "stops.txt": as_csv("stop_name stop_lon stop_lat", *SITES)}
    ),
}
OPEN = {
    "projected": (lambda _: PROJECTED, "columns 'x', 'y'", 'crs = "EPSG:32617"'),
    "no prj": (lambda folder: shapefile(folder, 32617, {".prj"}), "my sites.shp", "crs = 32617"),
    "swapped": (lambda _: SWAPPED, "columns 'lon', 'lat'", "swap_axes = true"),
    "sheets": (lambda _: workbook(Old=ROWS[:2], New=ROWS), "2 sheets", 'sheet = "New"'),
    "layers": (lambda folder: geopackage(folder, "a", "b"), "2 layers", 'layer = "b"'),
    "members": (
        lambda _: zipped({"a.csv": SWAPPED, "b.csv": CLEAN}),
        "2 layers",
        'layer = "b.csv"',
    ),
    "code page": (lambda _: CLEAN.encode("mac_roman"), "line 2", 'encoding = "mac_roman"'),
    "columns": (lambda _: as_csv("name e n", *SITES), "name, e, n", 'lon = "e"\nlat = "n"'),
}


@pytest.fixture
def sites(build):
    def run(content, line=""):
        recipe = f'{STREETS}[[facilities]]\nfile = "sites"\nkind = "cafe"\n{line}'
        return build(recipe, GRID | {"sites": content})

    return run


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_city(sites, tmp_path, form):
    clean = sites(CLEAN).city
    assert clean.facilities.name == ["Café Müller", "Beaches"]
    assert sites(SAME[form](tmp_path)).city.digest == clean.digest


@pytest.mark.parametrize("form", OPEN)
def test_an_open_question_stops_with_the_line_that_settles_it(sites, tmp_path, form):
    write, place, line = OPEN[form]
    content = write(tmp_path)
    error = sites(content).error
    assert "[[facilities]] 1: sites" in error
    assert place in error
    assert f"`{line.split()[0]}" in error
    assert sites(content, line).city.digest == sites(CLEAN).city.digest


def test_a_wrong_coordinate_system_is_noticed(sites):
    assert "no row lies near the streets" in sites(PROJECTED, "crs = 32610").error
    assert "no known coordinate system" in sites(PROJECTED, 'crs = "UTM"').error
    both = as_csv(
        "lon lat x y", *[(*spot, *np.add(UTM.transform(*spot), (0, 220))) for _, *spot in SITES]
    )
    assert (
        "220 m apart"
        in sites(both, 'lon = "lon"\nlat = "lat"\nx = "x"\ny = "y"\ncrs = 32617').error
    )


def test_swapped_streets_are_noticed_when_they_land_in_antarctica(build):
    files = {"streets.csv": as_csv("id wkt", (1, "LINESTRING (43.7 -79.4, 43.71 -79.4)"))}
    assert "swap_axes = true" in build(STREETS, files).error


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": CLEAN})[:-30], "Cannot unpack"),
        (gzip.compress(CLEAN.encode())[:-9], "Cannot unpack"),
        (zipped({"xl/workbook.xml": "<"}), "not a readable workbook"),
        (zipped({"a.shp": b"\x00\x00\x27\x0a"}), "lacks its .dbf and .shx"),
        (b"SQLite format 3\x00 and no more", "not a readable GeoPackage"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        ("<html>Sign in</html>", "web page"),
        ('{"features": [{"geometry": {"type": "Point"}}]}', "feature 1 has no valid geometry"),
        ('{"features": [', "not valid JSON"),
        ("name,geometry\na,POINT (1)", "line 2, column 'geometry'"),
        ("name,lon,lat\n", "has no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_refused_in_one_line(sites, content, message):
    assert message in sites(content).error


def test_a_shapefile_with_a_damaged_prj_is_refused(sites, tmp_path):
    with zipfile.ZipFile(io.BytesIO(shapefile(tmp_path))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["sub/my sites.prj"] = members["sub/my sites.prj"].replace(b"GCS_", b"\xff")
    assert "Cannot read sites!sub/my sites.shp" in sites(zipped(members)).error


def test_an_overflowing_coordinate_costs_only_its_row(sites):
    run = sites(in_a_cell(lambda point: point.wkt) + "Far,POINT (1e999 43.7)\n")
    assert run.city.digest == sites(CLEAN).city.digest
    assert "1 dropped: no valid position" in run.report


def test_files_past_the_limits_are_refused(sites, build, tmp_path):
    assert "more than its limit of 64 MiB" in sites(zipped({"a.csv": bytes(65 * 2**20)})).error
    assert "more than its limit of 64 MiB" in sites(bz2.compress(bytes(2**20)) * 65).error
    with (tmp_path / "streets.csv").open("wb") as file:
        file.truncate(LARGEST_FILE_BYTES + 1)
    assert "limit of 1024 MiB" in build(STREETS).error


def test_a_member_is_unpacked_under_its_base_name(sites, tmp_path):
    escape = tmp_path / "outside.csv"
    assert len(sites(zipped({f"../../../../..{escape}": CLEAN})).city.facilities.kind) == 2
    assert not escape.exists()
