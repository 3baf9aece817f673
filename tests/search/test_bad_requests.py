import json

import pytest

from tests.town import ask, position

ONE = b'{"id": "r", "needs": ["zoo"], '
NEED = b'{"id": "r", "kind": "homes", "needs": [{"kind": "zoo", '


@pytest.mark.parametrize(
    ("raw", "code", "cause"),
    [
        (b'{"id": "r", "needs": [', "invalid_json", "not JSON"),
        (b'{"id": "r", "needs": ["\xff"]}', "invalid_json", "UTF-8"),
        (ONE + b'"lambda": NaN}', "invalid_json", "not JSON"),
        (b'{"id": "r", "needs": ["libary"]}', "unknown_need", "Did you mean 'library'?"),
        (b'{"id": "r", "needs": [["zoo", "court"]]}', "unknown_need", "'Tennis Court'?"),
        (b'{"id": "r", "needs": [""]}', "unknown_need", "GET /v1/city"),
        (ONE + b'"lamda": 0.5}', "unknown_field", "Did you mean 'lambda'?"),
        (b'{"id": "r", "needs": [{"lat": 60, "lng": 25}]}', "unknown_field", "needs[0]"),
        (b'{"id": "r", "needs": [{"lat": 60}]}', "invalid_field", "`lat` and `lon`"),
        (b'{"id": "r", "needs": "zoo"}', "invalid_field", "$.needs"),
        (b'{"id": "r", "needs": [[]]}', "invalid_field", "length >= 1"),
        (b'{"id": "r"}', "no_needs", "at least one"),
        (b'{"id": "r", "needs": []}', "no_needs", "at least one"),
        (ONE + b'"lambda": 1.01}', "invalid_lambda", "1.01"),
        (ONE + b'"lambda": "half"}', "invalid_lambda", "half"),
        (ONE + b'"lambda": 1e999}', "invalid_json", "out of range"),
        (ONE + b'"algorithm": "improveapp"}', "unknown_algorithm", "'improvapp'?"),
        (b'{"id": "r", "needs": [{"lat": 0, "lon": 0}]}', "outside_city", "any street of town."),
        (b'{"id": "r", "needs": [{"lat": 25, "lon": 60}]}', "outside_city", "look swapped"),
        (ONE + b'"limit": ' + b"[" * 9 + b"]" * 9 + b"}", "too_deeply_nested", "8 levels"),
        (ONE + b'"limit": ' + b"[" * 99_999 + b"}", "too_deeply_nested", "8 levels"),
        (ONE + b" " * 900_000 + b'"h": 2}', "request_too_large", "900000 bytes"),
        (json.dumps({"id": "r", "needs": ["zoo"] * 25}).encode(), "too_many_needs", "24"),
        (
            NEED + b'"max_min": -1}]}',
            "invalid_limit",
            "minutes, from 0 to 100,000; see `$.needs[0]`",
        ),
        (NEED + b'"max_min": Infinity}]}', "invalid_limit", "not Infinity"),
        (NEED + b'"weight": -1}], "rank_by": "trips"}', "invalid_weight", "trips a week"),
        (NEED + b'"weight": NaN}], "rank_by": "trips"}', "invalid_weight", "not NaN"),
        (NEED + b'"weight": 1e999}], "rank_by": "trips"}', "invalid_weight", "not 1e999"),
        (NEED + b'"weight": 0}], "rank_by": "trips"}', "no_trips", "Every `weight` is 0"),
        (NEED + b'"weight": 1}]}', "unsupported", '"rank_by": "trips"'),
        (ONE + b'"max_noise_db": -3}', "invalid_limit", "decibels"),
        (ONE + b'"max_walk_m": -3}', "invalid_field", "metres"),
        (ONE + b'"rank_by": "trips"}', "unsupported", "`rank_by` does not apply to an area"),
        (ONE + b'"offset": 3}', "unsupported", "`offset` does not apply"),
        (ONE + b'"deadline": "2020-01-01T00:00:00Z"}', "expired", "2020"),
        (ONE + b'"listings": []}', "unsupported", "`listings` does not apply"),
        (ONE + b'"within": {"radius_m": 5}}', "invalid_field", "Give one of"),
        (b'{"id": "r", "needs": ["park"], "algorithm": "lancet"}', "unsupported", "exensteiner"),
        (ONE + b'"algorithm": "dpbf", "budget": 0}', "over_budget", "up to 2000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_request_gets_its_own_error_and_harms_no_other(engine, raw, code, cause):
    before = ask(engine)
    reply = json.loads(engine.answer(raw))
    assert (reply["id"], reply["status"], reply["error"]["code"]) == ("r", "error", code)
    assert cause in reply["error"]["message"]
    assert ask(engine) == before


@pytest.mark.parametrize("raw", [b"", b"[]", b"null", b'{"id": {}, "needs": ["zoo"]}'])
def test_an_error_with_no_id_to_give_has_a_null_one(engine, raw):
    reply = json.loads(engine.answer(raw))
    assert (reply["id"], reply["status"]) == (None, "error")


def test_case_spaces_and_a_byte_order_mark_do_not_matter(engine):
    loose = (
        '\ufeff {"ID": "r", " Needs": [" LIBRARY ", "tennis_court"], "Kind": "Area ", '
        '"algorithm": " ImprovAPP", "include": ["Graph"]}\r\n'
    )
    found = json.loads(engine.answer(loose.encode()))["results"][0]
    tidy = ask(engine, ["library", "Tennis Court"], algorithm="improvapp", include=["graph"])
    assert found["segments"] == tidy["results"][0]["segments"]


def test_a_place_beside_the_middle_of_a_long_street_is_in_the_city(engine):
    locator, middle = engine.live.locator, position(0, 0.5)
    assert locator.snap(middle["lat"], middle["lon"], 40).item() >= 0
    assert locator.snap(middle["lat"] - 0.001, middle["lon"], 40).item() == -1


def test_a_fault_of_ours_is_an_error_reply_too(engine, monkeypatch, caplog):
    monkeypatch.setattr(engine.cache, "problem", None)
    assert ask(engine)["error"]["code"] == "internal_error"
    assert caplog.records[0].request_id == "r"


def test_a_null_is_a_field_that_is_not_set_and_attributes_stay_as_sent(engine):
    listing = position(1, 1) | {"id": 1, "address": None, "attributes": {"Rent": None}}
    reply = ask(engine, kind="homes", algorithm=None, include=None, listings=[listing])
    assert reply["results"][0]["home"] == {"id": 1, "address": "", "attributes": {"Rent": None}}
