"""All that programs can rely on in one version of Homegrove, found by running that version."""

import json
import re
import urllib.error
import urllib.request
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from kafka import KafkaAdminClient
from prometheus_client.parser import text_string_to_metric_families

from tests.cluster import Cluster, eventually, metric
from tests.released.checkout import run_python, source_path
from tests.released.messages import LATER, REFUSED_UPDATE, REQUESTS, UPDATES

_UNLISTED_ROUTES = ("/", "/openapi.json", "/healthz", "/readyz", "/metrics")
_SENT_BY_USERS = ("Request", "TrafficUpdate", "ListingUpdate", "Watch", "NewWatch")
_STORED = ("Observation", "StoredListing", "StoredWatch", "Bookmark")


@dataclass
class Surface:
    """A later version may offer more and demand less, but never the other way round."""

    offers: set[str] = field(default_factory=set)
    demands: dict[str, list[str]] = field(default_factory=dict)
    """By function, command or message, what a caller has to give."""

    def broken_by(self, later):
        gone = [f"gone: {fact}" for fact in sorted(self.offers - later.offers)]
        return gone + [
            f"now required by {name}: {part}"
            for name, before in self.demands.items()
            for part in later.demands.get(name, ())
            if part not in before
        ]

    def save(self, path):
        demands = {name: sorted(parts) for name, parts in sorted(self.demands.items())}
        content = {"offers": sorted(self.offers), "demands": demands}
        path.write_text(json.dumps(content, indent=1) + "\n")

    @classmethod
    def load(cls, path):
        content = json.loads(path.read_text())
        return cls(set(content["offers"]), content["demands"])

    def add_schema(self, name, schema, definitions, *, is_input):
        """Every field with its types. Of what users read, also that a field is always there."""
        if "$ref" in schema:
            schema = definitions[schema["$ref"].rpartition("/")[2]]
        inner = [(name, option) for option in schema.get("anyOf", ())]
        inner += [(f"{name}.{key}", part) for key, part in schema.get("properties", {}).items()]
        inner += [(f"{name}[]", schema.get(key)) for key in ("items", "additionalProperties")]
        for path, part in inner:
            if isinstance(part, dict):
                self.add_schema(path, part, definitions, is_input=is_input)
        self.offers.update(f"{name} may be {value!r}" for value in schema.get("enum", ()))
        if "type" in schema:
            self.offers.add(f"{name} may be of type {schema['type']}")
        if is_input and "properties" in schema:
            self.demands.setdefault(name, []).extend(schema.get("required", ()))
        elif not is_input:
            self.offers.update(
                f"{name}.{key} is always there" for key in schema.get("required", ())
            )


def survey(checkout, broker, city_file, scratch):
    """The surface of a checkout."""
    found = json.loads(run_python(checkout, Path(__file__).with_name("introspect.py")))
    surface = Surface(set(found["offers"]), found["demands"])
    surface.add_schema("recipe", found["recipe"], found["recipe"]["$defs"], is_input=True)
    _add_documents(surface, checkout / "docs")
    with Cluster(broker, city_file, scratch) as cluster:
        env = source_path(checkout)
        servers = {role: cluster.start(role, env=env) for role in ("worker", "gateway")}
        _exercise(cluster, **servers)
        for role, server in servers.items():
            _add_server(surface, role, server.url)
        _add_topics(surface, cluster)
    return surface


def _add_documents(surface, docs):
    """Other tests hold these documents to the code."""
    http, kafka = (
        json.loads((docs / name).read_text()) for name in ("openapi.json", "asyncapi.json")
    )
    for name, message in kafka["components"]["messages"].items():
        headers = message.get("headers", {}).get("properties", ())
        surface.offers.update(f"header {header} of {name}" for header in headers)
    schemas = kafka["components"]["schemas"] | http["components"]["schemas"]
    bodies = re.findall(r"#/components/schemas/(\w+)", json.dumps(http["paths"]))
    for name in {*kafka["components"]["messages"], *bodies}:
        is_input = name in (*_SENT_BY_USERS, *_STORED)
        surface.add_schema(f"message {name}", schemas[name], schemas, is_input=is_input)
    for path, ways in http["paths"].items():
        for method, way in ways.items():
            route, given = f"route gateway {method.upper()} {path}", way.get("parameters", ())
            surface.offers.update(f"{route} takes {one['name']}" for one in given)
            surface.demands[route] = [one["name"] for one in given if one.get("required")]


def _exercise(cluster, worker, gateway):
    """Do one of everything, since a metric shows its labels only once it has a sample."""
    for update in (*UPDATES, REFUSED_UPDATE):
        cluster.send(cluster.topics.traffic, update)
    for request in REQUESTS[0], {"needs": []}:
        _fetch(f"{gateway.url}/v1/search", json.dumps(request).encode())
    _fetch(f"{gateway.url}/v1/watches", b'{"needs": ["park"]}')
    cluster.send(cluster.topics.listings, LATER["passes"])
    for name in "dead_letters", "answers", "matches":
        eventually(partial(metric, worker, f"homegrove_{name}_total"))


def _add_server(surface, role, url):
    listed = json.loads(_fetch(f"{url}/openapi.json")[1]) if role == "gateway" else {"paths": {}}
    routes = [(method.upper(), path) for path, ways in listed["paths"].items() for method in ways]
    for method, path in (*routes, *(("GET", path) for path in _UNLISTED_ROUTES)):
        # No route has this method, so the refusal lists those that the path does have.
        refusal = _fetch(url + re.sub(r"{\w+}", "0", path), method="TRACE")[0]
        if method in refusal.get("Allow", "").split(","):
            surface.offers.add(f"route {role} {method} {path}")
    for family in text_string_to_metric_families(_fetch(f"{url}/metrics")[1].decode()):
        if family.name.startswith("homegrove"):
            name = f"metric {role} {family.name}"
            surface.offers.add(f"{name} is a {family.type}")
            labels = {label for sample in family.samples for label in sample.labels}
            surface.offers.update(f"{name} has the label {label}" for label in labels)


def _add_topics(surface, cluster):
    with closing(KafkaAdminClient(bootstrap_servers=cluster.broker)) as admin:
        prefix = cluster.topics.prefix
        ours = [name for name in admin.list_topics() if name.startswith(prefix)]
    surface.offers.update(f"topic PREFIX{name.removeprefix(prefix)}" for name in ours)


def _fetch(url, body=None, method=None):
    """The headers and the body of the response, whatever its status."""
    try:
        response = urllib.request.urlopen(urllib.request.Request(url, body, method=method))
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return response.headers, response.read()
