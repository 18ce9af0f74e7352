"""Loads an archive into a cluster that has nothing of its prefix."""

import time
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Message, Producer
from confluent_kafka.admin import AdminClient

from czca.processor_contract import Processor
from czca.streaming.admin.topics import (
    RESTORING,
    Layout,
    configure,
    create_new,
    delete_topics,
    layout_of,
    own_topics,
)
from czca.streaming.archive.contents import Archive
from czca.streaming.archive.folder import ArchiveRefused
from czca.streaming.archive.renumbering import Renumbering
from czca.streaming.catalogue import Catalogue, Topic, load_catalogue
from czca.streaming.client.access import PATIENCE_S, BrokerUnavailable, reaching
from czca.streaming.client.logs import Partition, StoredRecord
from czca.streaming.client.offsets import high_watermarks
from czca.streaming.client.records import append_time
from czca.streaming.client.settings import KafkaSettings

_DELIVERY_S = 60.0
_CLOCK_PATIENCE_MS = 10_000
_DAY_MS = 86_400_000
_WHILE_LOADING = {"message.timestamp.type": "CreateTime", "retention.ms": "-1"}


@dataclass(frozen=True, slots=True)
class RestoreReport:
    records: int
    send_again_from: datetime
    """Whatever Kafka confirmed to a sender from this time on may be missing."""
    warnings: tuple[str, ...]


def restore(
    settings: KafkaSettings,
    url: str | Path,
    processors: Collection[Processor],
    catalogue: Catalogue | None = None,
    *,
    again: bool = False,
) -> RestoreReport:
    """Until it returns, nothing can be served. With `again`, it first deletes what an unfinished one wrote.

    Raises ArchiveRefused, AccessDenied, BrokerUnavailable and OSError.
    """
    archive, catalogue = Archive(url), catalogue or load_catalogue()
    manifest, admin = archive.manifest, AdminClient(settings.client_config())
    if (manifest.prefix, manifest.partitions) != (settings.topic_prefix, settings.partitions):
        raise ArchiveRefused(
            f"Signatures and tables hold the topics' names and partitions, so these cannot change. Set "
            f"CZCA_TOPIC_PREFIX={manifest.prefix} and CZCA_PARTITIONS={manifest.partitions}, for the workers "
            "too."
        )
    _check_empty(settings, admin, again)
    archive.verify()
    renumbering = Renumbering(archive, f"restore-{uuid.uuid4().hex[:8]}")
    archive.schemas.register(settings)

    unknown = [Topic(name.partition(".")[2]) for name in manifest.topics if not name.endswith(".tables")]
    layout = layout_of(settings, [*unknown, *catalogue.topics], processors)
    tables = [name for name in layout if name.endswith(".tables")]
    if strangers := manifest.topics.keys() - layout.keys():
        raise ArchiveRefused(f"This version of czca has no {min(strangers)}. Use {manifest.czca_version}.")
    final = {
        name: config | (manifest.topics[name].config if name in manifest.topics else {})
        for name, config in layout.items()
    }
    counts = dict.fromkeys(layout, settings.partitions) | {
        n: each.partitions for n, each in manifest.topics.items()
    }

    # Asked again, since checking a large archive takes long, and the next steps delete topics.
    now_ms = _begin(settings, archive, is_begun=_check_empty(settings, admin, again))
    delete_topics(settings, own_topics(settings, admin).keys() - {settings.prefixed(RESTORING)})
    create_new(settings, {n: c if n in tables else c | _WHILE_LOADING for n, c in final.items()}, counts)
    readers = {
        settings.prefixed(topic.name): [
            t for name in topic.readers if (t := settings.table_topic(name)) in tables
        ]
        for topic in catalogue.topics
    }
    _produce(settings, renumbering.records(readers))
    _produce(settings, renumbering.tables(tables))
    warnings = [
        *archive.gaps,
        *archive.unfinished_runs(),
        *_keep_unhandled(final, renumbering.oldest_unhandled_ms, now_ms),
    ]
    configure(settings, {name: config for name, config in final.items() if name not in tables})
    _check_ends(settings, admin, {(n, p): renumbering.ends[n, p] for n in counts for p in range(counts[n])})
    delete_topics(settings, [settings.prefixed(RESTORING)])
    return RestoreReport(archive.counts.total(), archive.complete_to, tuple(warnings))


def _check_empty(settings: KafkaSettings, admin: AdminClient, again: bool) -> bool:
    """Returns whether another restore was begun."""
    counts, marker = own_topics(settings, admin), settings.prefixed(RESTORING)
    if counts.pop(marker, None):
        if not again:
            raise ArchiveRefused(
                f"Another restore into {settings.broker} is not finished. If it has ended, add --again, "
                "which deletes what it wrote."
            )
        return True
    ends = high_watermarks(settings, admin, [(name, n) for name in counts for n in range(counts[name])])
    if used := [name for (name, _), end in ends.items() if end]:
        raise ArchiveRefused(
            f"Kafka at {settings.broker} already has records in {min(used)}. Restore into an empty cluster, "
            f"or stop its workers and senders and delete the topics {settings.prefixed('*')} yourself."
        )
    return False


def _begin(settings: KafkaSettings, archive: Archive, is_begun: bool) -> int:
    """Marks the cluster as unfinished. Returns its time, once that is later than every archived record's."""
    marker = settings.prefixed(RESTORING)
    if not is_begun:
        create_new(settings, layout_of(settings, [Topic(RESTORING)], ()), {marker: settings.partitions})
    probes = (StoredRecord(marker, n, 0, 0, None, b"", []) for n in range(settings.partitions))
    times_ms: list[int] = []
    _produce(settings, probes, times_ms)
    newest_ms = max((file.newest_ms for file in archive.files), default=0)
    if (behind_ms := newest_ms + 1 - min(times_ms)) > _CLOCK_PATIENCE_MS:
        if not is_begun:
            delete_topics(settings, [marker])
        raise ArchiveRefused(
            f"The clock of Kafka at {settings.broker} says {append_time(min(times_ms)):%F %T} UTC, and the "
            f"archive has a record of {append_time(newest_ms):%F %T}. A new bid could count as sent before a "
            "gate that has closed. Set the brokers' clocks right, or wait."
        )
    time.sleep(max(0, behind_ms) / 1000)
    return max(times_ms)


def _produce(
    settings: KafkaSettings, records: Iterable[StoredRecord], times_ms: list[int] | None = None
) -> None:
    """In order, and once each. `times_ms` is given the times that the broker stamped."""
    errors: list[KafkaError] = []

    def delivered(error: KafkaError | None, record: Message) -> None:
        if error:
            errors.append(error)
        elif times_ms is not None:
            times_ms.append(record.timestamp()[1])

    config: dict[str, Any] = {
        "enable.idempotence": True,
        "message.max.bytes": 1_000_000_000,  # The topics' own limits hold.
        "batch.size": 500_000,
        "queue.buffering.max.kbytes": 32_000,
        "message.timeout.ms": int(_DELIVERY_S * 1000),
        "on_delivery": delivered,
    }
    producer, known = Producer(settings.client_config() | config), set()
    try:
        with reaching(settings):
            for r in records:
                if r.topic not in known:
                    known.add(r.topic)
                    producer.list_topics(r.topic, timeout=PATIENCE_S)  # Else it waits for a slow timer.
                while not errors:
                    try:
                        producer.produce(
                            r.topic,
                            r.value,
                            r.key,
                            r.partition,
                            timestamp=r.appended_ms,
                            headers=[*r.headers],
                        )
                        break
                    except BufferError:  # It ends when a record is delivered or times out.
                        if not producer.poll(0.05) and not len(producer):
                            raise
                if errors:
                    raise KafkaException(errors[0])
            if producer.flush(2 * _DELIVERY_S):
                raise BrokerUnavailable(settings.broker)
            if errors:
                raise KafkaException(errors[0])
    finally:
        producer.purge(blocking=False)


def _keep_unhandled(layout: Layout, oldest_ms: Mapping[str, int], now_ms: int) -> Iterator[str]:
    """Retention goes by the original times, so Kafka could delete a record before a worker gets to it."""
    for name, time_ms in oldest_ms.items():
        if 0 <= (retention_ms := int(layout[name]["retention.ms"])) < now_ms - time_ms + _DAY_MS:
            layout[name]["retention.ms"] = "-1"
            yield (
                f"{name} has records that are not handled yet and would soon be deleted, so it now keeps "
                f"all. When the workers have caught up, set retention.ms={retention_ms} with "
                "kafka-configs.sh."
            )


def _check_ends(settings: KafkaSettings, admin: AdminClient, wanted: Mapping[Partition, int]) -> None:
    for (topic, number), end in high_watermarks(settings, admin, wanted).items():
        if end != wanted[topic, number]:
            raise ArchiveRefused(
                f"{topic}, partition {number}, has {end} records, not {wanted[topic, number]}: somebody else "
                "wrote to it during the restore. Keep all senders away, and run `czca restore` with --again."
            )
