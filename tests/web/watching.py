"""What a page does with watches, without a browser."""

import json
from datetime import UTC, datetime
from typing import NamedTuple

import requests

from tests.town import position
from tests.web.conftest import TOKEN

QUICK_KEEP_ALIVES = "import homegrove.web.watches.events as e; e.KEEP_ALIVE_S = e._LOOK_S = 0.2"


class Event(NamedTuple):
    name: str
    id: str | None
    data: dict | None


class Stream:
    """An open stream of server-sent events."""

    def __init__(self, gateway, watch, last=None, **query):
        url, headers = f"{gateway.url}/v1/watches/{watch}/matches", {"Last-Event-ID": last}
        self.response = requests.get(url, query, headers=headers, stream=True, timeout=30)
        self.last, self._lines = last, self.response.iter_lines(None)

    def __enter__(self):
        assert self.response.status_code == 200, self.response.text
        return self

    def __exit__(self, *_):
        self.response.close()

    def event(self):
        """The next, a keep-alive too; None once the gateway has closed the stream."""
        fields = {}
        for line in self._lines:
            if not line and fields:
                self.last, data = fields.get("id", self.last), fields.get("data")
                name = fields.get("event", "message" if data else "keep-alive")
                return Event(name, fields.get("id"), data and json.loads(data))
            if line:
                name, _, value = line.decode().partition(": ")
                fields[name] = value
        return None

    def news(self):
        while (event := self.event()) and event.name == "keep-alive":
            pass
        return event

    def changes(self, count):
        told = [self.news().data for _ in range(count)]
        return [(match["change"], match["result"]["home"]["id"]) for match in told]


def listing(name, **attributes):
    now = datetime.now(UTC).isoformat()
    return {"id": name, **position(2, 3), "attributes": attributes, "updated_at": now}


def publish(gateway, body, token=TOKEN):
    options = {"data" if isinstance(body, bytes) else "json": body}
    headers = {"Authorization": f"Bearer {token}"}
    return requests.post(f"{gateway.url}/v1/listings", headers=headers, timeout=30, **options)


def save(gateway, body, **options):
    return requests.post(f"{gateway.url}/v1/watches", json=body, timeout=30, **options)


def watch_for(gateway, tag):
    """The id of a new watch for the listings of one test."""
    response = save(gateway, {"search": {"needs": ["park"], "filter": {"tag": tag}}})
    assert response.status_code == 201, response.text
    return response.json()["id"]


def delete(gateway, watch):
    return requests.delete(f"{gateway.url}/v1/watches/{watch}", timeout=30)


def outcome(response):
    return response.status_code, response.json().get("error", {}).get("code")
