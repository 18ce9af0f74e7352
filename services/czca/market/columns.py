"""Tables stored by column, so that work on many rows is work on arrays.

A column holds each distinct value once, and a code for each row (dictionary encoding). Parsing, checking,
converting and formatting then cost as much as there are distinct values, and exact values stay exact.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timezone
from functools import cached_property
from itertools import count, repeat
from operator import attrgetter
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

Value = TypeVar("Value")
Other = TypeVar("Other")
Row = TypeVar("Row")
Owner = TypeVar("Owner")

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, slots=True, eq=False)
class Column(Generic[Value]):
    """Row i holds `values[codes[i]]`. Every value is in some row, and equal values have one code."""

    values: Sequence[Value]
    codes: Integers

    @staticmethod
    def of(cells: Iterable[Other]) -> "Column[Other]":
        cells = list(cells)
        code_of: dict[Other, int] = defaultdict(count().__next__)
        try:
            codes = np.fromiter(map(code_of.__getitem__, cells), np.int64, len(cells))
        except TypeError:  # a mapping, such as an element's PTDFs, cannot be looked up
            return Column(cells, np.arange(len(cells)))
        return Column(list(code_of), codes)

    @staticmethod
    def of_numbers(numbers: NDArray[Any], convert: Callable[[Any], Other]) -> "Column[Other]":
        """`convert` turns each distinct number, such as whole cents or an MTU, into its own value."""
        distinct, codes = np.unique(numbers, return_inverse=True)
        return Column([convert(number) for number in distinct.tolist()], codes)

    def __reduce__(self) -> tuple[Callable[..., "Column[Value]"], tuple[object, ...]]:
        """Most columns have few values, so their codes travel in a byte each."""
        return _widened, (self.values, self.codes.astype(np.min_scalar_type(len(self.values))))

    def array(
        self, convert: Callable[[Value], Any] = lambda value: value, dtype: DTypeLike = np.int64
    ) -> Any:
        """A number for each row."""
        return np.array([convert(value) for value in self.values], dtype)[self.codes]

    def where(self, holds: Callable[[Value], object] = bool) -> Mask:
        return np.array([bool(holds(value)) for value in self.values], bool)[self.codes]

    def ranks(self) -> Integers:
        """For each row, its value's place in the sorted values."""
        ranks = np.empty(len(self.values), np.int64)
        ranks[sorted(range(len(ranks)), key=self.values.__getitem__)] = np.arange(len(ranks))  # type: ignore[arg-type]
        return ranks[self.codes]

    def map(self, convert: Callable[[Value], Other]) -> "Column[Other]":
        converted = Column.of(map(convert, self.values))
        return Column(converted.values, converted.codes[self.codes])

    def take(self, rows: Integers | Mask) -> "Column[Value]":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        values = self.values if used.all() else [self.values[code] for code in np.flatnonzero(used).tolist()]
        return Column(values, (np.cumsum(used) - 1)[codes])

    def only(self, rows: Mask) -> "Column[Value | None]":
        """With None in the other rows."""
        codes = np.where(rows, self.codes, len(self.values))
        return Column([*self.values, None], codes).take(np.arange(len(codes)))

    def codes_in(self, other: "Column[Any]") -> Integers:
        """For each row, the code that its value has in another column, or -1."""
        code_of = dict(zip(other.values, count()))
        return np.fromiter(map(code_of.get, self.values, repeat(-1)), np.int64)[self.codes]

    def __getitem__(self, row: int) -> Value:
        return self.values[int(self.codes[row])]

    def tolist(self) -> list[Value]:
        return list(map(self.values.__getitem__, self.codes.tolist()))


def _widened(values: Sequence[Value], codes: NDArray[Any]) -> Column[Value]:
    return Column(values, codes.astype(np.int64))


class Columns(Sequence[Row]):
    """The rows of one dataclass. It is made from columns or from rows, and makes the other when asked."""

    def __init__(self, row_type: type[Row], columns: Mapping[str, Column[Any]]) -> None:
        self.row_type = row_type
        self._columns = dict(columns)

    @staticmethod
    def of(row_type: type[Other], rows: Iterable[Other]) -> "Columns[Other]":
        if isinstance(rows, Columns):
            return rows
        table = Columns(row_type, {})
        table.rows = tuple(rows)
        return table

    @property
    def names(self) -> list[str]:
        return [field.name for field in fields(self.row_type)]  # type: ignore[arg-type]

    @property
    def given_rows(self) -> tuple[Row, ...]:
        """Its rows if it has them already, and else none."""
        return self.rows if "rows" in vars(self) else ()

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        return tuple(map(self.row_type, *(self._columns[name].tolist() for name in self.names)))

    def column(self, name: str) -> Column[Any]:
        if name not in self._columns:
            self._columns[name] = _column_of(list(map(attrgetter(name), self.rows)))
        return self._columns[name]

    def together(self, *names: str) -> Column[tuple[Any, ...]]:
        """Several columns as one, of tuples."""
        columns = [self.column(name) for name in names]
        group, first = groups(*(column.codes for column in columns))
        cells = (map(column.values.__getitem__, column.codes[first].tolist()) for column in columns)
        return Column(list(zip(*cells, strict=True)), group)

    def distinct(self, *names: str) -> "Columns[Row]":
        """The first of all the rows that agree in these columns."""
        return self.take(groups(*(self.column(name).codes for name in names))[1])

    def take(self, rows: Integers | Mask) -> "Columns[Row]":
        return Columns(self.row_type, {name: self.column(name).take(rows) for name in self.names})

    def __len__(self) -> int:
        return len(self.rows) if "rows" in vars(self) else len(next(iter(self._columns.values())).codes)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __getitem__(self, index: Any) -> Any:
        """One row is made by itself, so that naming it in an error does not make all the others."""
        if "rows" in vars(self) or isinstance(index, slice):
            return self.rows[index]
        return self.row_type(*(self.column(name)[index] for name in self.names))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Columns are pickled for the solver's process many times as fast as rows."""
        return Columns, (self.row_type, {name: self.column(name) for name in self.names})


class Rows(Generic[Row]):
    """A dataclass field that is stored as `Columns`, and reads as a tuple of rows."""

    def __init__(self, row_type: type[Row], *, required: bool = False) -> None:
        self._row_type, self._required = row_type, required

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, instance: None, owner: type) -> tuple[()]: ...
    @overload
    def __get__(self, instance: object, owner: type) -> tuple[Row, ...]: ...
    def __get__(self, instance: object, owner: type) -> tuple[Row, ...]:
        if instance is not None:
            return columns_of(instance, self._name).rows
        if self._required:  # This is how `dataclass` asks for the field's default.
            raise AttributeError(self._name)
        return ()

    def __set__(self, instance: object, rows: Iterable[Row]) -> None:
        vars(instance)[self._name] = Columns.of(self._row_type, rows)


def _column_of(cells: list[Any]) -> Column[Any]:
    column = Column.of(cells)
    if not _has_local_times(column.values):
        return column
    # The two local times of autumn's repeated hour compare equal.
    folded = Column.of((cell, getattr(cell, "fold", 0)) for cell in cells)
    return Column([cell for cell, _ in folded.values], folded.codes)


def _has_local_times(values: Sequence[Any]) -> bool:
    has_times = any(isinstance(value, datetime) for value in values[:2])  # one of them may be None
    return has_times and not all(
        isinstance(getattr(each, "tzinfo", None), timezone) for each in values if each
    )


def columns_of(owner: object, field: str) -> Columns[Any]:
    """A `Rows` field, without making its rows."""
    columns: Columns[Any] = vars(owner)[field]
    return columns


def replaced(owner: Owner, **changes: Any) -> Owner:
    """As `dataclasses.replace`, but `Rows` fields stay columns."""
    return type(owner)(**stored_fields(owner) | changes)


def stored_fields(owner: Any) -> dict[str, Any]:
    """A dataclass's fields by name, with `Rows` fields as columns."""
    stored = getattr(owner, "__dict__", {})
    return {f.name: stored[f.name] if f.name in stored else getattr(owner, f.name) for f in fields(owner)}


def concatenated(row_type: type[Row], tables: Iterable[Iterable[Row]]) -> Columns[Row]:
    """The rows of all the tables, in order."""
    pieces = [piece for table in tables if len(piece := Columns.of(row_type, table))]
    if len(pieces) < 2:
        return pieces[0] if pieces else Columns.of(row_type, ())
    columns = {}
    for name in pieces[0].names:
        own = [piece.column(name) for piece in pieces]
        merged = _column_of([value for column in own for value in column.values])
        starts = np.cumsum([0, *(len(column.values) for column in own)])
        places = np.concatenate([column.codes + start for column, start in zip(own, starts, strict=False)])
        columns[name] = Column(merged.values, merged.codes[places])
    return Columns(row_type, columns)


def groups(*keys: NDArray[Any]) -> tuple[Integers, Integers]:
    """Rows with equal keys form a group. Gives each row's group, and each group's first row.

    Groups are numbered in the order of their keys.
    """
    order = np.lexsort(keys[::-1])
    is_first = np.zeros(len(order), bool)
    is_first[:1] = True
    for key in keys:
        is_first[1:] |= key[order[1:]] != key[order[:-1]]
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(is_first) - 1
    return group, order[is_first]


def matches(keys: Sequence[Integers], wanted: Sequence[Integers]) -> Integers:
    """For each row of `wanted`, the first row of `keys` that is equal to it, or -1."""
    group, first = groups(*map(np.concatenate, zip(keys, wanted, strict=True)))
    found = first[group[len(keys[0]) :]]
    return np.where(found < len(keys[0]), found, -1)


def spans(first: Integers, last: Integers) -> tuple[Integers, Integers]:
    """Each row with each number of its half-open range, such as its MTUs."""
    lengths = np.maximum(last - first, 0)
    rows = np.repeat(np.arange(len(first)), lengths)
    return rows, np.arange(len(rows)) - (np.cumsum(lengths) - lengths - first)[rows]
