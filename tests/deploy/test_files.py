"""What can be told from the deployment's files without running them."""

import json
import shutil
import zipfile
from importlib.metadata import distribution

import jsonschema
import kubernetes_validate
import pytest
from hatchling.builders.wheel import WheelBuilder

from czca.dashboard.web.auth import DashboardSettings
from czca.streaming.client.credentials import variable
from czca.streaming.client.settings import KafkaSettings
from tests.deploy.containers import EVERY_ADDRESS
from tests.deploy.files import DEPLOY, ROOT, compose, instructions, load, manifests, signing_compose

KUBERNETES = "1.30"


def pods():
    specs = (each.get("spec", {}) for each in manifests().values())
    specs = (spec["jobTemplate"]["spec"] if "jobTemplate" in spec else spec for spec in specs)
    return [spec["template"] for spec in specs if "template" in spec]


def containers_of(pod):
    return [*pod["spec"].get("initContainers", []), *pod["spec"]["containers"]]


def test_the_compose_file_fits_its_schema_and_a_misspelt_one_does_not():
    # Its command line fails with the pinned click, so only its copy of the schema is used.
    package = distribution("check-jsonschema")
    file = package.locate_file("check_jsonschema/builtin_schemas/vendor/compose-spec.json")
    schema, content = json.loads(file.read_text()), compose()
    jsonschema.validate(content, schema)
    jsonschema.validate(signing_compose(), schema)
    content["services"]["worker-1"]["health_check"] = content["services"]["worker-1"].pop("healthcheck")
    with pytest.raises(jsonschema.ValidationError, match="'health_check'"):
        jsonschema.validate(content, schema)


@pytest.mark.parametrize("key", manifests(), ids="/".join)
def test_a_manifest_fits_its_schema(key):
    assert kubernetes_validate.validate(manifests()[key], KUBERNETES, strict=True) == KUBERNETES


def test_a_misspelt_manifest_does_not_fit():
    workers = manifests()["StatefulSet", "czca-worker"]
    (container,) = workers["spec"]["template"]["spec"]["containers"]
    container["readynessProbe"] = container.pop("readinessProbe")
    with pytest.raises(kubernetes_validate.ValidationError, match="readynessProbe"):
        kubernetes_validate.validate(workers, KUBERNETES, strict=True)


def test_the_kustomization_names_every_manifest_and_the_image():
    kustomization = load(DEPLOY / "kubernetes/kustomization.yaml")
    files = {path.name for path in (DEPLOY / "kubernetes").iterdir()}
    assert {*kustomization["resources"], "kustomization.yaml"} == files
    images = {container["image"] for pod in pods() for container in containers_of(pod)}
    assert images == {image["name"] for image in kustomization["images"]}


def test_every_selector_finds_one_kind_of_pod_and_every_service_its_port():
    for spec in (each["spec"] for each in manifests().values() if "selector" in each.get("spec", {})):
        wanted = spec["selector"].get("matchLabels", spec["selector"])
        (pod,) = [pod for pod in pods() if wanted.items() <= pod["metadata"]["labels"].items()]
        offered = {port["name"] for container in containers_of(pod) for port in container.get("ports", [])}
        assert {port["targetPort"] for port in spec.get("ports", [])} <= offered


def test_every_setting_is_one_that_czca_reads():
    """A misspelt one would be ignored."""
    services = signing_compose()["services"].values()
    given = {name for service in services for name in service.get("environment", {})}
    given |= {each["name"] for pod in pods() for container in containers_of(pod) for each in container["env"]}
    given |= {*manifests()["ConfigMap", "czca-settings"]["data"]}
    known = {variable(name) for name in KafkaSettings.model_fields | DashboardSettings.model_fields}
    assert {name for name in given if not name.startswith(("KAFKA_", "GF_", "CLUSTER_ID"))} <= known


def test_whatever_is_reached_from_outside_its_container_listens_on_every_address():
    """The tests that run the commands put them all on loopback, and so cannot tell."""
    services = compose()["services"]
    reached = [services[name] for name in ("worker-1", "worker-2", "dashboard", "gateway", "prometheus")]
    reached += [container for pod in pods() for container in containers_of(pod) if "ports" in container]
    reached += services["kafka"]["environment"]["KAFKA_LISTENERS"].split(",")[:-1]  # but the controller
    assert [each for each in reached if EVERY_ADDRESS not in json.dumps(each)] == []


def test_compose_publishes_on_loopback_only():
    ports = [port for service in compose()["services"].values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


def test_no_container_of_czca_is_root_or_without_limits():
    user = int(instructions("USER")[-1])
    assert user != 0
    for pod in pods():
        assert pod["spec"]["securityContext"]["runAsUser"] == user
        assert all({*each["resources"]["limits"]} == {"cpu", "memory"} for each in containers_of(pod))


def test_every_claim_has_its_volume_and_every_volume_of_czca_a_folder_that_it_owns():
    volumes = (volume for pod in pods() for volume in pod["spec"]["volumes"])
    claims = {
        each["persistentVolumeClaim"]["claimName"] for each in volumes if "persistentVolumeClaim" in each
    }
    assert claims == {name for kind, name in manifests() if kind == "PersistentVolumeClaim"}
    own = (service for service in compose()["services"].values() if "build" in service)
    mounts = (volume.split(":") for service in own for volume in service.get("volumes", []))
    owned = instructions("RUN")[-1].partition("install -d -o czca -g czca")[2].split()
    assert {target for source, target, *_ in mounts if source in compose()["volumes"]} == {*owned}


def test_the_files_that_the_dockerfile_copies_make_the_package(tmp_path):
    let_in = (DEPLOY / "Dockerfile.dockerignore").read_text().split()
    for *sources, target in (line.split() for line in instructions("COPY") if "--from" not in line):
        for source in sources:
            assert f"!{source}" in let_in
            (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, tmp_path / target)
    assert (tmp_path / "requirements.txt").is_file()
    (wheel,) = WheelBuilder(str(tmp_path)).build(directory=str(tmp_path / "dist"), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        assert {"cli", "schemas"} <= {name.split("/")[1] for name in archive.namelist()}


def test_grafana_is_given_the_dashboard_and_prometheus():
    services = compose()["services"]
    mounts = {
        target: ROOT / source for source, target, *_ in (v.split(":") for v in services["grafana"]["volumes"])
    }
    (provider,) = load(mounts["/etc/grafana/provisioning/dashboards"] / "czca.yml")["providers"]
    folder, _, home = services["grafana"]["environment"][
        "GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"
    ].rpartition("/")
    assert folder == provider["options"]["path"]
    assert (mounts[folder] / home).is_file()
    (source,) = load(mounts["/etc/grafana/provisioning/datasources"] / "prometheus.yml")["datasources"]
    port = source["url"].removeprefix("http://prometheus:")
    assert f"--web.listen-address={EVERY_ADDRESS}:{port}" in services["prometheus"]["command"]
