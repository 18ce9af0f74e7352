"""The one reader of tables. A row dataclass says which columns there are and what they hold.

Each distinct text of a column is parsed once, so a large clean file costs little more than splitting it.
"""

import gc
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from czca.formats.field_types import Field, FieldType, fields_of, member_of
from czca.formats.problems import Problems, Source
from czca.formats.tables import clock_changes
from czca.formats.tables.cell_text import Cell, is_blank, unescape, why_no_value
from czca.formats.tables.layout import Cells, cells_by_column, known_columns
from czca.formats.tables.numbers import NumberReader
from czca.formats.tables.sheets import Sheet, read_sheet
from czca.formats.tables.times import TimeReader, Unsettled
from czca.formats.tables.zone_labels import has_slip, labelled_zone, zone_on
from czca.formats.text_files import read_bytes
from czca.market.columns import Column, Columns, Integers, concatenated, groups
from czca.market.inputs.checks import RowViolation
from czca.market.inputs.rows import DayAheadPrice
from czca.market.value_checks import quoted
from czca.market.zones import ZONE_FIELDS

R = TypeVar("R")


@dataclass(frozen=True)
class Table(Generic[R]):
    """The rows that could be read, and where each stands in its file."""

    file: str
    content: Sequence[R]
    """`Columns`, or the rows themselves if they were read one by one."""
    lines: Sequence[int]
    complete: bool
    """No row was left out for an error."""
    files: Sequence[str] = ()
    """Each row's file, if there are several."""
    is_download: bool = False
    """Its publisher, and not its user, has chosen its days and zones."""

    @cached_property
    def rows(self) -> tuple[R, ...]:
        return tuple(self.content)

    @cached_property
    def columns(self) -> Columns[R]:
        """Of a table that has rows."""
        return Columns.of(type(self.content[0]), self.content)

    @staticmethod
    def of(file: str, rows_and_lines: Sequence[tuple[R, int | None]], complete: bool) -> "Table[R]":
        lines = [line or 0 for _, line in rows_and_lines]
        return Table(file, tuple(row for row, _ in rows_and_lines), lines, complete)

    @staticmethod
    def joined(tables: "Sequence[Table[R]]", complete: bool) -> "Table[R]":
        if len(tables) == 1:
            return replace(tables[0], complete=complete)
        filled = [table.columns for table in tables if table.lines]
        return Table(
            ", ".join(table.file for table in tables[:3]),
            concatenated(filled[0].row_type, filled) if filled else (),
            list(chain.from_iterable(table.lines for table in tables)),
            complete,
            [file for table in tables for file in table.files or [table.file] * len(table.lines)],
            any(table.is_download for table in tables),
        )

    def without_repeats(self) -> "Table[R]":
        if not self.lines:
            return self
        rows = self.columns
        return self.take(np.sort(groups(*(rows.column(name).codes for name in rows.names))[1]))

    def only(self, kept: Sequence[bool]) -> "Table[R]":
        return self.take(np.flatnonzero(kept))

    def take(self, indexes: Integers) -> "Table[R]":
        """In ascending order."""
        listed, content = indexes.tolist(), self.content
        if len(listed) == len(self.lines):
            return self
        rows = content.take(indexes) if isinstance(content, Columns) else tuple(content[n] for n in listed)
        lines, files = [self.lines[n] for n in listed], [self.files[n] for n in listed] if self.files else ()
        return replace(self, content=rows, lines=lines, files=files)

    def file_of(self, index: int) -> str:
        return self.files[index] if self.files else self.file

    def report(self, violations: Iterable[RowViolation], problems: Problems) -> None:
        for index, field, reason in violations:
            if self.complete or field != "parent_bid_id":  # The parent may be a row that could not be read.
                problems.add(self.file_of(index), self.lines[index], field, reason)


@contextmanager
def no_collection() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some again and again would take as long as reading them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@no_collection()
def read_table(
    path: Path, row_type: type[R], problems: Problems, zones: Sequence[str] = (), days: Sequence[date] = ()
) -> Table[R]:
    """Read a CSV file or workbook. Errors go to `problems`, and their rows are left out."""
    with problems.gathering():
        score = partial(known_columns, row_type=row_type, zones=zones)
        sheet = read_sheet(read_bytes(path), path.name, score, problems)
        return parse_sheet(sheet, Source(path.name, problems, zones, days), row_type)
    return Table(path.name, (), (), complete=False)


def parse_sheet(sheet: Sheet, source: Source, row_type: type[R]) -> Table[R]:
    """The rows of a sheet whose headings are the names of the fields."""
    before = source.problems.count
    if (cells := cells_by_column(sheet, source, row_type)) is None:
        return Table(source.file, (), (), complete=False)
    return replace(Parser(cells, source, row_type).table(), complete=source.problems.count == before)


class Parser(Generic[R]):
    """One table's values by column, while they are being parsed."""

    def __init__(self, cells: Cells, source: Source, row_type: type[R]) -> None:
        self._layout, self._source, self._row_type = cells, source, row_type
        self._cells, self._lines, self._fields = cells.by_column, cells.lines, fields_of(row_type)
        self._values: dict[str, Column[Any]] = {}
        self._dropped: set[int] = set()
        self._field_of = {name: self._field(name) for name in self._cells}

    def table(self) -> Table[R]:
        before = self._source.problems.count
        self._parse()
        rows = Columns(self._row_type, {field.name: self._column(field) for field in self._fields})
        lines = self._lines
        if self._dropped:
            kept = np.delete(np.arange(len(lines)), list(self._dropped))
            rows, lines = rows.take(kept), [lines[row] for row in kept.tolist()]
        return Table(self._source.file, rows, lines, complete=self._source.problems.count == before)

    def _parse(self) -> None:
        """A day-ahead price without a value is a gap in its series, and is left out without an error."""
        numbers = NumberReader(self._cells_of(int, Decimal), self._layout.delimiter)
        times = TimeReader(self._cells_of(datetime), self._source.days, self._layout.day_first)
        is_prices = self._row_type is DayAheadPrice
        for name, field in self._field_of.items():
            if is_prices and name == "price":
                field = Field(name, field.type, None)
            if field.type.base is datetime:
                self._parse_column(field, partial(times.time, clock=self._layout.clocks[name]))
            else:
                self._parse_column(field, _cell_parser(field, numbers, self._source.zones))
        gaps = set(_rows_with(self._values["price"], lambda value: value is None) if is_prices else ())
        intervals = (self._values[name].values for name in ("start", "end") if name in self._values)
        if Unsettled in map(type, chain.from_iterable(intervals)):
            self._settle_clock_changes(gaps, may_lack_rows=is_prices)
        for name in sorted(ZONE_FIELDS & self._cells.keys()):
            self._settle_zones(name, self._source.zones)
        self._dropped |= gaps

    def _field(self, name: str) -> Field:
        for field in self._fields:
            if field.type.item and name.startswith(f"{field.name}_"):
                return Field(name, field.type.item, None)
        return next(field for field in self._fields if field.name == name)

    def _cells_of(self, *bases: type) -> Iterable[Cell]:
        names = [name for name, field in self._field_of.items() if field.type.base in bases]
        return chain.from_iterable(self._cells[name].values for name in names)

    def _parse_column(self, field: Field, parse: Callable[[Cell], Any]) -> None:
        cells = self._cells[field.name]
        optional = not field.required or field.type.nullable
        default = None if field.required else field.default
        reasons: dict[Cell, str] = {}

        def value_of(cell: Cell) -> Any:
            bare = cell.strip() if isinstance(cell, str) else cell
            if optional and is_blank(bare):
                return default
            if reason := "the cell is empty. Fill it in." if bare == "" else why_no_value(bare):
                reasons[cell] = reason
                return None
            try:
                return parse(bare)
            except ValueError as error:
                reasons[cell] = str(error)
                return None

        self._values[field.name] = cells.map(value_of)
        for index in _rows_with(cells, reasons.__contains__) if reasons else ():
            self._refuse(index, field.name, reasons[cells[index]])

    def _refuse(self, index: int, column: str, reason: str) -> None:
        self._source.refuse(reason, self._lines[index], self._layout.heading(index, column))
        self._dropped.add(index)

    def _settle_clock_changes(self, gaps: set[int], may_lack_rows: bool) -> None:
        starts, ends = self._values["start"].tolist(), self._values["end"].tolist()
        keys = [self._values[n] for n, field in self._field_of.items() if issubclass(field.type.base, str)]
        nights, missing = set(), set()
        for index, times in enumerate(zip(starts, ends, strict=True)):
            if Unsettled not in map(type, times) or None in times:
                continue
            if clock_changes.in_missing_hour(*times):
                missing.add(index)
                if index not in gaps:
                    self._report_missing_hour(index, starts[index].reason)
            else:
                starts[index], ends[index] = map(clock_changes.across_missing_hour, times)
                nights.add(clock_changes.day_of(starts[index]))
        self._dropped |= missing
        day_of = {start: clock_changes.day_of(start) for start in set(starts) - {None}}
        series = defaultdict(list)
        for index, start in enumerate(starts):
            if day_of.get(start) in nights and ends[index] is not None and index not in missing:
                series[day_of[start], *(key[index] for key in keys)].append(index)
        for day in series.values():
            self._settle_repeated_hour(day, starts, ends, gaps, may_lack_rows)
        self._values |= {"start": Column.of(starts), "end": Column.of(ends)}

    def _settle_repeated_hour(
        self, day: Sequence[int], starts: list[Any], ends: list[Any], gaps: set[int], may_lack_rows: bool
    ) -> None:
        """`day` are the rows of one series on that day."""
        rows = [(starts[i], ends[i]) for i in day]
        if not (indexes := [i for i in day if Unsettled in (type(starts[i]), type(ends[i]))]):
            return
        intervals = clock_changes.settled(rows) or ()
        # A spreadsheet that sorts newest first leaves equal times in their old order.
        if intervals and intervals[0] > intervals[-1] and len(set(rows)) < len(rows):
            reason = (
                "the rows run newest first, so the first of autumn's two equal hours is read as the later."
            )
            self._source.warn(f"{reason} If it is not, give both their offsets.")
        for index, interval in zip(indexes, intervals, strict=False):
            starts[index], ends[index] = interval
        is_cut = may_lack_rows and clock_changes.passes_once(rows)
        for index in sorted(set(indexes) - gaps):
            start, end = starts[index], ends[index]
            if is_cut and isinstance(start, Unsettled):
                self._dropped.add(index)
                reason = f"{start.written:%Y-%m-%d %H:%M} happens twice that night, but has one row, "
                advice = "which is left out. If it is known to be one of the two, add its offset."
                self._source.warn(reason + advice, self._lines[index], "start")
            elif is_cut and isinstance(end, Unsettled) and not end.clock.minute:
                ends[index] = end.instants[0]
            else:
                for name, time in (("start", start), ("end", end)):
                    if isinstance(time, Unsettled):
                        self._refuse(index, name, time.reason)

    def _settle_zones(self, name: str, zones: Sequence[str]) -> None:
        cells, values = self._cells[name], self._values[name]
        labels = {cell: unescape(cell).strip() for cell in cells.values}
        for code, label in enumerate(labels.values()):
            if has_slip(label, zones):
                index = int(np.argmax(cells.codes == code))
                reason = f"{quoted(label)} is no known zone, and is read as {values[index]}."
                self._source.warn(reason, self._lines[index], name)
        if "DE_LU" in values.values and (starts := self._values.get("start")):

            def zone_in(row: int) -> Any:
                is_timed = isinstance(starts[row], datetime)
                return (
                    zone_on(starts[row], labels[cells[row]], values[row], zones) if is_timed else values[row]
                )

            group, first = groups(cells.codes, starts.codes)
            self._values[name] = Column(first.tolist(), group).map(zone_in)

    def _report_missing_hour(self, index: int, reason: str) -> None:
        if any(name.endswith("_id") for name in self._values):  # a bid or an order never just vanishes
            self._refuse(index, "start", reason)
        else:
            self._source.warn(f"{reason} The row is left out.", self._lines[index], "start")

    def _column(self, field: Field) -> Column[Any]:
        count = len(self._lines)
        if field.type.base is not Mapping:
            absent = Column([field.default] if count else [], np.zeros(count, np.int64))
            return self._values.get(field.name, absent)
        prefix = f"{field.name}_"
        parts = {n.removeprefix(prefix): v.tolist() for n, v in self._values.items() if n.startswith(prefix)}
        return Column.of(
            {key: values[index] for key, values in parts.items() if values[index] is not None}
            for index in range(count)
        )


def _rows_with(column: Column[Any], holds: Callable[[Any], bool]) -> list[int]:
    rows: list[int] = np.flatnonzero(column.where(holds)).tolist()
    return rows


def _cell_parser(field: Field, numbers: NumberReader, zones: Sequence[str]) -> Callable[[Cell], Any]:
    kind: FieldType = field.type
    if kind.base is int:
        return lambda cell: int(numbers.decimal(cell, 0))
    if kind.base is Decimal:
        return lambda cell: numbers.decimal(cell, kind.places)
    if issubclass(kind.base, Enum):
        return lambda cell: member_of(kind.base, cell)
    if field.name in ZONE_FIELDS:
        return lambda cell: labelled_zone(unescape(cell), zones) or unescape(cell)
    if kind.base is str:
        return unescape
    raise TypeError(f"a table cannot hold {field.name}: {kind.base}")
