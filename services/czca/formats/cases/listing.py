"""What lies in a case folder, and whether a file that no table claims looks like an input."""

import os
import re
from collections.abc import Collection, Sequence
from itertools import chain
from pathlib import Path

from czca.formats.any_file import files_in
from czca.formats.cases.set_aside import SET_ASIDE, is_set_aside
from czca.formats.entsoe import elements
from czca.formats.prices import downloads
from czca.formats.problems import Problems, closest
from czca.formats.results.delivery_tables import LEDGER, SETTLEMENT
from czca.formats.results.tables import ROW_TYPES
from czca.formats.tables.cell_text import Cell
from czca.formats.tables.layout import INPUT_TYPES, header_score, looks_like_input
from czca.formats.tables.sheets import read_header
from czca.market.case import CaseError

SETTINGS = "case.toml"
READABLE = (".csv", ".xlsx", ".xlsm", ".tsv", ".txt", ".xml", ".zip")
UNREADABLE = (".xls", ".xlsb", ".ods", ".gz", ".json", ".parquet", ".numbers")
PRICE_WORDS = re.compile("price|preis|pris|prix|day.?ahead|spot", re.IGNORECASE)

_NOTES = re.compile(
    r".*\.md|(readme|notes|licen[cs]e)(\.txt)?|thumbs\.db|desktop\.ini|__macosx", re.IGNORECASE
)
_OTHER_SERIES = re.compile("(?<![a-z])(load|generation|wind|solar|flow|weather|temperature)", re.IGNORECASE)
_TABLE_WORDS = re.compile("bid|gebot|demand|bedarf|capacit|ntc", re.IGNORECASE)
_RESULTS = (*ROW_TYPES, LEDGER, SETTLEMENT, "result.xlsx")
_INPUT_DOCUMENT = re.compile(rb"(?:ReserveBid|Publication)_MarketDocument")
_OUTPUT_DOCUMENTS = ("Acknowledgement", "Balancing", "ReserveAllocationResult")


def listing(folder: Path) -> list[Path]:
    """Without hidden files, the lock files of Excel, and notes."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise CaseError(f"{folder}: it cannot be read: {error.strerror}.") from None
    return [
        path for path in paths if not path.name.startswith((".", "~$")) and not _NOTES.fullmatch(path.name)
    ]


def is_settings(path: Path) -> bool:
    """Notepad adds .txt unless it is told not to."""
    return path.name.lower().removesuffix(".txt") == SETTINGS


def is_result(path: Path) -> bool:
    # Path.exists raises if it may not look.
    return any(os.path.exists(path / name) for name in ("summary.json", "comparison.csv"))  # noqa: PTH110


def stem(path: Path) -> str:
    return path.name.partition(".")[0] if Path(path.stem).suffix.lower() in READABLE else path.stem


def any_header_score(row: Sequence[Cell]) -> int:
    return max(downloads.header_score(row, ()), *(header_score(row, kind, ()) for kind in INPUT_TYPES))


def is_input(path: Path, tables: Collection[str], depth: int = 8) -> bool:
    """Another case is none, and neither is a backup or what czca wrote."""
    name = path.name.lower()
    if name in _RESULTS:
        return False
    try:
        if is_set_aside(name, is_folder=path.is_dir()):
            return False
        if path.is_dir():
            inside = listing(path) if depth and not is_result(path) else []
            return not any(map(is_settings, inside)) and any(
                is_input(each, tables, depth - 1) for each in inside
            )
        if not name.endswith(UNREADABLE):
            is_named_so = bool(closest(stem(path), tables)) and name.endswith((".csv", ".tsv", ".xlsx"))
            return any(_holds_input(*each, is_named_so) for each in files_in(path))
    except CaseError:
        if not name.endswith(READABLE) or name.endswith(".txt"):
            return False
    # We cannot look into it, so its name decides.
    words = PRICE_WORDS.search(name) or _TABLE_WORDS.search(name)
    return bool(closest(stem(path), tables) or words or name.endswith(".xml.gz"))


def _holds_input(name: str, data: bytes, is_named_so: bool) -> bool:
    if elements.is_xml(data):
        root = elements.parse(data, name, Problems()).name
        is_wrapped = not root.endswith("Document") and bool(_INPUT_DOCUMENT.search(data))
        return is_wrapped or (root.endswith("Document") and not root.startswith(_OUTPUT_DOCUMENTS))
    sheet = read_header(data, name, any_header_score)
    if downloads.is_download(sheet, ()) and _OTHER_SERIES.search(name) and not PRICE_WORDS.search(name):
        return False
    if is_named_so and len(sheet.header) > 3 and not SET_ASIDE.search(name):  # headings in another language
        return True
    return any(map(looks_like_input, (sheet.header, *chain.from_iterable(sheet.other_sheets.values()))))
