"""The AsyncAPI document of a worker's topics, generated from the message types."""

from importlib.metadata import version
from types import UnionType
from typing import Any, get_args

import msgspec

from homegrove.messages.dead_letter import DeadLetter
from homegrove.messages.listing import ListingUpdate, StoredListing
from homegrove.messages.reply import Reply
from homegrove.messages.request import Request
from homegrove.messages.traffic import Observation, TrafficUpdate
from homegrove.messages.watch import Bookmark, Match, StoredWatch, Watch, WatchRecord
from homegrove.stream import headers
from homegrove.stream.topics import DEFAULT_PREFIX, Topics

_TOPICS = Topics()
_CHANNELS: dict[str, tuple[str | None, type | UnionType, str]] = {
    "requests": (_TOPICS.requests, Request, "Searches. Each is answered at least once."),
    "replies": (_TOPICS.replies, Reply, "Replies to requests that name no topic of their own."),
    "named-replies": (
        None,
        Reply,
        f"A topic that a request names. It must exist, and by default start {_TOPICS.replies}.",
    ),
    "traffic": (_TOPICS.traffic, TrafficUpdate, "Counts and closures. The newest observed wins."),
    "traffic-state": (
        _TOPICS.traffic_state,
        Observation,
        "The newest observation of each junction and segment, compacted. Only workers write it.",
    ),
    "listings": (_TOPICS.listings, ListingUpdate, "Homes on offer. The newest updated wins."),
    "listings-state": (
        _TOPICS.listings_state,
        StoredListing,
        "The newest of each listing, compacted. Only workers write it.",
    ),
    "watches": (_TOPICS.watches, Watch, "Searches of the live listings to keep watching."),
    "watches-state": (
        _TOPICS.watches_state,
        WatchRecord,
        "Watches, how far they are told, and the topics' city, compacted. Only workers write it.",
    ),
    "matches": (_TOPICS.matches, Match, "What watches are told, each thing at least once."),
    "dead-letters": (_TOPICS.dead_letters, DeadLetter, "Messages neither used nor answered."),
}


def asyncapi() -> dict[str, Any]:
    """The document, as plain data."""
    types = list(dict.fromkeys(message for name in _CHANNELS for message in _types(name)))
    _, schemas = msgspec.json.schema_components(types, ref_template="#/components/schemas/{name}")
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Homegrove worker",
            "version": version("homegrove"),
            "description": f"The topics' prefix, `{DEFAULT_PREFIX}`, is a setting: one for a city.",
        },
        "defaultContentType": "application/json",
        "channels": {
            name: {
                "address": address,
                "description": meaning,
                "messages": {
                    one.__name__: _ref("components", "messages", one.__name__)
                    for one in _types(name)
                },
            }
            for name, (address, _, meaning) in _CHANNELS.items()
        },
        "operations": _operations(),
        "components": {
            "messages": {message.__name__: _message(message) for message in types},
            "schemas": _as_draft_7(schemas),
        },
    }


def _operations() -> dict[str, Any]:
    answer = {"action": "receive", **_on("requests")}
    answer_elsewhere = {
        f"answer-to-{header}": answer
        | {"reply": {"address": {"location": f"$message.header#/{header}"}, **_on("named-replies")}}
        for header in headers.REPLY_TOPICS
    }
    return {
        "answer": answer | {"reply": _on("replies")},
        **answer_elsewhere,
        "check-update": {"action": "receive", **_on("traffic"), "reply": _on("replies")},
        "store-observation": {"action": "send", **_on("traffic-state")},
        "follow-observations": {"action": "receive", **_on("traffic-state")},
        "check-listing": {"action": "receive", **_on("listings"), "reply": _on("replies")},
        "store-listing": {"action": "send", **_on("listings-state")},
        "follow-listings": {"action": "receive", **_on("listings-state")},
        "check-watch": {"action": "receive", **_on("watches"), "reply": _on("replies")},
        "store-watch": {"action": "send", **_on("watches-state")},
        "follow-watches": {"action": "receive", **_on("watches-state")},
        "tell-watch": {"action": "send", **_on("matches")},
        "set-aside": {"action": "send", **_on("dead-letters")},
    }


def _types(channel: str) -> tuple[type, ...]:
    carried = _CHANNELS[channel][1]
    return (carried,) if isinstance(carried, type) else get_args(carried)


def _on(channel: str) -> dict[str, Any]:
    messages = [_ref("channels", channel, "messages", one.__name__) for one in _types(channel)]
    return {"channel": _ref("channels", channel), "messages": messages}


def _message(message: type) -> dict[str, Any]:
    correlations = dict.fromkeys(headers.CORRELATIONS, "Any bytes; the reply repeats them.")
    routing = dict.fromkeys(headers.REPLY_TOPICS, "The topic for the reply, in UTF-8.")
    routing[headers.REPLY_PARTITION] = "The partition for the reply, as four bytes, big-endian."
    by_id = {"correlationId": {"location": "$message.payload#/id"}}
    confirmed = _headers(
        dict.fromkeys(correlations, "Asks for a reply: taken, or why not.") | routing
    )
    removable = _key("Its `id`. A record with a key and no value removes that one.")
    replaced = _headers({"replaced": "The JSON of the record that this one replaces."})
    details: dict[type, dict[str, Any]] = {
        Request: by_id | _headers(correlations | routing) | _key("Stands in for a missing `id`."),
        Reply: by_id
        | _headers(correlations | {"content-type": "application/json"})
        | _key("The request's `id`."),
        Observation: replaced | _key("`junction:ID` or `segment:ID`."),
        ListingUpdate: confirmed | removable,
        StoredListing: replaced | _key("Its `id`."),
        Watch: confirmed | removable,
        StoredWatch: replaced | _key("`watch:ID`."),
        Bookmark: _key("`shard:NUMBER`."),
        Match: _key("The watch's `id`."),
    }
    return {"payload": _ref("components", "schemas", message.__name__), **details.get(message, {})}


def _headers(meanings: dict[str, str]) -> dict[str, Any]:
    properties = {
        name: {"type": "string", "format": "binary", "description": meaning}
        for name, meaning in meanings.items()
    }
    return {"headers": {"type": "object", "properties": properties}}


def _key(meaning: str) -> dict[str, Any]:
    return {"bindings": {"kafka": {"key": {"type": "string", "description": meaning}}}}


def _ref(*path: str) -> dict[str, str]:
    return {"$ref": "/".join(("#", *path))}


def _as_draft_7(schema: object) -> object:
    """AsyncAPI reads JSON Schema draft 7, in which msgspec's way to write a tuple allows none."""
    if isinstance(schema, list):
        return [_as_draft_7(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    names = {"prefixItems": "items", "items": "additionalItems"} if "prefixItems" in schema else {}
    return {names.get(key, key): _as_draft_7(part) for key, part in schema.items()}
