"""From a CSV file or a workbook to a header and rows of cells, with their line numbers."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import PurePath

from czca.formats.archives import is_zip
from czca.formats.problems import Problems, name_key
from czca.formats.tables.cell_text import Cell
from czca.formats.tables.workbooks import worksheets
from czca.formats.text_files import decode, file_error, marked_encoding

MAX_TITLE_LINES = 50
MAX_COLUMNS = 1000
MAX_LINES = 5_000_000
MAX_CELLS = 50_000_000
_HEAD_BYTES = 1_000_000


HeaderScore = Callable[[Sequence[Cell]], int]
"""How many of a row's cells name a column of the wanted table."""


@dataclass(frozen=True, slots=True)
class Sheet:
    """A table as it was saved. Empty rows are gone."""

    header: list[str]
    header_line: int
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    delimiter: str | None
    """None in a workbook."""
    title: str
    """The text above the header, and the name of a workbook's sheet."""
    other_sheets: Mapping[str, Sequence[Sequence[Cell]]] = field(default_factory=dict)
    """The first rows of each other sheet of a workbook that holds a table."""


def read_sheet(data: bytes, name: str, score: HeaderScore, problems: Problems) -> Sheet:
    """The content tells the format, whatever the file's name says."""
    if is_zip(data):
        return _from_workbook(data, name, score)
    if data.startswith(b"\x1f\x8b"):
        raise file_error(name, "it is compressed with gzip. Unpack it.")
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
        raise file_error(name, f"it has more than the limit of {MAX_LINES:,} lines.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file_error(name, "it is an old or password-protected workbook. Save it as plain .xlsx.")
    return _from_text(decode(data, name, problems), name, score)


def read_header(data: bytes, name: str, score: HeaderScore) -> Sheet:
    """For telling what a file is. The rows of a text file are not read."""
    if is_zip(data) or data.startswith((b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        return read_sheet(data, name, score, Problems())
    head = data[:_HEAD_BYTES]
    if len(data) > len(head) and marked_encoding(data) in (None, "utf-8"):  # not in the middle of a character
        head = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1]
    return _from_text(decode(head, name, Problems()), name, score, with_rows=False)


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


def _from_text(text: str, name: str, score: HeaderScore, *, with_rows: bool = True) -> Sheet:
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
    rows, lines, line = [], [], skipped + 1
    try:
        header = next(reader)
        line = skipped + reader.line_num + 1
        for row in reader if with_rows else ():
            if row and (row[0].strip() or "".join(row).strip()):
                rows.append(row)
                lines.append(line)
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        reason = f"the row cannot be split into cells ({error}). Check its quotation marks."
        raise file_error(name, reason, line) from None
    return _sheet(name, header, skipped + 1, rows, lines, delimiter, above)


def _from_workbook(data: bytes, name: str, score: HeaderScore) -> Sheet:
    sheets, stem = worksheets(data, name), PurePath(name).stem
    found = {title: _find_header(rows[: MAX_TITLE_LINES + 1], score) for title, rows in sheets.items()}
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
    above = _title(rows, skipped, name)
    tables = {
        other: cells[: MAX_TITLE_LINES + 1]
        for other, cells in sheets.items()
        if other != title and sum(sum(cell != "" for cell in row) >= 2 for row in cells[:100]) > 1
    }
    lines = [n for n, row in enumerate(rows, 1) if n > skipped + 1 and any(str(cell).strip() for cell in row)]
    sheet = _sheet(
        name, rows[skipped], skipped + 1, [rows[n - 1] for n in lines], lines, None, f"{above} {title}"
    )
    return replace(sheet, other_sheets=tables)


def _sheet(
    name: str,
    header: Sequence[Cell],
    header_line: int,
    rows: Sequence[Sequence[Cell]],
    lines: Sequence[int],
    delimiter: str | None,
    title: str,
) -> Sheet:
    if len(header) > MAX_COLUMNS:
        raise file_error(name, f"the table has more than {MAX_COLUMNS} columns.", header_line)
    if len(header) * len(rows) > MAX_CELLS:  # short rows are filled up
        raise file_error(name, f"it has more than the limit of {MAX_CELLS:,} cells.")
    return Sheet([str(cell).strip() for cell in header], header_line, rows, lines, delimiter, title)


def _title(rows: Sequence[Sequence[Cell]], header: int, name: str) -> str:
    """Sorting a sheet together with its header moves rows above it, and they must not pass for a title."""
    for line, row in enumerate(rows[:header], 1):
        if sum(bool(re.match(r"\s*-?\d", str(cell))) for cell in row) >= 3:
            raise file_error(
                name, f"this looks like data, but the header is on line {header + 1}. Move it.", line
            )
    return " ".join(str(cell) for row in rows[:header] for cell in row)
