"""Records a release for the guard: `make release COMMIT=...`. Everything is made by that commit."""

import json
import re
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

from homegrove.cli.processes import LOOPBACK, embedded_broker, free_port
from tests.cluster import Cluster, eventually, metric
from tests.released import state
from tests.released.calls import make_calls, start_servers
from tests.released.checkout import check_out, run_python, short_name, source_path
from tests.released.kept import HERE, as_lines, form
from tests.released.messages import CALLS, LATER, MOST_LISTINGS, REQUESTS, UPDATES
from tests.released.page import record_page
from tests.released.surface import survey
from tests.web.watching import publish

# A watch that is saved over HTTP would expire 30 days after it was recorded.
_WATCHES_LAST_CENTURIES = "import homegrove.web.watches.saving as s; s.LONGEST_LIFE *= 10_000"


def record(commit, scratch):
    name = short_name(commit)
    checkout, folder = check_out(name), scratch / name
    shutil.copytree(HERE / "town", folder / "town")
    shutil.copy(checkout / "ingest/homegrove_ingest/recipes/toronto.toml", folder)

    city = folder / "town.city"
    run_python(checkout, "-m", "homegrove_ingest", "build", folder / "town/recipe.toml", "-o", city)
    (folder / "requests.jsonl").write_bytes(as_lines(REQUESTS))
    batch = "-m", "homegrove", "batch", "--city", city
    replies = run_python(checkout, *batch, stdin=as_lines(REQUESTS)).splitlines()
    (folder / "replies.jsonl").write_bytes(as_lines(_shortened(json.loads(one)) for one in replies))

    port = free_port()
    with embedded_broker(scratch, port):
        surface = survey(checkout, f"{LOOPBACK}:{port}", city, scratch)
        _require_every_recipe_key(surface)
        surface.save(folder / "surface.json")
        with Cluster(f"{LOOPBACK}:{port}", city, scratch) as cluster:
            _record_use(cluster, checkout, folder)
    return shutil.copytree(folder, HERE / "releases" / name, dirs_exist_ok=True)


def _record_use(cluster, checkout, folder):
    worker, gateway = start_servers(
        cluster,
        *("--max-listings", MOST_LISTINGS),
        env=source_path(checkout),
        gateway_patch=_WATCHES_LAST_CENTURIES,
    )
    for update in UPDATES:
        cluster.send(cluster.topics.traffic, update).get(10)
    eventually(lambda: metric(worker, "homegrove_traffic_version") == len(UPDATES))
    (folder / "calls.jsonl").write_bytes(as_lines(make_calls(cluster, gateway, CALLS)))

    page = record_page(gateway, lambda name: publish(gateway, LATER["passes"] | {"id": name}))
    _save(folder / "page.json", page)

    # On leaving, a worker writes its bookmarks.
    eventually(lambda: not metric(worker, "homegrove_watch_lag_seconds"))
    worker.process.terminate()
    worker.process.wait()
    (folder / "state.jsonl").write_bytes(as_lines(state.copy_out(cluster)))
    _save(folder / "topic-ids.json", state.topic_ids(cluster))


def _require_every_recipe_key(surface):
    def keys(paths):
        return {key for path in paths for key in re.findall(r"\.(\w+)", path)}

    recipes = [tomllib.loads(path.read_text()) for path in (HERE / "town").glob("*.toml")]
    known = keys(fact.split()[0] for fact in surface.offers if fact.startswith("recipe."))
    if unused := known - keys(path for path, _ in form(recipes)):
        sys.exit(f"Add these keys to a recipe in {HERE / 'town'}: {', '.join(sorted(unused))}")


def _shortened(reply):
    """A heat map's thousands of cells say no more about its form than its distinct ones."""
    if "heat" in reply:
        reply["heat"]["costs"] = list(dict.fromkeys(reply["heat"]["costs"]))
    return reply


def _save(path, content):
    path.write_text(json.dumps(content, indent=1) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print(f"Recorded in {record(sys.argv[1], Path(temporary))}")  # noqa: T201
