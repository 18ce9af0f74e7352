"""Reads and writes long arrays of rows by column, to the same bytes as row by row.

Each distinct value of a column goes through fastavro and `datum` once, and here the bytes are only cut and
joined. This never explains what is wrong with a value: `wire` then takes it row by row, which does.
"""

import dataclasses
import functools
import io
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from operator import attrgetter
from typing import Any

import fastavro

from czca.market.columns import Column, Columns
from czca.streaming.avro.datum import Misfit, packer, unpacker
from czca.streaming.avro.layout import Walk, read_long, walker
from czca.streaming.avro.named_types import Schema, whole_schema
from czca.streaming.avro.schema import numbered
from czca.streaming.avro.shapes import Array, Map, Nullable, Record, Scalar, Shape

MANY_ROWS = 50
"""Fewer are quicker row by row."""

_SHORT_BYTES = b"(?:%b)" % b"|".join(b"\\x%02x.{%d}" % (2 * length, length) for length in range(64))
_PATTERNS = {
    "null": b"",
    "boolean": rb"[\x00\x01]",
    "int": rb"[\x80-\xff]{0,3}[\x00-\x7f]",
    "long": rb"[\x80-\xff]{0,8}[\x00-\x7f]",
    "string": _SHORT_BYTES,
    "bytes": _SHORT_BYTES,
}
"""Each matches only what `layout` allows. An array with a longer value is read row by row."""


def coder_of(shape: Shape, schema: Any, named_types: Mapping[str, Schema]) -> "Coder":
    """`schema` refers to the named types."""
    if not _holds_rows(shape):
        return Coder(shape, schema, named_types)
    kinds: dict[type, type[Coder]] = {Array: _Rows, Nullable: _Nullable, Record: _Record}
    return kinds[type(shape)](shape, schema, named_types)


class Coder:
    """For a value that fastavro takes whole. It raises ValueError, and whatever a Walk does."""

    def __init__(self, shape: Any, schema: Any, named_types: Mapping[str, Schema]) -> None:
        self._shape, self._schema, self._named_types = shape, schema, named_types

    def has_many_rows(self, value: Any) -> bool:
        return False

    def pack(self, value: Any) -> Any:
        """A datum for `write`, in which each row is bytes already."""
        return self._pack(value)

    def write(self, datum: Any) -> bytes:
        return write_datum(self._parsed[0], datum)

    def read(self, data: bytes, start: int) -> tuple[Any, int]:
        """The value, and where it ends."""
        if (end := self.walk(data, start)) > len(data):
            raise IndexError
        return self.read_checked(data[start:end]), end

    def read_checked(self, data: bytes) -> Any:
        return self._unpack(fastavro.schemaless_reader(io.BytesIO(data), self._parsed[0], None))

    @property
    def walk(self) -> Walk:
        return self._parsed[1]

    @functools.cached_property
    def _pack(self) -> Any:
        return packer(self._shape)

    @functools.cached_property
    def _unpack(self) -> Any:
        return unpacker(self._shape)

    @functools.cached_property
    def _parsed(self) -> tuple[Any, Walk]:
        named: dict[str, Any] = {}
        parsed = fastavro.parse_schema(numbered(whole_schema(self._schema, self._named_types)), named)
        return parsed, walker(parsed, named)


class _Record(Coder):
    def __init__(self, shape: Record, schema: str, named_types: Mapping[str, Schema]) -> None:
        super().__init__(shape, schema, named_types)
        pairs = zip(shape.fields, named_types[schema]["fields"], strict=True)
        self._fields = [(field, coder_of(field.shape, its["type"], named_types)) for field, its in pairs]

    def has_many_rows(self, value: Any) -> bool:
        is_ours = type(value) is self._shape.cls
        return is_ours and any(coder.has_many_rows(field.of(value)) for field, coder in self._fields)

    def pack(self, value: Any) -> Any:
        if type(value) is not self._shape.cls:
            raise Misfit("is of another class")
        return {field.name: coder.pack(field.of(value)) for field, coder in self._fields}

    def write(self, datum: Any) -> bytes:
        return b"".join(coder.write(datum[field.name]) for field, coder in self._fields)

    def read(self, data: bytes, start: int) -> tuple[Any, int]:
        values, at = {}, start
        for field, coder in self._fields:
            values[field.name], at = coder.read(data, at)
        return self._shape.cls(**values), at


class _Nullable(Coder):
    def __init__(self, shape: Nullable, schema: list[Any], named_types: Mapping[str, Schema]) -> None:
        super().__init__(shape, schema, named_types)
        branch = 1 - schema.index("null")
        self._inner, self._branch = coder_of(shape.value, schema[branch], named_types), _long(branch)

    def has_many_rows(self, value: Any) -> bool:
        return self._inner.has_many_rows(value)

    def pack(self, value: Any) -> Any:
        return None if value is None else self._inner.pack(value)

    def write(self, datum: Any) -> bytes:
        return super().write(None) if datum is None else self._branch + self._inner.write(datum)

    def read(self, data: bytes, start: int) -> tuple[Any, int]:
        is_given = data.startswith(self._branch, start)
        return self._inner.read(data, start + 1) if is_given else super().read(data, start)


class _Rows(Coder):
    def has_many_rows(self, value: Any) -> bool:
        return isinstance(value, tuple | Columns) and len(value) >= MANY_ROWS

    def pack(self, value: Any) -> list[bytes]:
        if not isinstance(value, tuple | Columns):
            raise Misfit("is no tuple")
        table, columns = Columns.of(self._shape.item.cls, value), []
        if _types(table.given_rows) - {self._shape.item.cls}:
            raise Misfit("holds another class")
        for name, (array, cell) in self._columns.items() if len(table) else ():
            column = table.column(name)
            if _types(map(attrgetter(name), table.given_rows)) - _types(column.values):
                raise Misfit("holds equal values of two types, such as 1 and True")
            data, cells = array.write(array.pack(tuple(column.values))), []
            at, walk = read_long(data, 0)[1], cell.walk
            for _ in column.values:
                cells.append(data[at : (at := walk(data, at))])
            columns.append(Column(cells, column.codes).tolist())
        return list(map(b"".join, zip(*columns, strict=True)))

    def write(self, datum: list[bytes]) -> bytes:
        return _array(datum)

    def read(self, data: bytes, start: int) -> tuple[Any, int]:
        count, at = read_long(data, start)
        rows = list(islice(self._pattern.finditer(data, at), count)) if MANY_ROWS <= count < len(data) else []
        if not rows or len(rows) < count or not rows[-1].lastindex or data[rows[-1].end()]:
            return super().read(data, start)
        columns, by_column = {}, zip(*map(re.Match.groups, rows), strict=True)
        for (name, (array, _)), cells in zip(self._columns.items(), by_column, strict=True):
            encoded = Column.of(cells)
            distinct = Column.of(array.read_checked(_array(encoded.values)))  # A writer may pad a number.
            columns[name] = Column(distinct.values, distinct.codes[encoded.codes])
        table = Columns(self._shape.item.cls, columns)
        return table if self._shape.by_column else table.rows, rows[-1].end() + 1

    @functools.cached_property
    def _cell_schemas(self) -> list[Any]:
        return [field["type"] for field in self._named_types[self._schema["items"]]["fields"]]

    @functools.cached_property
    def _columns(self) -> dict[str, tuple[Coder, Coder]]:
        """For an array of each column's values, and for one of them."""
        return {
            field.name: (
                Coder(Array(field.shape), {"type": "array", "items": schema}, self._named_types),
                Coder(field.shape, schema, self._named_types),
            )
            for field, schema in zip(self._shape.item.fields, self._cell_schemas, strict=True)
        }

    @functools.cached_property
    def _pattern(self) -> re.Pattern[bytes]:
        """A row, with a group for each cell. Anything else takes all the rest, so that nothing is skipped."""
        cells = (_pattern_of(numbered(whole_schema(each, self._named_types))) for each in self._cell_schemas)
        return re.compile(b"(%b)|.+" % b")(".join(cells), re.DOTALL)


def _holds_rows(shape: Shape) -> bool:
    match shape:
        case Array(Record(cls, fields)) if dataclasses.is_dataclass(cls):
            # `Columns` makes a row only when asked, and from its cells in order.
            is_plain = all(each.init and not each.kw_only for each in dataclasses.fields(cls))
            return is_plain and not hasattr(cls, "__post_init__") and all(_is_cell(f.shape) for f in fields)
        case Nullable(inner):
            return _holds_rows(inner)
        case Record(_, fields):
            return any(_holds_rows(field.shape) for field in fields)
    return False


def _is_cell(shape: Shape) -> bool:
    """Not a float, since 0.0 and -0.0 are one value of a column."""
    inner = shape.value if isinstance(shape, Nullable) else shape
    return not isinstance(inner, Array | Map | Record) and inner != Scalar(float)


def _pattern_of(schema: str | list[str]) -> bytes:
    if isinstance(schema, str):
        return _PATTERNS[schema]
    return b"|".join(_long(index) + _PATTERNS[branch] for index, branch in enumerate(schema))


def _types(values: Iterable[object]) -> set[type]:
    return set(map(type, values))


def _array(items: Any) -> bytes:
    return b"".join([_long(len(items)), *items, b"\0"]) if items else b"\0"


def write_datum(schema: Any, datum: Any) -> bytes:
    fastavro.schemaless_writer(stream := io.BytesIO(), schema, datum)
    return stream.getvalue()


_long = functools.partial(write_datum, "long")
