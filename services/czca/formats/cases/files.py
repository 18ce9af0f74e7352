"""Which files of a case folder hold which table. No file that might hold one is passed over in silence."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from czca.formats.any_file import files_in
from czca.formats.cases.listing import (
    PRICE_WORDS,
    READABLE,
    SETTINGS,
    UNREADABLE,
    any_header_score,
    is_input,
    is_result,
    is_settings,
    listing,
    stem,
)
from czca.formats.cases.set_aside import is_set_aside
from czca.formats.entsoe import elements
from czca.formats.entsoe.bid_documents import is_for
from czca.formats.entsoe.documents import row_type_of
from czca.formats.entsoe.reserve_bids import intervals_in
from czca.formats.field_types import fields_of
from czca.formats.prices import downloads
from czca.formats.problems import Problems, closest, name_key
from czca.formats.tables import words
from czca.formats.tables.layout import column_name
from czca.formats.tables.sheets import Sheet, read_header
from czca.formats.text_files import file_error
from czca.market.case import CaseError
from czca.market.inputs.registry import TABLES
from czca.market.inputs.rows import DayAheadPrice
from czca.market.periods import Period

_PRICES = "day_ahead_prices"
_REQUIRED = {table.row_type: table.name for table in TABLES if table.required}
"""Bids come first, since they have all the columns of demand."""
_UNDER_ANY_NAME = {**_REQUIRED, DayAheadPrice: _PRICES}
_OF_EARLIER_DAYS = {"bids": ("reference", "reference_bids"), "capacity": ("history", "capacity_history")}
_ONE_OR_BOTH = (
    "Keep the one that holds, or move both into a folder with the table's name to read them together."
)


def settings_file(folder: Path) -> Path:
    found = [path for path in listing(folder) if is_settings(path)]
    if len(found) > 1:
        raise CaseError(f"{found[1].name}: {found[0].name} is the same file. Keep one of them.")
    return found[0] if found else folder / SETTINGS


def files_by_table(
    folder: Path, tables: Collection[str], period: Period | None, problems: Problems
) -> dict[str, list[Path]]:
    """The files of each of these tables that the folder has: by their names, or else by their content."""
    paths = [path for path in listing(folder) if not is_settings(path)]
    named, others = _by_name(paths, tables, problems)
    found = defaultdict(list, {table: list(files) for table, files in named.items()})
    candidates, unused = defaultdict(list), []
    for path in others:
        with problems.gathering():
            table, declared = _by_content(path, tables, period)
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
            if name_key(stem(path)) != "prices":
                problems.warn(path.name, None, "", f"it was read as {table}, since no file has that name.")
        found[table] += files
    accounted_for = {*found, *_report_unused(unused, tables, found, problems)}
    if "unit_offers" in found:
        accounted_for.add("bids")
    for table in _REQUIRED.values():
        if table not in accounted_for:
            problems.add(
                f"{table}.csv", None, "", "the file is missing. Add it; a header alone means no rows."
            )
    return dict(found)


def _by_name(
    paths: Sequence[Path], tables: Collection[str], problems: Problems
) -> tuple[dict[str, list[Path]], list[Path]]:
    """The files of the tables that a file or a folder is named after, and the other paths."""
    known = {name_key(table): table for table in tables}
    first: dict[str, Path] = {}
    others = []
    for path in paths:
        table = known.get(name_key(path.name if path.is_dir() else stem(path)))
        if not table or not (path.is_dir() or path.suffix.lower() in READABLE):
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
    for path in listing(folder):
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


def _by_content(path: Path, tables: Collection[str], period: Period | None) -> tuple[str | None, bool]:
    """The table that a file seems to hold, and whether it says so itself. Raises CaseError if damaged."""
    if path.is_dir() or path.suffix.lower() not in (*READABLE, ""):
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
    meant = closest(stem(path), tables)
    earlier_days = re.search("reference|history", path.name, re.IGNORECASE) and table != _PRICES
    unsure = table == _PRICES and not _is_named_as_prices(path.name)
    return None if earlier_days or unsure or meant not in (None, table) else table, False


def _is_named_as_prices(name: str) -> bool:
    other_market = words.INTRADAY.search(name) or words.OTHER_PRICES.search(name)
    return bool(PRICE_WORDS.search(name) and (words.DAY_AHEAD.search(name) or not other_market))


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
        sheet = read_header(data, name, any_header_score)
    except CaseError:
        if name.lower().endswith(".xml") or PRICE_WORDS.search(name):  # a download that failed
            raise
        return _Verdict()
    table = next((table for kind, table in _UNDER_ANY_NAME.items() if _fits(sheet, kind)), None)
    if table is None and downloads.is_download(sheet, ()):
        return _Verdict(_PRICES, downloads.says_it_has_prices(sheet, ()))
    return _Verdict(table)


def _fits(sheet: Sheet, row_type: type) -> bool:
    fields = fields_of(row_type)
    columns = {column_name(heading, fields, ()) for heading in sheet.header}
    return all(field.name in columns for field in fields if field.required)


def _report_unused(
    paths: Sequence[Path], tables: Collection[str], found: Collection[str], problems: Problems
) -> set[str]:
    """Gives the absent tables of which a file may be a misnamed one."""
    misnamed = set()
    for path in paths:
        meant = closest(stem(path), tables)
        suffix = path.suffix.lower()
        if meant and meant not in found and not path.is_dir() and suffix in (*READABLE, *UNREADABLE, ""):
            misnamed.add(meant)
            advice = f"If it is that table, save it as {meant}.csv or {meant}.xlsx; if not, move it away."
            problems.add(path.name, None, "", f"the file is unknown, but its name is like {meant}. {advice}")
        elif is_result(path):
            continue
        elif is_input(path, tables):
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
