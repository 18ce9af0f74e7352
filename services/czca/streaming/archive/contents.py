"""All that an archive holds, as of its newest run."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

from czca.streaming.archive.folder import ArchiveRefused, Folder
from czca.streaming.archive.manifest import RecordFile, backwards_from, newest_name, read_manifest
from czca.streaming.archive.record_files import read_records
from czca.streaming.archive.schemas import Schemas
from czca.streaming.client.logs import Partition, StoredRecord
from czca.streaming.client.records import append_time


class Archive:
    """Raises ArchiveRefused, and ArchiveDamaged for each file that it reads."""

    def __init__(self, url: str | Path) -> None:
        self.folder = Folder(url)
        if (name := newest_name(self.folder)) is None:
            raise ArchiveRefused(
                f"{self.folder.shown} holds no archive. Name the folder that `czca archive --out` was given."
            )
        self.name, self.manifest = name, read_manifest(self.folder, name)
        runs = [(each.records, each.gaps) for each in backwards_from(self.folder, name)][::-1]
        self.files = [*(file for files, _ in runs for file in files), *self.manifest.tail]
        """The topics' records, without the tables, the oldest first."""
        self.gaps = tuple(gap for _, gaps in runs for gap in gaps)
        self.schemas = Schemas.read(self.folder, self.manifest.schemas)

    @property
    def complete_to(self) -> datetime:
        """Whatever Kafka had confirmed to a sender before this time is in the archive."""
        return append_time(self.manifest.complete_to_ms)

    @property
    def counts(self) -> Counter[Partition]:
        counts: Counter[Partition] = Counter()
        for file in self.files:
            counts.update({(file.topic, partition): count for partition, count in file.counts.items()})
        return counts

    def verify(self) -> None:
        """Reads every file."""
        for file in (*self.manifest.tables, *self.files):
            self.folder.read(file.name, file.sha256)

    def unfinished_runs(self) -> Iterator[str]:
        """A warning for each run after the newest that has left files."""
        for name in sorted({*self.folder.names("records"), *self.folder.names("snapshots")}):
            if name[:8].isdecimal() and int(name[:8]) > self.manifest.number:
                yield (
                    f"The run {name} has files but no manifest, so it does not count. It is running, or was "
                    "killed, or its manifest is lost: then bring that back from a copy."
                )

    def records(self, files: Iterable[RecordFile]) -> Iterator[StoredRecord]:
        for file in files:
            yield from read_records(self.folder, file)
