import pytest
import yaml

from tests.deploy import tools


@pytest.fixture(scope="session")
def rules_file(tmp_path_factory):
    """The alerts as a plain rules file, cut out by the command in compose.yaml."""
    compose = yaml.safe_load((tools.ROOT / "compose.yaml").read_text())
    cut = compose["services"]["prometheus"]["command"][0].splitlines()[0].partition(" > ")[0]
    path = tmp_path_factory.mktemp("rules") / "alerts.yaml"
    path.write_text(tools.run("sh", "-c", cut.replace(" /", " "), cwd=tools.ROOT))
    return path
