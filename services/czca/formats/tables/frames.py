"""Between tables and pandas frames, and so Parquet files."""

import io
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import parquet

from czca.formats.field_types import FieldType
from czca.formats.tables.cell_text import Cell, escape
from czca.formats.tables.sheets import MAX_CELLS, MAX_COLUMNS, Sheet
from czca.formats.tables.writer import shown_columns
from czca.formats.text_files import as_it_looks, file_error
from czca.market.columns import Column
from czca.market.periods import CET

_MOST_UNPACKED_BYTES = 2**30


def frame_sheet(table: Any, name: str) -> Sheet:
    """Of a frame or a series. Its rows count from 1, and an index of times or with a name is a column."""
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise file_error(name, f"it is a {type(table).__name__}. Give a pandas frame or series.")
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    headings = [
        " > ".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in frame.columns
    ]
    levels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
    levels = [
        each
        for each in levels
        if str(each.name) not in headings and (each.name is not None or _are_times(each))
    ]
    if len(headings) > MAX_COLUMNS:
        raise file_error(name, f"the table has more than {MAX_COLUMNS} columns.")
    header = [*("" if each.name is None else str(each.name) for each in levels), *headings]
    columns = [*levels, *(frame.iloc[:, n] for n in range(len(headings)))]
    try:
        cells = list(map(_column, columns))
    except TypeError:
        raise file_error(
            name, "a cell holds a list or a mapping. Give each value a column of its own."
        ) from None
    return Sheet([each.strip() for each in header], 0, cells, range(1, len(frame) + 1), {}, None, "")


def _are_times(index: Any) -> bool:
    return index.inferred_type in ("datetime64", "datetime", "date")


def _column(values: Any) -> Column[Cell]:
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return Column(
        list(distinct.to_numpy() if distinct.dtype.kind == "f" else distinct), codes.astype(np.int64)
    ).map(_cell)


def _cell(value: Any) -> Cell:
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, int | float | Decimal | np.number):
        return Decimal(f"{value:.15g}" if isinstance(value, float) else str(value))
    if isinstance(value, date):
        return value.isoformat()
    text = as_it_looks(str(value))
    return escape(text) if text.startswith("'") else text


def parquet_sheet(data: bytes, name: str) -> Sheet:
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        size = file.metadata
        unpacked = sum(size.row_group(n).total_byte_size for n in range(size.num_row_groups))
        if size.num_rows * size.num_columns > MAX_CELLS or unpacked > _MOST_UNPACKED_BYTES:
            raise file_error(name, f"it has more than the limit of {MAX_CELLS:,} cells or 1 GB. Split it.")
        return frame_sheet(file.read().to_pandas(), name)
    except (pyarrow.ArrowException, OSError, ValueError, KeyError) as error:
        raise file_error(name, f"it is not a readable Parquet file ({error}). Save it again.") from None


def frame_of(row_type: type, rows: Iterable[Any]) -> Any:
    """With the columns of its CSV file. Amounts are floats, and times are Central European."""
    return pd.DataFrame({name: _series(column, kind) for name, column, kind in shown_columns(row_type, rows)})


def _series(column: Column[Any], kind: FieldType) -> Any:
    values: Any
    if kind.base is datetime:
        values = pd.to_datetime(column.values, utc=True).as_unit("us").tz_convert(CET.key)
    elif kind.base is date:
        values = pd.to_datetime(column.values).as_unit("us")
    elif kind.base is Decimal or (kind.base is int and kind.nullable):
        values = np.array([np.nan if value is None else float(value) for value in column.values], float)
    elif kind.base is int:
        values = np.array(column.values, np.int64)
    else:
        values = pd.array([each.value if isinstance(each, Enum) else each for each in column.values], "str")
    return values.take(column.codes)


def parquet_files(frames: Mapping[str, Any]) -> dict[str, str | bytes]:
    return {f"{name}.parquet": frame.to_parquet(index=False) for name, frame in frames.items()}
