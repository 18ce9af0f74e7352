"""Avro's single-object encoding of one class: a marker, the schema's fingerprint, then the datum."""

import functools
import io
from typing import Any, NamedTuple

import fastavro
from fastavro.read import SchemaResolutionError
from fastavro.schema import fingerprint, fullname, to_parsing_canonical_form

from czca.streaming.avro.datum import Datum, Misfit, packer, unpacker
from czca.streaming.avro.errors import Undecodable, Unencodable
from czca.streaming.avro.evolution import reading_violations
from czca.streaming.avro.layout import Malformed, Walk, walker
from czca.streaming.avro.named_types import NESTING
from czca.streaming.avro.schema import Schema, schema_of
from czca.streaming.avro.shapes import record_of

MARKER = b"\xc3\x01"
HEADER_BYTES = 10


def header_of(schema: Schema) -> bytes:
    # fastavro gives the fingerprint little-endian, which is the order that the header needs.
    return MARKER + bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))


@functools.cache  # a process has several codecs, and fingerprints are slow
def _schemas_of(cls: type) -> tuple[Schema, bytes, Any]:
    schema = schema_of(cls)
    return schema, header_of(schema), fastavro.parse_schema(_number_enums(_plain(schema), set()))


class WireFormat:
    """Value, datum and bytes of one class, in both directions."""

    def __init__(self, cls: type) -> None:
        self.cls = cls
        self.shape = record_of(cls)
        self.schema, self.header, self._numbered = _schemas_of(cls)
        self._pack, self._unpack = packer(self.shape), unpacker(self.shape)
        self._versions: dict[bytes, _Version] = {}

    def accept(self, writer_schema: Schema) -> bytes:
        """Also read what another version wrote. Returns the header of such records. Raises TypeError."""
        if writer_schema == self.schema:
            return self.header
        if violations := reading_violations(writer_schema, self.schema):
            raise TypeError(violations[0])
        header = header_of(writer_schema)
        if header != self.header:
            self._versions[header] = _Version.of(writer_schema)
        return header

    @functools.cached_property
    def _own(self) -> "_Version":
        return _Version.of(self.schema)

    def pack(self, value: object) -> Datum:
        try:
            datum: Datum = self._pack(value)
        except Misfit as misfit:
            raise Unencodable(misfit.explain(self.cls)) from None
        return datum

    def unpack(self, datum: Datum) -> object:
        try:
            return self._unpack(datum)
        except Misfit as misfit:
            raise Undecodable(misfit.explain(self.cls)) from None

    def write(self, datum: Datum) -> bytes:
        try:
            return self._write(self._numbered, datum)
        except UnicodeEncodeError:
            raise Unencodable(f"{self.cls.__name__} holds text that is not valid Unicode.") from None

    def read(self, header: bytes, data: bytes, start: int) -> Datum:
        """The datum from `start` on, in the version that `header` names."""
        version = self._versions.get(header, self._own)
        self._check_layout(version.walk, data, start)
        if version is not self._own:
            datum = self._read(data[start:], version.schema, self._own.schema)
            data, start = self._write(self._own.schema, datum), HEADER_BYTES
        return self._read(data[start:], self._numbered, None)

    def _write(self, schema: Any, datum: Datum) -> bytes:
        stream = io.BytesIO()
        stream.write(self.header)
        fastavro.schemaless_writer(stream, schema, datum)
        return stream.getvalue()

    def _check_layout(self, walk: Walk, data: bytes, start: int) -> None:
        name = self.cls.__name__
        try:
            end = walk(data, start)
        except Malformed as error:
            raise Undecodable(f"The {name} does not fit its schema at byte {error.position}.") from None
        except IndexError:
            end = len(data) + 1
        if end > len(data):
            raise Undecodable(f"The {name} is cut off, or claims more bytes than it has.")
        if end < len(data):
            raise Undecodable(f"The {name} ends at byte {end} of {len(data)}.")

    def _read(self, body: bytes, writer: Any, reader: Any) -> Datum:
        try:
            datum = fastavro.schemaless_reader(io.BytesIO(body), writer, reader)
        except UnicodeDecodeError:
            raise Undecodable(f"The {self.cls.__name__} holds text that is not UTF-8.") from None
        except SchemaResolutionError:
            raise Undecodable(f"The {self.cls.__name__} holds a value that this version lacks.") from None
        assert isinstance(datum, dict)
        return datum


class _Version(NamedTuple):
    schema: Any
    walk: Walk

    @classmethod
    def of(cls, schema: Schema) -> "_Version":
        named: dict[str, Any] = {}
        parsed = fastavro.parse_schema(_plain(schema), named)
        return cls(parsed, walker(parsed, named))


def _plain(schema: Any) -> Any:
    """Without logical types, which `datum` converts."""
    if isinstance(schema, list):
        return [_plain(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "logicalType" in schema and schema["type"] in ("int", "long", "bytes"):
        return schema["type"]
    nested = {key: _plain(schema[key]) for key in NESTING if key in schema}
    return {key: value for key, value in schema.items() if key != "logicalType"} | nested


def _number_enums(schema: Any, enums: set[str]) -> Any:
    """With each enum as the int that it is on the wire, and so without defaults."""
    if isinstance(schema, list):
        return [_number_enums(each, enums) for each in schema]
    if isinstance(schema, str):
        return "int" if schema in enums else schema
    if schema["type"] == "enum":
        enums.add(fullname(schema))
        return "int"
    nested = {key: _number_enums(schema[key], enums) for key in NESTING if key in schema}
    return {key: value for key, value in schema.items() if key != "default"} | nested
