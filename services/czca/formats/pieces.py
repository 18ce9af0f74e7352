"""A file's contents, whole or in pieces: each with its name, and the lines between it and its header."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO

from czca.formats import downloads
from czca.formats.archives import files_in, is_zip
from czca.formats.entsoe.elements import is_xml
from czca.formats.tables.cell_text import Cell
from czca.formats.tables.layout import known_columns
from czca.formats.tables.sheets import is_parquet, read_header
from czca.formats.text_files import file_error, marked_encoding
from czca.market.inputs.rows import NetworkElement

PIECE_BYTES = 4 * 2**20
_LONGEST_ROW_LINES = 1000


def whole_files(path: Path) -> Iterator[tuple[str, bytes, int]]:
    yield from ((name, data, 0) for name, data in files_in(path))


def header_score(row: Sequence[Cell], row_type: type, zones: Sequence[str]) -> int:
    return max(known_columns(row, row_type, zones), downloads.header_score(row, row_type, zones))


def in_pieces(path: Path, row_type: type, zones: Sequence[str]) -> Iterator[tuple[str, bytes, int]]:
    """A large text file is cut between rows, and each piece gets its header. Raises CaseError."""
    try:
        if path.is_file() and path.stat().st_size > PIECE_BYTES:
            with path.open("rb") as file:
                piece = file.read(PIECE_BYTES)
                if count := _header_lines(piece, path.name, row_type, zones):
                    *head, piece = piece.split(b"\n", count)
                    lines_before = 0
                    while piece := _to_a_rows_end(piece, file):
                        yield path.name, b"\n".join([*head, piece]), lines_before
                        lines_before, piece = lines_before + piece.count(b"\n"), file.read(PIECE_BYTES)
                    return
    except OSError as error:
        raise file_error(path.name, f"it cannot be read: {error.strerror}.") from None
    yield from whole_files(path)


def _header_lines(start: bytes, name: str, row_type: type, zones: Sequence[str]) -> int:
    """Zero if it cannot be cut. Anonymous bids and network elements are named by all the rows."""
    is_text = not (is_zip(start) or is_parquet(start) or is_xml(start)) and marked_encoding(start) in (
        None,
        "utf-8",
    )
    if not is_text or b"\n" not in start or row_type is NetworkElement:
        return 0
    sheet = read_header(start, name, partial(header_score, row_type=row_type, zones=zones))
    return 0 if downloads.is_download(sheet.header, row_type, zones) else sheet.header_line


def _to_a_rows_end(piece: bytes, file: BinaryIO) -> bytes:
    """A line break inside quotation marks ends no row."""
    lines, quotes = [piece], piece.count(b'"')
    while len(lines) < _LONGEST_ROW_LINES and (line := file.readline(PIECE_BYTES)):
        lines.append(line)
        if (quotes := quotes + line.count(b'"')) % 2 == 0:
            break
    return b"".join(lines)
