import fcntl
import os
from pathlib import Path

import pytest

from benchmarks.harness.data import TORONTO_RECIPE
from homegrove.city import load_city, save_city
from homegrove.cli.processes import LOOPBACK, embedded_broker, free_port
from homegrove.search import Engine
from homegrove_ingest.sun2021 import read_sun2021
from tests.ingest.run import Run
from tests.kafka_broker import Kafka
from tests.market import build_village
from tests.paper import Paper
from tests.town import make_town

REAL_CITIES = {
    "toronto": lambda _: ("build", TORONTO_RECIPE),
    "helsinki": lambda data: (
        "osm",
        data / "osm" / "helsinki_centre.osm.pbf",
        "--gtfs",
        data / "transit" / "hsl_2022-02-22.gtfs.zip",
    ),
    "monaco": lambda data: ("osm", data / "osm" / "monaco.osm.pbf"),
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Building a whole real city takes too long for the quick tests."""
    for item in items:
        if "real_cities" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def data():
    """The folder of real data. Without it a test skips, except under CI."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("HOMEGROVE_DATA", default)).resolve()
    if not folder.is_dir():
        missing = pytest.fail if os.environ.get("CI") else pytest.skip
        missing("no real data: set HOMEGROVE_DATA (docs/development.md)")
    return folder


@pytest.fixture(scope="session")
def toronto_file(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("toronto") / "toronto.city"
    save_city(read_sun2021(data / "toronto-sun2021" / "toronto.zip"), path)
    return path


@pytest.fixture(scope="session")
def toronto(toronto_file):
    return load_city(toronto_file)


@pytest.fixture(scope="session")
def real_cities(data, tmp_path_factory):
    """Builds a real city by name, once for all the test processes; gives its file and report."""
    base = tmp_path_factory.getbasetemp()
    folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def built(name):
        path, report = folder / f"real-{name}.city", folder / f"real-{name}.txt"
        with (folder / f"real-{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not report.exists():
                run = Run(path, *REAL_CITIES[name](data))
                assert run.city
                report.write_text(run.report)
        return path, report.read_text()

    return built


@pytest.fixture(scope="session")
def real_toronto(real_cities):
    return load_city(real_cities("toronto")[0])


@pytest.fixture(scope="session")
def real_helsinki(real_cities):
    return load_city(real_cities("helsinki")[0])


@pytest.fixture(scope="session")
def paper(data):
    return Paper(data / "toronto-sun2021")


@pytest.fixture(scope="session")
def ingest(tmp_path_factory):
    def run(*arguments, output=None):
        return Run(output or tmp_path_factory.mktemp("city") / "town.city", *arguments)

    return run


@pytest.fixture(scope="session")
def town():
    return make_town()


@pytest.fixture(scope="session")
def town_file(town, tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.city"
    save_city(town, path)
    return path


@pytest.fixture(scope="session")
def village_files(ingest, tmp_path_factory):
    """A village, and the same after some changes."""
    return [build_village(ingest, tmp_path_factory.mktemp("village"), seed) for seed in (0, 1)]


@pytest.fixture
def engine(town_file):
    return Engine(load_city(town_file))


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    port = free_port()
    with embedded_broker(tmp_path_factory.mktemp("tansu"), port):
        yield f"{LOOPBACK}:{port}"


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    with Kafka(tmp_path_factory.mktemp("kafka")) as running:
        yield running


@pytest.fixture(scope="session", params=["embedded", pytest.param("kafka", marks=pytest.mark.slow)])
def broker(request):
    """The address of each broker in turn."""
    running = request.getfixturevalue(request.param)
    return running if request.param == "embedded" else running.address
