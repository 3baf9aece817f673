import json
from datetime import UTC, datetime

import pytest
from jsonschema import Draft7Validator, Draft202012Validator, ValidationError

from homegrove.stream import headers
from homegrove.stream.asyncapi import asyncapi
from homegrove.stream.topics import Topics, topic_layout
from homegrove.web.openapi import openapi
from tests.cluster import Cluster
from tests.deploy import tools
from tests.deploy.searches import SEARCHES
from tests.town import position

DOCS = tools.ROOT / "docs"


def validate(document, dialect, schema, message):
    dialect({"components": document["components"], "allOf": [schema]}).validate(message)


@pytest.mark.parametrize("generate", [asyncapi, openapi])
def test_the_document_is_up_to_date(generate):
    saved = json.loads((DOCS / f"{generate.__name__}.json").read_text())
    assert saved == json.loads(json.dumps(generate())), "run `make contracts`"


def test_every_topic_has_a_channel():
    addresses = {channel["address"] for channel in asyncapi()["channels"].values()}
    assert addresses - {None} == set(topic_layout(Topics(), 1))


@pytest.mark.parametrize(
    ("generate", "dialect"), [(asyncapi, Draft7Validator), (openapi, Draft202012Validator)]
)
def test_every_search_and_its_reply_fit_the_schemas(engine, generate, dialect):
    document = json.loads(json.dumps(generate()))

    def check(name, message):
        validate(document, dialect, {"$ref": f"#/components/schemas/{name}"}, message)

    for request in SEARCHES:
        reply = json.loads(engine.answer(json.dumps(request).encode()))
        assert reply["status"] == "ok", reply
        check("Request", request)
        check("Reply", reply)
    check("Reply", json.loads(engine.answer(b"{")))
    reply["results"][0]["segments"][0].append("a third end")
    with pytest.raises(ValidationError):
        check("Reply", reply)
    with pytest.raises(ValidationError):
        check("Request", {"needs": ["park"], "lambda": 2})


def test_what_a_worker_reads_and_writes_fits_its_channel(embedded, town_file, tmp_path):
    document = asyncapi()
    update = {"junction": "1-1", "count": 5, "observed_at": datetime.now(UTC).isoformat()}
    with Cluster(embedded, town_file, tmp_path) as cluster:
        cluster.start("worker")
        prefix = cluster.topics.prefix
        cluster.send(cluster.topics.requests, SEARCHES[0], headers=headers.asking(b"c", 1))
        cluster.send(cluster.topics.traffic, update)
        cluster.send(cluster.topics.traffic, b"broken")
        watch = {"id": "w", "search": {"needs": ["park"]}}
        cluster.send(cluster.topics.watches, watch)
        cluster.reader(cluster.topics.watches_state).find(id="w")
        listing = {"id": 1, **position(2, 3), "updated_at": update["observed_at"]}
        cluster.send(cluster.topics.listings, listing)
        for name, channel in document["channels"].items():
            if channel["address"]:
                (reader := cluster.reader(f"{prefix}.{name}")).find()
                messages = [document["components"]["messages"][one] for one in channel["messages"]]
                any_of_them = {"oneOf": [message["payload"] for message in messages]}
                described = messages[0].get("headers", {}).get("properties", {})
                for record in (one for one in reader.records if one.value != b"broken"):
                    validate(document, Draft7Validator, any_of_them, json.loads(record.value))
                    assert dict(record.headers).keys() <= described.keys()


@pytest.mark.slow
def test_the_asyncapi_parser_accepts_the_document():
    text = (DOCS / "asyncapi.json").read_text()
    tools.node("check_asyncapi.mjs", input=text)
    with pytest.raises(tools.RejectedError, match="operations/set-aside/action"):
        tools.node("check_asyncapi.mjs", input=text.replace('"send"', '"publish"'))


@pytest.mark.slow
def test_the_openapi_validator_accepts_the_document():
    text = (DOCS / "openapi.json").read_text()
    tools.pypi("openapi-spec-validator", "-", input=text)
    with pytest.raises(tools.RejectedError, match="requestBodies"):
        tools.pypi("openapi-spec-validator", "-", input=text.replace("Body", "Bodies"))
