"""Apache Kafka in KRaft mode on loopback, with no container."""

import base64
import fcntl
import os
import re
import shutil
import subprocess
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from czca.streaming.brokers.jars import kafka_jars
from czca.streaming.brokers.workspace import (
    LOOPBACK,
    BrokerFailed,
    BrokerNotInstalled,
    Child,
    Workspace,
    workspace,
)

BrokerSettings = dict[str, str | int]
Amend = Callable[[Workspace, BrokerSettings], BrokerSettings]
"""Changes a broker's settings before its first start, to add listeners for example."""

_OLDEST_JAVA = 17
_PATIENCE_SECONDS = 120
_STOP_SECONDS = 20
_JAVA_OPTIONS = (
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",  # starts sooner
    "-XX:-UsePerfData",  # or a killed JVM leaves a file in /tmp
    "-Djava.io.tmpdir=.",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
)


@dataclass(frozen=True, slots=True)
class Node:
    """One member of a cluster: both a broker and a controller."""

    node_id: int
    port: int
    controller_port: int


class Cluster:
    """Its brokers have the ids 1, 2 and so on, and keep their ports and logs through a restart."""

    def __init__(
        self,
        space: Workspace,
        java: Sequence[str],
        size: int,
        amend: Amend,
        first_port: int = 0,
        data: Path | None = None,
    ) -> None:
        self._space, self._java = space, [*java, "-Xmx512m" if size == 1 else "-Xmx320m"]
        ports = {n: space.free_port(first_port if n == 1 else 0) for n in range(1, size + 1)}
        self.nodes = {n: Node(n, port, space.free_port()) for n, port in ports.items()}
        self.address = ",".join(f"{LOOPBACK}:{node.port}" for node in self.nodes.values())
        self.running: dict[int, Child] = {}
        cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        format_disk = [*self._java, "kafka.tools.StorageTool", "format", f"--cluster-id={cluster_id}", "-c"]
        formatting = []
        for n, node in self.nodes.items():
            settings = amend(space, _settings(node, list(self.nodes.values())))
            logs = space.folder / str(settings["log.dirs"])
            if data:
                (data / logs.name).mkdir(mode=0o700, exist_ok=True)
                logs.symlink_to(data / logs.name)  # So the path needs no escaping in Kafka's settings.
                settings["log.flush.interval.messages"] = 1  # No other machine has a replica.
            config = space.folder / f"kafka-{n}.properties"
            config.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
            if not (logs / "meta.properties").exists():
                formatting.append(space.start(f"kafka-{n}-format", [*format_disk, config.name]))
        for each in formatting:
            each.wait_for_success(_PATIENCE_SECONDS)

    def start(self, *node_ids: int) -> None:
        """Start these, or all, unless they run. Waits until they serve, which takes a running majority."""
        starting = [n for n in node_ids or self.nodes if n not in self.running]
        for n in starting:
            command = [*self._java, "kafka.Kafka", f"kafka-{n}.properties"]
            self.running[n] = self._space.start(f"kafka-{n}", command)
        for n in starting:
            self.running[n].wait_until_serving(self.nodes[n].port, _PATIENCE_SECONDS)

    def stop(self) -> None:
        """In good order, so that the next start need not check every log."""
        while self.running:
            self.running.popitem()[1].stop(_STOP_SECONDS)

    def watch(self) -> None:
        """Wait until a broker ends by itself, and then raise BrokerFailed."""
        while True:
            for broker in self.running.values():
                broker.check_running()
            time.sleep(0.2)


@contextmanager
def apache_cluster(
    size: int, amend: Amend = lambda _, settings: settings, first_port: int = 0, data: Path | None = None
) -> Iterator[Cluster]:
    """Run brokers, each with a replica of everything. Raises BrokerNotInstalled or BrokerFailed.

    They start empty and leave nothing behind, unless `data` is a folder for their logs.
    """
    java = java_command()
    with _locked(data) if data else nullcontext(), workspace() as space:
        cluster = Cluster(space, java, size, amend, first_port, data and data.absolute())
        cluster.start()
        try:
            yield cluster
        finally:
            if data:
                cluster.stop()


@contextmanager
def _locked(data: Path) -> Iterator[None]:
    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (data / "czca.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BrokerFailed(
                f"Another broker is using {data}. Stop it, or choose another folder."
            ) from None
        yield


def java_command() -> list[str]:
    """Runs the class of Kafka's that is appended to it. Raises BrokerNotInstalled."""
    return [_find_java(), *_JAVA_OPTIONS, "-cp", str(kafka_jars() / "*")]


def _find_java() -> str:
    home = os.environ.get("JAVA_HOME")
    java = (home and shutil.which("java", path=Path(home, "bin"))) or shutil.which("java")
    need = f"Apache Kafka needs Java {_OLDEST_JAVA} or later"
    if java is None:
        raise BrokerNotInstalled(f"{need}, and java is not on PATH. Install it, or set JAVA_HOME.")
    banner = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    version = re.search(r'version "(\d+)', banner)
    if version is None or int(version[1]) < _OLDEST_JAVA:
        raise BrokerNotInstalled(f"{need}, and {java} is not that. Install it, or set JAVA_HOME.")
    return java


def _settings(node: Node, cluster: Sequence[Node]) -> BrokerSettings:
    majority = len(cluster) // 2 + 1
    voters = ",".join(f"{member.node_id}@{LOOPBACK}:{member.controller_port}" for member in cluster)
    return {
        "node.id": node.node_id,
        "process.roles": "broker,controller",
        "log.dirs": f"data-{node.node_id}",
        "listeners": f"CLIENT://{LOOPBACK}:{node.port},CONTROLLER://{LOOPBACK}:{node.controller_port}",
        "listener.security.protocol.map": "CLIENT:PLAINTEXT,CONTROLLER:PLAINTEXT",
        "inter.broker.listener.name": "CLIENT",
        "controller.listener.names": "CONTROLLER",
        "controller.quorum.voters": voters,
        "default.replication.factor": len(cluster),
        "min.insync.replicas": majority,
        "offsets.topic.replication.factor": len(cluster),
        "offsets.topic.num.partitions": 1,
        "transaction.state.log.replication.factor": len(cluster),
        "transaction.state.log.min.isr": majority,
        "transaction.state.log.num.partitions": 1,
        "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
        # A killed broker keeps its partitions this long; the default is 9 s.
        "broker.session.timeout.ms": 4000 if len(cluster) > 1 else 9000,
        "broker.heartbeat.interval.ms": 500,
        "auto.create.topics.enable": "false",
        "group.initial.rebalance.delay.ms": 0,
        "group.min.session.timeout.ms": 500,
        # The defaults reserve 128 MB of heap, and 20 MB of index files a partition.
        "log.cleaner.dedupe.buffer.size": 8 * 2**20,
        "log.index.size.max.bytes": 2**20,
    }
