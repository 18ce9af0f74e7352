"""Messages and table rows to and from Avro records, which name their own schema."""

import contextlib
import functools
import json
import threading
from collections.abc import Iterable, Mapping

from fastavro.schema import fullname

from czca.messages.base import LargeMessage, Message
from czca.streaming.avro import parts
from czca.streaming.avro.errors import NotSwitchedOn, Undecodable, Unencodable, UnknownSchema
from czca.streaming.avro.named_types import Schema
from czca.streaming.avro.schema import schema_of
from czca.streaming.avro.schema_registry import SchemaRegistry
from czca.streaming.avro.wire import HEADER_BYTES, MARKER, WireFormat, fingerprint_in, header_of

_MAY_BE_NEWER = "If it is a newer one, upgrade czca."
_FRAME_MARKER = b"\0"
_FRAME_BYTES = 5
"""Confluent's framing: the marker, then the schema's id in the registry, big-endian."""
LARGE_BYTES = 50_000
_SHARED_RECORDS = 24
"""Enough for the parts of a result of 50,000 bids, and for the notices that follow it."""


class Codec:
    """Writes the given classes. Reads them, and what older `writer_schemas` of the same names wrote.

    With a registry it sends messages in Confluent's framing and reads both encodings, and each method
    may raise RegistryUnavailable. With `reads_newer` it also reads the registry's later versions,
    less the fields that it does not know. That suits who watches the market, but not who runs it.
    """

    def __init__(
        self,
        types: Iterable[type],
        writer_schemas: Iterable[Schema] = (),
        registry: SchemaRegistry | None = None,
        *,
        reads_newer: bool = False,
    ) -> None:
        self._by_class = {cls: WireFormat(cls) for cls in types}
        self._by_name: dict[str, WireFormat] = {}
        for cls, wire in self._by_class.items():
            if (first := self._by_name.setdefault(fullname(wire.schema), wire)) is not wire:
                raise TypeError(f"{first.cls} and {cls} have one name. Rename either.")
        self._by_header = {wire.header: wire for wire in self._by_class.values()}
        self._versions: dict[bytes, Schema] = {}
        for schema in writer_schemas:
            if reader := self._by_name.get(fullname(schema)):
                header = reader.accept(schema)
                self._by_header[header], self._versions[header] = reader, schema
        self._written: Mapping[str, str] | None = None
        self._registry, self._reads_newer = registry, reads_newer
        self._frames: dict[bytes, bytes] = {}
        self._header_by_frame: dict[bytes, bytes] = {}
        self._recent = functools.lru_cache(_SHARED_RECORDS)(self.decode)
        self._one_at_a_time = threading.Lock()

    def write_only(self, fingerprints: Mapping[str, str] | None) -> None:
        """Write each class in the recorded version given by its name, and no other class. None lifts that."""
        self._written = fingerprints

    def register(self, classes: Iterable[type]) -> dict[str, int]:
        """Ask the registry now, if there is one, so that sending never waits for it. Gives ids by subject."""
        ids = {}
        for wire in (self._by_class[cls] for cls in classes if self._registry):
            with contextlib.suppress(NotSwitchedOn):
                ids[fullname(wire.schema)] = int.from_bytes(self._frame_of(self._written_header(wire)))
        return ids

    def encode(self, value: object) -> bytes:
        """One record in the single-object encoding, however large. Raises Unencodable."""
        wire = self._format_of(value)
        datum, record = wire.pack(value)
        return wire.in_version(self._written_header(wire), record(datum))

    def encode_parts(self, message: Message) -> list[bytes]:
        """The records to send, in order. Only a LargeMessage can have several. Raises Unencodable."""
        wire = self._format_of(message)
        if not isinstance(message, LargeMessage):
            records = [self.encode(message)]
        elif (message.part, message.parts) == (1, 1):
            header = self._written_header(wire)
            records = [wire.in_version(header, each) for each in parts.split(wire, message)]
        else:
            raise Unencodable(f"This {type(message).__name__} is a part already. Send whole messages.")
        if self._registry is None:
            return records
        return [self._frame_of(record[:HEADER_BYTES]) + record[HEADER_BYTES:] for record in records]

    def decode_shared(self, data: bytes | None) -> object:
        """For a record that other threads read at about the same time. A large one is decoded only once."""
        if data is None or len(data) < LARGE_BYTES:
            return self.decode(data)
        with self._one_at_a_time:
            return self._recent(data)

    def decode(self, data: bytes | None) -> object:
        """One record as it is, which may be a part. Raises Undecodable."""
        if not data:
            raise Undecodable("The record is empty.")
        framed = data.startswith(_FRAME_MARKER)
        if not framed and not MARKER.startswith(data[: len(MARKER)]):
            raise Undecodable(
                "The record is neither in Avro's single-object encoding, which starts with C3 01, "
                "nor in Confluent's framing, which starts with 00."
            )
        start = _FRAME_BYTES if framed else HEADER_BYTES
        if len(data) < start:
            raise Undecodable("The record is cut off inside its header.")
        header = self._header_behind(data[:start]) if framed else data[:start]
        wire = self._by_header.get(header)
        if wire is None:
            unknown = fingerprint_in(header)
            raise UnknownSchema(f"No known schema has the fingerprint {unknown}. {_MAY_BE_NEWER}", unknown)
        value = wire.read(header, data, start)
        if isinstance(value, LargeMessage) and value.parts > parts.MOST_PARTS:
            raise Undecodable(
                f"The count of parts is out of range: at most {parts.MOST_PARTS:,} are allowed."
            )
        return value

    def fingerprint_of(self, decoded: bytes) -> str:
        """Of the schema of a record that has been decoded."""
        return fingerprint_in(self._header_by_frame.get(decoded[:_FRAME_BYTES], decoded))

    def _written_header(self, wire: WireFormat) -> bytes:
        if (written := self._written) is None:
            return wire.header
        if (fingerprint := written.get(wire.schema["name"])) is None:
            raise NotSwitchedOn(f"A {wire.cls.__name__}")
        return MARKER + bytes.fromhex(fingerprint)

    def _format_of(self, value: object) -> WireFormat:
        if wire := self._by_class.get(type(value)):
            return wire
        raise Unencodable(f"{type(value).__name__} is neither a catalogued message nor a table's row type.")

    def _frame_of(self, header: bytes) -> bytes:
        if self._registry and header not in self._frames:
            wire = self._by_header[header]
            schema = schema_of(wire.cls, docs=True) if header == wire.header else self._versions[header]
            frame = _FRAME_MARKER + self._registry.id_of(schema).to_bytes(4)
            self._frames[header], self._header_by_frame[frame] = frame, header
        return self._frames[header]

    def _header_behind(self, frame: bytes) -> bytes:
        """The single-object header of the schema that a registry's id stands for."""
        if header := self._header_by_frame.get(frame):
            return header
        if self._registry is None:
            raise UnknownSchema("The record is in Confluent's framing, but CZCA_SCHEMA_REGISTRY is not set.")
        schema_id = int.from_bytes(frame[len(_FRAME_MARKER) :], signed=True)
        text = self._registry.schema_text(schema_id) if schema_id >= 0 else None
        if text is None:
            raise UnknownSchema(f"The schema registry has no schema {schema_id} that czca may read.")
        fingerprint = None
        try:
            schema = json.loads(text)
            fingerprint = fingerprint_in(header_of(schema))
            wire = self._by_name[fullname(schema)]
            known = header_of(schema) in self._by_header
            header = wire.accept(schema) if known or self._reads_newer else None
        except Exception as error:  # anyone's text, and fastavro has no one error for a bad schema
            why = f" {error}" if isinstance(error, TypeError) else ""
            raise UnknownSchema(
                f"The registry's schema {schema_id} is none that czca can read.{why}", fingerprint
            ) from None
        if header is None:
            raise UnknownSchema(
                f"Schema {schema_id} is an unknown version of {wire.cls.__name__}. {_MAY_BE_NEWER}",
                fingerprint,
            )
        self._by_header[header], self._header_by_frame[frame] = wire, header
        return header
