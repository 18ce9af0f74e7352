"""A private copy of the service, which leaves no topic, process or port behind."""

import subprocess
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from czca.garbage_collection import collect_rarely
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import create_topics, delete_prefix
from czca.streaming.brokers.stand_in import stand_in
from czca.streaming.brokers.workspace import Child, workspace
from czca.streaming.client.access import AccessDenied, BrokerUnavailable
from czca.streaming.client.credentials import Credentials, variable
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.runtime import WorkerFailed, serve, start_logging

_STOP_SECONDS = 10


@dataclass(frozen=True, slots=True)
class Service:
    settings: KafkaSettings
    worker: Child

    def check_worker(self) -> None:
        if (status := self.worker.process.poll()) is not None:
            raise WorkerFailed(f"The worker ended with status {status}. {self.end_of_log()}")

    def end_of_log(self) -> str:
        return f"The worker's log ends:\n{self.worker.log.read_text(errors='replace')[-3000:]}"


@contextmanager
def ephemeral_service(broker: str | None) -> Iterator[Service]:
    """On the given broker, under a random prefix that no live market has; or on the stand-in."""
    with ExitStack() as stack:
        own: dict[str, Any] = {
            "broker": broker or stack.enter_context(stand_in()),
            "topic_prefix": f"czca-replay-{uuid.uuid4().hex}",
            "partitions": "1",
            "worker_id": "replay",
        }
        if broker is None:
            own["replication"] = "1"
        # The environment may be a live worker's: its port is taken, and its credentials are for its broker.
        unset = ["metrics_port", *(Credentials.model_fields if broker is None else ())]
        defaults = {name: KafkaSettings.model_fields[name].default for name in unset}
        settings = KafkaSettings(**defaults, **own)
        if broker is not None:
            stack.enter_context(_deleted_afterwards(settings))
        create_topics(settings, PROCESSORS.values())
        environment = [f"-u{variable(name)}" for name in unset]
        environment += [f"{variable(name)}={value}" for name, value in own.items()]
        command = ["env", *environment, sys.executable, "-m", __name__]
        worker = stack.enter_context(workspace()).start("worker", command)
        if broker is not None:
            stack.callback(_stop_politely, worker)
        yield Service(settings, worker)


@contextmanager
def _deleted_afterwards(settings: KafkaSettings) -> Iterator[None]:
    reachable = True
    try:
        yield
    except (AccessDenied, BrokerUnavailable):
        reachable = False
        raise
    finally:
        if reachable:
            delete_prefix(settings)


def _stop_politely(worker: Child) -> None:
    """A worker that is killed stays in its consumer groups, which cannot be deleted until it times out."""
    worker.process.terminate()
    with suppress(subprocess.TimeoutExpired):
        worker.process.wait(_STOP_SECONDS)


if __name__ == "__main__":  # The worker. Its settings come from the environment.
    collect_rarely()
    start_logging(KafkaSettings())
    serve(KafkaSettings(), list(PROCESSORS.values()), peers=PROCESSORS)
