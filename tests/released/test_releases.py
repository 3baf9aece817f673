"""What was written against a release, or stored with it, still works."""

import json
import subprocess
import sys

import msgspec
import numpy as np
import pytest

from homegrove.city import load_city, save_city
from homegrove.messages.listing import decode_stored_listing
from homegrove.messages.traffic import decode_observation
from homegrove.messages.watch import Match, decode_watch_record
from homegrove.search import Engine
from homegrove_ingest.recipe.load import load_recipe
from tests.released.checkout import ROOT
from tests.released.kept import HERE, RELEASES, assert_same_form, holds, read_lines
from tests.released.state import records_of
from tests.released.surface import Surface, survey

DECODERS = {
    "traffic-state": decode_observation,
    "listings-state": decode_stored_listing,
    "watches-state": decode_watch_record,
    "matches": msgspec.json.Decoder(Match).decode,
}


@pytest.fixture(scope="module", params=RELEASES, ids=lambda p: p.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def today(embedded, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("surface")
    return survey(ROOT, embedded, built(HERE / "town", scratch), scratch)


def built(town, folder):
    command = [sys.executable, "-m", "homegrove_ingest", "build", town / "recipe.toml"]
    subprocess.run([*command, "-o", folder / "town.city"], check=True, capture_output=True)
    return folder / "town.city"


def assert_holds(now, then, path="city"):
    """Every value of a file's own MessagePack is in the loaded city."""
    if isinstance(now, np.ndarray):
        dtype, shape, data = then
        np.testing.assert_array_equal(now, np.frombuffer(data, dtype).reshape(shape), path)
    elif isinstance(now, msgspec.Struct):
        for name in then.keys() - {"digest"}:
            assert_holds(getattr(now, name), then[name], f"{path}.{name}")
    elif isinstance(now, dict):
        assert now.keys() == then.keys(), path
        for name in then:
            assert_holds(now[name], then[name], f"{path}.{name}")
    else:
        assert now == then, path


def addresses(city):
    table = city.addresses
    points = zip(table.number, table.street, strict=True)
    return {(table.numbers[number], table.streets[street]) for number, street in points}


def runs(timetable):
    return {
        (name, day.date, timetable.patterns.line[pattern], start)
        for name, day in timetable.days.items()
        for pattern, start in zip(day.pattern, day.start, strict=True)
    }


def test_every_name_flag_variable_route_topic_metric_and_field_is_still_there(release, today):
    assert Surface.load(release / "surface.json").broken_by(today) == []


def test_the_guard_notices_what_is_gone_and_what_is_newly_required():
    before = Surface({"flag --a", "flag --b"}, {"run": ["--a"]})
    after = Surface({"flag --b", "flag --c"}, {"run": ["--b"], "new": ["--c"]})
    assert before.broken_by(after) == ["gone: flag --a", "now required by run: --b"]


def test_its_city_file_opens_whole_and_saves_again(release, tmp_path):
    stored = msgspec.msgpack.decode((release / "town.city").read_bytes()[52:])
    assert_holds(load_city(release / "town.city"), stored)
    save_city(load_city(release / "town.city"), tmp_path / "again.city")
    assert_holds(load_city(tmp_path / "again.city"), stored)


def test_its_recipes_still_read_and_build_the_same_town(release, tmp_path):
    assert load_recipe(str(release / "toronto.toml")).name == "toronto"
    assert {load_recipe(str(one)).name for one in release.glob("town/*.toml")} == {"town"}
    then, now = load_city(release / "town.city"), load_city(built(release / "town", tmp_path))
    assert set(now.segments.ids) == set(then.segments.ids)
    assert (now.facilities.kind, now.facilities.name) == (
        then.facilities.kind,
        then.facilities.name,
    )
    assert (now.homes.ids, now.homes.attributes) == (then.homes.ids, then.homes.attributes)
    assert (now.aliases, now.attribution) == (then.aliases, then.attribution)
    counted = now.junctions.ids.index("2-2"), then.junctions.ids.index("2-2")
    assert now.junctions.traffic[counted[0]] == then.junctions.traffic[counted[1]]
    if then.addresses:
        assert addresses(now) == addresses(then)
    if then.timetable:
        assert runs(now.timetable) == runs(then.timetable)


def test_its_requests_get_every_field_of_their_replies(release):
    engine = Engine(load_city(release / "town.city"))
    requests, replies = (read_lines(release / f"{name}.jsonl") for name in ("requests", "replies"))
    for request, then in zip(requests, replies, strict=True):
        assert_same_form(json.loads(engine.answer(json.dumps(request).encode())), then, request)


def test_its_records_are_read_whole_under_the_same_keys(release):
    for record in records_of(release):
        for stored in filter(None, (record["value"], record["headers"].get("replaced"))):
            entry = DECODERS[record["topic"]](stored.encode())
            assert holds(json.loads(msgspec.json.encode(entry)), json.loads(stored)), record
            assert record["key"] == (str(entry.watch) if isinstance(entry, Match) else entry.key)


def test_the_guard_notices_a_value_that_is_lost_but_not_one_that_is_added():
    assert holds({"a": [{"b": 1, "c": 2}], "d": 3}, {"a": [{"b": 1}]})
    for now in {}, {"a": None}, {"a": []}, {"a": [{}]}, {"a": [{"b": 2}]}:
        assert not holds(now, {"a": [{"b": 1}]})
