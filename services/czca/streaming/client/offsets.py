"""Asks the brokers for offsets: where logs start and end, and how far each processor has read."""

import contextlib
import time
from collections.abc import Iterable
from dataclasses import dataclass

from confluent_kafka import OFFSET_END, Consumer, IsolationLevel, KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec  # type: ignore[attr-defined]

from czca.streaming.catalogue import Catalogue
from czca.streaming.client.access import PATIENCE_S, BrokerUnavailable, reaching
from czca.streaming.client.settings import KafkaSettings

Offsets = dict[tuple[str, int], int]
"""By topic and partition."""

_NO_LEADER_YET = {KafkaError._NOENT, KafkaError._UNKNOWN_PARTITION, KafkaError.UNKNOWN_TOPIC_OR_PART}


def high_watermarks(
    settings: KafkaSettings, admin: AdminClient, partitions: Iterable[tuple[str, int]], patience_s: float = 0
) -> Offsets:
    """Where each log ends, open transactions included."""
    latest = OffsetSpec.latest()  # type: ignore[no-untyped-call]
    return _list_offsets(settings, admin, dict.fromkeys(partitions, latest), 0, patience_s or PATIENCE_S)


def stable_offsets(
    settings: KafkaSettings, admin: AdminClient, partitions: Iterable[tuple[str, int]]
) -> Offsets:
    """Where each log's first open transaction begins, or else its end."""
    latest = OffsetSpec.latest()  # type: ignore[no-untyped-call]
    specs = dict.fromkeys(partitions, latest)
    return _list_offsets(settings, admin, specs, 0, PATIENCE_S, IsolationLevel.READ_COMMITTED)


def log_starts(settings: KafkaSettings, admin: AdminClient, partitions: Iterable[tuple[str, int]]) -> Offsets:
    earliest = OffsetSpec.earliest()  # type: ignore[no-untyped-call]
    return _list_offsets(settings, admin, dict.fromkeys(partitions, earliest), 0, PATIENCE_S)


def offsets_at(
    settings: KafkaSettings, admin: AdminClient, partitions: Iterable[tuple[str, int]], time_ms: int
) -> Offsets:
    """Each log's first record from that time on, or else its end."""
    ends = high_watermarks(settings, admin, partitions)
    specs = dict.fromkeys(ends, OffsetSpec.for_timestamp(time_ms))
    found = _list_offsets(settings, admin, specs, OFFSET_END, PATIENCE_S)
    return {where: ends[where] if offset == OFFSET_END else offset for where, offset in found.items()}


def _list_offsets(
    settings: KafkaSettings,
    admin: AdminClient,
    specs: dict[tuple[str, int], OffsetSpec],
    least: int,
    patience_s: float,
    isolation: IsolationLevel = IsolationLevel.READ_UNCOMMITTED,
) -> Offsets:
    """It asks until every partition has an answer, since one may be between two leaders."""
    if not specs:
        return {}
    request = {TopicPartition(*where): spec for where, spec in specs.items()}
    deadline = time.monotonic() + patience_s
    while (seconds := min(deadline - time.monotonic(), patience_s / 2)) > 0:
        try:
            with contextlib.suppress(BrokerUnavailable), reaching(settings):
                answers = admin.list_offsets(request, isolation_level=isolation, request_timeout=seconds)
                found = {(tp.topic, tp.partition): answer.result().offset for tp, answer in answers.items()}
                # If the connection breaks during the request, librdkafka 2.16 gives -1001 and no error.
                if min(found.values()) >= least:
                    return found
        except KafkaException as error:
            if error.args[0].code() not in _NO_LEADER_YET:
                raise
        time.sleep(0.05)
        with contextlib.suppress(KafkaException):
            admin.list_topics(timeout=patience_s / 8)  # Or it would go on asking the old leader for minutes.
    raise BrokerUnavailable(settings.broker)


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
