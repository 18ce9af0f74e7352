"""Avro's single-object encoding of one class: a marker, the schema's fingerprint, then the datum."""

import contextlib
import functools
import io
from collections.abc import Callable
from typing import Any, NamedTuple

import fastavro
from fastavro.read import SchemaResolutionError
from fastavro.schema import fingerprint, fullname, to_parsing_canonical_form

from czca.streaming.avro.by_column import Coder, coder_of, write_datum
from czca.streaming.avro.datum import Datum, Misfit, packer, unpacker
from czca.streaming.avro.errors import Undecodable, Unencodable
from czca.streaming.avro.evolution import reading_violations
from czca.streaming.avro.layout import Malformed, Walk, walker
from czca.streaming.avro.schema import Schema, named_types_of, numbered, plain, schema_of
from czca.streaming.avro.shapes import record_of

MARKER = b"\xc3\x01"
HEADER_BYTES = 10
_MAY_HAVE_MANY_ROWS = 4000
"""In bytes."""


def header_of(schema: Schema) -> bytes:
    # fastavro gives the fingerprint little-endian, which is the order that the header needs.
    return MARKER + bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))


@functools.cache  # a process has several codecs, and fingerprints are slow
def _schemas_of(cls: type) -> tuple[Schema, bytes, Any]:
    schema = schema_of(cls)
    return schema, header_of(schema), fastavro.parse_schema(numbered(schema))


@functools.cache
def _coder_of(cls: type) -> Coder:
    return coder_of(record_of(cls), fullname(_schemas_of(cls)[0]), named_types_of([cls]))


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

    def pack(self, value: object) -> tuple[Datum, Callable[[Datum], bytes]]:
        """The datum, and what makes a record of it or of a part of it."""
        if (coder := _coder_of(self.cls)).has_many_rows(value):
            with contextlib.suppress(ValueError):
                return coder.pack(value), functools.partial(self._record, coder.write)
        try:
            return self._pack(value), functools.partial(
                self._record, functools.partial(write_datum, self._numbered)
            )
        except Misfit as misfit:
            raise Unencodable(misfit.explain(self.cls)) from None

    def read(self, header: bytes, data: bytes, start: int) -> object:
        """The value from `start` on, in the version that `header` names."""
        version = self._versions.get(header, self._own)
        if version is self._own and len(data) > _MAY_HAVE_MANY_ROWS:
            with contextlib.suppress(Malformed, IndexError, ValueError):
                value, end = _coder_of(self.cls).read(data, start)
                if end == len(data):
                    return value
        self._check_layout(version.walk, data, start)
        body = data[start:]
        if version is not self._own:
            body = write_datum(self._own.schema, self._read(body, version.schema, self._own.schema))
        try:
            return self._unpack(self._read(body, self._numbered, None))
        except Misfit as misfit:
            raise Undecodable(misfit.explain(self.cls)) from None

    def _record(self, write: Callable[[Datum], bytes], datum: Datum) -> bytes:
        try:
            return self.header + write(datum)
        except UnicodeEncodeError:
            raise Unencodable(f"{self.cls.__name__} holds text that is not valid Unicode.") from None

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
        parsed = fastavro.parse_schema(plain(schema), named)
        return cls(parsed, walker(parsed, named))
