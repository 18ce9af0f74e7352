"""Avro's single-object encoding of one class: a marker, the schema's fingerprint, then the datum."""

import contextlib
import functools
import io
from collections.abc import Callable
from typing import Any

import fastavro
from fastavro.read import SchemaResolutionError
from fastavro.schema import fingerprint, to_parsing_canonical_form

from czca.streaming.avro.by_column import Coder, coder_of, write_datum
from czca.streaming.avro.datum import Datum, Misfit
from czca.streaming.avro.errors import NotSwitchedOn, Undecodable, Unencodable
from czca.streaming.avro.evolution import reading_violations
from czca.streaming.avro.layout import Malformed, Parsed, Walk, parse
from czca.streaming.avro.named_types import Schema
from czca.streaming.avro.schema import on_the_wire, schema_of
from czca.streaming.avro.shapes import record_of

MARKER = b"\xc3\x01"
HEADER_BYTES = 10
_MAY_HAVE_MANY_ROWS = 4000
"""In bytes."""


def header_of(schema: Schema) -> bytes:
    # fastavro gives the fingerprint little-endian, which is the order that the header needs.
    return MARKER + bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))


def fingerprint_in(header: bytes) -> str:
    return header[len(MARKER) : HEADER_BYTES].hex()


@functools.cache  # a process has several codecs, and fingerprints are slow
def _schema_and_header(cls: Any) -> tuple[Schema, bytes]:
    schema = schema_of(cls)
    return schema, header_of(schema)


class WireFormat:
    """Value, datum and bytes of one class, in both directions."""

    def __init__(self, cls: type) -> None:
        self.cls, self.shape = cls, record_of(cls)
        self.schema, self.header = _schema_and_header(cls)
        self._by_row, self._by_column = Coder(self.shape), coder_of(self.shape)
        self._versions: dict[bytes, Parsed] = {}

    def accept(self, writer_schema: Schema) -> bytes:
        """Also read what another version wrote. Returns the header of such records. Raises TypeError."""
        if writer_schema == self.schema:
            return self.header
        if violations := reading_violations(writer_schema, self.schema):
            raise TypeError(violations[0])
        header = header_of(writer_schema)
        if header != self.header:
            self._versions[header] = parse(on_the_wire(writer_schema))
        return header

    @functools.cached_property
    def _own(self) -> Parsed:
        return parse(on_the_wire(self.schema))

    def pack(self, value: object) -> tuple[Datum, Callable[[Datum], bytes]]:
        """The datum, and what makes a record of it or of a part of it."""
        if self._by_column.has_many_rows(value):
            with contextlib.suppress(ValueError):
                return self._by_column.pack(value), functools.partial(self._record, self._by_column)
        try:
            return self._by_row.pack(value), functools.partial(self._record, self._by_row)
        except Misfit as misfit:
            raise Unencodable(misfit.explain(self.cls)) from None

    def read(self, header: bytes, data: bytes, start: int) -> object:
        """The value from `start` on, in the version that `header` names."""
        version, name = self._versions.get(header, self._own), self.cls.__name__
        if version is self._own and len(data) > _MAY_HAVE_MANY_ROWS:
            with contextlib.suppress(Malformed, IndexError, ValueError):
                value, end = self._by_column.read(data, start)
                if end == len(data):
                    return value
        self._check_layout(version.walk, data, start)
        try:
            body = data[start:]
            if version is not self._own:
                datum = fastavro.schemaless_reader(io.BytesIO(body), version.schema, self._own.schema)
                body = write_datum(self._own.schema, datum)
            return self._by_row.read_checked(body)
        except Misfit as misfit:
            raise Undecodable(misfit.explain(self.cls)) from None
        except UnicodeDecodeError:
            raise Undecodable(f"The {name} holds text that is not UTF-8.") from None
        except SchemaResolutionError:
            raise Undecodable(f"The {name} holds a value that this version lacks.") from None

    def in_version(self, header: bytes, record: bytes) -> bytes:
        """One of our own records as that earlier version writes it. Raises NotSwitchedOn if it would lose."""
        if header == self.header:
            return record
        own, earlier, body = self._own.schema, self._versions[header].schema, record[HEADER_BYTES:]
        datum = fastavro.schemaless_reader(io.BytesIO(body), own, None)
        converted = write_datum(earlier, datum)
        read_back = fastavro.schemaless_reader(io.BytesIO(converted), earlier, own)
        if write_datum(own, read_back) != write_datum(own, datum):
            raise NotSwitchedOn(f"A field that this {self.cls.__name__} uses")
        return header + converted

    def _record(self, coder: Coder, datum: Datum) -> bytes:
        try:
            return self.header + coder.write(datum)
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
