"""Tables as an Excel workbook, and a result as one."""

import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from czca.formats.field_types import fields_of
from czca.formats.results.czc_values import CZC_VALUES, CzcValue, czc_values
from czca.formats.results.tables import ROW_TYPES, result_rows
from czca.market.case import Case
from czca.market.periods import CET
from czca.market.result import Result

WORKBOOK = "result.xlsx"
MOST_ROWS = 2**20 - 1
"""Excel's limit, less the header. A longer table goes on in further sheets."""


class Sheet(NamedTuple):
    title: str
    names: Sequence[str]
    rows: Sequence[Sequence[Any]]


def workbook_bytes(case: Case, result: Result) -> bytes:
    """The summary, then a sheet for each table of the result folder."""
    files: list[tuple[str, type, Sequence[Any]]]
    files = [(file, ROW_TYPES[file], rows) for file, rows in result_rows(result).items()]
    if values := czc_values(case, result):
        files.append((CZC_VALUES, CzcValue, values))
    tables = (table_sheets(file.removesuffix(".csv"), kind, rows) for file, kind, rows in files)
    summary = Sheet("summary", ["item", "value"], _summary(case, result))
    return workbook_of(chain([summary], chain.from_iterable(tables)), case.gate_closure)


def workbook_of(sheets: Iterable[Sheet], created: datetime) -> bytes:
    """Every text is a text cell, so nothing in it is ever a formula, a number or a link."""
    data = io.BytesIO()
    with Workbook(data, {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        book.set_properties({"created": created.astimezone(UTC)})  # so that the bytes repeat
        for sheet in sheets:
            _add_sheet(book, *sheet)
    return data.getvalue()


def table_sheets(title: str, row_type: type, rows: Sequence[Any]) -> Iterator[Sheet]:
    names = [field.name for field in fields_of(row_type)]
    cells = [[getattr(row, name) for name in names] for row in rows]
    if "start" in names:  # a date cell has no offset, and autumn has 02:00 twice
        names.append("start_utc")
        for row, own in zip(rows, cells, strict=True):
            own.append(row.start and row.start.astimezone(UTC).replace(tzinfo=None))
    for number, first in enumerate(range(0, len(cells) or 1, MOST_ROWS), 1):
        yield Sheet(title + (f" {number}" if first else ""), names, cells[first : first + MOST_ROWS])


def _summary(case: Case, result: Result) -> list[tuple[str, Any]]:
    figures = ("status", "cost", "lower_bound", "gap", "bid_cost", "shortfall_cost", "energy_cost")
    with_orders = ("balancing_cost", "day_ahead_surplus") if result.day_ahead else ()
    return [
        ("cooperation", case.rules.name),
        ("method", case.rules.method),
        ("start", case.period.start),
        ("end", case.period.end),
        *((name, getattr(result, name)) for name in (*figures, *with_orders)),
        *(("warning", warning) for warning in result.warnings),
    ]


def _add_sheet(book: Any, title: str, names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    sheet = book.add_worksheet(title)
    sheet.write_row(0, 0, names, book.add_format({"bold": True}))
    sheet.set_column(0, len(names) - 1, 19)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(names) - 1)
    as_text = book.add_format({"num_format": "@"})  # else editing the cell would make =1+1 a formula
    as_day = book.add_format({"num_format": "yyyy-mm-dd"})
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row):
            if isinstance(value, str) and value.startswith("<r>"):
                # XlsxWriter would take this for its own markup of rich text, and not escape it.
                sheet.write_rich_string(line, column, "<", "r", value[2:], as_text)
            elif isinstance(value, str):
                sheet.write_string(line, column, str(value), as_text)
            elif isinstance(value, datetime):
                local = value.astimezone(CET) if value.tzinfo else value
                sheet.write_datetime(line, column, local.replace(tzinfo=None))
            elif isinstance(value, date):
                sheet.write_datetime(line, column, value, as_day)
            elif isinstance(value, int | float | Decimal):
                sheet.write_number(line, column, float(value))
