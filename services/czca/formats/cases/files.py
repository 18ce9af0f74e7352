"""Which files of a case folder hold which table. No file that might hold one is passed over in silence."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from czca.formats import downloads
from czca.formats.archives import SET_ASIDE, files_in, is_set_aside
from czca.formats.cases.actions import has_actions
from czca.formats.cases.settings import SETTINGS
from czca.formats.downloads.prices import says_it_has_prices
from czca.formats.entsoe import elements
from czca.formats.entsoe.bid_documents import is_for
from czca.formats.entsoe.documents import row_type_of
from czca.formats.entsoe.reserve_bids import intervals_in
from czca.formats.field_types import fields_of
from czca.formats.pieces import header_score
from czca.formats.problems import Problems, closest, name_key
from czca.formats.results.tables import LEDGER, ROW_TYPES, SETTLEMENT
from czca.formats.tables import words
from czca.formats.tables.cell_text import Cell
from czca.formats.tables.layout import INPUT_TYPES, column_name, looks_like_input
from czca.formats.tables.sheets import Sheet, read_header
from czca.formats.text_files import file_error
from czca.market.case import CaseError
from czca.market.inputs.registry import TABLES
from czca.market.inputs.rows import Capacity, DayAheadPrice, NetworkElement
from czca.market.periods import Period

_TABLES = (*(table.name for table in TABLES), "published")
_PRICES = "day_ahead_prices"
_REQUIRED = {table.row_type: table.name for table in TABLES if table.required}
"""Bids come first, since they have all the columns of demand."""
_UNDER_ANY_NAME = {**_REQUIRED, DayAheadPrice: _PRICES, NetworkElement: "network_elements"}
_OF_EARLIER_DAYS = {"bids": ("reference", "reference_bids"), "capacity": ("history", "capacity_history")}
_ONE_OR_BOTH = (
    "Keep the one that holds, or move both into a folder with the table's name to read them together."
)
_READABLE = (".csv", ".xlsx", ".xlsm", ".tsv", ".txt", ".xml", ".zip", ".parquet")
_UNREADABLE = (".xls", ".xlsb", ".ods", ".gz", ".json", ".numbers")
_PRICE_WORDS = re.compile("price|preis|pris|prix|day.?ahead|spot", re.IGNORECASE)

_NOTES = re.compile(
    r".*\.md|(readme|notes|licen[cs]e)(\.txt)?|thumbs\.db|desktop\.ini|__macosx", re.IGNORECASE
)
_OTHER_SERIES = re.compile(
    "(?<![a-z])(load|generation|wind|solar|flow|schedul|exchange|weather|temperature)", re.IGNORECASE
)
_TABLE_WORDS = re.compile("bid|gebot|demand|bedarf|capacit|ntc", re.IGNORECASE)
_RESULTS = (*ROW_TYPES, LEDGER, SETTLEMENT, "result.xlsx")
_INPUT_DOCUMENT = re.compile(rb"(?:ReserveBid|Publication|CriticalNetworkElement)_MarketDocument")
_OUTPUT_DOCUMENTS = ("Acknowledgement", "Balancing", "ReserveAllocationResult")


def settings_file(folder: Path) -> Path:
    found = [path for path in _listing(folder) if _is_settings(path)]
    if len(found) > 1:
        raise CaseError(f"{found[1].name}: {found[0].name} is the same file. Keep one of them.")
    return found[0] if found else folder / SETTINGS


def files_by_table(folder: Path, period: Period | None, problems: Problems) -> dict[str, list[Path]]:
    """The files of each table that the folder has: by their names, or else by their content."""
    paths = [path for path in _listing(folder) if not (_is_settings(path) or has_actions(path))]
    named, others = _by_name(paths, problems)
    found = defaultdict(list, {table: list(files) for table, files in named.items()})
    candidates, unused = defaultdict(list), []
    for path in others:
        with problems.gathering():
            table, declared = _by_content(path, period)
            if table and declared:
                found[table].append(path)
                if table in named:
                    problems.warn(
                        path.name, None, "", f"it was read as {table}, beside the table of that name."
                    )
            elif table and table not in named:
                candidates[table].append(path)
            else:
                unused.append(path)
    for table, files in candidates.items():
        if len(files) > 1 and table != _PRICES:
            advice = f"Name the right one {table}, or move them into a folder {table} to read them all."
            problems.add(files[0].name, None, "", f"it and {files[1].name} both look like {table}. {advice}")
            files = []
        for path in files:
            if name_key(_stem(path)) != "prices":
                problems.warn(path.name, None, "", f"it was read as {table}, since no file has that name.")
        found[table] += files
    accounted_for = {*found, *_report_unused(unused, found, problems)}
    if "unit_offers" in found:
        accounted_for.add("bids")
    for table in _REQUIRED.values():
        if table not in accounted_for:
            problems.add(
                f"{table}.csv", None, "", "the file is missing. Add it; a header alone means no rows."
            )
    return dict(found)


def _by_name(paths: Sequence[Path], problems: Problems) -> tuple[dict[str, list[Path]], list[Path]]:
    """The files of the tables that a file or a folder is named after, and the other paths."""
    known = {name_key(table): table for table in _TABLES}
    first: dict[str, Path] = {}
    others = []
    for path in paths:
        table = known.get(name_key(path.name if path.is_dir() else _stem(path)))
        if not table or not (path.is_dir() or path.suffix.lower() in _READABLE):
            others.append(path)
        elif first.setdefault(table, path) != path:
            problems.add(path.name, None, "", f"{first[table].name} is the same table. {_ONE_OR_BOTH}")
    named = {table: _in_use(path, problems) if path.is_dir() else [path] for table, path in first.items()}
    for table, files in named.items():
        if not files:
            problems.add(first[table].name, None, "", "the folder is empty. Put the table's files in it.")
    return named, others


def _in_use(folder: Path, problems: Problems) -> list[Path]:
    files = []
    for path in _listing(folder):
        if is_set_aside(path.name, is_folder=path.is_dir()):
            problems.warn(f"{folder.name}/{path.name}", None, "", "it is set aside, and was not read.")
        else:
            files.append(path)
    return files


class _Verdict(NamedTuple):
    table: str | None = None
    declared: bool = False
    has_bids_for_period: bool = False
    """Such a document may only cancel bids, so no row would show that it is not of an earlier day."""


def _by_content(path: Path, period: Period | None) -> tuple[str | None, bool]:
    """The table that a file seems to hold, and whether it says so itself. Raises CaseError if damaged."""
    if path.is_dir() or path.suffix.lower() not in (*_READABLE, ""):
        return None, False
    verdicts = [_verdict(name, data, period) for name, data in files_in(path)]
    if len({verdict[:2] for verdict in verdicts}) > 1:
        raise file_error(path.name, "it holds files of different kinds. Unzip it.")
    table, declared, _ = verdicts[0]
    if declared:
        word, earlier = _OF_EARLIER_DAYS.get(table or "", ("", table))
        is_earlier = word in path.name.lower() and not any(
            verdict.has_bids_for_period for verdict in verdicts
        )
        return earlier if is_earlier else table, True
    # Earlier days' tables have the same columns, and any table of times and zones might pass for prices.
    meant = closest(_stem(path), _TABLES)
    earlier_days = re.search("reference|history", path.name, re.IGNORECASE) and table != _PRICES
    unsure = table == _PRICES and not _is_named_as_prices(path.name)
    return None if earlier_days or unsure or meant not in (None, table) else table, False


def _is_named_as_prices(name: str) -> bool:
    other_market = words.INTRADAY.search(name) or words.OTHER_PRICES.search(name)
    return bool(_PRICE_WORDS.search(name) and (words.DAY_AHEAD.search(name) or not other_market))


def _verdict(name: str, data: bytes, period: Period | None) -> _Verdict:
    quiet = Problems()  # reading the file will say it all again
    if elements.is_xml(data):
        try:
            row_type = row_type_of(root := elements.parse(data, name, quiet))
        except elements.Violation as violation:
            raise file_error(name, violation.reason, violation.line) from None
        if row_type is None:
            return _Verdict()
        is_own = False
        with suppress(elements.Violation):  # Reading it will say why.
            is_own = period is not None and any(is_for(period, interval) for interval in intervals_in(root))
        return _Verdict(_UNDER_ANY_NAME[row_type], True, is_own)
    try:
        sheet = read_header(data, name, _any_header_score)
    except CaseError:
        if name.lower().endswith(".xml") or _PRICE_WORDS.search(name):  # a download that failed
            raise
        return _Verdict()
    table = next((table for kind, table in _UNDER_ANY_NAME.items() if _fits(sheet, kind)), None)
    if table is None and (kind := _download_kind(sheet)):
        if kind is Capacity and _OTHER_SERIES.search(name):  # Flows have the same headings.
            return _Verdict()
        return _Verdict(_UNDER_ANY_NAME[kind], kind is not DayAheadPrice or says_it_has_prices(sheet, ()))
    return _Verdict(table)


def _download_kind(sheet: Sheet) -> type | None:
    return next((kind for kind in downloads.KINDS if downloads.is_download(sheet.header, kind, ())), None)


def _fits(sheet: Sheet, row_type: type) -> bool:
    fields = fields_of(row_type)
    columns = {column_name(heading, fields, ()) for heading in sheet.header}
    return all(field.name in columns for field in fields if field.required)


def _report_unused(paths: Sequence[Path], found: Collection[str], problems: Problems) -> set[str]:
    """Gives the absent tables of which a file may be a misnamed one."""
    misnamed = set()
    for path in paths:
        meant = closest(_stem(path), _TABLES)
        suffix = path.suffix.lower()
        if meant and meant not in found and not path.is_dir() and suffix in (*_READABLE, *_UNREADABLE, ""):
            misnamed.add(meant)
            advice = f"If it is that table, save it as {meant}.csv or {meant}.xlsx; if not, move it away."
            problems.add(path.name, None, "", f"the file is unknown, but its name is like {meant}. {advice}")
        elif _is_result(path):
            continue
        elif _is_input(path):
            advice = (
                "If it is one, give it its table's name, as .csv or .xlsx; several files of one table go "
                "into a folder with that name. If not, move it into a folder named unused."
            )
            problems.add(path.name, None, "", f"it looks like an input, and is not read. {advice}")
        else:
            what = (
                "folder is not named after a table" if path.is_dir() else "file is not one of a case's tables"
            )
            problems.warn(path.name, None, "", f"the {what}, and was not read.")
    return misnamed


def _listing(folder: Path) -> list[Path]:
    """Without hidden files, the lock files of Excel, and notes."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise CaseError(f"{folder}: it cannot be read: {error.strerror}.") from None
    return [
        path for path in paths if not path.name.startswith((".", "~$")) and not _NOTES.fullmatch(path.name)
    ]


def _is_settings(path: Path) -> bool:
    """Notepad adds .txt unless it is told not to."""
    return path.name.lower().removesuffix(".txt") == SETTINGS


def _is_result(path: Path) -> bool:
    # Path.exists raises if it may not look.
    return any(os.path.exists(path / name) for name in ("summary.json", "comparison.csv"))  # noqa: PTH110


def _stem(path: Path) -> str:
    return path.name.partition(".")[0] if Path(path.stem).suffix.lower() in _READABLE else path.stem


def _any_header_score(row: Sequence[Cell]) -> int:
    return max(header_score(row, kind, ()) for kind in INPUT_TYPES)


def _is_input(path: Path, depth: int = 8) -> bool:
    """Another case is none, and neither is a backup or what czca wrote."""
    name = path.name.lower()
    if name in _RESULTS:
        return False
    try:
        if is_set_aside(name, is_folder=path.is_dir()):
            return False
        if path.is_dir():
            inside = _listing(path) if depth and not _is_result(path) else []
            return not any(map(_is_settings, inside)) and any(_is_input(each, depth - 1) for each in inside)
        if not name.endswith(_UNREADABLE):
            is_named_so = bool(closest(_stem(path), _TABLES)) and name.endswith((".csv", ".tsv", ".xlsx"))
            return any(_holds_input(*each, is_named_so) for each in files_in(path))
    except CaseError:
        if not name.endswith(_READABLE) or name.endswith(".txt"):
            return False
    # We cannot look into it, so its name decides.
    words = _PRICE_WORDS.search(name) or _TABLE_WORDS.search(name)
    return bool(closest(_stem(path), _TABLES) or words or name.endswith(".xml.gz"))


def _holds_input(name: str, data: bytes, is_named_so: bool) -> bool:
    if elements.is_xml(data):
        root = elements.parse(data, name, Problems()).name
        is_wrapped = not root.endswith("Document") and bool(_INPUT_DOCUMENT.search(data))
        return is_wrapped or (root.endswith("Document") and not root.startswith(_OUTPUT_DOCUMENTS))
    sheet = read_header(data, name, _any_header_score)
    if (
        _download_kind(sheet) is DayAheadPrice
        and _OTHER_SERIES.search(name)
        and not _PRICE_WORDS.search(name)
    ):
        return False
    if is_named_so and len(sheet.header) > 3 and not SET_ASIDE.search(name):  # headings in another language
        return True
    return any(map(looks_like_input, (sheet.header, *chain.from_iterable(sheet.other_sheets.values()))))
