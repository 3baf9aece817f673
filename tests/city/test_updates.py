import itertools
import json
from datetime import UTC, datetime

import msgspec
import pytest

from homegrove.city.ledger import Ledger
from homegrove.city.updates import Gazetteer
from homegrove.messages.traffic import Observation, decode_update
from homegrove.messages.updates import UpdateError
from tests.town import position

WHEN = '"observed_at": "2026-05-02T13:15:00Z"'


@pytest.fixture
def observe(town):
    gazetteer = Gazetteer(town)
    return lambda text: gazetteer.observe(decode_update(text.encode()))


def test_a_position_means_its_nearest_junction(observe):
    at = position(3, 4)
    at["lat"] += 0.0003
    assert observe(f'\ufeff{{"at": {json.dumps(at)}, "count": 5, {WHEN}}}').junction == "3-4"


@pytest.mark.parametrize(
    ("fields", "code", "cause"),
    [
        ('"junction": "1-1", "count": NaN', "invalid_count", "not finite"),
        ('"junction": "1-1", "count": 1e999', "invalid_count", "out of range"),
        ('"junction": "1-1", "count": 1e300', "invalid_count", "from 0 to"),
        ('"junction": "1-1", "count": "many"', "invalid_count", "Expected"),
        ('"junction": "1-1"', "invalid_update", "Give `count`"),
        ('"junction": "1-1", "closed": true', "invalid_update", "Give `count`"),
        ('"junction": "1-1", "segment": "0-0/0-1", "count": 1', "invalid_update", "Give `count`"),
        ('"junction": "1-1", "cuont": 1', "invalid_update", "cuont"),
        ('"at": {"lat": 25.004, "lon": 60.004}, "count": 1', "outside_city", "swapped"),
        ('"at": {"lat": 420.004, "lon": 25.004}, "count": 1', "outside_city", "any street"),
        (
            '"junction": "1-1", "count": 1, "expires_at": "2026-06-01T00:00:00"',
            "invalid_update",
            "timezone",
        ),
    ],
)
def test_a_bad_update_names_its_cause(observe, fields, code, cause):
    with pytest.raises(UpdateError, match=cause) as raised:
        observe(f"{{{fields}, {WHEN}}}")
    assert raised.value.code == code


def test_every_order_of_arrival_leaves_the_same_observation(observe):
    updates = [
        '{"junction": "1-1", "count": 9, "observed_at": "2026-05-02T14:00:00+02:00"}',
        '{"junction": "1-1", "count": 1, "observed_at": "2026-05-02T09:15:00-04:00"}',
        f'{{"junction": "1-1", "count": 2, {WHEN}, "expires_at": "2026-05-03T00:00:00Z"}}',
        f'{{"junction": "1-1", "count": 2, {WHEN}}}',
    ]
    for order in itertools.permutations(updates):
        ledger = Ledger()
        for update in order * 2:
            ledger.record(observe(update))
        assert list(ledger) == [observe(updates[3])]


def test_an_expired_observation_still_beats_an_older_one():
    ledger, ends = Ledger(), datetime(2026, 3, 1, tzinfo=UTC)
    ledger.record(
        Observation(junction="a", observed_at=datetime(2026, 2, 1, tzinfo=UTC), expires_at=ends)
    )
    assert ledger.due(ends.timestamp() - 1) == []
    (expiry,) = ledger.due(ends.timestamp())
    assert ledger.record(expiry)
    assert ledger.due() == []
    assert not ledger.record(
        Observation(junction="a", observed_at=datetime(2026, 1, 1, tzinfo=UTC))
    )


def test_state_records_of_format_1_still_read():
    stored = b"""{"junction":"7","count":12.5,"observed_at":"2026-05-02T09:15:00-04:00"}
    {"segment":"9","closed":true,"observed_at":"2026-05-02T13:15:00Z",
     "expires_at":"2026-05-09T00:00:00Z","expired":true}"""
    count, closure = msgspec.json.Decoder(Observation).decode_lines(stored)
    assert (count.key, count.count, count.expired) == ("junction:7", 12.5, False)
    assert (closure.key, closure.closed, closure.expired) == ("segment:9", True, True)


def test_many_expiries_come_due_some_at_a_time_and_each_once():
    ledger, ends = Ledger(), datetime(2026, 3, 1, tzinfo=UTC)
    for number in range(1_200):
        ledger.record(Observation(junction=str(number), observed_at=ends, expires_at=ends))
    rounds = []
    while due := ledger.due():
        assert all(map(ledger.record, due))
        rounds.append(len(due))
    assert rounds == [500, 500, 200]
