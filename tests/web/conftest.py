import msgspec
import pytest

from homegrove.city import save_city
from homegrove.cli.processes import is_ready
from tests.cluster import Cluster

TOKEN = "let-me-publish"
MARKUP = '=1+1 <img src="/hacked">'


@pytest.fixture(scope="module")
def cluster(embedded, town, tmp_path_factory):
    """A worker and a demo gateway, on a town whose libraries have markup for names."""
    folder, table = tmp_path_factory.mktemp("web"), town.facilities
    names = [MARKUP if name.startswith("library") else name for name in table.name]
    replace = msgspec.structs.replace
    save_city(replace(town, facilities=replace(table, name=names)), folder / "town.city")
    with Cluster(embedded, folder / "town.city", folder) as running:
        flags = "--demo", "--cors-origins", "https://a.example, https://b.example/"
        env = {"HOMEGROVE_TRAFFIC_TOKEN": TOKEN}
        running.gateway = running.start("gateway", *flags, env=env, wait=False)
        running.worker = running.start("worker")
        running.gateway.wait_until(lambda: is_ready(running.gateway.port))
        yield running
