"""Rows as clean CSV. The bytes depend on the values alone, not on a Decimal's exponent or a time's zone."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from operator import methodcaller
from typing import Any

from czca.formats.field_types import FieldType, columns_for
from czca.formats.tables.cell_text import escape
from czca.market.columns import Column, Columns
from czca.market.periods import local_text

_CENTS = 2


def shown_columns(row_type: type, rows: Iterable[Any]) -> Iterator[tuple[str, Column[Any], FieldType]]:
    table = Columns.of(row_type, rows)
    for field in columns_for(row_type, "tso" in table.names and any(table.column("tso").values)):
        column = table.column(field.name)
        if field.name == "order_id" and not field.required and not any(column.values):
            continue  # 0.1.0 refuses a table of bids that has this column.
        if field.type.base is Mapping and field.type.item:
            for key in sorted({key for mapping in column.values for key in mapping}):
                yield f"{field.name}_{key}", column.map(methodcaller("get", key)), field.type.item
        else:
            yield field.name, column, field.type


def table_text(row_type: type, rows: Iterable[Any]) -> str:
    """A header, and the rows in the order given."""
    columns = {name: _cells(column, kind) for name, column, kind in shown_columns(row_type, rows)}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()


def decimal_text(value: Decimal, places: int) -> str:
    """Money has its two decimals; other numbers have as many as they need."""
    whole, _, fraction = f"{abs(value) if value == 0 else value:f}".partition(".")
    fraction = fraction.rstrip("0").ljust(_CENTS if places == _CENTS else 0, "0")
    return f"{whole}.{fraction}" if fraction else whole


def _cells(column: Column[Any], kind: FieldType) -> list[str]:
    return Column([_cell(value, kind) for value in column.values], column.codes).tolist()


def _cell(value: Any, kind: FieldType) -> str:
    if value is None:
        return ""
    if kind.base is Decimal:
        return decimal_text(Decimal(value), kind.places)
    if kind.base is datetime:
        return local_text(value)
    return escape(value) if kind.base is str else str(value)
