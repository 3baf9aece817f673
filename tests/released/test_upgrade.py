"""A rolling upgrade on Apache Kafka: a release's own servers beside today's, on the same topics.

The order of an upgrade is all workers, then gateways, then clients and city files. So a field that
the release does not know is sent only once its servers have stopped.
"""

import json
from functools import partial

import pytest
import requests

from homegrove.cli.processes import is_ready
from tests.cluster import Cluster, eventually, metric
from tests.market import homes_in, whole_search
from tests.released.checkout import check_out, is_in_git, source_path
from tests.released.kept import HERE, holds
from tests.town import position
from tests.web.conftest import TOKEN
from tests.web.watching import Stream, listing, publish, save
from tests.worker.watching import Desk

RELEASE = "261ef91"

# Each case is searched for and watched, on the release's town. Some of the flats must pass it:
# they stand at `PLACES`, and have a `rent` of 900 or 1,500.
KNOWN_TO_BOTH = {
    "everything": {"needs": ["park"]},
    "filter": {"needs": [{"kind": "school", "max_min": 60}], "filter": {"rent": {"max": 1000}}},
    "costly": {"needs": ["park"], "confidence": 0.5},
    "commute": {
        "needs": [{"address": "35 North Way", "by": "transit", "max_min": 90}],
        "rank_by": "trips",
        "travel": {"arrive_by": "08:30"},
        "max_noise_db": 100,
        "within": {"near": position(3, 2), "radius_m": 300},
    },
}
NEW_SINCE_THE_RELEASE = {
    # A new field of a search gets a case here.
}
PLACES = [position(3, 2), {"address": "45 Mill Lane"}]

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not is_in_git(RELEASE), reason=f"this clone has no commit {RELEASE}"),
]


class Users:
    """They do one of everything through each gateway, and remember all that was confirmed."""

    def __init__(self, cluster):
        self.desk = Desk(cluster)
        self._listings = cluster.reader(cluster.topics.listings_state)
        self._state = cluster.reader(cluster.topics.watches_state)
        self._turn = 0
        self._counts, self._rents, self._stored_searches = {}, {}, {}
        self._heard_by = {}
        """By new flat, the watches for everything that were in force."""

    def use(self, workers, gateways, cases):
        for gateway in gateways:
            self._turn += 1
            self._send_a_count(gateway)
            self._change_listings(gateway)
        # Any worker may answer a search, so each must have read all of that.
        for worker in workers:
            eventually(partial(self._has_caught_up, worker))
        for gateway in gateways:
            self._check_counts_and_listings(gateway)
        self.desk.wait_until_watches_agree_with_searches()
        for gateway in gateways:
            self._save_watches(gateway, cases)
        self.desk.save({f"{name}-{self._turn}": search for name, search in cases.items()})
        self._check_stored_searches()

    def check_that_each_new_flat_was_told(self, gateway):
        for flat, watches in self._heard_by.items():
            assert [one for one in watches if ("new", flat) not in self.desk.told(one)] == []
        assert all(self.desk.known.values())
        first = next(iter(self.desk.searches))
        with Stream(gateway, first) as stream:
            unheard = set(self.desk.told(first))
            while unheard:
                unheard -= set(stream.changes(1))

    def _send_a_count(self, gateway):
        row, column = divmod(self._turn, 5)
        self._counts[row, column] = count = 1000 + self._turn
        update = {"junction": f"{row}-{column}", "count": count}
        response = requests.post(
            f"{gateway.url}/v1/traffic",
            json=update | {"observed_at": "2026-05-02T13:15:00Z"},
            headers={"Authorization": f"Bearer {TOKEN}"},
            timeout=90,
        )
        assert response.status_code == 202, response.text

    def _change_listings(self, gateway):
        """Add a flat at each place. Of those of the turn before, raise a rent and remove one."""
        new, last = ([f"{turn}{flat}" for flat in "ab"] for turn in (self._turn, self._turn - 1))
        sent = [_flat(name, place, 900) for name, place in zip(new, PLACES, strict=True)]
        self._rents |= dict.fromkeys(new, 900)
        if last[0] in self._rents:
            sent += [_flat(last[0], PLACES[0], 1500), listing(last[1]) | {"removed": True}]
            self._rents[last[0]] = 1500
            del self._rents[last[1]]
        assert publish(gateway, sent).json()["accepted"] == len(sent)
        everything, searches = KNOWN_TO_BOTH["everything"], self.desk.searches
        self._heard_by |= {flat: [w for w in searches if searches[w] == everything] for flat in new}

    def _has_caught_up(self, worker):
        self._listings.find(id=f"{self._turn}b")
        while self._listings.poll():
            pass
        listings = self._listings.records[-1].offset + 1
        has_traffic = metric(worker, "homegrove_traffic_version") >= len(self._counts)
        return has_traffic and metric(worker, "homegrove_listings_version") >= listings

    def _check_counts_and_listings(self, gateway):
        for (row, column), count in self._counts.items():
            reply = _search(gateway, {"needs": [position(2 * row, 2 * column)], "lambda": 1})
            assert reply["results"][0]["quiet"]["traffic"] == count
        homes = homes_in(_search(gateway, whole_search(KNOWN_TO_BOTH["everything"])))
        assert {name: home["attributes"]["rent"] for name, home in homes.items()} == self._rents

    def _save_watches(self, gateway, cases):
        for search in cases.values():
            response = save(gateway, {"search": search})
            assert response.status_code == 201, response.text
            name = response.json()["id"]
            self.desk.searches[name] = search
            self.desk.known[name] = homes_in(_search(gateway, whole_search(search)))

    def _check_stored_searches(self):
        """Every record of a watch, whoever wrote it, has the search as it was first stored."""
        for name in self.desk.searches:
            self._stored_searches.setdefault(name, self._state.find(id=name)[1]["search"])
            assert self._stored_searches[name].keys() >= self.desk.searches[name].keys()
        while self._state.poll():
            pass
        for record in self._state.records:
            if first := self._stored_searches.get(record.key.decode().removeprefix("watch:")):
                assert holds(json.loads(record.value).get("search"), first), record


def _flat(name, place, rent):
    return listing(name, rent=rent) | {"lat": None, "lon": None} | place


def _search(gateway, request):
    response = requests.post(f"{gateway.url}/v1/search", json=request, timeout=90)
    assert response.status_code == 200, response.text
    return response.json()


def complaints(server):
    """A trouble is logged as an error, and a crash is no JSON."""
    lines = server.log.read_text().splitlines()
    calm = ("debug", "info", "warning")
    return [one for one in lines if not one.startswith("{") or json.loads(one)["level"] not in calm]


def wait_until_they_share_the_watches(workers, users):
    def is_shared():
        held = [metric(worker, "homegrove_watches_held") for worker in workers]
        return all(held) and sum(held) == len(users.desk.searches)

    eventually(is_shared, seconds=60)


def stop(server):
    assert not metric(server, "homegrove_trouble")
    server.process.terminate()


def test_a_release_runs_beside_today_and_hands_over_without_loss(kafka, tmp_path):
    old, new = source_path(check_out(RELEASE)), {}
    with Cluster(kafka.address, HERE / "releases" / RELEASE / "town.city", tmp_path) as cluster:

        def start_gateway(code, **options):
            env = code | {"HOMEGROVE_TRAFFIC_TOKEN": TOKEN}
            return cluster.start("gateway", "--timeout-s", 60, env=env, **options)

        old_worker, old_gateway = cluster.start("worker", env=old), start_gateway(old)
        users = Users(cluster)
        users.use([old_worker], [old_gateway], KNOWN_TO_BOTH)
        # Between them, these keys fall in every partition.
        users.desk.save({f"spare-{letter}": KNOWN_TO_BOTH["filter"] for letter in "abci"})

        gateway, worker = start_gateway(new, wait=False), cluster.start("worker", env=new)
        gateway.wait_until(lambda: is_ready(gateway.port))
        wait_until_they_share_the_watches([old_worker, worker], users)
        users.use([old_worker, worker], [old_gateway, gateway], KNOWN_TO_BOTH)

        # Only one worker at a time checks traffic and listings, so today's gets its turn. Then
        # the release starts again on all that today's has written, as in a rollback.
        stop(old_worker)
        users.use([worker], [old_gateway], KNOWN_TO_BOTH)
        restarted = cluster.start("worker", env=old)
        wait_until_they_share_the_watches([restarted, worker], users)
        users.use([restarted, worker], [old_gateway, gateway], KNOWN_TO_BOTH)
        users.check_that_each_new_flat_was_told(old_gateway)
        for counter in "homegrove_requests_total", "homegrove_matches_total":
            assert metric(restarted, counter) and metric(worker, counter)

        stop(restarted)
        stop(old_gateway)
        users.use([worker], [gateway], KNOWN_TO_BOTH)
        assert [one.process.wait(60) for one in (old_worker, restarted, old_gateway)] == [0, 0, 0]
        users.use([worker], [gateway], KNOWN_TO_BOTH | NEW_SINCE_THE_RELEASE)
        users.use([worker], [gateway], {})
        users.check_that_each_new_flat_was_told(gateway)

        for server in old_worker, restarted, old_gateway, worker, gateway:
            assert complaints(server) == [], server.log
        dead_letters = cluster.reader(cluster.topics.dead_letters)
        assert not any(dead_letters.poll() for _ in range(5))
