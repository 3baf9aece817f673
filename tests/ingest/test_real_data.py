"""The cities' own real files, with counts and positions that can be checked in the file itself."""

import csv
import json
import re
from collections import Counter, defaultdict

import geopandas
import numpy as np
import pytest
import shapely

from benchmarks.harness.data import TORONTO_RECIPE, survey_of
from benchmarks.ingest.detours import measure_walks
from benchmarks.ingest.traffic import HELSINKI, downtown, held_out_errors, misplaced, survey_from
from homegrove_ingest.assembly.counts import place_counts
from homegrove_ingest.assembly.network import join_streets
from tests.ingest.run import rows
from tests.ingest.town import assert_sound, facility, metres_to

PAPER = '[[streets]]\nfile = "toronto-sun2021/toronto.zip"\nid = "id"\nfrom = "from"\nto = "to"\n'
DOWNTOWN = '[[streets]]\nfile = "osm/toronto_roads_downtown.geojson"\nid = "osm_id"\n'
LIBRARY_MAP = {"name": "tpl-branch-general-information - 4326.csv", "format": "CSV", "url": "/map"}
JARVIS_AND_FRONT = -79.371446, 43.649418


@pytest.fixture(scope="module")
def real(real_cities, real_toronto):
    return real_toronto, real_cities("toronto")[1]


@pytest.fixture
def from_data(build, data):
    return lambda recipe: build(f"folder = '{data}'\n{recipe}")


def counted_near(city, lon, lat):
    near = (metres_to(city.junctions, lon, lat) < 30) & city.junctions.measured
    return set(city.junctions.traffic[near])


def test_toronto_has_the_portals_facilities_where_the_portal_puts_them(real):
    city, report = real
    kinds = Counter(city.facilities.kind)
    assert (kinds["library"], kinds["park"], kinds["community centre"]) == (100, 1487, 167)
    assert kinds["playground"] == 835
    assert rows(report, "School locations-all types data - 4326.csv") == (1171, 1071)
    assert rows(report, "Child care centres - 4326.csv") == (1066, 1061)
    assert rows(report, "Tennis Courts Facilities - 4326.geojson") == (174, 170)
    assert rows(report, "stops.txt")[0] == 9378
    assert 9000 < rows(report, "stops.txt")[1] < kinds["transit stop"] < 9200
    for kind, name, position in [
        ("library", "Albion", (-79.584096, 43.739826)),
        ("public school", "A Y JACKSON SECONDARY SCHOOL", (-79.366555, 43.805261)),
        ("childcare", "Lakeshore Community Child Care Centre", (-79.504194, 43.599924)),
        ("tennis", "Agincourt Park", (-79.274918, 43.788260)),
        ("park", "LAMBTON WOODS", (-79.514062, 43.664584)),
        ("transit stop", "Danforth Rd at Kennedy Rd", (-79.260939, 43.714379)),
    ]:
        assert facility(city, kind, name) == position
    assert city.aliases["daycare"] == ["childcare"]


def test_torontos_schools_have_pupils_and_most_have_a_level(real):
    city, _ = real
    names = defaultdict(set)
    for kind, name in zip(city.facilities.kind, city.facilities.name, strict=True):
        names[kind].add(name)
    unwanted = r"SCHOOL BOARD|OFFICE|CLOSED|FUTURE|ANNEX|BLDG 2|GYMNASIUM|^DANFORTH LINC"
    assert not [name for name in names["school"] if re.search(unwanted, name)]
    assert {"BOARDWALK MONTESSORI SCHOOL", "BROOKVIEW MDL SCHOOL & BROOKVIEW LINC"} < names[
        "school"
    ]
    elementary, secondary = names["elementary school"], names["secondary school"]
    assert {"BRAEBURN JR SCHOOL", "ECOLE ELEMENTAIRE LAURE RIESE"} < elementary - secondary
    assert {"KIPLING COLLEGIATE INSTITUTE", "CENTRAL TECHNICAL SCHOOL"} < secondary - elementary
    of_boards = names["public school"] | names["catholic school"]
    assert len(of_boards & (elementary | secondary)) > 0.9 * len(of_boards)


def test_toronto_has_its_apartment_buildings_and_neighbourhoods(real):
    city, report = real
    assert rows(report, "apartment_building_evaluations.csv") == (6090, 3581)
    home = city.homes.ids.index("4153431")
    assert city.homes.address[home] == "90 SHUTER ST"
    assert metres_to(city.homes, -79.374282, 43.655491)[home] < 1
    assert [city.homes.attributes[name][home] for name in ("storeys", "units")] == [10, 77]
    assert city.junctions.neighbourhood[city.homes.junction[home]] == "Downtown Yonge East"
    assert len(set(city.junctions.neighbourhood) - {""}) == 158


def test_toronto_is_walkable_and_has_the_citys_counts(real):
    city, report = real
    assert_sound(city)
    unwalkable = r"Boundary|Hepc|C [NP] R|Shoreline|^Highway|Gardiner X|Ramp$|(Creek|River)$"
    names = {name for name in city.segments.name if not name.startswith(("Ln ", "Ww "))}
    assert not [name for name in names if re.search(unwalkable, name)]
    assert {"Yonge St", "Martin Goodman Trl", "Prince Edward Viaduct"} < names
    dufferin_and_dundas = city.junctions.ids.index("13466894")
    assert city.junctions.traffic[dufferin_and_dundas] == round(22841 / 0.9)
    assert city.junctions.measured[dufferin_and_dundas]
    assert rows(report, "tmc_most_recent_summary_data.csv") == (6401, 6110)
    read, used = rows(report, "svc_most_recent_summary_data.csv")
    assert read == 14228
    assert used > 13_900


@pytest.mark.slow
def test_toronto_builds_to_the_same_bytes_and_its_walks_avoid_arterials(real, ingest):
    city, _ = real
    assert ingest("build", TORONTO_RECIPE).city.digest == city.digest
    walks = measure_walks(city, pairs=200)
    assert walks.median_detour < 1.3
    assert walks.arterial_share < walks.shortest_arterial_share / 2


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_hidden_streets_are_estimated_better_than_by_the_median_of_their_class():
    toronto = survey_of(TORONTO_RECIPE)
    for survey in (toronto, downtown(toronto)):
        _, estimate, class_median = held_out_errors(survey, whole_streets=True)
        assert estimate < class_median


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_names_keep_counts_on_their_own_street_when_positions_are_rough():
    rules = misplaced(survey_of(TORONTO_RECIPE), "svc", error_m=10)
    placed, wrong = rules["with class and name"]
    assert placed >= rules["nearest road"][0]
    assert wrong < min(placed / 100, rules["nearest road"][1] / 5)


@pytest.mark.slow
def test_the_shipped_recipe_reads_a_portal_that_stumbles(
    data, ingest, server, tmp_path, monkeypatch
):
    portal = data / "toronto-portal"
    clips = [geopandas.read_file(path) for path in sorted(portal.glob("centreline-clips/*.shp"))]
    columns = {
        "LINK_ID": "CENTRELINE_ID",
        "ST_NAME": "LINEAR_NAME_FULL",
        "REF_IN_ID": "FROM_INTERSECTION_ID",
        "NREF_IN_ID": "TO_INTERSECTION_ID",
        "FUNC_CLASS": "FEATURE_CODE",
    }
    features = [row for clip in clips for row in clip.rename(columns=columns).iterfeatures()]
    for feature in features:
        columns = feature["properties"]
        columns["ONEWAY_DIR_CODE"] = {"F": 1, "T": -1}.get(columns.pop("DIR_TRAVEL"))
        feature["geometry"] = {
            "type": "MultiLineString",
            "coordinates": [feature["geometry"]["coordinates"]],
        }

    def saved(pattern):
        (path,) = portal.glob(f"**/{pattern}")
        return path.name, path.read_bytes()

    subway = data / "transit" / "ttc_subway_rebuilt.gtfs.zip"
    packages = {
        "toronto-centreline-tcl": (
            "Centreline - Version 2 - 4326.geojson",
            json.dumps({"features": features}).encode(),
        ),
        "traffic-volumes-at-intersections-for-all-modes": saved("tmc*data.csv"),
        "traffic-volumes-midblock-vehicle-speed-volume-and-classification-counts": saved("svc*"),
        "library-branch-general-information": saved("tpl*"),
        "school-locations-all-types": saved("School*"),
        "licensed-child-care-centres": saved("Child*"),
        "tennis-courts-facilities": saved("Tennis*"),
        "parks-and-recreation-facilities": saved("Parks*"),
        "ttc-routes-and-schedules": ("gtfs.zip", subway.read_bytes()),
        "apartment-building-evaluation": (
            "Apartment Building Evaluations 2023 - current.csv",
            saved("apartment*")[1],
        ),
        "address-points-municipal-toronto-one-address-repository": (
            "Address Points - 4326.csv",
            saved("School*")[1].replace(b",MUNICIPALITY,", b",MUNICIPALITY_NAME,"),
        ),
        "neighbourhoods": ("Neighbourhoods - 4326.geojson", saved("Neigh*")[1]),
    }
    for package, (name, body) in packages.items():
        resource = {"name": name, "format": name.rpartition(".")[2], "url": f"/{package}"}
        others = [LIBRARY_MAP] if package.startswith("library") else []
        answer = json.dumps({"result": {"resources": [*others, resource]}}).encode()
        server.routes[f"/api/3/action/package_show?id={package}"] = [502, answer]
        server.routes[f"/{package}"] = [lambda r: r.reply(b"cut", {"Content-Length": 9}), body]
    monkeypatch.setenv("HOMEGROVE_PORTAL", server.url)
    run = ingest("build", "toronto", "--cache", tmp_path)
    assert_sound(run.city)
    assert rows(run.report, "toronto-centreline-tcl")[0] == 426 + 450
    assert {"Oakwood Village Library and Arts Centre", "McGregor Park"} < set(
        run.city.facilities.name
    )
    assert run.city.junctions.measured.sum() > 140
    assert run.city.homes.ids
    assert "5 Eglinton" in run.city.timetable.patterns.line


@pytest.mark.parametrize(
    ("clip", "read", "counted"), [("dorset_park", 426, 48), ("oakwood_village", 450, 94)]
)
def test_centreline_clips_keep_their_ids_curves_and_counts(from_data, data, clip, read, counted):
    path = f"toronto-portal/centreline-clips/{clip}.shp"
    run = from_data(f"""
        [[streets]]
        file = "{path}"
        id = "LINK_ID"
        from = "REF_IN_ID"
        to = "NREF_IN_ID"
        [[traffic]]
        file = "toronto-portal/traffic/tmc_most_recent_summary_data.csv"
        where = {{ centreline_type = 2 }}
        at = "junction"
        id = "centreline_id"
        count = "total_vehicle"
    """)
    city = run.city
    assert_sound(city)
    assert rows(run.report, f"{clip}.shp") == (read, read - 1)
    assert city.junctions.measured.sum() >= counted - 1
    source = geopandas.read_file(data / path).set_index("LINK_ID")
    length_m = source.to_crs(2952).length[[int(key) for key in city.segments.ids]]
    np.testing.assert_allclose(city.segments.length_m, length_m, rtol=1e-3, atol=0.05)
    first = source.iloc[0]
    start = city.junctions.ids.index(str(first.REF_IN_ID))
    assert metres_to(city.junctions, *shapely.get_coordinates(first.geometry)[0])[start] < 0.1


@pytest.mark.slow
def test_of_two_editions_of_the_counts_the_newer_wins(from_data, data):
    editions = [
        f"toronto-portal/traffic/tmc_most_recent_summary_data{end}.csv" for end in ("", "_2025-03")
    ]
    keys = 'at = "junction"\nid = "centreline_id"\ncount = "total_vehicle"\n'
    keys += 'date = "latest_count_date"\n'
    sources = [
        f'[[traffic]]\nfile = "{file}"\nwhere.centreline_type = 2\n{keys}' for file in editions
    ]
    run = from_data(PAPER + "".join(sources))
    assert rows(run.report, "2025-03.csv")[0] == 6204
    newest = {}
    for file in editions:
        for row in csv.DictReader((data / file).read_text().splitlines()):
            count = row["latest_count_date"], int(row["total_vehicle"])
            newest[row["centreline_id"]] = max(count, newest.get(row["centreline_id"], count))
    traffic = dict(zip(run.city.junctions.ids, run.city.junctions.traffic, strict=True))
    shared = newest.keys() & traffic.keys()
    assert len(shared) > 6100
    assert [key for key in shared if traffic[key] != newest[key][1]] == []


def test_downtown_roads_with_the_older_workbook_and_zipped_shapefiles(from_data):
    recipe = (
        DOWNTOWN
        + """
        [[facilities]]
        file = "toronto-portal/facilities/school_master.zip"
        kind = "school"
        [[facilities]]
        file = "toronto-portal/facilities/TTC_stops.zip"
        kind = "transit stop"
        name = "On Street"
        [[traffic]]
        file = "toronto-portal/traffic/traffic-signal-vehicle-and-pedestrian-volumes-data.xlsx"
        at = "junction"
        count = "8 Peak Hr Vehicle Volume"
        hours = 8
        date = "Count Date"
    """
    )
    assert '`sheet = "Total TMM count"`' in from_data(recipe).error
    run = from_data(recipe + 'sheet = "Total TMM count"')
    city = run.city
    assert_sound(city)
    assert rows(run.report, "downtown.geojson")[0] == 4757
    assert "143 dropped: not walkable" in run.report
    assert rows(run.report, "school_master.zip")[0] == 1327
    assert rows(run.report, "TTC_stops.zip")[0] == 10025
    assert "91 dropped: no valid position" in run.report
    assert rows(run.report, ".xlsx")[0] == 2280
    assert counted_near(city, *JARVIS_AND_FRONT) == {round(15662 / 0.54)}
    for lon, lat, name in [
        (-79.3774, 43.6660, "JARVIS COLLEGIATE"),
        (-79.3720, 43.6505, "KING ST"),
    ]:
        near = np.flatnonzero(metres_to(city.facilities, lon, lat) < 150)
        assert any(name in city.facilities.name[index] for index in near)


@pytest.mark.slow
def test_helsinkis_hourly_counts_make_daily_totals_on_their_own_streets(data):
    survey = survey_from(HELSINKI)
    network = join_streets(survey.streets)
    vehicles = np.nan_to_num(place_counts(network, survey.counts).segments)
    lines = (data / "helsinki" / "hki_liikennemaarat.csv").read_text("latin-1").splitlines()
    daily = Counter()
    for row in csv.DictReader(lines, delimiter=";"):
        daily[row["nimi"]] += int(row["autot"]) * (row["vuosi"] == "2017")
    names = network.column("name")
    # The first two are dual carriageways. The file puts Pohjoisesplanadi's counter on Kaivokatu.
    for street in ("Pitkäsilta", "Kaivokatu", "Tehtaankatu", "Töölönkatu"):
        assert vehicles[names == street].sum() == daily[street.upper()] > 4000
    assert not vehicles[names == "Pohjoisesplanadi"].any()
