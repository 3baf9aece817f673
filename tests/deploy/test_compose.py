import pytest
import yaml

from tests.deploy import tools

COMPOSE = tools.ROOT / "compose.yaml"


def test_ports_are_on_loopback_and_mounted_files_exist():
    services = yaml.safe_load(COMPOSE.read_text())["services"].values()
    ports = [port for service in services for port in service.get("ports", [])]
    sources = [mount.split(":")[0] for service in services for mount in service["volumes"]]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}
    assert all((tools.ROOT / source).exists() for source in sources if source.startswith("."))


@pytest.mark.slow
def test_the_file_fits_the_compose_specification(tmp_path):
    check = "check-jsonschema", "--builtin-schema", "vendor.compose-spec"
    tools.pypi(*check, COMPOSE)
    broken = tmp_path / "compose.yaml"
    broken.write_text(COMPOSE.read_text().replace("stop_grace_period", "stop_grace"))
    with pytest.raises(tools.RejectedError, match="stop_grace"):
        tools.pypi(*check, broken)
