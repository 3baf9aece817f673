"""Rendering an overlay or a recipe of docs/overlays.md, and the validators for what comes out."""

import json
import re
import shutil
import tempfile
from functools import cache
from pathlib import Path

import yaml

from tests.deploy import tools

K8S = tools.ROOT / "k8s"
KUBERNETES_VERSIONS = ("1.30", "1.37")
PAGES = {
    name: (tools.ROOT / "docs" / f"{name}.md").read_text()
    for name in ("deploy", "kubernetes", "overlays")
}
SECTIONS = dict(
    re.findall(r"^#+ ([^\n]+)\n(.*?)(?=^#+ |\Z)", "".join(PAGES.values()), re.MULTILINE | re.DOTALL)
)
OVERLAYS = sorted(path.parent.name for path in K8S.glob("*/kustomization.yaml"))


def blocks(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


RECIPES = {title: block for title, text in SECTIONS.items() for block in blocks("yaml", text)}


class Rendered(list):
    """The resources that kustomize prints."""

    def all(self, kind):
        return [resource for resource in self if resource["kind"] == kind]

    def get(self, kind, name):
        return next((one for one in self.all(kind) if one["metadata"]["name"] == name), None)

    def pods(self):
        """Each pod template, by its owner's name."""
        owners = self.all("Deployment") + self.all("StatefulSet") + self.all("CronJob")
        return {
            owner["metadata"]["name"]: owner["spec"].get("jobTemplate", owner)["spec"]["template"]
            for owner in owners
        }

    def container(self, owner):
        (container,) = self.pods()[owner]["spec"]["containers"]
        return container

    def settings(self, owner="homegrove-worker"):
        (source,) = self.container(owner)["envFrom"]
        return self.get("ConfigMap", source["configMapRef"]["name"])["data"]


def render(kustomization):
    """Render a text as k8s/mine/kustomization.yaml."""
    with tempfile.TemporaryDirectory() as root:
        for folder in ("k8s", "monitoring"):
            shutil.copytree(tools.ROOT / folder, Path(root, folder))
        mine = Path(root, "k8s", "mine")
        mine.mkdir(exist_ok=True)
        (mine / "kustomization.yaml").write_text(kustomization)
        return Rendered(yaml.safe_load_all(tools.kustomize("build", mine)))


@cache
def rendered(name):
    """An overlay by its folder, or a recipe by its heading."""
    return render(RECIPES.get(name, f"resources: [../{name}]"))


def check_built_in(resources):
    for version in KUBERNETES_VERSIONS:
        text = yaml.safe_dump_all(resources)
        report = tools.pypi("kubernetes-validate", "--strict", "-k", version, "-", input=text)
        # It only warns of a kind that it has no schema for.
        if report.count("passed for resource") != len(resources):
            raise tools.RejectedError(report)


def check_custom(resources):
    tools.node("check_custom_resources.mjs", input=json.dumps(resources))


def check_strimzi(resources):
    tools.strimzi("CheckStrimzi.java", input=json.dumps(resources))


def checker(resource):
    group = resource["apiVersion"].split("/")[0]
    custom = dict.fromkeys(("keda.sh", "monitoring.coreos.com"), check_custom)
    return (custom | {"kafka.strimzi.io": check_strimzi}).get(group, check_built_in)
