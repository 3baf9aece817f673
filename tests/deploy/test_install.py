"""The two ways to install without a checkout at hand."""

import re
import signal
import sys

import pytest
import requests

from homegrove.cli.processes import LOOPBACK, child, free_port
from tests.deploy.tools import ROOT, run

pytestmark = pytest.mark.slow


def wheel(folder):
    """By way of a source archive, which shows that to be complete too."""
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    (built,) = folder.glob("*.whl")
    return built.as_uri()


def git_url(_):
    """This installs the last commit, not the work tree."""
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs_from_a_clean_install(tmp_path, source):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    programs, port = tmp_path / "venv" / "bin", free_port()
    # No constraints, as for a user: the ranges in pyproject.toml must be enough.
    run(programs / "pip", "install", "--no-compile", f"homegrove[demo] @ {source(tmp_path)}")
    command = ["env", f"--chdir={tmp_path}", programs / "homegrove", "demo", "--port", port]
    with child(command, tmp_path / "demo.log") as demo:
        demo.wait_until(lambda: "Ctrl-C" in demo.log.read_text())
        assert re.search(r"library +\S.* \d+ m +\d+ min", demo.log.read_text())
        url = f"http://{LOOPBACK}:{port}/"
        files = re.findall(
            r'(?:src|href)="/?([^":]+\.(?:js|css))"', requests.get(url, timeout=30).text
        )
        assert files
        assert all(requests.get(url + file, timeout=30).ok for file in files)
        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(30) == 0
