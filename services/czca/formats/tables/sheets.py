"""From a CSV file or a workbook to a header and rows of cells, with their line numbers."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, islice
from pathlib import PurePath

import numpy as np

from czca.formats.archives import is_zip
from czca.formats.problems import Problems, name_key
from czca.formats.tables.cell_text import Cell
from czca.formats.text_files import decode, file_error, marked_encoding
from czca.market.columns import Column

MAX_TITLE_LINES = 50
MAX_COLUMNS = 1000
MAX_LINES = 5_000_000
MAX_CELLS = 50_000_000
_HEAD_BYTES = 1_000_000
_ROWS_AT_ONCE = 500


HeaderScore = Callable[[Sequence[Cell]], int]
"""How many of a row's cells name a column of the wanted table."""


@dataclass(frozen=True, slots=True)
class Sheet:
    """A table as it was saved. Empty rows are gone, and so is the header where joined files repeat it."""

    header: list[str]
    header_line: int
    columns: Sequence[Column[Cell]]
    """One for each heading. Short rows are filled up."""
    lines: Sequence[int]
    long_rows: Mapping[int, Sequence[Cell]]
    """Those with more cells than the header, by their index."""
    delimiter: str | None
    """None in a workbook."""
    title: str
    """The text above the header, and the name of a workbook's sheet."""
    other_sheets: Mapping[str, Sequence[Sequence[Cell]]] = field(default_factory=dict)
    """The first rows of each other sheet of a workbook that holds a table."""


def read_sheet(
    data: bytes, name: str, score: HeaderScore, problems: Problems, lines_before: int = 0
) -> Sheet:
    """The content tells the format, whatever the file's name says.

    `lines_before` have been left out between the header and the rows of a text file.
    """
    if is_parquet(data):
        from czca.formats.tables.frames import parquet_sheet  # pandas is slow to import

        return parquet_sheet(data, name)
    if is_zip(data):
        return _from_workbook(data, name, score)
    if data.startswith(b"\x1f\x8b"):
        raise file_error(name, "it is compressed with gzip. Unpack it.")
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
        raise file_error(name, f"it has more than the limit of {MAX_LINES:,} lines.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file_error(name, "it is an old or password-protected workbook. Save it as plain .xlsx.")
    return _from_text(decode(data, name, problems), name, score, lines_before=lines_before)


def read_header(data: bytes, name: str, score: HeaderScore) -> Sheet:
    """For telling what a file is. Of a large one, only the beginning is read."""
    if is_zip(data):
        return _from_workbook(data, name, score, only_heads=True)
    if is_parquet(data) or data.startswith((b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        return read_sheet(data, name, score, Problems())
    head = data[:_HEAD_BYTES]
    if len(data) > len(head) and marked_encoding(data) in (None, "utf-8"):  # not in the middle of a character
        head = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1]
    return _from_text(decode(head, name, Problems()), name, score, with_rows=False)


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and b"\0" in data[:100]


def count_rows(data: bytes, name: str, score: HeaderScore) -> int:
    """Of a text file, without keeping any."""
    sheet = read_header(data, name, score)
    text = io.TextIOWrapper(io.BytesIO(data), marked_encoding(data) or "utf-8", errors="replace")
    rows = csv.reader(
        islice(text, sheet.header_line, None), delimiter=sheet.delimiter or ",", skipinitialspace=True
    )
    try:
        return sum(
            1 for row in rows if row and (row[0].strip() or "".join(row).strip()) and row != sheet.header
        )
    except csv.Error:  # Reading it will say where.
        return 0


def _find_header(rows: Iterable[Sequence[Cell]], score: HeaderScore) -> tuple[int, int]:
    """The best score, and the index of the first row that has it."""
    scores = [score(row[:MAX_COLUMNS]) for row in rows] or [0]
    return max(scores), scores.index(max(scores))


def _from_text(
    text: str, name: str, score: HeaderScore, *, with_rows: bool = True, lines_before: int = 0
) -> Sheet:
    if not text.strip():
        raise file_error(name, "the file is empty. Give it a header row, or delete it.")
    *head, _ = (text[:1_000_000] + "\n").split("\n", MAX_TITLE_LINES + 1)
    split = {
        delimiter: [
            next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True)) for line in head
        ]
        for delimiter in ",;\t|"
    }
    found = {delimiter: _find_header(rows, score) for delimiter, rows in split.items()}
    delimiter = max(found, key=lambda delimiter: found[delimiter][0])
    if not found[delimiter][0]:  # No heading is known. ENTSO-E's have bars in them.
        delimiter = max(",;\t", key=lambda delimiter: len(split[delimiter][0]))
    if text.count(delimiter) > MAX_CELLS:
        raise file_error(name, f"it has more than the limit of {MAX_CELLS:,} cells.")
    skipped = found[delimiter][1]
    above = _title(split[delimiter], skipped, name)
    body = io.StringIO(text.split("\n", skipped)[-1])
    # Strict, or a quotation mark that is never closed would swallow the rows after it.
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)

    def numbered_rows() -> Iterator[tuple[int, Sequence[Cell]]]:
        line = skipped + 1
        try:
            for row in reader:
                if line == skipped + 1 or (row and (row[0].strip() or "".join(row).strip())):
                    yield line, row
                line = skipped + lines_before + reader.line_num + 1
        except csv.Error as error:
            reason = f"the row cannot be split into cells ({error}). Check its quotation marks."
            raise file_error(name, reason, line) from None

    line_count = text.count("\n") + 1 if with_rows else 1
    return _sheet(name, islice(numbered_rows(), line_count), line_count, delimiter, above)


def _from_workbook(data: bytes, name: str, score: HeaderScore, *, only_heads: bool = False) -> Sheet:
    from czca.formats.tables.workbooks import cell_of, worksheets  # slow to import, and most cases are CSV

    sheets, stem = worksheets(data, name, only_heads=only_heads), PurePath(name).stem
    heads = {title: [list(map(cell_of, row)) for row in rows[:100]] for title, rows in sheets.items()}
    found = {title: _find_header(rows[: MAX_TITLE_LINES + 1], score) for title, rows in heads.items()}
    if not found:
        raise file_error(name, "the workbook is empty. Give it a header row, or delete it.")
    best = max(points for points, _ in found.values())
    # Another sheet may hold the same table without some optional columns.
    fitting = [title for title, (points, _) in found.items() if points * 3 >= best * 2]
    named = [title for title in fitting if name_key(title) == name_key(stem)]
    title, *others = named or fitting
    if others and best:
        reason = f"the sheets {title!r} and {others[0]!r} both look like this table."
        raise file_error(
            name, f"{reason} Join them if both hold its rows. If not, name the right one {stem!r}."
        )
    rows, skipped = sheets[title], found[title][1]
    above = _title(heads[title], skipped, name)
    tables = {
        other: cells[: MAX_TITLE_LINES + 1]
        for other, cells in heads.items()
        if other != title and sum(sum(cell != "" for cell in row) >= 2 for row in cells) > 1
    }
    filled = (
        (line, row)
        for line, row in enumerate(rows[skipped:], skipped + 1)
        if not isinstance(row[0], str) or line == skipped + 1 or any(str(cell).strip() for cell in row)
    )
    sheet = _sheet(name, filled, len(rows), None, f"{above} {title}")
    header = [str(cell).strip() for cell in heads[title][skipped]]
    return replace(
        sheet, header=header, columns=[each.map(cell_of) for each in sheet.columns], other_sheets=tables
    )


def _sheet(
    name: str, rows: Iterator[tuple[int, Sequence[Cell]]], line_count: int, delimiter: str | None, title: str
) -> Sheet:
    """From the header and the rows, each with its line. Only a few rows are held at a time."""
    header_line, headings = next(rows)
    header, width = [str(cell).strip() for cell in headings], len(headings)
    if width > MAX_COLUMNS:
        raise file_error(name, f"the table has more than {MAX_COLUMNS} columns.", header_line)
    if width * line_count > MAX_CELLS:  # Short rows are filled up, so they must be counted before that.
        if width * len(listed := list(rows)) > MAX_CELLS:
            raise file_error(name, f"it has more than the limit of {MAX_CELLS:,} cells.")
        rows = iter(listed)
    code_of: list[dict[Cell, int]] = [defaultdict(count().__next__) for _ in header]
    codes: list[list[int]] = [[] for _ in header]
    lines: list[int] = []
    long_rows = {}
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        fitted = []
        for line, row in some:
            if len(row) > width:
                long_rows[len(lines)] = row
            if row != header:
                fitted.append(row if len(row) == width else [*row, *[""] * width][:width])
                lines.append(line)
        for position, cells in enumerate(zip(*fitted, strict=True)):
            codes[position] += map(code_of[position].__getitem__, cells)
    columns = [Column(list(each), np.fromiter(codes.pop(0), np.int64, len(lines))) for each in code_of]
    return Sheet(header, header_line, columns, lines, long_rows, delimiter, title)


def _title(rows: Sequence[Sequence[Cell]], header: int, name: str) -> str:
    """Sorting a sheet together with its header moves rows above it, and they must not pass for a title."""
    for line, row in enumerate(rows[:header], 1):
        if sum(bool(re.match(r"\s*-?\d", str(cell))) for cell in row) >= 3:
            raise file_error(
                name, f"this looks like data, but the header is on line {header + 1}. Move it.", line
            )
    return " ".join(str(cell) for row in rows[:header] for cell in row)
