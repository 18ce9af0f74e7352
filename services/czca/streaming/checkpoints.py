"""What a table topic holds beside rows. The runtime writes it, and the archive and the log check read it.

czca 0.1.0 knows only `progress`, `start` and the marker, and passes over any other key that is not a row's.
"""

import json
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

PROGRESS = b"progress"
"""By input, the offset to read from and the offset handled. It is the last record of each transaction."""
FINGERPRINTS = b"fingerprints"
"""By input, the fingerprint of the last record handled."""
RESTORED = b"restored"
START = b"start"
MARKER = b"restore"
TRANSACTION_HEADER = "czca-transaction"

WAY_OUT = (
    "Going on could repeat results and payments. A log that was copied record by record has lost its offsets "
    "and append times, and cannot be served. Run `czca archive` on the original cluster, and `czca restore` "
    "on an empty one."
)


def task_key(kind: bytes, partition: int, partitions: int) -> bytes:
    """A partition that was added to an input later has its records in one of the first partitions."""
    return kind if partition < partitions else b"%b/%d" % (kind, partition)


def task_of(kind: bytes, key: bytes | None, table_partition: int) -> int | None:
    """The partition whose record of that kind this key is, if it is one."""
    name, _, number = (key or b"").partition(b"/")
    return None if name != kind else int(number) if number else table_partition


class Fingerprint(NamedTuple):
    """Tells the record at an offset from any other that a changed log might have there."""

    offset: int
    appended_ms: int
    checksum: int

    @classmethod
    def of(cls, offset: int, appended_ms: int, value: bytes | None) -> "Fingerprint":
        return cls(offset, appended_ms, zlib.crc32(value or b""))


def read_fingerprints(value: bytes | None) -> dict[str, Fingerprint]:
    return {topic: Fingerprint(*each) for topic, each in json.loads(value or b"{}").items()}


class TransactionName(NamedTuple):
    """In a header of each output and of the progress, since a consumer cannot see where transactions end."""

    processor: str
    partition: int
    after: int
    """The offset in the table topic of the task's last record before this transaction."""

    def header(self) -> tuple[str, bytes]:
        return TRANSACTION_HEADER, f"{self.processor} {self.partition} {self.after}".encode()

    @classmethod
    def among(cls, headers: Iterable[tuple[str, bytes | None]]) -> "TransactionName | None":
        try:
            processor, partition, after = (dict(headers).get(TRANSACTION_HEADER) or b"").decode().split(" ")
            return cls(processor, int(partition), int(after))
        except ValueError:
            return None


@dataclass(frozen=True, slots=True)
class Restored:
    """What `czca restore` has loaded into one task's inputs. By default, nothing."""

    restore_id: str = ""
    manifest: str = ""
    """The name of the archive's manifest."""
    ends: Mapping[str, int] = field(default_factory=dict)
    """Before these offsets, a record carries its original append time as if a sender had chosen it."""

    def encode(self) -> bytes:
        return json.dumps(asdict(self)).encode()

    @classmethod
    def decode(cls, value: bytes | None) -> "Restored":
        stored = json.loads(value) if value else None
        return cls(stored["restore_id"], stored["manifest"], stored["ends"]) if stored else cls()


class MarkerCheck:
    """Follows one partition of a table topic, to see whether a copy has dropped its commit markers."""

    def __init__(self) -> None:
        self._next_offset = -1
        self._keys: set[bytes] = set()

    def lacks_marker_before(self, offset: int, key: bytes) -> bool:
        """A marker, which takes an offset, lies between any two progress records of one task."""
        if offset != self._next_offset:
            self._keys.clear()
        self._next_offset = offset + 1
        if key in self._keys:
            return True
        if key.startswith(PROGRESS):
            self._keys.add(key)
        return False

    @staticmethod
    def refusal(topic: str, partition: int) -> str:
        return (
            f"{topic}, partition {partition}, lacks the commit markers of its transactions. So it is a copy, "
            f"and the offsets that it holds are not those of this log. {WAY_OUT}"
        )
