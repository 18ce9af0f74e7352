"""Reads Kafka's record batches in place of aiokafka, which raises at any that it cannot read.

It would do so again at every start, and for a header's name that is not UTF-8, though czca has no use for it.
"""

import mmap
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cramjam
from aiokafka.codec import snappy_decode
from aiokafka.record.util import calc_crc32c
from aiokafka.record.util import decode_varint_py as decode_varint  # The compiled one checks no bounds.

from czca.streaming.client.signing import HEADER

MOST_UNPACKED_BYTES = 100 * 2**20
"""As much as a broker takes in one request. A megabyte of zstd can unpack to gigabytes."""

_HEADER = struct.Struct(">qiibIhiqqqhii")
_LENGTH_END, _CHECKED_FROM = 12, 21
_SIGNATURE = HEADER.encode()
_CODEC, _LOG_APPEND_TIME, _TRANSACTIONAL, _CONTROL = 0x07, 0x08, 0x10, 0x20


@dataclass(frozen=True, slots=True)
class Record:
    offset: int
    appended_ms: int | None
    """None where the topic carries the sender's time instead of the broker's."""
    key: bytes | None = field(repr=False)
    value: bytes | None = field(repr=False)
    """Faust shows what it carries in some of its warnings."""
    damage: str | None = None
    """Why its batch cannot be read. It then stands for the whole batch, whose bytes are its value."""
    signature: bytes | None = field(default=None, repr=False)
    created_ms: int | None = None
    """The time that its writer gave it, where it has no append time."""


class _Header(NamedTuple):
    base_offset: int
    length: int
    leader_epoch: int
    magic: int
    crc: int
    attributes: int
    last_offset_delta: int
    first_timestamp: int
    max_timestamp: int
    producer_id: int
    producer_epoch: int
    base_sequence: int
    record_count: int


class Batch:
    """With the attributes that aiokafka asks of a batch."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._header = header = _Header(*_HEADER.unpack_from(data.ljust(_HEADER.size, b"\0")))
        self.intact = header.magic == 2 and calc_crc32c(data[_CHECKED_FROM:]) == header.crc
        # Nothing that a damaged batch says of itself may hide it, or the records after it.
        attributes = header.attributes if self.intact else 0
        self.is_control_batch = bool(attributes & _CONTROL)
        self.is_transactional = bool(attributes & _TRANSACTIONAL)
        self.producer_id = header.producer_id if self.intact else None
        count = header.last_offset_delta + 1
        self.base_offset = header.base_offset
        self.next_offset = header.base_offset + (
            count if self.intact else max(1, min(count, header.record_count))
        )
        self._records = self._read()

    def validate_crc(self) -> bool:
        """A damaged batch is reported among its records."""
        return True

    def __iter__(self) -> "Batch":
        return self

    def __next__(self) -> Record:
        return next(self._records)

    def _read(self) -> Iterator[Record]:
        """Only when asked, so an aborted batch is never unpacked."""
        if not self.intact:
            yield self._unreadable("fails its checksum", 0)
            return
        header = self._header
        appended_ms = header.max_timestamp if header.attributes & _LOG_APPEND_TIME else None
        try:
            body = _UNPACK[header.attributes & _CODEC](self._data[_HEADER.size :])
            records = list(_records_in(body, header, appended_ms))
        except Exception:  # The codecs have no one error for bad input.
            limit = MOST_UNPACKED_BYTES >> 20
            records = [self._unreadable(f"cannot be unpacked, or unpacks to over {limit} MiB", appended_ms)]
        yield from records

    def _unreadable(self, why: str, appended_ms: int | None) -> Record:
        last = self.next_offset - 1
        damage = f"The batch of offsets {self.base_offset} to {last} {why}. Have what it held sent again."
        return Record(last, appended_ms, None, self._data, damage)


class Batches:
    """One partition's bytes of a fetch, with the methods that aiokafka asks of them."""

    def __init__(self, data: bytes | None) -> None:
        self._data, self._start = data or b"", 0

    def has_next(self) -> bool:
        """The last batch may be cut off, and is then fetched again."""
        return self._end() <= len(self._data)

    def next_batch(self) -> Batch:
        batch = Batch(self._data[self._start : self._end()])
        # A damaged one may have ended an aborted transaction. A new fetch says which are still aborted.
        self._start = self._end() if batch.intact else len(self._data)
        return batch

    def size_in_bytes(self) -> int:
        """Given a size but no whole batch, aiokafka would skip an offset."""
        return 0

    def _end(self) -> int:
        length = self._data[self._start + _LENGTH_END - 4 : self._start + _LENGTH_END]
        return self._start + _LENGTH_END + int.from_bytes(length)


def _records_in(body: bytes, header: _Header, appended_ms: int | None) -> Iterator[Record]:
    end = 0
    for _ in range(header.record_count):
        length, start = decode_varint(body, end)
        time_delta, position = decode_varint(body, start + 1)  # After the attributes.
        offset_delta, position = decode_varint(body, position)
        key, position = _field(body, position)
        value, position = _field(body, position)
        end = start + length
        if not position < end <= len(body) or not 0 <= offset_delta <= header.last_offset_delta:
            raise ValueError("A record does not fit its batch.")
        signature = _signature_in(body[position:end]) if body[position] else None
        created_ms = header.first_timestamp + time_delta if appended_ms is None else None
        yield Record(header.base_offset + offset_delta, appended_ms, key, value, None, signature, created_ms)
    if end != len(body):
        raise ValueError("The batch has more records than it says.")


def _signature_in(headers: bytes) -> bytes | None:
    """The last one counts, as in Java's client. czca's readers see none beside a name that is not UTF-8."""
    found, (count, position) = None, decode_varint(headers, 0)
    for _ in range(count):
        name, position = _field(headers, position)
        value, position = _field(headers, position)
        if name and name.decode(errors="ignore").encode() != name:
            return None
        if name == _SIGNATURE and value is not None:
            found = value
    return found


def _field(body: bytes, position: int) -> tuple[bytes | None, int]:
    length, start = decode_varint(body, position)
    return (None, start) if length < 0 else (body[start : start + length], start + length)


def _bounded(codec: Any) -> Callable[[bytes], bytes]:
    def unpack(data: bytes) -> bytes:
        with mmap.mmap(-1, MOST_UNPACKED_BYTES) as space:  # It takes memory only where it is written.
            return space[: codec.decompress_into(data, space)]

    return unpack


_UNPACK: dict[int, Callable[[bytes], bytes]] = {
    0: bytes,
    1: _bounded(cramjam.gzip),
    2: snappy_decode,  # It packs at most 22-fold, and comes with or without Java's framing.
    3: _bounded(cramjam.lz4),
    4: _bounded(cramjam.zstd),
}
