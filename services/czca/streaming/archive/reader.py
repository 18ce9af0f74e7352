"""Reads messages from an archive as from a broker."""

from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterable

from czca.streaming.archive.contents import Archive
from czca.streaming.archive.schemas import ArchivedRegistry
from czca.streaming.catalogue import Catalogue, load_codec
from czca.streaming.client.logs import Partition, StoredRecord
from czca.streaming.client.reader import Position, Reader
from czca.streaming.client.settings import KafkaSettings


class ArchiveReader(Reader):
    """It ends where the archive does, even if asked to follow. Offsets are those that a restore would give.

    Raises ArchiveDamaged.
    """

    def __init__(
        self, archive: Archive, catalogue: Catalogue | None = None, *, keeps_records: bool = False
    ) -> None:
        manifest, self._archive = archive.manifest, archive
        self.settings = KafkaSettings(
            topic_prefix=manifest.prefix, partitions=manifest.partitions, schema_registry=None
        )
        super().__init__(self.settings, catalogue, keeps_records=keeps_records)
        if archive.schemas.by_registry_id:
            self.codec = load_codec(self._catalogue, registry=ArchivedRegistry(archive.schemas))

    def _check_topics(self, names: Iterable[str]) -> None:
        """A topic that is newer than the archive is empty."""

    def _ends(self, partitions: Collection[Partition]) -> Position:
        counts = self._archive.counts
        return {where: counts[where] for where in partitions}

    def _offsets_at(self, partitions: Collection[Partition], time_ms: int) -> Position:
        found: dict[Partition, int] = {}
        for record in self._from({}, partitions, time_ms):
            if record.appended_ms >= time_ms:
                found.setdefault((record.topic, record.partition), record.offset)
                if len(found) == len(partitions):
                    break
        return {**self._ends(partitions), **found}

    def _records(
        self,
        partitions: Collection[Partition],
        after: Position | None,
        follow: bool,
        stop: Callable[[], bool],
        on_caught_up: Callable[[], None],
        on_damage: Callable[[str], None],
    ) -> Generator[StoredRecord, None, None]:
        yield from self._from(after or {}, partitions, 0)

    def _from(
        self, after: Position, partitions: Collection[Partition], time_ms: int
    ) -> Iterable[StoredRecord]:
        """It opens no file that ends before those offsets or that time."""
        passed, wanted = Counter[Partition](), set(partitions)
        for file in self._archive.files:
            counts = {(file.topic, n): count for n, count in file.counts.items() if (file.topic, n) in wanted}
            if file.newest_ms < time_ms or all(passed[w] + n <= after.get(w, 0) for w, n in counts.items()):
                passed.update(counts)
                continue
            for record in self._archive.records([file]):
                if (where := (record.topic, record.partition)) in wanted:
                    if passed[where] >= after.get(where, 0):
                        yield record._replace(offset=passed[where])
                    passed[where] += 1
