"""The iowatch containers of docker-compose.yml and the manifests, as processes on this machine."""

import re
from dataclasses import dataclass
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
KUBERNETES = ROOT / "deploy" / "kubernetes"
COMPOSE_FILE = ROOT / "docker-compose.yml"
REQUIRED = re.compile(r"\$\{(\w+):\?[^}]+\}")


def example_env():
    lines = (ROOT / ".env.example").read_text().splitlines()
    return dict(line.split("=", 1) for line in lines if line and not line.startswith("#"))


def compose_services():
    """With the example's settings, and each secret that it leaves blank filled in."""
    values = {name: value or f"test-value-of-{name}" for name, value in example_env().items()}
    return yaml.safe_load(REQUIRED.sub(lambda match: values[match[1]], COMPOSE_FILE.read_text()))["services"]


def manifests(kind=None):
    names = yaml.safe_load((KUBERNETES / "kustomization.yaml").read_text())["resources"]
    found = [each for name in names for each in yaml.safe_load_all((KUBERNETES / name).read_text())]
    return [each for each in found if kind in (None, each["kind"])]


def mount_points(service):
    return [each["target"] if isinstance(each, dict) else each.split(":")[1] for each in service["volumes"]]


@dataclass
class Container:
    arguments: list
    env: dict
    mounts: list

    def under(self, root):
        """With its mounts in that folder. A path that nothing is mounted on is left to fail."""

        def moved(word):
            mounted = any(Path(word).is_relative_to(mount) for mount in self.mounts)
            return f"{root}{word}" if mounted else word

        return list(map(moved, self.arguments)), {name: moved(value) for name, value in self.env.items()}


def compose_containers():
    return {
        name: Container(service["command"], service["environment"], mount_points(service))
        for name, service in compose_services().items()
        if "build" in service
    }


def kubernetes_containers():
    settings = {each["metadata"]["name"]: each["data"] for each in manifests("ConfigMap")}
    containers = {}
    for workload in manifests("StatefulSet"):
        (spec,) = workload["spec"]["template"]["spec"]["containers"]
        env = {}
        for source in spec["envFrom"]:
            env |= settings[source["configMapRef"]["name"]]
        env |= {each["name"]: each["value"] for each in spec["env"]}
        mounts = [each["mountPath"] for each in spec["volumeMounts"]]
        containers[spec["name"]] = Container(spec["args"], env, mounts)
    return containers
