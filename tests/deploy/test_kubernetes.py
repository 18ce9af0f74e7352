"""The containers of deploy/kubernetes, run directly against Apache Kafka with TLS, passwords and ACLs."""

import json

import pytest

from czca.streaming.brokers.apache import apache_cluster
from czca.streaming.brokers.workspace import workspace
from czca.streaming.client.reader import Reader
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.client.signing import SigningKey
from tests.deploy.containers import FEW_PARTITIONS, Container
from tests.deploy.files import DEPLOY, ROOT, entrypoint, manifests
from tests.support.secured import SecuredBroker

pytestmark = [pytest.mark.kafka, pytest.mark.slow]

USERS = "czca-admin", "czca-worker", "czca-dashboard", "czca-gateway", "czca-archivist"
TOKEN = "made-up-for-this-test"
KEY = SigningKey()
PROBES = "startupProbe", "livenessProbe", "readinessProbe"


@pytest.fixture
def broker(tmp_path):
    broker, administrators = SecuredBroker(tmp_path), {"super.users": "User:ANONYMOUS;User:czca-admin"}
    with apache_cluster(1, lambda *given: broker.amend(*given) | administrators) as cluster:
        broker.admin = cluster.address
        broker.add_users(*USERS)
        yield broker


class Namespace:
    """It has the secrets and config maps that docs/how-to/deployment.md tells the operator to make."""

    def __init__(self, space, broker):
        self._space = space
        self._secrets = {user: {"username": user, "password": broker.passwords[user]} for user in USERS}
        self._secrets["czca-dashboard"]["token"] = TOKEN
        # The gateway has no key, since one is optional.
        key = {"signing-key": KEY.pem().decode(), "signing-key-file": "/etc/czca/secrets/signing-key"}
        self._secrets["czca-worker"] |= key
        settings = manifests()["ConfigMap", "czca-settings"]["data"]
        self._config_maps = {
            "czca-settings": settings,
            "czca-codes": {"codes.toml": (DEPLOY / "codes.toml").read_text()},
            "czca-kafka-ca": {"ca.pem": broker.ca_file.read_text()},
            "czca-rule-books": {"rule-book.toml": (ROOT / "services/czca/examples/hansa.toml").read_text()},
        }
        self._here = {"CZCA_BROKER": broker.addresses["SCRAM"], "CZCA_REPLICATION": "1", **FEW_PARTITIONS}

    def start(self, pod_name, pod, spec):
        container = Container(self._space, f"{pod_name}.{spec['name']}")
        volumes = {volume["name"]: volume for volume in pod["volumes"]}
        for mount in spec["volumeMounts"]:
            folder = container.mount(mount["mountPath"])
            for name, text in self._files(volumes[mount["name"]]).items():
                (folder / name).write_text(text)
        given = {}
        for source in spec["envFrom"]:
            given |= self._config_maps[source["configMapRef"]["name"]]
        given |= {each["name"]: self._value(each, pod_name) for each in spec["env"]}
        environment = {name: container.local(value) for name, value in given.items() if value} | self._here
        container.start(
            [*spec.get("command", entrypoint()), *map(container.local, spec["args"])], environment
        )
        return container

    def _files(self, volume):
        if "secret" in volume:
            return self._secrets[volume["secret"]["secretName"]]
        is_new = "emptyDir" in volume or "persistentVolumeClaim" in volume
        return {} if is_new else self._config_maps[volume["configMap"]["name"]]

    def _value(self, variable, pod_name):
        match variable:
            case {"value": value}:
                return value
            case {"valueFrom": {"secretKeyRef": {"name": name, "key": key, "optional": True}}}:
                return self._secrets[name].get(key)
            case {"valueFrom": {"secretKeyRef": {"name": name, "key": key}}}:
                return self._secrets[name][key]
            case {"valueFrom": {"fieldRef": {"fieldPath": "metadata.name"}}}:
                return pod_name
        raise AssertionError(f"This test cannot give a value to {json.dumps(variable)}.")


def pod_of(kind, name):
    return manifests()[kind, name]["spec"]["template"]["spec"]


def passes(container, spec, probe):
    request = spec[probe]["httpGet"]
    (port,) = [each["containerPort"] for each in spec["ports"] if each["name"] == request["port"]]
    return container.get(port, request["path"])[0] == 200


def test_after_the_set_up_job_the_pods_pass_their_probes_and_hold_auctions_and_stop_cleanly(broker, czca):
    with workspace() as space:
        namespace, job = Namespace(space, broker), pod_of("Job", "czca-set-up")
        for spec in [*job["initContainers"], *job["containers"]]:
            namespace.start("czca-set-up", job, spec).child.wait_for_success(120)

        running = []
        for kind, name in (
            ("StatefulSet", "czca-worker"),
            ("Deployment", "czca-gateway"),
            ("Deployment", "czca-dashboard"),
        ):
            pod = pod_of(kind, name)
            (spec,) = pod["containers"]
            for number in range(manifests()[kind, name]["spec"]["replicas"]):
                running.append((namespace.start(f"{name}-{number}", pod, spec), spec))
        for container, spec in running:
            container.wait_until(lambda c=container, spec=spec: all(passes(c, spec, each) for each in PROBES))

        dashboard, _ = running[-1]
        dashboard.wait_until(lambda: "hansa/hansa-" in dashboard.get(8050, "/api/auctions")[1])
        assert dashboard.get(8050, "/api/accounts", TOKEN)[0] == 200
        assert dashboard.get(8050, "/api/accounts")[0] == 401
        gate, *_ = Reader(KafkaSettings(broker=broker.admin, partitions=2)).read("gate-states")
        assert gate.signed.public_key == KEY.public_key

        pod = manifests()["CronJob", "czca-archive"]["spec"]["jobTemplate"]["spec"]["template"]["spec"]
        archive = namespace.start("czca-archive", pod, pod["containers"][0])
        archive.child.wait_for_success(120)
        assert czca("restore", archive.local(pod["containers"][0]["args"][-1]), "--check")[0] == 0

        for container, _ in running:
            container.child.check_running()  # Of two workers with one id, one would have stopped.
        for container, _ in running:
            container.child.process.terminate()
        for container, spec in running:
            container.child.wait_for_success(60)
            assert not [each for each in PROBES if passes(container, spec, each)]
            assert not [*container.home.iterdir()], "Only /tmp can be written."
