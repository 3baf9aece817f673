"""Reading a portal's export, as `homegrove feed --listings --dry-run` shows it."""

import json
import os

import pytest

WHEN, SAVED_S = "2026-05-02T00:00:00Z", 1777680000


@pytest.fixture
def read(run, tmp_path):
    def read(text, *flags, encoding="utf-8"):
        (path := tmp_path / "export").write_text(text, encoding, newline="")
        os.utime(path, (SAVED_S, SAVED_S))
        status, output, errors = run("feed", "--listings", path, "--dry-run", *flags)
        return status, [json.loads(line) for line in output.splitlines()], errors

    return read


FLAT = {"id": "81", "lat": 60.1, "lon": 25.5, "attributes": {"rent": 2450.0, "zip": "00100"}}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        'ID,Latitude,Longitude,rent,zip,pets\n81.0,60.1,25.5,"$2,450",00100,\n',
        "In May\r\n\r\nmls;lat;lng;rent;zip;updated\r\n81;60,1;25,5;2.450 €;00100;2.5.2026\r\n",
        f"{json.dumps(FLAT)}\r\n\r\n{json.dumps(FLAT | {'updated_at': None})}",
        json.dumps([FLAT], indent=2),
    ],
)
def test_an_export_is_read_as_people_save_it(read, text, encoding):
    assert read(text, encoding=encoding)[:2] == (0, [FLAT | {"updated_at": WHEN}])


def test_each_bad_row_is_named_and_the_others_go(read):
    rows = "a,1,2,,", ",1,2,,", "b,north,2,,", "c,,,,", "a,1,3,,", "d,,,yes,", "e,1,2,maybe,"
    rows += "f,1,2,,2999-01-01", "g,1,2"
    status, sent, errors = read("id,lat,lon,removed,updated_at\n" + "\n".join(rows), "--portal=p")
    assert (status, [(one["id"], one.get("removed")) for one in sent]) == (
        0,
        [("p:a", None), ("p:d", True)],
    )
    causes = "no id", "'north'", "`address`", "line 2 has the same id", "'maybe'", "future", "ends"
    refusals = [line for line in errors.splitlines() if line.startswith("Refused")]
    for line, cause, refusal in zip((3, 4, 5, 6, 8, 9, 10), causes, refusals, strict=True):
        assert f"line {line}: " in refusal and cause in refusal


def test_the_id_the_attributes_and_the_time_can_be_chosen(read):
    flags = "--id-column=url", "--attributes=url", "--as-of=2026-01-01T02:00+02:00"
    assert read("url,address,lat,lon,secret\nx/1,5 Main St,60,,s\n", *flags)[1] == [
        {
            "id": "x/1",
            "address": "5 Main St",
            "attributes": {"url": "x/1"},
            "updated_at": "2026-01-01T02:00:00+02:00",
        }
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("address\n5 Main St\n", "--id-column"),
        ("id,rent\n1,2\n", "`address`"),
        ("id,lat,lon\n", "no listings"),
        ("id,lat,lon\n7.5E+17,1,2\n", "rounded"),
        ("id,lat,lon,updated\n1,1,2,2026-05-02 09:00\n", "--timezone"),
        ("id,lat,lon," + ",".join(f"c{n}" for n in range(51)) + "\n1,1,2\n", "--attributes"),
        ('[{"id": 1', "no JSON array"),
    ],
)
def test_a_file_in_doubt_is_not_sent(read, text, cause):
    status, sent, errors = read(text)
    assert (status, sent, cause in errors) == (1, [], True)


def test_the_real_listings_keep_every_digit_of_their_ids(run, data):
    path = data / "listings" / "toronto_airbnb_2023.csv"
    sent = list(map(json.loads, run("feed", "--listings", path, "--dry-run")[1].splitlines()))
    assert [one["id"] for one in sent] == [
        line.partition(",")[0] for line in path.read_text().splitlines()[1:]
    ]
    assert (sent[0]["attributes"]["price"], "price" in sent[1]["attributes"]) == (469, False)


def test_a_column_of_true_and_false_is_sent_as_json_has_them(read):
    _, sent, _ = read("id,lat,lon,pets\n1,60,25,TRUE\n2,60,25,false\n")
    assert [one["attributes"] for one in sent] == [{"pets": True}, {"pets": False}]


@pytest.mark.parametrize("flag", ["--attributes=rent", "--id-column=url", "--time-column=seen"])
def test_a_flag_for_columns_is_not_ignored_for_json(read, flag):
    status, sent, errors = read(json.dumps(FLAT), flag)
    assert (status, sent, "only for CSV" in errors) == (1, [], True)
