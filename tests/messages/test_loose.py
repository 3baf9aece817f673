"""Messages as Jackson writes them for Spring: every unset field null, and times as numbers."""

import json
import math
from datetime import UTC, datetime

import msgspec
import pytest

from homegrove.messages.decode import decode_request, salvage_id
from homegrove.messages.reply import SearchError
from homegrove.messages.request import Listing, Need, Range, Region, Request, Travel
from homegrove.messages.traffic import TrafficUpdate, decode_update
from homegrove.messages.updates import UpdateError

NOON = datetime(2026, 5, 2, 12, tzinfo=UTC)
NOON_S = 1_777_723_200


def unset(struct):
    return {field.encode_name: None for field in msgspec.structs.fields(struct)}


def request(**fields):
    return decode_request(json.dumps({"needs": ["zoo"]} | fields).encode())


def update(**fields):
    return decode_update(json.dumps({"junction": "a", "count": 5} | fields).encode())


def test_null_leaves_every_field_unset():
    nested = {
        "needs": [unset(Need) | {"kind": "zoo"}],
        "travel": unset(Travel),
        "within": unset(Region) | {"near": {"lat": 1, "lon": 2, "name": None}, "radius_m": 9},
        "listings": [unset(Listing) | {"id": "a"}],
        "filter": {"rent": unset(Range) | {"max": 9}},
    }
    assert request(**unset(Request) | nested) == request(
        needs=[{"kind": "zoo"}],
        within={"near": {"lat": 1, "lon": 2}, "radius_m": 9},
        listings=[{"id": "a"}],
        filter={"rent": {"max": 9}},
    )
    assert request(**{"lambda": None}).lam == 0.33
    closure = {"segment": "s", "closed": True, "observed_at": NOON}
    assert update(**unset(TrafficUpdate) | closure | {"observed_at": NOON_S}) == TrafficUpdate(
        **closure
    )


@pytest.mark.parametrize("lam", [math.nan, math.inf])
def test_a_lambda_that_json_would_carry_as_null_is_refused(lam):
    with pytest.raises(SearchError, match="lambda is a number") as raised:
        Request(needs=["zoo"], lam=lam)
    assert raised.value.code == "invalid_lambda"


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        *((Request, {name: math.nan}) for name in ("budget", "confidence", "spacing_m", "ratio")),
        (Need, {"kind": "zoo", "chance": math.nan}),
        (Range, {"max": math.nan}),
        (Range, {"min": math.inf}),
    ],
)
def test_no_other_number_is_lost_as_null(kind, fields):
    with pytest.raises(ValueError, match="must be a finite number"):
        kind(**fields)


def test_an_endless_budget_or_range_is_sent_as_one():
    endless = Request(needs=["zoo"], budget=math.inf, filter={"a": Range(min=1, max=math.inf)})
    sent = decode_request(msgspec.json.encode(endless))
    assert (sent.budget > 1e300, sent.filter) == (True, {"a": Range(min=1)})


def test_a_grid_may_be_in_capitals():
    assert decode_request(b'{"kind": "Heat", "needs": ["zoo"], "grid": "Within"}').grid == "within"


@pytest.mark.parametrize(
    ("number", "microsecond"),
    [
        ("1777723200", 0),
        ("1777723200.000000000", 0),
        ("1.7777232E9", 0),
        ("1777723200.123456000", 123_456),
        ("1777723200.999999000", 999_999),
    ],
)
def test_a_time_may_be_seconds_since_1970(number, microsecond):
    moment = NOON.replace(microsecond=microsecond)
    assert decode_request(f'{{"needs": ["zoo"], "deadline": {number}}}'.encode()).deadline == moment
    seen = decode_update(f'{{"observed_at": {number}, "expires_at": {number}}}'.encode())
    assert (seen.observed_at, seen.expires_at) == (moment, moment)


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        (NOON_S * 1000, "1777723200000 looks like milliseconds"),
        (NOON_S * 1000.0, "milliseconds"),
        (NOON_S * 10**9, "milliseconds"),
        (1e300, "milliseconds"),
        (0, "before 1973"),
        (-1, "before 1973"),
        (20260502, "before 1973"),
        (True, "got `bool`"),
        ([2026, 5, 2, 12, 0], "got `array`"),
        (str(NOON_S * 1000), "RFC3339"),
    ],
)
def test_no_other_number_passes_for_a_time(time, cause):
    with pytest.raises(SearchError, match=cause) as raised:
        request(deadline=time)
    assert raised.value.code == "invalid_field"
    assert "deadline" in raised.value.message
    for field in ("observed_at", "expires_at"):
        with pytest.raises(UpdateError, match=cause) as raised:
            update(**{"observed_at": NOON_S, field: time})
        assert raised.value.code == "invalid_update"
        assert field in raised.value.message


def test_broken_json_is_not_blamed_on_a_time_before_the_break():
    with pytest.raises(UpdateError, match="trailing comma") as raised:
        decode_update(b'{"observed_at": 1777723200,}')
    assert raised.value.code == "invalid_json"


def test_a_whole_float_is_an_integer():
    asked = request(id=7.0, limit=1.0, offset=2e1, h=4.0, listings=[{"id": 8.0}])
    numbers = asked.id, asked.limit, asked.offset, asked.h, asked.listings[0].id
    assert repr(numbers) == "(7, 1, 20, 4, 8)"
    assert repr(salvage_id(b'{"id": 7.0, "needs": 1}')) == "7"
    assert str(update(junction=1.3466894e7, observed_at=NOON_S).junction) == "13466894"
    assert str(update(segment=914766.0, observed_at=NOON_S).segment) == "914766"


@pytest.mark.parametrize("number", [1.5, 2.0**53])
def test_a_float_that_is_no_one_integer_is_refused(number):
    with pytest.raises(SearchError, match=r"\$\.id"):
        request(id=number)
    with pytest.raises(UpdateError, match=r"\$\.junction"):
        update(junction=number, observed_at=NOON_S)
