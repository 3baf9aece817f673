"""Talking to a running release as its users do: on its topics and its routes."""

import requests

from homegrove.cli.processes import is_ready
from tests.web.conftest import TOKEN
from tests.worker.watching import Desk


def start_servers(cluster, *worker_flags, env=None, gateway_patch=None):
    """A worker and a gateway, both ready."""
    env = (env or {}) | {"HOMEGROVE_TRAFFIC_TOKEN": TOKEN}
    gateway = cluster.start("gateway", env=env, patch=gateway_patch, wait=False)
    worker = cluster.start("worker", *worker_flags, env=env)
    gateway.wait_until(lambda: is_ready(gateway.port))
    return worker, gateway


def make_calls(cluster, gateway, calls):
    """Each call with its reply, and over HTTP its status. `{id}` is the last watch saved there."""
    desk, watch_id = Desk(cluster), ""
    for target, body in calls:
        method, is_route, path = target.partition(" ")
        if is_route:
            outcome = _over_http(method, gateway.url + path.format(id=watch_id), body)
            watch_id = outcome["reply"]["id"] if outcome["status"] == 201 else watch_id
        else:
            key, value = (body, None) if isinstance(body, str) else (body["id"], body)
            (reply,) = desk.send(getattr(cluster.topics, target), value, key=str(key).encode())
            outcome = {"status": None, "reply": reply}
        yield {"to": target, "body": body} | outcome


def _over_http(method, url, body):
    content = {"data": body.encode()} if isinstance(body, str) else {"json": body}
    headers = {"Authorization": f"Bearer {TOKEN}"}
    response = requests.request(method, url, headers=headers, timeout=30, **content)
    return {"status": response.status_code, "reply": response.json() if response.content else {}}
