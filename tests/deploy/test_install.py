"""The two ways to install without a checkout at hand."""

import re
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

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
    """The last commit, not the work tree. The pip of Python 3.11 refuses a URL with no host."""
    return ROOT.as_uri().replace("file://", "git+file://localhost")


SOURCES = (wheel, git_url)


def install(source, folder):
    run(sys.executable, "-m", "venv", folder / "venv")
    # No constraints, as for a user: the ranges in pyproject.toml must be enough.
    run(folder / "venv/bin/pip", "install", "--no-compile", f"homegrove[demo] @ {source(folder)}")
    if source is git_url:
        lend_kernels(folder)


def lend_kernels(folder):
    """The wheel's demo shows that they compile, which takes a minute. Once is enough."""
    (packages,) = folder.glob("venv/lib/*/site-packages")
    for compiled in (ROOT / "service").rglob("*.nb[ic]"):
        copy = packages / compiled.relative_to(ROOT / "service")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(compiled, copy)


@pytest.fixture(scope="module")
def demos(tmp_path_factory):
    """Side by side, since each spends most of its time installing, on one core."""
    folders = [tmp_path_factory.mktemp(source.__name__) for source in SOURCES]
    with ThreadPoolExecutor() as threads:
        list(threads.map(install, SOURCES, folders))
    with ExitStack() as stack:
        started = {}
        for source, folder in zip(SOURCES, folders, strict=True):
            port = free_port()
            command = ["env", f"--chdir={folder}", "venv/bin/homegrove", "demo", "--port", port]
            started[source] = stack.enter_context(child(command, folder / "demo.log")), port
        yield started


@pytest.mark.parametrize("source", SOURCES)
def test_the_demo_runs_from_a_clean_install(demos, source):
    demo, port = demos[source]
    demo.wait_until(lambda: "Ctrl-C" in demo.log.read_text())
    assert re.search(r"\d+ min +library +\S.* \d+ m", demo.log.read_text())
    url = f"http://{LOOPBACK}:{port}/"
    page = requests.get(url, timeout=30).text
    files = re.findall(r'(?:src|href)="/?([^":]+\.(?:js|css))"', page)
    assert files
    assert all(requests.get(url + file, timeout=30).ok for file in files)
    demo.process.send_signal(signal.SIGINT)
    assert demo.process.wait(30) == 0
