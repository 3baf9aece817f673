"""The OpenAPI document of the gateway, generated from the message types."""

from importlib.metadata import version
from typing import Any

import msgspec

from homegrove.messages.codes import CODES_BY_STATUS
from homegrove.messages.listing import ListingUpdate
from homegrove.messages.receipt import Receipt, TrafficReceipt
from homegrove.messages.reply import Reply
from homegrove.messages.request import MOST_LISTINGS, Request
from homegrove.messages.traffic import TrafficUpdate
from homegrove.messages.watch import Match
from homegrove.web.city_view import CityInfo, Streets
from homegrove.web.places import Places, PlacesQuery
from homegrove.web.sheets import Sheet
from homegrove.web.tiles.mvt import TILE_TYPE
from homegrove.web.traffic_feed import TrafficEvent
from homegrove.web.watches.events import End, Gap
from homegrove.web.watches.saving import LONGEST_LIFE, NewWatch, SavedWatch

_TYPES = (
    *(Request, Reply, TrafficUpdate, TrafficEvent, CityInfo, Streets, Places),
    *(ListingUpdate, Receipt, TrafficReceipt, NewWatch, SavedWatch, Match, Gap, End, Sheet),
)
_OF_PUBLISHING = (400, 401, 403, 408, 413, 422, 429, 500, 503, 504)


def openapi() -> dict[str, Any]:
    """The document, as plain data."""
    _, schemas = msgspec.json.schema_components(_TYPES, ref_template="#/components/schemas/{name}")
    search = {
        "summary": "Search for areas, homes, a heat map or an errand walk.",
        "requestBody": {"required": True, "content": _content(Request)},
        "responses": _ok(Reply) | _errors(400, 408, 413, 422, 429, 500, 503, 504),
    }
    publish = {
        "summary": "Publish one traffic update. Off unless the gateway has a token.",
        "security": [{"token": []}],
        "requestBody": {"required": True, "content": _content(TrafficUpdate)},
        "responses": {
            "202": {"description": "The broker has it.", "content": _content(TrafficReceipt)}
        }
        | _errors(*_OF_PUBLISHING),
    }
    follow = {
        "summary": "Follow the traffic: server-sent events, each with a TrafficEvent as its data.",
        "responses": _ok(TrafficEvent, "text/event-stream") | _errors(429),
    }
    places = {
        "summary": "Complete an address, a crossing, or the name of a facility or neighbourhood.",
        "parameters": _parameters(PlacesQuery),
        "responses": _ok(Places) | _errors(400, 422),
    }
    sheets = {
        "summary": "Read a spreadsheet of homes, as CSV or as an Excel workbook. It is not stored.",
        "requestBody": {"required": True, "content": {"application/octet-stream": {}}},
        "responses": _ok(Sheet) | _errors(400, 408, 413, 429, 503, 504),
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "Homegrove gateway", "version": version("homegrove")},
        "paths": {
            "/v1/search": {"post": search},
            "/v1/city": {"get": {"summary": "The city's kinds.", "responses": _ok(CityInfo)}},
            "/v1/places": {"get": places},
            "/v1/streets": {"get": {"summary": "The city's streets.", "responses": _ok(Streets)}},
            **_tiles(),
            "/v1/sheets": {"post": sheets},
            "/v1/traffic": {"get": follow, "post": publish},
            "/v1/listings": {"post": _publish_listings()},
            **_watches(),
        },
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _tiles() -> dict[str, Any]:
    number = {"in": "path", "required": True, "schema": {"type": "integer", "minimum": 0}}
    tile = {
        "summary": "A vector tile of the city.",
        "parameters": [{"name": name} | number for name in "zxy"],
        "responses": {"200": {"description": "Success.", "content": {TILE_TYPE: {}}}}
        | _errors(404, 429),
    }
    described = {"200": {"description": "Success.", "content": {"application/json": {}}}}
    return {
        "/v1/tiles.json": {"get": {"summary": "The tiles, as TileJSON.", "responses": described}},
        "/v1/tiles/{z}/{x}/{y}.mvt": {"get": tile},
    }


def _publish_listings() -> dict[str, Any]:
    one = _schema(ListingUpdate)
    several = {"type": "array", "items": one, "maxItems": MOST_LISTINGS}
    content = {
        "application/json": {"schema": {"oneOf": [one, several]}},
        "application/jsonl": {"schema": one},
    }
    taken = "The broker has all but the refused. A listing that came alone is refused by status."
    return {
        "summary": "Publish, change or remove listings. Off unless the gateway has a token.",
        "security": [{"token": []}],
        "requestBody": {"required": True, "content": content},
        "responses": {"202": {"description": taken, "content": _content(Receipt)}}
        | _errors(*_OF_PUBLISHING),
    }


def _watches() -> dict[str, Any]:
    text = {"schema": {"type": "string"}}
    watch = {"name": "id", "in": "path", "required": True} | text
    resume = {"description": "The last event id received; else it starts at the beginning."} | text
    body = {"application/json": {"schema": {"oneOf": [_schema(NewWatch), _schema(Request)]}}}
    events = {"text/event-stream": {"schema": {"oneOf": list(map(_schema, (Match, Gap, End)))}}}
    save = {
        "summary": f"Save a watch, or a bare search as one, for up to {LONGEST_LIFE.days} days.",
        "requestBody": {"required": True, "content": body},
        "responses": {"201": {"description": "It is stored.", "content": _content(SavedWatch)}}
        | _errors(400, 408, 413, 422, 429, 500, 503, 504),
    }
    follow = {
        "summary": "Follow a watch: server-sent events of a Match each, and `gap` and `end`.",
        "parameters": [
            watch,
            {"name": "Last-Event-ID", "in": "header"} | resume,
            {"name": "after", "in": "query"} | resume,
        ],
        "responses": {"200": {"description": "Success.", "content": events}}
        | _errors(400, 404, 429, 503, 504),
    }
    delete = {
        "summary": "Delete a watch.",
        "parameters": [watch],
        "responses": {"204": {"description": "It is deleted."}} | _errors(404, 429, 503, 504),
    }
    return {
        "/v1/watches": {"post": save},
        "/v1/watches/{id}": {"delete": delete},
        "/v1/watches/{id}/matches": {"get": follow},
    }


def _parameters(query: type) -> list[dict[str, Any]]:
    schema = msgspec.json.schema_components([query])[1][query.__name__]
    return [
        {"name": name, "in": "query", "required": name in schema["required"], "schema": field}
        for name, field in schema["properties"].items()
    ]


def _content(message: type, media: str = "application/json") -> dict[str, Any]:
    return {media: {"schema": _schema(message)}}


def _schema(message: type) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{message.__name__}"}


def _ok(message: type, media: str = "application/json") -> dict[str, Any]:
    return {"200": {"description": "Success.", "content": _content(message, media)}}


def _errors(*statuses: int) -> dict[str, Any]:
    return {
        str(status): {"description": ", ".join(CODES_BY_STATUS[status]), "content": _content(Reply)}
        for status in statuses
    }
