import subprocess
import sys
from importlib.metadata import version

import pytest

HEAVY = {"numpy", "scipy", "numba", "faust", "aiokafka", "aiohttp", "shapely"}


def loaded_by(script):
    """The top-level packages that a script has imported when it ends, less the standard library."""
    report = "import atexit, sys; before = set(sys.modules)\n"
    report += "atexit.register(lambda: print(*set(sys.modules) - before, file=sys.stderr))\n"
    done = subprocess.run([sys.executable, "-c", report + script], capture_output=True, check=True)
    names = {name.partition(".")[0] for name in done.stderr.decode().split()}
    return names - sys.stdlib_module_names


def running(package, *arguments):
    return (
        f"import runpy; sys.argv[1:] = {arguments}; runpy.run_module({package!r}, None, '__main__')"
    )


def test_the_messages_import_only_msgspec():
    script = "import pkgutil, homegrove.messages as m\n"
    script += "for one in pkgutil.iter_modules(m.__path__): __import__(f'{m.__name__}.{one.name}')"
    assert loaded_by(script) - loaded_by("import msgspec") == {"homegrove"}


@pytest.mark.parametrize(
    "script",
    [
        "from homegrove.stream import Client; from homegrove.search import Request, SearchError",
        running("homegrove", "--help"),
        running("homegrove", "search", "--help"),
        running("homegrove", "feed", "--help"),
        running("homegrove", "watch", "--help"),
        running("homegrove_ingest", "--help"),
    ],
)
def test_a_client_and_the_help_load_no_solver_and_no_server(script):
    assert loaded_by(script) & HEAVY == set()


@pytest.mark.parametrize("package", ["homegrove", "homegrove_ingest"])
def test_each_program_prints_its_version(package):
    printed = subprocess.check_output([sys.executable, "-m", package, "--version"], text=True)
    assert printed == f"{package.replace('_', '-')} {version('homegrove')}\n"
