"""How far each processor has read, as the broker knows it from its group's offsets."""

from collections.abc import Iterable
from dataclasses import dataclass

from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import AdminClient

from czca.streaming.catalogue import Catalogue
from czca.streaming.client.access import PATIENCE_S, reaching
from czca.streaming.client.offsets import high_watermarks, log_starts
from czca.streaming.client.settings import KafkaSettings


@dataclass(frozen=True, slots=True)
class Progress:
    """In offsets, over all inputs. A transaction takes one offset more than it has records."""

    handled: int
    lag: int


class ProgressMeter:
    def __init__(self, settings: KafkaSettings, catalogue: Catalogue, processors: Iterable[str]) -> None:
        self._settings, self._admin = settings, AdminClient(settings.client_config())
        self._inputs = {
            name: [
                (settings.prefixed(topic.name), partition)
                for topic in catalogue.inputs_of(name)
                for partition in range(settings.partitions)
            ]
            for name in processors
        }
        # They never join. The admin client would do, but crashes the process if a coordinator has just moved
        # or is new (librdkafka issue 5040). Uncommitted, or they would wait for every open transaction.
        self._groups = {
            name: Consumer(settings.consumer_config(name) | {"isolation.level": "read_uncommitted"})
            for name in self._inputs
        }

    def measure(self) -> dict[str, Progress]:
        """Raises BrokerUnavailable, AccessDenied and KafkaException."""
        everywhere = {where for inputs in self._inputs.values() for where in inputs}
        ends = high_watermarks(self._settings, self._admin, everywhere)
        starts = log_starts(self._settings, self._admin, everywhere)
        with reaching(self._settings):
            committed = {name: self._committed(name) for name in self._inputs}
        return {
            name: Progress(
                sum(offsets.values()),
                # The last offset is a transaction's marker, which no processor commits.
                sum(max(0, ends[at] - 1 - max(offset, starts[at])) for at, offset in offsets.items()),
            )
            for name, offsets in committed.items()
        }

    def _committed(self, name: str) -> dict[tuple[str, int], int]:
        partitions = [TopicPartition(*where) for where in self._inputs[name]]
        offsets = self._groups[name].committed(partitions, PATIENCE_S)
        return {(tp.topic, tp.partition): max(0, tp.offset) for tp in offsets}
