"""One run of `czca archive`."""

import json
import uuid
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from itertools import islice
from pathlib import Path

from confluent_kafka import Message
from confluent_kafka.admin import AdminClient

from czca.processor_contract import Processor
from czca.streaming.admin.log_check import changed_records, check_log
from czca.streaming.admin.topics import (
    SIZE_LIMIT,
    check_none_hidden,
    check_topics,
    configs_of,
    layout_of,
    own_topics,
)
from czca.streaming.archive.cut import Cut, Lateness, find_cut, read_between
from czca.streaming.archive.folder import ArchiveRefused, Folder
from czca.streaming.archive.manifest import (
    RECORDS,
    SNAPSHOTS,
    File,
    Log,
    Manifest,
    RecordFile,
    TopicSetup,
    backwards_from,
    newest_name,
    read_manifest,
    write_manifest,
)
from czca.streaming.archive.record_files import RecordWriter, read_records
from czca.streaming.archive.schemas import SchemaNames, Schemas
from czca.streaming.catalogue import EVERY_PROCESSOR, Catalogue, load_catalogue
from czca.streaming.checkpoints import START, Fingerprint, Restored
from czca.streaming.client.logs import Partition, StoredRecord
from czca.streaming.client.offsets import log_starts
from czca.streaming.client.records import append_time
from czca.streaming.client.settings import KafkaSettings

KEPT_SNAPSHOTS = 3
_ATTEMPTS = 3
_KEPT_CONFIG = ("cleanup.policy", "retention.ms", SIZE_LIMIT)


@dataclass(frozen=True, slots=True)
class Archived:
    run: int
    new_records: int
    complete_to: datetime
    """Whatever Kafka had confirmed to a sender before this time is in the archive."""
    gaps: tuple[str, ...]
    """What this run found to be missing for good."""


def archive(
    settings: KafkaSettings,
    url: str | Path,
    processors: Collection[Processor],
    catalogue: Catalogue | None = None,
) -> Archived:
    """Add what is new in a running market. After any error, the archive is as it was.

    Raises ArchiveRefused, TopicMismatch, AccessDenied, BrokerUnavailable and OSError.
    """
    folder, catalogue = Folder(url), catalogue or load_catalogue()
    for _ in range(_ATTEMPTS):
        run = _Run(settings, catalogue, processors, folder)
        try:
            manifest = run.copy()
            is_first = newest_name(folder) == run.previous_name
        except BaseException:
            run.discard()
            raise
        if not is_first:
            run.discard()
            continue
        name = write_manifest(folder, manifest)
        if newest_name(folder) == name:  # Or another run took the number too, and this goes on from that one.
            for old in islice(backwards_from(folder, name), KEPT_SNAPSHOTS, KEPT_SNAPSHOTS + 1):
                folder.remove(f"{SNAPSHOTS}/{old.run}")
            new_records = sum(sum(file.counts.values()) for file in manifest.records)
            return Archived(manifest.number, new_records, append_time(manifest.complete_to_ms), manifest.gaps)
    raise ArchiveRefused(f"Other runs keep writing to {folder.shown}. Let only one run at a time.")


class _Run:
    def __init__(
        self, settings: KafkaSettings, catalogue: Catalogue, processors: Collection[Processor], folder: Folder
    ) -> None:
        self._settings, self._catalogue, self._processors = settings, catalogue, processors
        self._folder, self._admin = folder, AdminClient(settings.client_config())
        self.previous_name = newest_name(folder)
        self._previous = read_manifest(folder, self.previous_name) if self.previous_name else None
        self._number = self._previous.number + 1 if self._previous else 1
        self._id = f"{self._number:08}-{uuid.uuid4().hex[:12]}"
        self._records = RecordWriter(folder, f"{RECORDS}/{self._id}/")
        self._logs: dict[Partition, Log] = {}
        self._schema_names = SchemaNames()
        self._gaps: list[str] = []
        self._newest_ms = self._previous.complete_to_ms if self._previous else 0
        names = {EVERY_PROCESSOR, *(each.name for each in processors)}
        self._inside = {settings.prefixed(t.name) for t in catalogue.topics if {*t.writers} <= names}
        """The topics that only processors write."""

    def copy(self) -> Manifest:
        settings, topics = self._settings, self._topics()
        check_log(settings, self._catalogue, [each.name for each in self._processors], lambda: False)
        everywhere = [(name, number) for name, each in topics.items() for number in range(each.partitions)]
        in_tables = [where for where in everywhere if where[0].endswith(".tables")]
        cut = find_cut(settings, self._catalogue, {*everywhere} - {*in_tables}, in_tables)
        restores = cut.tables.restores()
        restored = next(iter(restores.values()), Restored())
        if self._previous:
            self._go_on_from(self._previous, restored)
            self._check_same_log(cut, topics)
        tail = self._copy_records(cut, restores)
        tables = self._copy_tables(cut)
        logs: dict[str, dict[int, Log]] = defaultdict(dict)
        for (topic, number), log in sorted(self._logs.items()):
            if log.end:
                logs[topic][number] = log
        schemas = self._copy_schemas()
        return Manifest(
            number=self._number,
            run=self._id,
            previous=self.previous_name,
            czca_version=version("czca"),
            prefix=settings.topic_prefix,
            partitions=settings.partitions,
            restore_id=restored.restore_id,
            # This machine's clock may be ahead of the broker's.
            complete_to_ms=min(cut.began_ms, self._newest_ms or cut.began_ms),
            topics=topics,
            logs=logs,
            records=self._records.finish(),
            tail=tail,
            tables=tables,
            schemas=schemas,
            gaps=tuple(self._gaps),
        )

    def discard(self) -> None:
        for inside in (RECORDS, SNAPSHOTS):
            self._folder.remove(f"{inside}/{self._id}")

    def _topics(self) -> dict[str, TopicSetup]:
        """All of the prefix: the workers may be of another version, with fewer topics or more."""
        settings, admin = self._settings, self._admin
        counts, layout = (
            own_topics(settings, admin),
            layout_of(settings, self._catalogue.topics, self._processors),
        )
        check_none_hidden(settings, admin, layout.keys() - counts.keys())
        check_topics(settings, (layout.keys() & counts.keys()) or layout, admin)
        return {
            name: TopicSetup(
                partitions=counts[name], config={k: config[k] for k in _KEPT_CONFIG if k in config}
            )
            for name, config in configs_of(settings, admin, counts).items()
        }

    def _go_on_from(self, previous: Manifest, restored: Restored) -> None:
        if (previous.prefix, previous.partitions) != (self._settings.topic_prefix, self._settings.partitions):
            raise self._other_log(
                f"it is of the topics {previous.prefix}.* with {previous.partitions} partitions"
            )
        logs = {(topic, n): log for topic, each in previous.logs.items() for n, log in each.items()}
        if restored.restore_id == previous.restore_id:
            self._logs = logs
            return
        if restored.manifest != self.previous_name:
            raise self._other_log("its newest run is neither of this cluster nor the one restored into it")
        for file in previous.tail:  # It was restored too, and so it stays.
            for record in read_records(self._folder, file):
                self._records.add(record)
                where = record.topic, record.partition
                logs[where] = Log(count=logs.get(where, Log()).count + 1, last=_fingerprint(record))
        self._logs = {
            where: Log(
                end=log.count,
                count=log.count,
                restored=log.count,
                last=log.last._replace(offset=log.count - 1),
            )
            for where, log in logs.items()
            if log.last
        }

    def _check_same_log(self, cut: Cut, topics: Mapping[str, TopicSetup]) -> None:
        ends = cut.ends | cut.tables.read_to
        for (topic, number), log in self._logs.items():
            if ends.get((topic, number), 0) < log.end:
                raise self._other_log(f"{topic}, partition {number}, ends before what the archive has of it")
        lasts = [
            (where, log.last)
            for where, log in self._logs.items()
            if log.last and "compact" not in topics[where[0]].config.get("cleanup.policy", "")
        ]
        for (topic, number), last in changed_records(self._settings, self._admin, lasts, lambda: False):
            raise self._other_log(f"{topic}, partition {number}, has another record at offset {last.offset}")

    def _other_log(self, why: str) -> ArchiveRefused:
        return ArchiveRefused(
            f"{self._folder.shown} is the archive of another log than that at {self._settings.broker}: "
            f"{why}. Check CZCA_BROKER and CZCA_TOPIC_PREFIX, or archive into a new folder."
        )

    def _copy_records(self, cut: Cut, restores: Mapping[int, Restored]) -> tuple[RecordFile, ...]:
        """Returns the tail."""
        starts = {where: self._logs.get(where, Log()).end for where in cut.ends}
        ends = cut.ends | {where: min(offsets) for where, offsets in cut.late.items()}
        tail = RecordWriter(self._folder, f"{SNAPSHOTS}/{self._id}/tail-")
        lateness = Lateness(self._settings, self._catalogue, cut.tables)
        restored_to = {(topic, n): end for n, each in restores.items() for topic, end in each.ends.items()}
        counts, firsts, lasts = Counter[Partition](), dict[Partition, int](), dict[Partition, Fingerprint]()
        for record in read_between(self._settings, starts, cut.ends, self._note_damage):
            where = record.topic, record.partition
            firsts.setdefault(where, record.offset)
            if record.offset in cut.late.get(where, ()):
                continue
            if (
                record.topic in self._inside
                and record.offset >= restored_to.get(where, 0)
                and lateness.is_late(record)
            ):
                raise ArchiveRefused(
                    f"{record!r} was written in a transaction that its processor's tables lack. If a broker "
                    "is cut off, archive again when it is back. Otherwise the tables have lost records."
                )
            self._schema_names.note(record.topic, record.value)
            self._newest_ms = max(self._newest_ms, record.appended_ms)
            if record.offset < ends[where]:
                self._records.add(record)
                counts[where] += 1
                lasts[where] = _fingerprint(record)
            else:
                tail.add(record)
        self._gaps += self._deleted(cut, starts, firsts)
        for where, end in ends.items():
            log = self._logs.get(where, Log())
            changes = {"end": end, "count": log.count + counts[where], "last": lasts.get(where, log.last)}
            self._logs[where] = log.model_copy(update=changes)
        return tail.finish()

    def _note_damage(self, batch: Message) -> None:
        place = f"{batch.topic()}, partition {batch.partition()}"
        self._gaps.append(f"The batch at offset {batch.offset()} of {place}, is damaged on the broker.")

    def _deleted(
        self, cut: Cut, starts: Mapping[Partition, int], firsts: Mapping[Partition, int]
    ) -> Iterator[str]:
        """A first run misses only what a processor has yet to handle."""
        needed = starts if self._previous else dict(sorted(cut.tables.positions(), reverse=True))
        for where, start in log_starts(self._settings, self._admin, needed.keys() & cut.ends.keys()).items():
            if needed[where] < start <= firsts.get(where, start):
                yield (
                    f"Kafka deleted offsets {needed[where]} to {start - 1} of {where[0]}, partition "
                    f"{where[1]}, before they were archived."
                )

    def _copy_tables(self, cut: Cut) -> tuple[RecordFile, ...]:
        """Whole each time, since Kafka forgets after a day that a row was deleted."""
        writer = RecordWriter(self._folder, f"{SNAPSHOTS}/{self._id}/")
        for record in cut.tables.records():
            writer.add(record)
            if record.key == START and (ids := json.loads(record.value or b"")["schema_ids"]):
                if not self._settings.schema_registry:
                    raise ArchiveRefused("The workers use a schema registry. Set CZCA_SCHEMA_REGISTRY.")
                self._schema_names.registry_ids.update(ids.values())
            elif (record.key or b"").endswith(b", 0]"):  # a row's first chunk
                self._schema_names.note(record.topic, record.value)
        self._logs |= {where: Log(end=end) for where, end in cut.tables.read_to.items()}
        return writer.finish()

    def _copy_schemas(self) -> File:
        earlier = Schemas.read(self._folder, self._previous.schemas) if self._previous else Schemas()
        rows = (table.row_type for each in self._processors for table in each.tables)
        schemas = earlier.with_those_of(
            self._schema_names, [*self._catalogue.messages, *rows], self._settings
        )
        for fingerprint, topics in self._schema_names.fingerprints.items():
            own = [topic for topic in topics if topic in self._inside or topic.endswith(".tables")]
            if own and fingerprint not in schemas.by_fingerprint:
                self._gaps.append(
                    f"The schema {fingerprint} on {min(own)} is not archived, though its records are. "
                    "Archive with the workers' version of czca."
                )
        if self._previous and schemas == earlier:
            return self._previous.schemas
        return schemas.write(self._folder, f"{RECORDS}/{self._id}/schemas.json")


def _fingerprint(record: StoredRecord) -> Fingerprint:
    return Fingerprint.of(record.offset, record.appended_ms, record.value)
