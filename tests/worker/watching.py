"""Listings and watches on real workers, and a watcher's view of them."""

import json
import time
import uuid
from collections import Counter
from datetime import UTC, datetime

from homegrove.stream import headers
from tests.cluster import eventually
from tests.market import homes_in, replay, whole_search


class Desk:
    """Sends messages and waits for the workers' word on them."""

    def __init__(self, cluster):
        self.cluster, self.topics = cluster, cluster.topics
        self._replies, self._words = cluster.reader(cluster.topics.replies), {}
        self._matches, self.matches = cluster.reader(cluster.topics.matches), {}
        self.searches, self.known, self.repeats = {}, {}, 0

    def send(self, topic, *messages, **options):
        """The reply to each."""
        asked = [uuid.uuid4().hex.encode() for _ in messages]
        for correlation, message in zip(asked, messages, strict=True):
            self.cluster.send(
                topic, message, headers=[(headers.CORRELATION, correlation)], **options
            )

        def are_answered():
            for record in self._replies.poll():
                self._words[headers.first(record.headers, headers.CORRELATION)] = record.value
            return self._words.keys() >= set(asked)

        eventually(are_answered, seconds=60)
        return [json.loads(self._words.pop(correlation)) for correlation in asked]

    def publish(self, *listings, **options):
        """Returns each one's error code, or "ok"."""
        dated = ({"updated_at": datetime.now(UTC).isoformat()} | one for one in listings)
        return list(map(outcome, self.send(self.topics.listings, *dated, **options)))

    def search(self, *searches):
        asked = (whole_search(one) | {"id": "s", "include": []} for one in searches)
        return self.send(self.topics.requests, *asked)

    def save(self, searches):
        """Save watches by name, and note what their searches find. Nothing may change meanwhile."""
        for name, search in searches.items():
            self.cluster.send(
                self.topics.watches, {"id": name, "search": search}, key=name.encode()
            )
        state = self.cluster.reader(self.topics.watches_state)
        for name, reply in zip(searches, self.search(*searches.values()), strict=True):
            state.find(id=name)
            self.known[name] = homes_in(reply)
        self.searches |= searches

    def read_matches(self):
        """Replay the new ones. A repeat has to be the same as the first."""
        while records := self._matches.poll():
            for record in records:
                match = json.loads(record.value)
                assert record.key.decode() == str(match["watch"])
                if first := self.matches.get(match["id"]):
                    assert gist(first) == gist(match), (first, match)
                    self.repeats += 1
                    continue
                self.matches[match["id"]] = match
                if match["watch"] in self.known:
                    replay(self.known[match["watch"]], match["change"], match["result"]["home"])

    def told(self, watch):
        """What a watch was told so far."""
        self.read_matches()
        return [gist(match)[1:3] for match in self.matches.values() if match["watch"] == watch]

    def wait_until_watches_agree_with_searches(self, seconds=30):
        deadline = time.monotonic() + seconds
        while differences := self._differences():
            assert time.monotonic() < deadline, differences

    def _differences(self):
        """By watch and home: what the watch was told, and what its search finds."""
        self.read_matches()
        searched = map(homes_in, self.search(*self.searches.values()))
        return {
            (name, home): (self.known[name].get(home), found.get(home))
            for name, found in zip(self.searches, searched, strict=True)
            for home in found.keys() | self.known[name].keys()
            if found.get(home) != self.known[name].get(home)
        }

    def changes(self):
        return Counter(match["change"] for match in self.matches.values())


def outcome(reply):
    return reply.get("error", {}).get("code", "ok")


def gist(match):
    home = match["result"]["home"]
    return match["watch"], match["change"], home["id"], home["attributes"]
