import json
import os
import re

import pytest

from tests.steiner.library.test_steinlib import SMALL
from tests.town import ask, position

WHEN = "2026-05-02T00:00:00Z"


def test_search_prints_where_which_and_how_far(run, town_file, engine):
    status, output, _ = run(
        "search", "Library", "zoo,tennis", "[b]work@60.002,25.004", "--city", town_file
    )
    needs = ["Library", ["zoo", "tennis"], position(2, 2) | {"name": "[b]work"}]
    (result,) = ask(engine, needs)["results"]
    assert status == 0
    assert result["label"] in output
    for met in result["facilities"]:
        minutes = int(met["walk_min"] + 0.5) or "<1"
        assert f"{minutes} min {met['need']} {met['name']}" in " ".join(output.split())
    assert "cost" not in output
    assert "proved best" in run("search", "zoo", "park", "--city", town_file, "--bounds")[1]


def test_search_prints_the_reply_as_json(run, town_file, engine):
    _, output, _ = run("search", "zoo", "park", "--city", town_file, "--lambda", 0.9, "--json")
    assert json.loads(output)["results"] == ask(engine, ["zoo", "park"], lam=0.9)["results"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["search", "libary", "--city", "{town}"], "Did you mean 'library'?"),
        (["search", "zoo", "--city", "{town}", "--lambda", "nan"], "lambda is a number"),
        (["search", "zoo", "--city", "missing.city"], "No such file"),
        (["search", "zoo", "--broker", "nonsense"], "HOST:PORT"),
        (["kinds", "--city", __file__], "not a city file"),
        (["batch", "--city", "{town}", "--traffic", "missing.jsonl"], "No such file"),
        (["solve", __file__], "no SECTION Graph"),
    ],
)
def test_a_failure_is_one_line(run, town_file, arguments, cause):
    status, _, errors = run(*(word.replace("{town}", str(town_file)) for word in arguments))
    assert (status, errors.count("\n")) == (1, 1)
    assert cause in errors


def test_kinds_lists_counts_and_aliases(run, town_file, monkeypatch):
    monkeypatch.setenv("HOMEGROVE_CITY", str(town_file))
    lines = [" ".join(line.split()) for line in run("kinds")[1].splitlines()]
    assert {"4 library", "alias kids = school or childcare"} <= set(lines)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_batch_answers_each_line_under_the_traffic(run, town_file, tmp_path, encoding):
    updates = [
        {"segment": s, "closed": True, "observed_at": WHEN} for s in ("0-0/0-1", "0-0/1-0", "x")
    ]
    (tmp_path / "u.jsonl").write_text("\r\n".join(map(json.dumps, updates)), encoding)
    cut_off = json.dumps({"id": "cut", "needs": ["zoo", position(0, 0)]})
    lines = f'{cut_off}\r\n\r\n{{broken\n{"x" * 2_000_000}\n{{"id": "é", "needs": ["zoo"]}}'
    status, output, errors = run(
        "batch",
        "--city",
        town_file,
        "--traffic",
        tmp_path / "u.jsonl",
        stdin=lines.encode(encoding),
    )
    replies = [json.loads(line) for line in output.splitlines()]
    codes = [reply.get("error", {}).get("code") for reply in replies]
    assert (status, codes) == (0, ["no_connected_area", "invalid_json", "request_too_large", None])
    assert (replies[3]["id"], replies[3]["traffic_version"]) == ("é", 2)
    assert "line 3: unknown_segment" in errors


def test_solve_prints_cost_optimal_and_edges(run, tmp_path):
    (tmp_path / "a.stp").write_text(SMALL)
    assert run("solve", tmp_path / "a.stp")[1] == "cost 5\noptimal true\nlower_bound 5\n1 2\n2 3\n"
    assert json.loads(run("solve", tmp_path / "a.stp", "--json")[1])["edges"] == [[1, 2], [2, 3]]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("junction,count,observed_at\n7,1234.5,2026-05-02\n", []),
        ("Counts\n\n Junction ;COUNT;Date\n7.0;1234,5;02.05.2026\n8;N/A;02.05.2026\n", []),
        (
            "id,n,date\n7,1234.5,05/02/2026\n",
            ["--junction-column=id", "--count-column=n", "--date-order=mdy"],
        ),
        ("junction,count,date\n7,1234.5,2026-05-02 00:00\n", ["--timezone", "UTC"]),
        (f'{{"junction": "7", "count": 1234.5, "observed_at": "{WHEN}"}}\n', []),
    ],
)
def test_feed_reads_files_as_people_save_them(run, tmp_path, text, flags):
    (tmp_path / "counts").write_text(text, "utf-16")
    output = run("feed", tmp_path / "counts", "--dry-run", *flags)[1]
    assert json.loads(output) == {"junction": "7", "count": 1234.5, "observed_at": WHEN}


@pytest.mark.parametrize(
    ("row", "flag"), [("7,1,05/02/2026", "--date-order"), ("7,1,2026-05-02 09:15", "--timezone")]
)
def test_feed_stops_at_an_open_question_and_names_the_flag(run, tmp_path, row, flag):
    (tmp_path / "counts.csv").write_text(f"junction,count,date\n{row}\n")
    status, _, errors = run("feed", tmp_path / "counts.csv", "--dry-run")
    assert (status, flag in errors, "line 2" in errors) == (1, True, True)


def test_torontos_counts_join_the_papers_graph(run, data, toronto):
    counts = data / "toronto-portal" / "traffic" / "tmc_most_recent_summary_data.csv"
    updates = [json.loads(line) for line in run("feed", counts, "--dry-run")[1].splitlines()]
    assert updates[0] == {"junction": "13466894", "count": 22841, "observed_at": WHEN}
    assert len({update["junction"] for update in updates} & set(toronto.junctions.ids)) == 6099


@pytest.mark.parametrize("flags", [[], ["--from", "60.001,25.002"]])
def test_spanner_writes_a_thinner_network_and_measures_it(run, town_file, tmp_path, flags):
    path = tmp_path / "spanner.geojson"
    status, output, _ = run("spanner", "library", "school", "--city", town_file, "-o", path, *flags)
    shapes = [part["geometry"]["type"] for part in json.loads(path.read_text())["features"]]
    assert 195 <= shapes.count("LineString") < 364
    assert (status, f"{shapes.count('LineString')} segments" in output) == (0, True)
    worst, allowed = map(float, re.search(r"worst ([\d.]+);.* allows ([\d.]+)", output).groups())
    assert 1 <= worst <= allowed


@pytest.mark.parametrize(
    ("need", "cause"),
    [("zoo<5", "limit"), ("zoo*3", "trips"), ("zoo:0.5", "chance"), ("zoo/bike", "mode")],
)
def test_spanner_refuses_what_it_would_ignore(run, town_file, tmp_path, need, cause):
    status, _, errors = run("spanner", "park/walk", need, "--city", town_file, "-o", tmp_path / "s")
    assert (status, f"no {cause}" in errors, need in errors) == (1, True, True)


def test_search_takes_chances_and_errands(run, town_file):
    sure = run("search", "school:0.6", "--confidence", 0.8, "--city", town_file)[1]
    assert "school: 84% sure of a place" in sure
    errand = run("search", "zoo", "--from", "60.001,25.002", "--city", town_file)[1]
    assert "min on foot" in errand


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("counts.csv", "junction,count\n7,1\n", "no time column"),
        ("u.jsonl", f'# Counts\n{{"junction": 7, "count": 1, "observed_at": "{WHEN}"}}', "line 1"),
    ],
)
def test_feed_says_what_it_assumes_or_skips(run, tmp_path, name, text, note):
    (tmp_path / name).write_text(text)
    _, output, errors = run("feed", tmp_path / name, "--dry-run")
    assert (json.loads(output)["count"], note in errors) == (1, True)


@pytest.mark.parametrize(
    "text",
    [
        "junction,count\n" + "7,1\n" * 200,
        f'{{"junction":7,"count":1,"observed_at":"{WHEN}"}}\n' * 200,
    ],
    ids=["csv", "json"],
)
def test_feed_reads_all_of_a_pipe(run, text):
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as pipe:
        pipe.write(text)
    with os.fdopen(reading):
        assert len(run("feed", f"/dev/fd/{reading}", "--dry-run")[1].splitlines()) == 200
