"""A past commit's own code, taken from git and run beside today's."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def is_in_git(commit):
    """False in a shallow clone, and in a copy of the files alone."""
    try:
        short_name(commit)
    except (OSError, subprocess.CalledProcessError):
        return False
    return True


def short_name(commit):
    return _git("rev-parse", "--short=7", f"{commit}^{{commit}}").decode().strip()


def check_out(name):
    """A commit's files. They stay in the user's cache, so that its kernels are compiled once."""
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "homegrove"
    checkout = cache / f"release-{name}"
    if not checkout.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            draft = Path(scratch, name)
            with tarfile.open(fileobj=io.BytesIO(_git("archive", name))) as archive:
                archive.extractall(draft, filter="data")
            _lend_kernels(draft)
            draft.rename(checkout)
    imported = run_python(checkout, "-c", "import homegrove; print(homegrove.__file__)")
    assert Path(imported.decode()).is_relative_to(checkout), imported
    run_python(checkout, "-m", "homegrove", "compile")
    return checkout


def _lend_kernels(checkout):
    """Copy today's machine code. The commit uses it only if no file with a kernel differs."""
    for compiled in (ROOT / "service").rglob("*.nb[ic]"):
        copy = checkout / compiled.relative_to(ROOT)
        if copy.parents[1].is_dir():
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(compiled, copy)


def source_path(checkout):
    """The environment in which Python imports Homegrove from a checkout."""
    return {"PYTHONPATH": os.pathsep.join(str(checkout / part) for part in ("service", "ingest"))}


def run_python(checkout, *arguments, stdin=b""):
    command, env = [sys.executable, *map(str, arguments)], os.environ | source_path(checkout)
    return subprocess.run(command, input=stdin, env=env, stdout=subprocess.PIPE, check=True).stdout


def _git(*arguments):
    return subprocess.run(["git", *arguments], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
