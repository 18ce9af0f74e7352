"""Watches the broker and the tasks, and says whether the worker is alive and ready."""

import logging
import threading
import time
from collections.abc import Sequence

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from czca.streaming.client.access import BrokerUnavailable, knock
from czca.streaming.client.offsets import high_watermarks
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.runtime.host import Host
from czca.streaming.runtime.status import TaskStatus
from czca.streaming.runtime.wiring import Wiring

log = logging.getLogger(__name__)

LOOK_EVERY_S = 2.0
ANSWER_S = 4.0
HUNG_S = 60.0
_SAY_AGAIN_S = 30.0


class Health:
    def __init__(self, settings: KafkaSettings, wirings: Sequence[Wiring], stop: threading.Event) -> None:
        self._settings, self._wirings, self._stop = settings, wirings, stop
        self.hosts: dict[str, Host] = {}
        self.ticked_s: float | None = None
        """When the loop that delivers records last turned, while there is one."""
        self._outage: str | None = None
        self._said_s = float("-inf")
        for wiring in wirings:
            self._expose(wiring)

    def why_unhealthy(self) -> list[str]:
        """Only what a restart would cure, which an absent broker is not."""
        ticked_s = self.ticked_s
        hung = ticked_s is not None and time.monotonic() - ticked_s > HUNG_S
        return ["The worker's event loop hangs."] if hung else []

    def why_not_ready(self, *processors: str) -> list[str]:
        if self._stop.is_set():
            return ["The worker is stopping."]
        reasons = [*self.why_unhealthy(), *filter(None, [self._outage])]
        for name in processors or [wiring.processor.name for wiring in self._wirings]:
            host = self.hosts.get(name)
            if host is None or not host.ready:
                reasons.append(f"{name} has not joined its group.")
            else:
                troubles = ((partition, status.trouble) for partition, status in host.statuses.items())
                reasons += [f"{name}, partition {n}, {trouble}." for n, trouble in troubles if trouble]
        return reasons

    def note_outage(self, text: str | None) -> None:
        """Says so at once and then now and again, and says when it is over."""
        if text and (not self._outage or time.monotonic() - self._said_s > _SAY_AGAIN_S):
            self._said_s = time.monotonic()
            log.warning("%s Trying again.", text)
        elif self._outage and not text:
            log.warning("Kafka at %s answers again.", self._settings.broker)
        for wiring in self._wirings if text else ():
            wiring.metrics.note_error(wiring.processor.name)
        self._outage = text

    def watch(self) -> None:
        """Until the worker stops. Raises AccessDenied, since only a restart reads new credentials."""
        admin, stuck = AdminClient(self._settings.client_config()), False
        while not self._stop.wait(LOOK_EVERY_S):
            if not self.hosts:
                continue
            try:
                self._look(admin)
                self.note_outage(None)
            except (BrokerUnavailable, KafkaException) as error:
                if not self._stop.is_set():
                    self._explain(error)
            tasks = [status for host in self.hosts.values() for status in host.statuses.values()]
            was_stuck, stuck = stuck, any(each.trouble and not each.restoring for each in tasks)
            if stuck and not was_stuck:
                log.error("%s", " ".join(self.why_not_ready()))

    def _look(self, admin: AdminClient) -> None:
        tasks = [
            (status.topics, partition, status)
            for wiring in self._wirings
            for partition, status in self._statuses(wiring).items()
        ]
        asked = {(topic, partition) for inputs, partition, _ in tasks for topic in inputs}
        standby = {(self._settings.table_topic(self._wirings[0].processor.name), 0)}
        ends = high_watermarks(self._settings, admin, asked or standby, ANSWER_S)
        for inputs, partition, status in tasks:
            status.compare({topic: ends[topic, partition] for topic in inputs})

    def _explain(self, error: Exception) -> None:
        try:
            knock(self._settings, ANSWER_S / 2)
        except BrokerUnavailable as silence:
            self.note_outage(str(silence))
        else:
            cause = error.args[0].str() if isinstance(error, KafkaException) else "no leader answers"
            self.note_outage(f"Kafka at {self._settings.broker} does not serve every input ({cause}).")

    def _statuses(self, wiring: Wiring) -> dict[int, TaskStatus]:
        host = self.hosts.get(wiring.processor.name)
        return host.statuses if host else {}

    def _expose(self, wiring: Wiring) -> None:
        metrics, name = wiring.metrics, wiring.processor.name
        metrics.start_at_zero(name)
        metrics.ready.labels(name).set_function(lambda: not self.why_not_ready(name))
        metrics.partitions.labels(name).set_function(lambda: len(self._statuses(wiring)))
        metrics.lag.labels(name).set_function(lambda: sum(s.lag for s in self._statuses(wiring).values()))
