"""Keeps one partition's tables, and how far its inputs are handled, in a compacted topic."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import astuple, replace

from czca.streaming.avro.errors import Undecodable, UnknownSchema
from czca.streaming.checkpoints import (
    FINGERPRINTS,
    MARKER,
    PROGRESS,
    RESTORED,
    Fingerprint,
    MarkerCheck,
    Restored,
    TransactionName,
    read_fingerprints,
    task_key,
)
from czca.streaming.client.logs import read_log
from czca.streaming.client.records import Outgoing, Transactions
from czca.streaming.runtime.errors import Preempted, UpgradeNeeded, WorkerFailed
from czca.streaming.runtime.events import Progress
from czca.streaming.runtime.state import Changes, RowKey, State
from czca.streaming.runtime.wiring import Wiring

CHUNK_BYTES = 900_000


class Changelog:
    """A row's records have the JSON key [region, table, key, chunk number].

    A partition that was added to an input later has no region, and so no rows. Its progress stands
    under a key of its own in one of the first partitions.
    """

    def __init__(self, wiring: Wiring, partition: int) -> None:
        self._wiring, self._partition = wiring, partition % wiring.settings.partitions
        self._added = partition != self._partition
        self._task = partition
        self._topic = wiring.settings.table_topic(wiring.processor.name)
        self._chunk_counts: dict[RowKey, int] = {}
        self._last_offset = -1
        self.fingerprints: dict[str, Fingerprint] = {}
        """Of the last record handled in each input."""
        self.restored = Restored()

    def restore(
        self, transactions: Transactions, stop: Callable[[], bool]
    ) -> tuple[State, dict[str, Progress]]:
        """`transactions` has fenced the earlier writers, so none can add to what is read here."""
        wiring, latest = self._wiring, self._latest_values(transactions, stop)
        stored = json.loads(latest.get(self._key(PROGRESS), b"{}"))
        self.fingerprints = read_fingerprints(latest.get(self._key(FINGERPRINTS)))
        self.restored = Restored.decode(latest.get(self._key(RESTORED)))
        chunks: dict[RowKey, dict[int, bytes]] = defaultdict(dict)
        for key, value in latest.items():
            if key.startswith(b"[") and not self._added:
                *row_key, number = json.loads(key)
                chunks[RowKey(*row_key)][number] = value
        state = State(wiring.processor, wiring.catalogue, signs=wiring.settings.signing_key is not None)
        for row, pieces in chunks.items():
            data = b"".join(piece for _, piece in sorted(pieces.items()))
            state.rows(row.region, row.table)[row.key] = self._decode(row, data)
            self._chunk_counts[row] = len(pieces)
        return state, {topic: Progress(*offsets) for topic, offsets in stored.items()}

    def _latest_values(self, transactions: Transactions, stop: Callable[[], bool]) -> dict[bytes, bytes]:
        """Up to a marker that it commits now, since an end that is merely reported may be too low."""
        where = self._topic, self._partition
        [marker] = transactions.commit([Outgoing(*where, MARKER, None)])
        self._last_offset, markers = marker.offset, MarkerCheck()
        latest: dict[bytes, bytes] = {}
        log = read_log(
            self._wiring.settings, [where], follow=False, stop=stop, ends={where: marker.offset + 1}
        )
        with closing(log):
            for record in log:
                if (record.offset() or 0) >= marker.offset:
                    return latest
                key, value = record.key() or b"", record.value()
                if markers.lacks_marker_before(record.offset() or 0, key):
                    raise WorkerFailed(markers.refusal(*where))
                if value is None:
                    latest.pop(key, None)
                else:
                    latest[key] = value
        raise Preempted

    def commit(
        self,
        transactions: Transactions,
        outputs: Sequence[Outgoing],
        changes: Changes,
        progress: Mapping[str, Progress],
    ) -> None:
        """All in one transaction, which the outputs and the progress name in a header."""
        name = TransactionName(self._wiring.processor.name, self._task, self._last_offset).header()
        *rows, last = self.records(changes, progress)
        fingerprints = replace(
            last, key=self._key(FINGERPRINTS), value=json.dumps(self.fingerprints).encode()
        )
        named = [Outgoing(r.topic, r.partition, r.key, r.value, (*r.headers, name)) for r in (*outputs, last)]
        self._last_offset = transactions.commit([*named[:-1], *rows, fingerprints, named[-1]])[-1].offset

    def records(self, changes: Changes, progress: Mapping[str, Progress]) -> Iterator[Outgoing]:
        for row, value in changes.items():
            data = b"" if value is None else self._wiring.codec.encode(value)
            chunks = [data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES)]
            tombstones = [None] * (self._chunk_counts.pop(row, 0) - len(chunks))
            if chunks:
                self._chunk_counts[row] = len(chunks)
            for number, chunk in enumerate([*chunks, *tombstones]):
                yield Outgoing(self._topic, self._partition, json.dumps([*row, number]).encode(), chunk)
        offsets = {topic: astuple(each) for topic, each in progress.items()}
        yield Outgoing(self._topic, self._partition, self._key(PROGRESS), json.dumps(offsets).encode())

    def _key(self, kind: bytes) -> bytes:
        return task_key(kind, self._task, self._wiring.settings.partitions)

    def _decode(self, row: RowKey, data: bytes) -> object:
        where = f"{self._topic}, partition {self._partition}, table {row.table}, row {row.key!r}"
        advice = "A later version of czca wrote it. Replace this worker with one of that version."
        if self._wiring.settings.partition_of(row.region) != self._partition:
            raise WorkerFailed(
                f"{where}: its region {row.region!r} now belongs on another partition. Set CZCA_PARTITIONS "
                "to the count that the topics were created with, and CZCA_ADDED_PARTITIONS=true."
            )
        if row.table not in {table.name for table in self._wiring.processor.tables}:
            raise UpgradeNeeded(f"{where}: this version has no such table. {advice}", row.region)
        try:
            return self._wiring.codec.decode(data)
        except UnknownSchema:
            raise UpgradeNeeded(f"{where}: the row has an unknown schema. {advice}", row.region) from None
        except Undecodable:  # Its reason may quote a price.
            raise WorkerFailed(f"{where}: the row is damaged.") from None
