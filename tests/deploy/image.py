"""Following the Dockerfile with no Docker engine: its paths move into a folder of this machine.

The base image is played by this machine's Python, so steps that change the system are left out.
"""

import json
import os
import re
import shlex
import shutil
import stat
import sys
from dataclasses import dataclass, field
from pathlib import Path
from string import Template

from tests.deploy.tools import ROOT, run

_SYSTEM_STEPS = ("useradd ", "apt-get ")


def _public_python():
    """One that another user can run, unlike one in root's home."""
    python = Path(sys.executable).resolve()
    is_public = all(folder.stat().st_mode & stat.S_IXOTH for folder in python.parents)
    return python if is_public or os.geteuid() else Path("/usr/bin/python3")


def _stages():
    """The instructions of each stage; those before the first are under None."""
    text = re.sub(r"^#.*\n", "", (ROOT / "Dockerfile").read_text(), flags=re.MULTILINE)
    stages, name = {None: []}, None
    for line in filter(None, text.replace("\\\n", " ").splitlines()):
        word, _, rest = line.partition(" ")
        if word == "FROM":
            parent, _, name = rest.split()
            stages[name] = list(stages.get(parent, []))
        else:
            stages[name].append((word, rest))
    return stages


@dataclass
class Image:
    """A stage. `env` holds only what that stage sets."""

    root: Path
    env: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)

    def moved(self, text):
        return re.sub(r"(?<![\w/])(?=/(opt|src|data)\b)", str(self.root), text)

    def command(self, *arguments):
        """As `docker run IMAGE ARGUMENTS` would start it."""
        entrypoint, default = (json.loads(self.settings[key]) for key in ("ENTRYPOINT", "CMD"))
        return self.as_user(*entrypoint, *(arguments or default))

    def as_user(self, *command):
        """In the image's environment, with no home, and as its user if the tests run as root."""
        user, group = self.settings["USER"].split(":")
        drop = ["setpriv", f"--reuid={user}", f"--regid={group}", "--clear-groups"]
        drop += ["--pdeathsig=keep"]
        env = [f"{key}={value}" for key, value in (self.env | {"HOME": "/nonexistent"}).items()]
        start = ["env", "-i", f"--chdir={self.settings['WORKDIR']}", *env]
        return [*([] if os.geteuid() else drop), *start, *command]


def build(target, root):
    """Run a target's instructions under `root`, and leave its packages read-only."""
    (root / "bin").mkdir()
    (root / "bin" / "python").symlink_to(_public_python())
    image = _follow(_stages(), target, root)
    run("chmod", "-R", "a-w", root / "opt")
    Path(image.settings["WORKDIR"]).chmod(0o777)
    return image


def _follow(stages, name, root):
    image = Image(root, {"PATH": f"{root / 'bin'}:{os.defpath}"})
    defaults, arguments = dict(rest.split("=") for _, rest in stages[None]), {}
    for word, written in stages[name]:
        rest = Template(image.moved(written)).substitute(arguments | image.env)
        folder = image.settings.get("WORKDIR")
        if word == "ARG":
            arguments[rest] = defaults[rest]
        elif word == "ENV":
            image.env |= dict(pair.split("=", 1) for pair in shlex.split(rest))
        elif word == "COPY" and rest.startswith("--from="):
            stage, source, destination = rest.removeprefix("--from=").split()
            _follow(stages, stage, root)
            assert source == destination, "a venv cannot move"
            shutil.rmtree(root / "src")
        elif word == "COPY":
            _copy(*rest.split(), into=Path(folder))
        elif word == "RUN" and not rest.startswith(_SYSTEM_STEPS):
            run("sh", "-c", rest, cwd=folder, env=os.environ | image.env, umask=0o022)
        elif word == "WORKDIR":
            Path(rest).mkdir(exist_ok=True)
        image.settings[word] = rest
    return image


def _copy(*names, into):
    *sources, destination = names
    ignored = (ROOT / ".dockerignore").read_text().split()
    never = shutil.ignore_patterns(*(rule[3:] for rule in ignored if rule.startswith("**/")))
    for source in sources:
        assert f"!{source}" in ignored, f".dockerignore leaves out {source}"
        if (ROOT / source).is_dir():
            shutil.copytree(ROOT / source, into / destination, ignore=never)
        else:
            shutil.copy(ROOT / source, into / destination)
