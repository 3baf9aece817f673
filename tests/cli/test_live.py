"""Live listings and watches from the client and the commands, with a real worker."""

import csv
import io
import json
import signal
from datetime import UTC, datetime

import pytest

from homegrove.cli.processes import child, homegrove
from homegrove.search import Request, SearchError
from homegrove.stream import ListingUpdate
from tests.cluster import Cluster, eventually
from tests.town import position

HEADER = "id,lat,lon,tag\n"


@pytest.fixture(scope="module")
def cluster(embedded, town_file, tmp_path_factory):
    with Cluster(embedded, town_file, tmp_path_factory.mktemp("live")) as running:
        running.start("worker")
        running.flags = "--broker", embedded, "--prefix", running.topics.prefix
        yield running


@pytest.fixture(scope="module")
def client(cluster):
    return cluster.client()


@pytest.fixture
def run(run, cluster, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    return lambda *arguments: run(*arguments, *cluster.flags)


def listing(name, lat=None, **attributes):
    place = position(2, 3) | ({"lat": lat} if lat else {})
    return ListingUpdate(name, **place, attributes=attributes, updated_at=datetime.now(UTC))


def rows(tag, names):
    return "".join(f"{name},60.002,25.006,{tag}\n" for name in names)


def expect_live(client, tag, ids):
    def live():
        reply = client.search(["park"], kind="homes", source="listings", limit=100)
        return {r.home.id for r in reply.results if r.home.attributes.get("tag") == tag}

    eventually(lambda: live() == set(ids))


def told(matches):
    match = matches.poll(30)
    return match.change, match.result.home.id


def test_the_client_learns_which_listings_were_refused(client):
    sent = listing("far", lat=10), listing(81, tag="c"), listing("")
    refused = client.publish_listings(iter(sent))
    assert [(one.index, one.id, one.code) for one in refused] == [
        (0, "far", "outside_city"),
        (2, "", "invalid_listing"),
    ]
    expect_live(client, "c", [81])


def test_a_follower_misses_nothing_and_passes_over_repeats_even_after_a_restart(cluster, client):
    with pytest.raises(SearchError, match="Did you mean 'park'"):
        client.save_watch(Request(needs=["parc"]))
    watch = client.save_watch(Request(needs=["park"], filter={"tag": "f"}))
    client.publish_listings([listing("f1", tag="f")])
    with client.follow_watch(watch) as matches:
        assert told(matches) == ("new", "f1")
        after = matches.position
    record = cluster.reader(cluster.topics.matches).find(watch=watch)[0]
    cluster.send(record.topic, record.value, key=record.key, partition=record.partition).get(30)
    client.publish_listings([listing("f1", tag="f", rent=5), listing("f1", tag="other")])
    with client.follow_watch(watch, after=after) as matches:
        assert [told(matches), told(matches)] == [("changed", "f1"), ("gone", "f1")]
        assert (matches.poll(0), matches.is_over) == (None, False)
        client.remove_watch(watch)
        assert (list(matches), matches.is_over) == ([], True)
    with pytest.raises(SearchError, match="no watch"):
        client.follow_watch(watch)


def test_a_full_export_removes_only_what_its_own_portal_no_longer_has(run, client, tmp_path):
    def feed(text, *flags):
        (tmp_path / "all.csv").write_text(HEADER + text)
        return run("feed", "--listings", tmp_path / "all.csv", "--remove-missing", *flags)

    assert feed(rows("x", "1"))[0] == 2
    assert feed(rows("x", "12345"), "--portal=a")[0] == feed(rows("x", "1"), "--portal=ab")[0] == 0
    for text, cause in (
        (rows("x", "1234")[:-1], "cut short"),
        (
            rows("x", "12"),
            "lacks 3 of 5 live listings. If it is whole, give --max-removed-percent 60",
        ),
        (rows("x", ["1", "2", "3", "4", ""]), "line 6 names no listing"),
        ("1,9,9,x\n2,9,9,x\n3,9,9,x\n4,9,9,x\n", "Every listing"),
    ):
        status, _, errors = feed(text, "--portal=a")
        assert (status, cause in errors) == (1, True), errors
    _, output, errors = feed(rows("x", "12") + "3,north,25,x\n4,9,9,x\n", "--portal=a")
    assert output == "Listings accepted: 2. Refused: 2. Removed as missing: 1.\n"
    assert "line 4: 'north'" in errors and "line 5: (9.0, 9.0)" in errors
    expect_live(client, "x", ["a:1", "a:2", "a:3", "a:4", "ab:1"])


def test_a_listing_comes_back_with_its_old_time_and_a_newer_one_is_not_removed(
    run, client, tmp_path
):
    def feed(names, as_of):
        dated = rows("y,2026-01-01", names)
        (path := tmp_path / "all.csv").write_text(f"{HEADER.strip()},updated_at\n{dated}")
        flags = "--portal=y", "--remove-missing", f"--as-of=2026-02-{as_of}T00:00Z"
        assert run("feed", "--listings", path, *flags)[0] == 0

    feed("12", "01")
    client.publish_listings([listing("y:newer", tag="y")])
    feed("1", "02")
    expect_live(client, "y", ["y:1", "y:newer"])
    feed("12", "03")
    expect_live(client, "y", ["y:1", "y:2", "y:newer"])


def test_feed_names_the_rows_that_changed_nothing(run, client, tmp_path):
    (path := tmp_path / "old.csv").write_text(HEADER + rows("z", ["z1", "z2"]))
    assert client.send_listings([listing("z2", tag="z")]).outcomes == ["applied"]
    run("feed", "--listings", path, "--as-of=2026-02-01T00:00Z")
    _, output, errors = run("feed", "--listings", path, "--as-of=2026-02-01T00:00Z")
    assert "stored already: 1. Accepted, but older than what is stored: 1.\n" in output
    assert "line 3: A newer version of the listing is stored" in errors


def test_search_ranks_the_live_listings_whatever_attributes_each_has(run, client):
    client.publish_listings(
        [listing("s1", tag="s", rent=9), listing("s2", pets="\x1b[2J", tag="s")]
    )
    expect_live(client, "s", ["s1", "s2"])
    search = "search", "park", "--source=listings", "--where=tag=s"
    output = run(*search)[1]
    assert "Listing s1; tag s; rent 9\n" in output and "\x1b" not in output
    table = list(csv.DictReader(io.StringIO(run(*search, "--csv=-")[1])))
    assert [(row["id"], row["tag"], row["rent"]) for row in table] == [
        ("s1", "s", "9"),
        ("s2", "s", ""),
    ]


def test_a_named_watch_is_kept_and_read_on_where_it_was_left(run, client, tmp_path):
    assert run("watch", "park<60min", "--where=tag=w", "--id=mine", "--count=0")[0] == 0
    client.publish_listings([listing("w1", tag="w"), listing("w2", tag="w")])
    follow = "watch", "--id=mine", "--count=1", "--resume", tmp_path / "place"
    assert run(*follow)[1].startswith("New: ")
    assert json.loads(run(*follow, "--json")[1])["result"]["home"]["id"] == "w2"
    assert run(*follow, "--max-walk-m=0")[0] == run("watch")[0] == 2
    assert [run("watch", "--id=mine", "--remove")[0] for _ in range(2)] == [0, 1]


def test_a_watch_with_no_name_ends_with_its_command(cluster, client, tmp_path):
    with child(homegrove("watch", "zoo", *cluster.flags), tmp_path / "watch.log") as watching:
        watching.wait_until(lambda: "Ctrl-C" in watching.log.read_text())
        client.publish_listings([listing("z1")])
        watching.wait_until(lambda: "Listing z1" in watching.log.read_text())
    name = watching.log.read_text().split()[2].rstrip(".")
    assert watching.process.returncode == 0
    cluster.reader(cluster.topics.watches_state).find(id=name, removed=True)
