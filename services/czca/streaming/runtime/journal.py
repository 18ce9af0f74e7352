"""Logs and counts what a task has done, once it is committed: work that is redone is told once."""

import logging
from collections import Counter
from collections.abc import Sequence

from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.streaming.runtime.events import Event
from czca.streaming.runtime.log_lines import about
from czca.streaming.runtime.wiring import Wiring

log = logging.getLogger(__name__)


class Journal:
    """The reason of a rejection, an alert or a dead letter may quote a bid, so it stays on its topic."""

    def __init__(self, wiring: Wiring, partition: int) -> None:
        self._metrics, self._name = wiring.metrics, wiring.processor.name
        self._place: dict[str, object] = {"processor": self._name, "partition": partition}
        self._uncommitted: list[tuple[Event, Sequence[Message]]] = []

    def handled(self, event: Event, outputs: Sequence[Message]) -> None:
        self._uncommitted.append((event, outputs))

    def committed(self) -> None:
        self._metrics.transactions.labels(self._name).inc()
        for event, outputs in self._uncommitted:
            self._tell_losses(event)
            if event.message is not None:
                self._tell_step(event.message, outputs)
        self._uncommitted = []

    def _tell_losses(self, event: Event) -> None:
        self._metrics.dead_letters.labels(self._name).inc(len(event.dead_letters))
        for letter in event.dead_letters:
            if event.deleted:
                self._metrics.deleted_offsets.labels(self._name).inc(event.deleted)
                log.error("%s", letter.reason, extra=self._place | about(letter))
            else:
                log.warning("A record is a dead letter.", extra=self._place | about(letter))

    def _tell_step(self, message: Message, outputs: Sequence[Message]) -> None:
        self._metrics.events.labels(self._name).inc()
        kinds = Counter(type(output).__name__ for output in outputs)
        log.log(
            logging.INFO if outputs else logging.DEBUG,
            "Handled %s, and wrote %s.",
            type(message).__name__,
            ", ".join(f"{count} {kind}" for kind, count in kinds.items()) or "no message",
            extra=self._place | about(message),
        )
        for output in outputs:
            if isinstance(output, Alert):
                self._metrics.alerts.labels(self._name).inc()
                self._metrics.alerts_by_kind.labels(self._name, output.kind).inc()
                log.warning("Alert: %s.", output.kind, extra=self._place | about(output))
