"""The cells of an .xlsx workbook."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from datetime import MAXYEAR, date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any
from xml.parsers import expat
from xml.parsers.expat import ExpatError

from lxml import etree

from czca.formats.archives import unzip
from czca.formats.tables.cell_text import FAILED_FORMULA, STRUCK_THROUGH, Cell
from czca.formats.tables.units import ANY_PRICE, POWER, is_unit, unit_key
from czca.formats.text_files import as_it_looks, file_error

_STRINGS, _STYLES = "xl/sharedstrings.xml", "xl/styles.xml"
MAX_WORKBOOK_CELLS = 20_000_000
MAX_WORKBOOK_CHARACTERS = 256 * 2**20
_SMALL_CELLS, _SPARSEST = 2_000_000, 20

Attributes = dict[str, str]
_LITERAL = re.compile(r'"([^"]*)"|\[\$([^\]-]*)|((?:\\.)+)')
_MAX_STYLE_BYTES = 32 * 2**20
_HEAD_BYTES = 2**18
_UNUSUAL = (re.compile(rb":[cf][\s>/]"), re.compile(rb"<(?:!|f[\s>/])"))
"""A cell or a formula with a prefix, a formula, or a document type. Apart, they are sought much faster."""
_OURS = ANY_PRICE | POWER | {"mwh"}


def worksheets(data: bytes, name: str, *, only_heads: bool = False) -> dict[str, list[list[Any]]]:
    """The rows of each sheet that has any, from its first row and column. `cell_of` converts their values."""
    from python_calamine import CalamineError, CalamineWorkbook

    parts = unzip(data, name, lambda path: _HEAD_BYTES if only_heads and "worksheets/" in path else None)
    parts |= {path: _closed(xml) for path, xml in parts.items() if only_heads and len(xml) == _HEAD_BYTES}
    survey, sheets = _Survey(name), {}
    try:
        for path, xml in parts.items():
            if path.lower() == _STRINGS:
                survey.shared_strings(xml)
        marks = _marks_by_style(parts[_STYLES]) if _STYLES in parts else {}
        marked = {title: survey.sheet(parts[path], marks) for title, path in _sheet_paths(parts)}
        book = CalamineWorkbook.from_filelike(_repacked(parts))
        for title, places in marked.items():
            rows: list[list[Any]] = book.get_sheet_by_name(title).to_python(False)
            for (row, column), mark in places.items():
                if row < len(rows) and column < len(rows[row]):
                    rows[row][column] = _with_mark(cell_of(rows[row][column]), mark)
            sheets[title] = rows
    except BaseException as error:
        # A panic in calamine is a BaseException whose class cannot be imported.
        damage = (CalamineError, ExpatError, LookupError, ValueError, ArithmeticError, OSError)
        if not isinstance(error, damage) and type(error).__name__ != "PanicException":
            raise
        raise file_error(name, f"it is not a readable .xlsx workbook ({error}). Save it again.") from None
    return {title: rows for title, rows in sheets.items() if rows}


def _closed(head: bytes) -> bytes:
    """A sheet's first rows, as a whole document."""
    if ends := list(re.finditer(rb"</(\w+:)?row>", head)):
        prefix = ends[-1][1] or b""
        return head[: ends[-1].end()] + b"</%bsheetData></%bworksheet>" % (prefix, prefix)
    return head


def _sheet_paths(parts: Mapping[str, bytes]) -> Iterator[tuple[str, str]]:
    """Each worksheet's title, and its path in the archive."""
    targets = {
        link["Id"]: link["Target"]
        for link in _attributes_of(parts["xl/_rels/workbook.xml.rels"], "Relationship")
        if link["Type"].endswith("/worksheet")
    }
    for sheet in _attributes_of(parts["xl/workbook.xml"], "sheet"):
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
    return f"{cell} {mark}" if mark and isinstance(cell, Decimal) else cell


def cell_of(value: object) -> Cell:
    if isinstance(value, Decimal):
        return value
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        return Decimal(f"{value:.15g}")  # the digits that Excel itself shows
    if isinstance(value, datetime) and value.year < MAXYEAR:
        # A time is a binary fraction of a day, and a dragged series drifts by milliseconds.
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    return value.isoformat() if isinstance(value, date) else as_it_looks(str(value))


def _attributes_of(xml: bytes, wanted: str) -> list[Attributes]:
    """Those of every element with this name."""
    found: list[Attributes] = []
    _parse(xml, lambda tag, attributes: found.append(attributes) if _local(tag) == wanted else None)
    return found


class _Survey:
    """A pass over one workbook's XML before calamine reads it, for what that would hide or could not bear.

    Calamine reads a failed formula as an empty cell. It fills in every cell between a sheet's corners, and
    copies a shared text into each cell that uses it, so a file of a few kilobytes can ask for all memory.
    The limits hold for all the sheets together.
    """

    def __init__(self, file: str) -> None:
        self._file = file
        self._lengths: list[int] = []
        self._cells = self._filled = self._characters = 0

    def shared_strings(self, xml: bytes) -> None:
        def start(tag: str, attributes: Attributes) -> None:
            if _local(tag) == "si":
                self._lengths.append(0)
            elif int(attributes.get("uniqueCount", 0)) > MAX_WORKBOOK_CELLS:  # room is made for that many
                raise ValueError("it claims more texts than it may have cells")

        def text(characters: str) -> None:
            if self._lengths:
                self._lengths[-1] += len(characters)

        _parse(xml, start, text=text)

    def sheet(self, xml: bytes, marks: Mapping[str, str]) -> dict[tuple[int, int], str]:
        """By row and column, from 0: FAILED_FORMULA, or what `marks` has for the cell's style."""
        if self._is_plain(xml, marks):
            return {}
        marked, style = {}, ""
        row = column = height = width = 0
        kind, value, has_formula, filled, in_value = "", "", False, False, False

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal row, column, style, kind, value, has_formula, filled, in_value
            name = _local(tag)
            if name == "c":
                kind, value, has_formula, filled = attributes.get("t", ""), "", False, False
                style = attributes.get("s", "0")
                if place := attributes.get("r"):
                    letters = place.rstrip("0123456789")
                    row, column = int(place[len(letters) :]), _column_number(letters)
                else:
                    column += 1
            elif name == "row":
                row, column = int(attributes.get("r", row + 1)), 0
            else:
                in_value, filled, has_formula = name == "v", True, has_formula or name == "f"

        def text(characters: str) -> None:
            nonlocal value
            if in_value and len(value) < 100:
                value += characters.strip()

        def end(tag: str) -> None:
            nonlocal height, width, in_value
            in_value = False
            if filled and _local(tag) == "c":
                height, width = max(height, row), max(width, column)
                self._filled += 1
                if style in marks:
                    marked[row - 1, column - 1] = marks[style]
                if kind == "b":  # As a value of a column, True would be equal to 1.
                    marked.setdefault((row - 1, column - 1), "")
                elif kind == "s" and value:
                    self._characters += self._lengths[int(value)]
                elif kind == "e" or (has_formula and not value and kind != "str"):
                    marked[row - 1, column - 1] = FAILED_FORMULA
                self._check(height * width)

        _parse(xml, start, end, text)
        self._cells += height * width
        if self._cells > max(_SMALL_CELLS, _SPARSEST * self._filled):
            reason = (
                f"it spans more than {_SMALL_CELLS:,} cells, nearly all empty. Delete what lies far outside."
            )
            raise file_error(self._file, reason)
        return marked

    def _is_plain(self, xml: bytes, marks: Mapping[str, str]) -> bool:
        """Searches show many times as fast that a full table of plain values is within the limits."""
        rows, filled = xml.count(b"</row>"), xml.count(b"</v></c>") + xml.count(b"</is></c>")
        last = max(re.findall(rb'<c r="([A-Z])\d', xml[:_HEAD_BYTES]), default=b"A")
        lead, digits = int(str(rows)[0]), len(str(rows)) - 1
        cells = (last[0] - 64) * (lead + 1) * 10**digits
        characters = filled * max(self._lengths, default=0)
        is_within = self._cells + cells <= min(MAX_WORKBOOK_CELLS, _SPARSEST * (self._filled + filled))
        if not (is_within and digits > 2 and self._characters + characters <= MAX_WORKBOOK_CHARACTERS):
            return False
        styles = "|".join(marks).encode() or b"none"
        usual = (
            rb' r="[A-%b](?:[1-%d]\d{%d}|\d{1,%d})"(?: s="(?!(?:%b)")\d+")?(?: t="(?:s|n|str|inlineStr)")?/?>'
        )
        other = re.compile(rb"<c(?=[\s>/])(?!%b)" % (usual % (last, lead, digits, digits, styles)))
        if "0" in marks or any(each.search(xml) for each in (*_UNUSUAL, other)):
            return False
        self._cells, self._filled, self._characters = (
            self._cells + cells,
            self._filled + filled,
            self._characters + characters,
        )
        return True

    def _check(self, more_cells: int) -> None:
        if self._cells + more_cells > MAX_WORKBOOK_CELLS:
            reason = f"it spans more than {MAX_WORKBOOK_CELLS:,} cells. Delete what lies far outside."
            raise file_error(self._file, reason)
        if self._characters > MAX_WORKBOOK_CHARACTERS:
            reason = f"its cells hold more than {MAX_WORKBOOK_CHARACTERS // 2**20} MB of text. Shorten them."
            raise file_error(self._file, reason)


def _parse(
    xml: bytes,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("it declares a document type")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.Parse(xml, True)


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    if not (len(letters) <= 3 and letters.isascii() and letters.isalpha()):
        raise ValueError("a cell has no valid place")
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters.upper())))


def _marks_by_style(xml: bytes) -> dict[str, str]:
    """STRUCK_THROUGH, or the foreign unit that is shown beside a number, by the index of a cell's style."""
    if len(xml) > _MAX_STYLE_BYTES:
        raise ValueError(f"its styles take more than {_MAX_STYLE_BYTES // 2**20} MB")
    try:
        root = etree.fromstring(xml, etree.XMLParser(resolve_entities=False, no_network=True))
    except etree.XMLSyntaxError:
        raise ValueError("its styles are damaged") from None
    struck = {
        str(index)
        for index, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(line.get("val") not in ("0", "false") for line in font.iterfind("{*}strike"))
    }
    units = {
        form.get("numFmtId"): _foreign_unit(form.get("formatCode", ""))
        for form in root.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        str(index): mark
        for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        if (mark := STRUCK_THROUGH if style.get("fontId") in struck else units.get(style.get("numFmtId")))
    }


def _foreign_unit(code: str) -> str | None:
    texts = ("".join(parts).replace("\\", "").strip(" .") for parts in _LITERAL.findall(code[:300]))
    return next((text for text in texts if is_unit(text) and unit_key(text) not in _OURS), None)
