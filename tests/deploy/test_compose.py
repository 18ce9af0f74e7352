"""The services of docker-compose.yml but Grafana, run directly and with keys. The last test ends Kafka."""

import json
import re
from datetime import UTC
from urllib.parse import urlencode

import pytest
import yaml

from czca.formats.entsoe.eic import read_codes
from czca.market.periods import HOUR
from czca.streaming.brokers.apache import java_command
from czca.streaming.brokers.jars import KAFKA_VERSION
from czca.streaming.brokers.workspace import LOOPBACK, workspace
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.offsets import ProgressMeter
from czca.streaming.client.reader import Reader
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.client.signing import SigningKey
from tests.deploy.containers import FEW_PARTITIONS, Container
from tests.deploy.files import DEPLOY, ROOT, entrypoint, load, panels, rules, signing_compose
from tests.support.entsoe import bid_document, bid_series, offer
from tests.support.folder_gateway import Endpoint
from tests.support.tools import require
from tests.support.workers import wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.slow]

COMPOSE = signing_compose()
SERVICES = {name: service for name, service in COMPOSE["services"].items() if name != "grafana"}
CHECKED = [name for name, service in SERVICES.items() if "healthcheck" in service]
WORKERS = [name for name in SERVICES if name.startswith("worker")]
SECRET = "made-up-for-this-test"
KEYS = {name: SigningKey() for name in ("worker-key", "gateway-key")}


def unescaped(words):
    """Compose would fill in a single dollar sign from the host's environment."""
    assert not [word for word in words if "$" in word.replace("$$", "")]
    return [word.replace("$$", "$") for word in words]


class Stack:
    def __init__(self, space):
        self.containers = {name: Container(space, name) for name in SERVICES}
        self._space = space
        for name, service in SERVICES.items():
            for target in service.get("tmpfs", []):
                self[name].mount(target)

    def __getitem__(self, name):
        return self.containers[name]

    def healthy(self, name):
        kind, *command = SERVICES[name]["healthcheck"]["test"]
        assert kind == "CMD"
        return self[name].run(unescaped(command)).returncode == 0

    def start(self, name):
        service, container = SERVICES[name], self[name]
        for other, need in service.get("depends_on", {}).items():
            if need["condition"] == "service_healthy":
                self[other].wait_until(lambda other=other: self.healthy(other))
            else:
                assert need["condition"] == "service_completed_successfully"
                self[other].child.wait_for_success(120)
        for source, target, *_ in (volume.split(":") for volume in service.get("volumes", [])):
            container.mount(target, None if source in COMPOSE["volumes"] else ROOT / source)
        for secret in service.get("secrets", []):
            assert secret in COMPOSE["secrets"]
            (container.root / secret).write_text(
                KEYS[secret].pem().decode() if secret in KEYS else f"{SECRET}\n"
            )
            container.mount(f"/run/secrets/{secret}", container.root / secret)
        command = [container.local(word) for word in service.get("command", [])]
        given = service.get("environment", {})
        environment = {key: self._resolved(container.local(value)) for key, value in given.items()}
        if name == "kafka":
            self._start_kafka(environment)
        elif name == "prometheus":
            self._start_prometheus(command)
        else:
            program = unescaped(service.get("entrypoint", entrypoint()))
            container.start([*program, *command], environment | FEW_PARTITIONS)

    def _resolved(self, text):
        """With the addresses of other services replaced."""
        address = rf"\b({'|'.join(SERVICES)}):(\d+)"
        return re.sub(address, lambda m: f"{LOOPBACK}:{self[m[1]].port(int(m[2]))}", text)

    def _start_kafka(self, environment):
        """As the image does: a class of Kafka's turns the variables into settings, and formats the disk."""
        assert SERVICES["kafka"]["image"] == f"apache/kafka:{KAFKA_VERSION}"
        assert all(f"//{LOOPBACK}:" in each for each in environment["KAFKA_LISTENERS"].split(","))
        kafka, java = self["kafka"], java_command()
        defaults, final = kafka.mount("/etc/kafka/docker"), kafka.mount("/opt/kafka/config")
        folders = ["-D", defaults, "-M", defaults, "-F", final]
        kafka.start([*java, "kafka.docker.KafkaDockerWrapper", "setup", *folders], environment)
        kafka.child.wait_for_success(120)
        kafka.start([*java, "-Xmx512m", "kafka.Kafka", final / "server.properties"], {})

    def _start_prometheus(self, command):
        flags = dict(word.split("=") for word in command)
        assert flags["--web.listen-address"].startswith(f"{LOOPBACK}:")
        file = ROOT / flags["--config.file"]
        settings = load(file)
        settings["global"]["scrape_interval"] = "1s"
        file.write_text(self._resolved(yaml.safe_dump(settings)))
        self["prometheus"].start(["prometheus", *command], {})

    def query(self, expression):
        """The labels and the value of each series."""
        status, text = self["prometheus"].get(9090, f"/api/v1/query?{urlencode({'query': expression})}")
        assert status == 200, text
        return [(each["metric"], float(each["value"][1])) for each in json.loads(text)["data"]["result"]]


@pytest.fixture(scope="module")
def stack():
    for program in ("prometheus", "wget", "bash"):
        require(program)
    with workspace() as space:
        stack = Stack(space)
        assert [name for name in CHECKED if stack.healthy(name)] == []
        for name in sorted(SERVICES, key=lambda name: "depends_on" in SERVICES[name]):
            stack.start(name)
        for name in CHECKED:
            stack[name].wait_until(lambda name=name: stack.healthy(name))
        ready = 'min by (instance) (czca_ready{job="czca-worker"}) == 1'
        wait_until(lambda: len(stack.query(ready)) == len(WORKERS))
        yield stack


def unanswered(stack, expression, caption):
    """The expression's selectors that find no series, and the labels that it or its caption needs in vain."""
    stack.query(expression)
    grouping = r"\b(?:by|on|without|ignoring) \(([^)]*)\)"
    labels = {label for found in re.findall(grouping, expression) for label in re.findall(r"\w+", found)}
    labels |= {*re.findall(r"\{\{ ?(?:\$labels\.)?(\w+) ?\}\}", caption)}
    bare = re.sub(rf"{grouping}|\b(?:and|or|unless)\b", "", expression)
    selectors = {*re.findall(r"\b[A-Za-z_]\w*\b(?!\s*\()(?:\{[^}]*\})?", bare)}
    assert selectors
    found = {selector: stack.query(selector) for selector in selectors}
    labels -= {label for series in found.values() for names, _ in series for label in names}
    return {selector for selector, series in found.items() if not series} | labels


def test_every_metric_and_label_of_a_rule_comes_from_a_live_worker(stack):
    for rule in rules():
        assert unanswered(stack, rule["expr"], rule["annotations"]["summary"]) == set(), rule["alert"]


def test_every_metric_and_label_of_a_panel_comes_from_a_live_worker(stack):
    for panel in panels():
        for target in panel["targets"]:
            missing = unanswered(stack, target["expr"], target["legendFormat"])
            if panel["title"] == "Firing alerts":  # Prometheus's own series, and empty while all is well
                assert {each.partition("{")[0] for each in missing} <= {"ALERTS", "alertname"}
            else:
                assert missing == set(), panel["title"]


def test_a_misspelt_metric_job_or_label_is_found(stack):
    expression = 'sum by (procesor) (rate(czca_event_total[5m])) or up{job="czca"} or czca_ready'
    wrong = {"procesor", "czca_event_total", 'up{job="czca"}', "pod"}
    assert unanswered(stack, expression, "{{pod}} {{instance}}") == wrong


def test_the_workers_share_the_partitions_and_hold_the_rule_books_auctions(stack):
    shares = 'czca_partitions{processor="auction"}'
    wait_until(lambda: [count for _, count in stack.query(shares)] == [1, 1])
    wait_until(lambda: "hansa/hansa-" in stack["dashboard"].get(8050, "/api/auctions")[1])


def test_the_dashboards_meter_sees_what_the_workers_have_handled(stack):
    settings = KafkaSettings(broker=f"{LOOPBACK}:{stack['kafka'].port(9092)}", partitions=2)
    meter = ProgressMeter(settings, load_catalogue(), ["scheduler"])
    wait_until(lambda: (seen := meter.measure()["scheduler"]).handled > 0 and seen.lag == 0)


def test_the_dashboard_asks_for_the_token_in_its_secret(stack):
    wait_until(lambda: stack["dashboard"].get(8050, "/api/accounts", SECRET)[0] == 200)
    assert stack["dashboard"].get(8050, "/api/accounts")[0] == 401


def test_the_gateway_bids_in_the_open_auction_with_its_key_and_the_workers_sign_the_answer(stack):
    reader = Reader(KafkaSettings(broker=f"{LOOPBACK}:{stack['kafka'].port(9092)}", partitions=2))
    gate = wait_until(lambda: reader.read("gate-states"))[-1].message
    hour = [
        f"{time.astimezone(UTC):%Y-%m-%dT%H:%MZ}" for time in (gate.period.start, gate.period.start + HOUR)
    ]
    eic, zone = read_codes(DEPLOY / "codes.toml").party("Hydro"), gate.rules.zones[0]
    endpoint = Endpoint(stack["gateway"].root / "var/lib/czca/gateway")
    endpoint.put(eic, bid_document(bid_series("b", offer(5, 1), zone=zone, hours=hour), bsp=eic, hours=hour))
    wait_until(lambda: endpoint.verdicts(eic))
    (sent,) = reader.read("bid-submissions")
    assert (sent.message.auction_id, sent.signed.public_key) == (
        gate.auction_id,
        KEYS["gateway-key"].public_key,
    )
    (proof,) = (endpoint.places.proofs / eic).iterdir()
    assert KEYS["worker-key"].public_key in proof.read_text()
    wait_until(lambda: [value for _, value in stack.query('czca_gateway_ready{job="czca-gateway"}')] == [1])


def test_the_archive_is_whole(stack, czca):
    status, printed, _ = czca("restore", stack["archive"].root / "var/lib/czca/archive", "--check")
    assert (status, "Every file is as it was written" in printed) == (0, True)


def test_without_kafka_the_workers_and_the_gateway_are_unhealthy_and_say_why(stack):
    stack["kafka"].child.kill()
    assert not stack.healthy("kafka")
    for name in [*WORKERS, "gateway"]:
        check = SERVICES[name]["healthcheck"]["test"][1:]
        stack[name].wait_until(lambda name=name, check=check: "Kafka" in stack[name].run(check).stdout)
        assert not stack.healthy(name)
