"""What was written against a release, or stored with it, still works."""

import json
import subprocess
import sys

import msgspec
import numpy as np
import pytest

from homegrove.city import load_city, save_city
from homegrove.search import Engine, Request
from homegrove_ingest.recipe.load import load_recipe
from tests.cluster import Cluster, metric
from tests.released.record import HERE, ROOT
from tests.released.surface import Surface, survey


@pytest.fixture(scope="module", params=sorted((HERE / "releases").iterdir()), ids=lambda p: p.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def today(embedded, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("surface")
    return survey(ROOT, embedded, built(HERE / "town", scratch), scratch)[0]


def built(town, folder):
    command = [sys.executable, "-m", "homegrove_ingest", "build", town / "recipe.toml"]
    subprocess.run([*command, "-o", folder / "town.city"], check=True, capture_output=True)
    return folder / "town.city"


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def form(value, path=""):
    """Every field of some JSON with its type."""
    if isinstance(value, dict):
        return {fact for key, part in value.items() for fact in form(part, f"{path}.{key}")}
    if isinstance(value, list):
        return {(path, "list")}.union(*(form(part, f"{path}[]") for part in value))
    return {(path, type(value).__name__)}


def assert_holds(now, then, path="city"):
    """Every value of a file's own MessagePack is in the loaded city."""
    if isinstance(now, np.ndarray):
        dtype, shape, data = then
        np.testing.assert_array_equal(now, np.frombuffer(data, dtype).reshape(shape), path)
    elif isinstance(now, msgspec.Struct):
        for name in then.keys() - {"digest"}:
            assert_holds(getattr(now, name), then[name], f"{path}.{name}")
    else:
        assert now == then, path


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


def test_its_requests_get_every_field_of_their_replies(release):
    engine = Engine(load_city(release / "town.city"))
    pairs = zip(lines(release / "requests.jsonl"), lines(release / "replies.jsonl"), strict=True)
    for request, then in pairs:
        now = json.loads(engine.answer(json.dumps(request).encode()))
        assert now.get("error", {}).get("code") == then.get("error", {}).get("code"), request
        assert form(then) - form(now) == set(), request


def test_a_worker_takes_up_its_state_records(release, embedded, tmp_path):
    records, city = lines(release / "state.jsonl"), load_city(release / "town.city")
    with Cluster(embedded, release / "town.city", tmp_path) as cluster:
        cluster.make_topics()
        for record in records:
            key, value = record["key"].encode(), record["value"].encode()
            cluster.send(cluster.topics.traffic_state, value, key=key).get(10)
        worker, client = cluster.start("worker"), cluster.client()

        def at(name):
            junction = city.junctions.ids.index(name)
            return {"lat": city.junctions.lat[junction], "lon": city.junctions.lon[junction]}

        def best(*names):
            fields = {"needs": list(map(at, names)), "include": ["graph"], "lambda": 1}
            return client.ask(msgspec.json.decode(json.dumps(fields), type=Request)).results[0]

        assert metric(worker, "homegrove_traffic_version") == len(records)
        assert (best("2-2").quiet.traffic, best("1-3").quiet.traffic) == (22_841, 90)
        assert best("0-0").quiet.traffic == city.junctions.traffic[city.junctions.ids.index("0-0")]
        assert "r11" not in best("1-1", "1-2").segment_ids
        assert set(best("0-0", "1-0").segment_ids) == {"c00"}
