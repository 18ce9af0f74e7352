"""Records in Avro container files, one topic to a file."""

import io
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import fastavro

from czca.streaming.archive.folder import Folder, checksum
from czca.streaming.archive.manifest import RecordFile
from czca.streaming.client.logs import StoredRecord

HELD_BYTES = 8_000_000
"""At most this much waits in memory, over all topics."""
_OVERHEAD_BYTES = 500
_BYTES = ["null", "bytes"]
_HEADER = {
    "type": "record",
    "name": "Header",
    "fields": [{"name": "name", "type": "string"}, {"name": "value", "type": _BYTES}],
}
_SCHEMA = fastavro.parse_schema(
    {
        "type": "record",
        "name": "czca.ArchivedRecord",
        "fields": [
            {"name": "partition", "type": "int"},
            {"name": "offset", "type": "long"},
            {"name": "appended_ms", "type": "long"},
            {"name": "key", "type": _BYTES},
            {"name": "value", "type": _BYTES},
            {"name": "headers", "type": {"type": "array", "items": _HEADER}},
        ],
    }
)


class RecordWriter:
    """The files keep the order of each partition's records."""

    def __init__(self, folder: Folder, inside: str) -> None:
        self._folder, self._inside = folder, inside
        self._held: dict[str, list[StoredRecord]] = defaultdict(list)
        self._bytes: Counter[str] = Counter()
        self._all_bytes = 0
        self._files: list[RecordFile] = []

    def add(self, record: StoredRecord) -> None:
        size = len(record.value or b"") + len(record.key or b"") + _OVERHEAD_BYTES
        size += sum(len(name) + len(value or b"") for name, value in record.headers)
        self._held[record.topic].append(record)
        self._bytes[record.topic] += size
        self._all_bytes += size
        if self._all_bytes > HELD_BYTES:
            self._write(self._bytes.most_common(1)[0][0])

    def finish(self) -> tuple[RecordFile, ...]:
        for topic in list(self._held):
            self._write(topic)
        return tuple(self._files)

    def _write(self, topic: str) -> None:
        records, out = self._held.pop(topic), io.BytesIO()
        self._all_bytes -= self._bytes.pop(topic)
        fastavro.writer(out, _SCHEMA, map(_datum, records), codec="snappy", sync_interval=256_000)
        name, data = f"{self._inside}{len(self._files):05}-{topic}.avro", out.getvalue()
        self._folder.write(name, data)
        counts, newest_ms = Counter(r.partition for r in records), max(r.appended_ms for r in records)
        self._files.append(
            RecordFile(name=name, sha256=checksum(data), topic=topic, counts=counts, newest_ms=newest_ms)
        )


def read_records(folder: Folder, file: RecordFile) -> Iterator[StoredRecord]:
    """Raises ArchiveDamaged before the first."""
    datum: Any
    for datum in fastavro.reader(io.BytesIO(folder.read(file.name, file.sha256))):
        headers = [(each["name"], each["value"]) for each in datum["headers"]]
        place = file.topic, datum["partition"], datum["offset"]
        yield StoredRecord(*place, datum["appended_ms"], datum["key"], datum["value"], headers)


def _datum(record: StoredRecord) -> dict[str, object]:
    return record._asdict() | {"headers": [{"name": name, "value": value} for name, value in record.headers]}
