"""The deployment's files, as data."""

import json
import re
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"


def load(path):
    return yaml.safe_load(path.read_text())


def compose():
    return load(ROOT / "docker-compose.yml")


def signing_compose():
    """The compose file with deploy/compose-signing.yml over it, merged as Compose does."""
    return _merged(compose(), load(DEPLOY / "compose-signing.yml"))


def _merged(base, more):
    if isinstance(base, dict):
        return base | {key: _merged(base.get(key), value) for key, value in more.items()}
    return base + more if isinstance(base, list) else more


def manifests():
    """What `kubectl apply -k` would send, by kind and name."""
    folder = DEPLOY / "kubernetes"
    texts = [(folder / name).read_text() for name in load(folder / "kustomization.yaml")["resources"]]
    return {(m["kind"], m["metadata"]["name"]): m for text in texts for m in yaml.safe_load_all(text)}


def instructions(keyword):
    """The arguments of each of the Dockerfile's lines of this kind."""
    return re.findall(rf"^{keyword} (.*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)


def entrypoint():
    return json.loads(instructions("ENTRYPOINT")[-1])


def rules():
    return [rule for group in load(DEPLOY / "prometheus/alerts.yml")["groups"] for rule in group["rules"]]


def panels():
    return json.loads((DEPLOY / "grafana/dashboards/czca.json").read_text())["panels"]
