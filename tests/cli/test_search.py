import csv
import io
import json

import pytest

from homegrove.city import load_city, save_city
from homegrove.cli.listings import ListingsFile
from homegrove.cli.where import parse_where
from homegrove.search import Engine
from homegrove.tables import Conventions
from tests.town import ask, position
from tests.travel.timetables import town_with_timetable


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"), newline="")))


def test_short_forms_and_flags_make_the_request(run, town_file, engine):
    words = ["childcare<5m*5", "school,park*2<=10min", "work@60.002,25.004<30", "zoo*0"]
    flags = ["--rank-by", "trips", "--lambda", 1, "--offset", 1, "--spacing-m", 150, "--json"]
    flags += ["--where", "storeys<8", "--where", "Storeys>=2", "--where", "tenure=social,private"]
    needs = [
        {"kind": "childcare", "max_min": 5, "weight": 5},
        {"kind": ["school", "park"], "max_min": 10, "weight": 2},
        position(2, 2) | {"name": "work", "max_min": 30},
        {"kind": "zoo", "weight": 0},
    ]
    fields = {"rank_by": "trips", "lam": 1, "offset": 1, "spacing_m": 150}
    right = ask(engine, needs, kind="homes", filter={"storeys": {"min": 2, "max": 7}}, **fields)
    assert right["results"]
    _, output, _ = run("search", *words, "--city", town_file, *flags)
    assert json.loads(output)["results"] == right["results"]


def test_an_empty_result_prints_its_hint(run, town_file):
    _, output, _ = run("search", "zoo<0.1min", "--homes", "--city", town_file)
    assert output.startswith("Nothing passes the limits. Allow ")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["zoo<400m"], "--max-walk-m"),
        (["zoo<soon"], "school<10min"),
        (["zoo<-1"], "`max_min` is a number of minutes"),
        (["zoo*2"], "--rank-by trips"),
        (["zoo", "--max-noise-db", "nan"], "not NaN"),
        (["zoo", "--where", "storeys"], "rent<=2600"),
        (["zoo", "--where", "storeys<few"], "not a number"),
        (["zoo", "--radius-m", 5], "needs --near"),
        (["zoo", "--listings", "a.csv", "--csv", "./a.csv"], "write over"),
        (["qqq"], "`homegrove kinds` lists them"),
    ],
)
def test_a_mistake_names_its_cause(run, town_file, arguments, cause):
    status, _, errors = run("search", *arguments, "--city", town_file)
    assert status
    assert cause in " ".join(errors.replace("│", " ").split())


def test_a_file_of_listings_comes_back_ranked_with_its_columns_and_no_formula(
    run, town_file, engine, tmp_path
):
    places = [position(n % 14, n // 14) for n in range(150)]
    lines = ["Flats to see", "", "Ref;Rank;Latitude;Longitude;Rent;Note"]
    lines += [
        f"007{n};x;{at['lat']};{at['lon']};${2000 + 5 * n:,};=HYPERLINK(A{n})"
        for n, at in enumerate(places)
    ]
    (tmp_path / "in.csv").write_text("\r\n".join([*lines, "lost;x;;;$1;-5"]), encoding="utf-16")
    flags = (
        "--listings",
        tmp_path / "in.csv",
        "--where",
        "rent<=$2,600",
        "--csv",
        tmp_path / "out.csv",
    )
    status, _, errors = run(
        "search", "zoo", "--rank-by", "trips", "--lambda", 1, "--city", town_file, *flags
    )
    assert (status, "line 154: It has no position" in errors) == (0, True)

    rows = rows_of((tmp_path / "out.csv").read_text(encoding="utf-8"))
    assert list(rows[0])[:8] == [
        "homegrove rank",
        "Ref",
        "Rank",
        "Latitude",
        "Longitude",
        "Rent",
        "Note",
        "zoo min",
    ]
    assert [row["homegrove rank"] for row in rows] == [str(n) for n in range(1, 122)]
    assert {(row["Ref"], row["Rent"], row["Note"]) for row in rows} == {
        (f"007{n}", f"${2000 + 5 * n:,}", f"'=HYPERLINK(A{n})") for n in range(121)
    }
    minutes = [float(row["zoo min"]) for row in rows]
    assert minutes == sorted(minutes)
    last = places[int(rows[-1]["Ref"][3:])] | {"id": 1}
    alone = ask(engine, ["zoo"], kind="homes", lam=1, listings=[last])["results"][0]
    assert minutes[-1] == alone["facilities"][0]["walk_min"]


def test_the_citys_homes_can_be_printed_as_csv(run, town_file):
    _, output, _ = run("search", "zoo", "--homes", "--limit", 3, "--csv", "-", "--city", town_file)
    assert [(row["rank"], row["tenure"] in ("Private", "Social")) for row in rows_of(output)] == [
        (rank, True) for rank in "123"
    ]


def test_a_commute_is_asked_for_with_a_slash_and_prints_its_rides(run, tmp_path):
    save_city(town_with_timetable(0), tmp_path / "town.city")
    town = load_city(tmp_path / "town.city")
    flags = ["--city", tmp_path / "town.city", "--rank-by", "trips", "--limit", 40]
    flags += ["--arrive-by", "08:40", "--walk-kmh", 1, "--lambda", 1]
    need, travel = {"kind": "zoo", "by": "transit"}, {"arrive_by": "08:40", "walk_kmh": 1}
    right = ask(Engine(town), [need], kind="homes", rank_by="trips", limit=40, travel=travel, lam=1)
    assert (
        json.loads(run("search", "zoo/transit", *flags, "--json")[1])["results"] == right["results"]
    )
    legs = [leg for home in right["results"] for leg in home["facilities"][0]["legs"]]
    ride = next(leg for leg in legs if leg["by"] == "transit")
    assert f"{ride['departs'][:5]} {ride['line']}: " in run("search", "zoo/transit", *flags)[1]


@pytest.mark.parametrize("price", ["2.450€", "$2,450", "2450", "$2.45k"])
def test_a_price_in_a_condition_is_read_as_in_a_file(price):
    assert parse_where([f"rent<={price}"]) == {"rent": {"max": 2450}}


def test_a_listing_with_nothing_but_its_address_is_kept(tmp_path):
    (path := tmp_path / "flats.csv").write_text("address,rent\n12 Main St,\n14 Main St,900\n")
    listings = ListingsFile(path, Conventions()).listings(["rent"])
    assert [(one["address"], one["attributes"]["rent"]) for one in listings] == [
        ("12 Main St", None),
        ("14 Main St", 900),
    ]
