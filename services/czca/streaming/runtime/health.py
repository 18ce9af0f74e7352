"""Watches the broker and the tasks, and says over HTTP whether the worker is alive and ready."""

import contextlib
import logging
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Protocol

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient
from prometheus_client import generate_latest

from czca.streaming.client.access import BrokerUnavailable, knock
from czca.streaming.client.offsets import high_watermarks
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.runtime.errors import WorkerFailed
from czca.streaming.runtime.metrics import Metrics
from czca.streaming.runtime.status import TaskStatus
from czca.streaming.runtime.wiring import Wiring

log = logging.getLogger(__name__)

LOOK_EVERY_S = 2.0
ANSWER_S = 4.0
HUNG_S = 60.0
_SAY_AGAIN_S = 30.0


class Checks(Protocol):
    def why_unhealthy(self) -> list[str]: ...

    def why_not_ready(self) -> list[str]: ...


class Health:
    def __init__(self, wirings: Sequence[Wiring], stop: threading.Event) -> None:
        self._settings, self._metrics, self._assigned = (
            wirings[0].settings,
            wirings[0].metrics,
            wirings[0].assigned,
        )
        self._names, self._stop = [wiring.processor.name for wiring in wirings], stop
        self._market_format = wirings[0].market_format
        self.ticked_s: float | None = None
        """When the loop that delivers records last turned, while there is one."""
        self._outage: str | None = None
        self._said_s = float("-inf")
        for name in self._names:
            self._expose(name)

    def why_unhealthy(self) -> list[str]:
        """Only what a restart would cure, which an absent broker is not."""
        ticked_s = self.ticked_s
        hung = ticked_s is not None and time.monotonic() - ticked_s > HUNG_S
        return ["The worker's event loop hangs."] if hung else []

    def why_not_ready(self, *processors: str) -> list[str]:
        if self._stop.is_set():
            return ["The worker is stopping."]
        reasons = [*self.why_unhealthy(), *filter(None, [self._outage])]
        for name in processors or self._names:
            if name not in self._assigned:
                reasons.append(f"{name} has not joined its group.")
            troubles = ((partition, status.trouble) for partition, status in self._tasks(name))
            reasons += [f"{name}, partition {n}, {trouble}." for n, trouble in troubles if trouble]
        return reasons

    def note_outage(self, text: str | None) -> None:
        """Says so at once and then now and again, and says when it is over."""
        if text and (not self._outage or time.monotonic() - self._said_s > _SAY_AGAIN_S):
            self._said_s = time.monotonic()
            log.warning("%s Trying again.", text)
        elif self._outage and not text:
            log.warning("Kafka at %s answers again.", self._settings.broker)
        for name in self._names if text else ():
            self._metrics.note_error(name)
        self._outage = text

    def watch(self) -> None:
        """Until the worker stops. Raises AccessDenied, since only a restart reads new credentials."""
        admin, stuck = AdminClient(self._settings.client_config()), False
        while not self._stop.wait(LOOK_EVERY_S):
            if self.ticked_s is None:
                continue
            try:
                self._look(admin)
                self._market_format.follow()
                self.note_outage(None)
            except (BrokerUnavailable, KafkaException) as error:
                if not self._stop.is_set():
                    self._explain(error)
            was_stuck, stuck = (
                stuck,
                any(each.trouble and not each.restoring for _, each in self._tasks(*self._names)),
            )
            if stuck and not was_stuck:
                log.error("%s", " ".join(self.why_not_ready()))

    def _look(self, admin: AdminClient) -> None:
        tasks = self._tasks(*self._names)
        asked = {(topic, partition) for partition, status in tasks for topic in status.topics}
        standby = {(self._settings.table_topic(self._names[0]), 0)}
        ends = high_watermarks(self._settings, admin, asked or standby, ANSWER_S)
        for partition, status in tasks:
            status.compare({topic: ends[topic, partition] for topic in status.topics})

    def _explain(self, error: Exception) -> None:
        try:
            knock(self._settings, ANSWER_S / 2)
        except BrokerUnavailable as silence:
            self.note_outage(str(silence))
        else:
            cause = error.args[0].str() if isinstance(error, KafkaException) else "no leader answers"
            self.note_outage(f"Kafka at {self._settings.broker} does not serve every input ({cause}).")

    def _tasks(self, *processors: str) -> list[tuple[int, TaskStatus]]:
        return [task for name in processors for task in self._assigned.get(name, {}).items()]

    def _expose(self, name: str) -> None:
        metrics = self._metrics
        metrics.start_at_zero(name)
        metrics.ready.labels(name).set_function(lambda: not self.why_not_ready(name))
        metrics.broker_answers.labels(name).set_function(lambda: not self._outage)
        metrics.partitions.labels(name).set_function(lambda: len(self._tasks(name)))
        metrics.lag.labels(name).set_function(lambda: sum(status.lag for _, status in self._tasks(name)))


@contextlib.contextmanager
def endpoint(settings: KafkaSettings, metrics: Metrics, health: Checks) -> Iterator[None]:
    """Serves /metrics, /health and /ready, if a port is set. Raises WorkerFailed."""
    host, port = settings.metrics_host, settings.metrics_port
    if port is None:
        yield
        return
    checks = {"/health": health.why_unhealthy, "/ready": health.why_not_ready}

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                self._answer(HTTPStatus.OK, generate_latest(metrics.registry).decode())
            elif path not in checks:
                self._answer(HTTPStatus.NOT_FOUND, "Ask for /metrics, /health or /ready.\n")
            elif reasons := checks[path]():
                self._answer(HTTPStatus.SERVICE_UNAVAILABLE, "".join(f"{each}\n" for each in reasons))
            else:
                self._answer(HTTPStatus.OK, "ok\n")

        def _answer(self, status: HTTPStatus, text: str) -> None:
            self.send_response(status)
            self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
            self.send_header("Content-Length", str(len(text.encode())))
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, format: str, *args: object) -> None:
            """It would write a caller's words to stderr."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, request: object, client_address: object) -> None:
            """A caller that hangs up is no news."""

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise WorkerFailed(
            f"Cannot serve metrics: {error.strerror}. Check CZCA_METRICS_HOST and CZCA_METRICS_PORT."
        ) from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), name="endpoint", daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
