"""Today's servers and page take up what a release left in Kafka and in people's browsers."""

import json
from urllib.parse import parse_qsl

import msgspec
import pytest
from playwright.sync_api import expect

from homegrove.city import load_city
from homegrove.search import Request
from tests.cluster import Cluster, eventually, metric
from tests.released.calls import make_calls, start_servers
from tests.released.kept import RELEASES, assert_same_form, holds, read_lines, releases_with
from tests.released.messages import LATER
from tests.released.page import follow_link
from tests.released.state import newest, records_of, restore
from tests.web.page.visitor import WIDE, chromium, visit
from tests.web.watching import Stream
from tests.worker.watching import Desk

pytestmark = pytest.mark.slow


def each_of(releases):
    ids = [release.name for release in releases]
    return pytest.mark.parametrize("restored", releases, ids=ids, indirect=True, scope="module")


@pytest.fixture(scope="module")
def restored(request, embedded, tmp_path_factory):
    """Today's servers on a release's city and records. Its tests leave them as they were."""
    release = request.param
    with Cluster(embedded, release / "town.city", tmp_path_factory.mktemp("restored")) as cluster:
        restore(release, cluster)
        cluster.release = release
        cluster.worker, cluster.gateway = start_servers(cluster)
        yield cluster
        assert not metric(cluster.worker, "homegrove_trouble")
        assert not metric(cluster.gateway, "homegrove_trouble")


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def in_force(release, topic):
    entries = newest(release, topic).values()
    return [
        one for one in entries if "id" in one and not (one.get("removed") or one.get("expired"))
    ]


def page_of(release):
    return json.loads((release / "page.json").read_text())


@each_of(RELEASES)
def test_its_traffic_is_in_force(restored):
    junctions, client = load_city(restored.city_file).junctions, restored.client()

    def at(name):
        junction = junctions.ids.index(name)
        return {"lat": junctions.lat[junction], "lon": junctions.lon[junction]}

    def best(*names):
        fields = {"needs": list(map(at, names)), "include": ["graph"], "lambda": 1}
        return client.ask(msgspec.json.decode(json.dumps(fields), type=Request)).results[0]

    records = records_of(restored.release, "traffic-state")
    assert metric(restored.worker, "homegrove_traffic_version") == len(records)
    assert (best("2-2").quiet.traffic, best("1-3").quiet.traffic) == (22_841, 90)
    assert best("0-0").quiet.traffic == junctions.traffic[junctions.ids.index("0-0")]
    assert "r11" not in best("1-1", "1-2").segment_ids
    assert set(best("0-0", "1-0").segment_ids) == {"c00"}


@each_of(releases_with("calls.jsonl"))
def test_its_listings_are_found_and_those_that_it_removed_are_not(restored):
    (reply,) = Desk(restored).search({"needs": ["park"]})
    found = {one["home"]["id"]: one["home"]["attributes"] for one in reply["results"]}
    stored = in_force(restored.release, "listings-state")
    assert found == {one["id"]: one["attributes"] for one in stored}


@each_of(releases_with("calls.jsonl"))
def test_its_watches_go_on_from_their_bookmarks(restored):
    desk, release = Desk(restored), restored.release
    watches = [one["id"] for one in in_force(release, "watches-state")]
    old = [json.loads(record["value"]) for record in records_of(release, "matches")]
    assert desk.publish(LATER["fails"], LATER["passes"]) == ["ok", "ok"]
    assert desk.publish(*({"id": one["id"], "removed": True} for one in LATER.values()))
    later = [(change, LATER["passes"]["id"]) for change in ("new", "gone")]
    for watch in watches:
        told = [
            (one["change"], one["result"]["home"]["id"]) for one in old if one["watch"] == watch
        ]
        eventually(lambda watch=watch: later[-1] in desk.told(watch))
        assert desk.told(watch) == told + later
        if str(watch).startswith("web-"):
            with Stream(restored.gateway, watch) as stream:
                assert stream.changes(len(told + later)) == told + later
    assert {one["watch"] for one in desk.matches.values()} == set(watches)
    assert metric(restored.worker, "homegrove_watches") == len(watches)


@each_of(releases_with("page.json"))
def test_its_links_open_the_same_search_and_view(restored, browser):
    with visit(browser, restored.gateway.url, WIDE) as visitor:
        for then in page_of(restored.release)["links"]:
            now = follow_link(visitor, then["link"])
            assert holds(now["search"], then["search"]), (now, then)
            assert set(parse_qsl(then["link"][1:])) <= set(parse_qsl(now["link"][1:]))


@each_of(releases_with("page.json"))
def test_the_page_shows_the_list_the_shortlist_and_the_search_that_it_kept(restored, browser):
    storage = page_of(restored.release)["storage"]
    kept = {key.rpartition("/")[2]: json.loads(value) for key, value in storage.items()}
    with visit(browser, restored.gateway.url, WIDE) as visitor:
        page, rows = visitor.page, kept["sheet"]["rows"]
        page.add_init_script(f"Object.assign(localStorage, {json.dumps(storage)})")
        visitor.go("?need=park&mode=sheet")
        expect(visitor.status).to_have_text(f"{len(rows)} of your {len(rows)} ranked")
        rents = {str(row["attributes"]["Rent"]) for row in rows}
        assert {row["Rent"] for row in visitor.export()} == rents

        visitor.button(f"Compare {len(kept['shortlist'])}").click()
        labels = [place["label"] for place in kept["shortlist"]]
        expect(page.get_by_role("table").locator("thead .name")).to_have_text(labels)
        page.keyboard.press("Escape")

        # Of its two matches, one was marked as seen.
        expect(page.locator("#saved strong")).to_have_text("Saved search: 1 new")
        visitor.button("Open").click()
        expect(page.locator("#save")).to_have_text("Saved")


@pytest.mark.parametrize("release", releases_with("calls.jsonl"), ids=lambda path: path.name)
def test_its_calls_get_their_status_and_every_field_of_their_replies(release, embedded, tmp_path):
    recorded = read_lines(release / "calls.jsonl")
    with Cluster(embedded, release / "town.city", tmp_path) as cluster:
        _, gateway = start_servers(cluster)
        calls = make_calls(cluster, gateway, [(one["to"], one["body"]) for one in recorded])
        for now, then in zip(calls, recorded, strict=True):
            assert now["status"] == then["status"], now
            assert_same_form(now["reply"], then["reply"], then)
