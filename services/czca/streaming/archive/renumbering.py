"""An archive's records as a new cluster gets them: from offset 0, without markers and aborted records."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator

from czca.streaming.archive.contents import Archive
from czca.streaming.checkpoints import (
    FINGERPRINTS,
    PROGRESS,
    RESTORED,
    Fingerprint,
    Restored,
    task_key,
    task_of,
)
from czca.streaming.client.logs import Partition, StoredRecord


class Renumbering:
    """Take all of `records`, and then all of `tables`."""

    def __init__(self, archive: Archive, restore_id: str) -> None:
        self._archive, self._restore_id = archive, restore_id
        # Read now, since a later run of `czca archive` removes old snapshots.
        self._tables = list(archive.records(archive.manifest.tables))
        self.ends: Counter[Partition] = Counter()
        """Of all that was given out so far."""
        self.oldest_unhandled_ms: dict[str, int] = {}
        """By topic."""
        self._waiting: dict[Partition, list[int]] = defaultdict(list)
        """The old offsets in the tasks' progress that are yet to be reached, the nearest last."""
        self._resume_at: dict[tuple[str, Partition], int] = {}
        for record in self._tables:
            if (task := task_of(PROGRESS, record.key, record.partition)) is not None:
                for topic, offsets in json.loads(record.value or b"{}").items():
                    self._waiting[topic, task] = sorted({*self._waiting[topic, task], *offsets}, reverse=True)
                    self._resume_at[record.topic, (topic, task)] = offsets[0]
        self._places: dict[tuple[Partition, int], tuple[int, Fingerprint | None]] = {}
        """For each of those, the new offset and the record before it."""
        self._last: dict[Partition, Fingerprint] = {}

    def records(self, readers: dict[str, list[str]]) -> Iterator[StoredRecord]:
        """`readers` has the table topics of each topic's processors."""
        archive, handled_to = self._archive, dict[Partition, float]()
        restored = {where: archive.manifest.log(*where).restored for where in archive.counts}
        for where in restored:
            tables = readers.get(where[0], ())
            handled_to[where] = min(
                (self._resume_at.get((t, where), 0) for t in tables), default=float("inf")
            )
        for record in archive.records(archive.files):
            where = record.topic, record.partition
            offset = self.ends[where]
            old_offset = offset if offset < restored[where] else record.offset
            self._pass(where, old_offset)
            if old_offset >= handled_to[where]:
                oldest_ms = self.oldest_unhandled_ms.get(record.topic, record.appended_ms)
                self.oldest_unhandled_ms[record.topic] = min(oldest_ms, record.appended_ms)
            self.ends[where] += 1
            self._last[where] = Fingerprint.of(offset, record.appended_ms, record.value)
            yield record._replace(offset=offset)
        for where in self._waiting:
            self._pass(where, float("inf"))

    def tables(self, table_topics: list[str]) -> Iterator[StoredRecord]:
        for record in [*self._restore_records(table_topics), *self._table_records()]:
            where = record.topic, record.partition
            self.ends[where] += 1
            yield record._replace(offset=self.ends[where] - 1)

    def _pass(self, where: Partition, old_offset: float) -> None:
        waiting = self._waiting.get(where)
        while waiting and waiting[-1] <= old_offset:
            self._places[where, waiting.pop()] = self.ends[where], self._last.get(where)

    def _restore_records(self, table_topics: list[str]) -> Iterator[StoredRecord]:
        manifest = self._archive.manifest
        for task in range(max(each.partitions for each in manifest.topics.values())):
            ends = {topic: end for (topic, number), end in self.ends.items() if number == task}
            value = Restored(self._restore_id, self._archive.name, ends).encode()
            key, time_ms = task_key(RESTORED, task, manifest.partitions), manifest.complete_to_ms
            for topic in table_topics:
                yield StoredRecord(topic, task % manifest.partitions, 0, time_ms, key, value, [])

    def _table_records(self) -> Iterator[StoredRecord]:
        for record in self._tables:
            if (task := task_of(PROGRESS, record.key, record.partition)) is not None:
                progress, fingerprints = {}, dict[str, Fingerprint]()
                for topic, offsets in json.loads(record.value or b"{}").items():
                    (resume_at, _), (handled_to, last) = (self._places[(topic, task), at] for at in offsets)
                    progress[topic] = resume_at, handled_to
                    fingerprints |= {topic: last} if last else {}
                key = task_key(FINGERPRINTS, task, self._archive.manifest.partitions)
                yield record._replace(key=key, value=json.dumps(fingerprints).encode(), headers=[])
                yield record._replace(value=json.dumps(progress).encode(), headers=[])
            elif task_of(RESTORED, record.key, record.partition) is None:
                yield record
