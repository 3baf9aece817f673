import os
from pathlib import Path

import pytest

from homegrove.city import load_city, save_city
from homegrove_ingest.sun2021 import read_sun2021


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
