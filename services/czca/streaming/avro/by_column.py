"""Reads and writes long arrays of rows by column, to the same bytes as row by row.

Each distinct value of a column goes through fastavro and `datum` once, and here the bytes are only cut and
joined. This never explains what is wrong with a value: `wire` then takes it row by row, which does.
"""

import dataclasses
import functools
import io
import re
from collections import deque
from collections.abc import Iterable
from itertools import islice
from operator import attrgetter
from typing import Any

import fastavro

from czca.market.columns import Column, Columns
from czca.streaming.avro.datum import Misfit, packer, unpacker
from czca.streaming.avro.layout import Parsed, parse, read_long
from czca.streaming.avro.schema import on_the_wire, schema_of_shape
from czca.streaming.avro.shapes import Array, Map, Nullable, Record, Scalar, Shape

MANY_ROWS = 50
"""Fewer are quicker row by row."""
KEPT_ARRAYS, KEPT_BYTES = 16, 1_000_000
"""How many of one kind are kept once written, and how long each may be: the parts of 50,000 bids."""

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


@functools.cache
def coder_of(shape: Shape) -> "Coder":
    kinds: dict[type, type[Coder]] = {Array: _Rows, Nullable: _Nullable, Record: _Record}
    return kinds[type(shape)](shape) if _holds_rows(shape) else Coder(shape)


class Coder:
    """For a value that fastavro takes whole. It raises ValueError, and whatever a Walk does."""

    def __init__(self, shape: Any) -> None:
        self._shape, self._pack, self._unpack = shape, packer(shape), unpacker(shape)

    def has_many_rows(self, value: Any) -> bool:
        return False

    def pack(self, value: Any) -> Any:
        """A datum for `write`, in which each cell is bytes already."""
        return self._pack(value)

    def write(self, datum: Any) -> bytes:
        return write_datum(self.parsed.schema, datum)

    def read(self, data: bytes, start: int) -> tuple[Any, int]:
        """The value, and where it ends."""
        if (end := self.parsed.walk(data, start)) > len(data):
            raise IndexError
        return self.read_checked(data[start:end]), end

    def read_checked(self, data: bytes) -> Any:
        return self._unpack(fastavro.schemaless_reader(io.BytesIO(data), self.parsed.schema, None))

    @functools.cached_property
    def parsed(self) -> Parsed:
        return parse(on_the_wire(schema_of_shape(self._shape), numbered=True))


class _Record(Coder):
    def has_many_rows(self, value: Any) -> bool:
        fields = self._shape.fields if type(value) is self._shape.cls else ()
        return any(coder_of(field.shape).has_many_rows(field.of(value)) for field in fields)

    def pack(self, value: Any) -> Any:
        if type(value) is not self._shape.cls:
            raise Misfit("is of another class")
        return {field.name: coder_of(field.shape).pack(field.of(value)) for field in self._shape.fields}

    def write(self, datum: Any) -> bytes:
        return b"".join(coder_of(field.shape).write(datum[field.name]) for field in self._shape.fields)

    def read(self, data: bytes, start: int) -> tuple[Any, int]:
        values, at = {}, start
        for field in self._shape.fields:
            values[field.name], at = coder_of(field.shape).read(data, at)
        return self._shape.cls(**values), at


class _Nullable(Coder):
    def __init__(self, shape: Nullable) -> None:
        super().__init__(shape)
        self._inner, self._branch = coder_of(shape.value), _long(int(shape.null_first))

    def has_many_rows(self, value: Any) -> bool:
        return self._inner.has_many_rows(value)

    def pack(self, value: Any) -> Any:
        return None if value is None else self._inner.pack(value)

    def write(self, datum: Any) -> bytes:
        return super().write(None) if datum is None else self._branch + self._inner.write(datum)

    def read(self, data: bytes, start: int) -> tuple[Any, int]:
        is_given = data.startswith(self._branch, start)
        return self._inner.read(data, start + 1) if is_given else super().read(data, start)


@dataclasses.dataclass(frozen=True, slots=True)
class _Cells:
    columns: list[Column[bytes]]

    def __len__(self) -> int:
        return len(self.columns[0].codes)

    def __getitem__(self, rows: Any) -> "_Cells":
        return _Cells([column.take(rows) for column in self.columns])


class _Rows(Coder):
    """A worker mostly reads what it has just written, and then need not cut those bytes into cells again."""

    def __init__(self, shape: Array) -> None:
        super().__init__(shape)
        self._written: deque[tuple[bytes, _Cells]] = deque(maxlen=KEPT_ARRAYS)

    def has_many_rows(self, value: Any) -> bool:
        return isinstance(value, tuple | Columns) and len(value) >= MANY_ROWS

    def pack(self, value: Any) -> _Cells:
        if not isinstance(value, tuple | Columns):
            raise Misfit("is no tuple")
        table, columns = Columns.of(self._shape.item.cls, value), []
        if _types(table.given_rows) - {self._shape.item.cls}:
            raise Misfit("holds another class")
        for field in self._shape.item.fields:
            column = table.column(field.name)
            if _types(map(attrgetter(field.name), table.given_rows)) - _types(column.values):
                raise Misfit("holds equal values of two types, such as 1 and True")
            columns.append(Column(_cells(field.shape, tuple(column.values)), column.codes))
        return _Cells(columns)

    def write(self, datum: _Cells) -> bytes:
        data = _array(list(map(b"".join, zip(*(column.tolist() for column in datum.columns), strict=True))))
        if len(datum) >= MANY_ROWS and len(data) <= KEPT_BYTES:
            self._written.append((data, datum))
        return data

    def read(self, data: bytes, start: int) -> tuple[Any, int]:
        if not (found := self._cut(data, start)):
            return super().read(data, start)
        record, (cells, end), columns = self._shape.item, found, {}
        for field, encoded in zip(record.fields, cells.columns, strict=True):
            distinct = Column.of(coder_of(Array(field.shape)).read_checked(_array(encoded.values)))
            columns[field.name] = Column(distinct.values, distinct.codes[encoded.codes])  # A writer may pad.
        table = Columns(record.cls, columns)
        return table if self._shape.by_column else table.rows, end

    def _cut(self, data: bytes, start: int) -> tuple[_Cells, int] | None:
        for written, cells in self._written.copy():
            if data.startswith(written, start):
                return cells, start + len(written)
        count, at = read_long(data, start)
        is_long = MANY_ROWS <= count < len(data)
        rows = list(islice(_row_pattern(self._shape.item).finditer(data, at), count)) if is_long else []
        if not rows or len(rows) < count or not rows[-1].lastindex or data[rows[-1].end()]:
            return None
        return _Cells(list(map(Column.of, zip(*map(re.Match.groups, rows), strict=True)))), rows[-1].end() + 1


def _cells(shape: Shape, values: tuple[Any, ...]) -> list[bytes]:
    """The bytes of each value."""
    array, walk = coder_of(Array(shape)), coder_of(shape).parsed.walk
    data = array.write(array.pack(values))
    at = read_long(data, 0)[1]
    return [data[at : (at := walk(data, at))] for _ in values]


@functools.cache
def _row_pattern(record: Record) -> re.Pattern[bytes]:
    """With a group for each cell. Anything but a row takes all the rest, so that nothing is skipped."""
    cells = (_pattern_of(coder_of(field.shape).parsed.schema) for field in record.fields)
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
