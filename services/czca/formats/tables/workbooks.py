"""The cells of an .xlsx workbook."""

import io
import posixpath
import zipfile
from collections.abc import Iterator, Mapping
from datetime import MAXYEAR, date, datetime, timedelta
from decimal import Decimal
from xml.parsers.expat import ExpatError

from czca.formats.archives import unzip
from czca.formats.tables.cell_text import FAILED_FORMULA, STRUCK_THROUGH, Cell
from czca.formats.tables.workbook_survey import Survey, attributes_of, marks_by_style
from czca.formats.text_files import as_it_looks, file_error

_STRINGS, _STYLES = "xl/sharedstrings.xml", "xl/styles.xml"


def worksheets(data: bytes, name: str) -> dict[str, list[list[Cell]]]:
    """The rows of each sheet that has any, from its first row and column."""
    from python_calamine import CalamineError, CalamineWorkbook

    parts, survey, sheets = unzip(data, name), Survey(name), {}
    try:
        for path, xml in parts.items():
            if path.lower() == _STRINGS:
                survey.shared_strings(xml)
        marks = marks_by_style(parts[_STYLES]) if _STYLES in parts else {}
        marked = {title: survey.sheet(parts[path], marks) for title, path in _sheet_paths(parts)}
        book = CalamineWorkbook.from_filelike(_repacked(parts))
        for title, places in marked.items():
            rows = [list(map(_cell, row)) for row in book.get_sheet_by_name(title).to_python(False)]
            for (row, column), mark in places.items():
                if row < len(rows) and column < len(rows[row]):
                    rows[row][column] = _with_mark(rows[row][column], mark)
            sheets[title] = rows
    except BaseException as error:
        # A panic in calamine is a BaseException whose class cannot be imported.
        damage = (CalamineError, ExpatError, LookupError, ValueError, ArithmeticError, OSError)
        if not isinstance(error, damage) and type(error).__name__ != "PanicException":
            raise
        raise file_error(name, f"it is not a readable .xlsx workbook ({error}). Save it again.") from None
    return {title: rows for title, rows in sheets.items() if rows}


def _sheet_paths(parts: Mapping[str, bytes]) -> Iterator[tuple[str, str]]:
    """Each worksheet's title, and its path in the archive."""
    targets = {
        link["Id"]: link["Target"]
        for link in attributes_of(parts["xl/_rels/workbook.xml.rels"], "Relationship")
        if link["Type"].endswith("/worksheet")
    }
    for sheet in attributes_of(parts["xl/workbook.xml"], "sheet"):
        for key, link in sheet.items():
            if key.endswith(":id") and link in targets:
                yield sheet["name"], posixpath.join("xl", targets[link]).lstrip("/")


def _repacked(parts: Mapping[str, bytes]) -> io.BytesIO:
    """Calamine unzips without a limit, so it gets only what we have unzipped and surveyed."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, content in parts.items():
            if path.endswith((".xml", ".rels")):
                archive.writestr(path, content)
    packed.seek(0)
    return packed


def _with_mark(cell: Cell, mark: str) -> Cell:
    if mark == FAILED_FORMULA or (mark == STRUCK_THROUGH and cell != ""):
        return mark
    return f"{cell} {mark}" if isinstance(cell, Decimal) else cell


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        return Decimal(f"{value:.15g}")  # the digits that Excel itself shows
    if isinstance(value, datetime) and value.year < MAXYEAR:
        # A time is a binary fraction of a day, and a dragged series drifts by milliseconds.
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    return value.isoformat() if isinstance(value, date) else as_it_looks(str(value))
