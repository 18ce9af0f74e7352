"""The rows of one kind from any file that we can read. The content tells the format, never the name."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from czca.formats import downloads
from czca.formats.archives import files_in, is_zip
from czca.formats.entsoe import elements
from czca.formats.entsoe.bid_documents import BidDocument, standing_bids
from czca.formats.entsoe.curves import Curves
from czca.formats.entsoe.documents import read_document
from czca.formats.field_types import columns_for
from czca.formats.pieces import header_score, whole_files
from czca.formats.problems import Problems, Source, closest, name_key
from czca.formats.tables.layout import find_columns, known_columns, looks_like_input
from czca.formats.tables.reader import Parser, Table, no_collection, parse_sheet
from czca.formats.tables.sheets import Sheet, count_rows, is_parquet, read_header, read_sheet
from czca.market.case import CaseError
from czca.market.inputs.bids import Bid
from czca.market.inputs.checks import MAX_BIDS, RowViolation
from czca.market.inputs.registry import row_violations
from czca.market.inputs.rows import Capacity, DayAheadPrice
from czca.market.periods import Period
from czca.market.rules.rulebook import Method, RuleBook
from czca.market.value_checks import MAX_PRICE, quoted, text_violation
from czca.market.zones import EIC_CODES, ZONE_FIELDS

R = TypeVar("R")
_DOWNLOADED = (DayAheadPrice, Capacity)
_LARGE_WORKBOOK_BYTES = 200_000


@no_collection()
def read_rows(
    paths: Sequence[Path],
    row_type: type[R],
    problems: Problems,
    zones: Sequence[str] = (),
    period: Period | None = None,
    *,
    zone: str | None = None,
    border: tuple[str, str] | None = None,
    most_rows: int | None = None,
    case_tables: Collection[str] | None = None,
    has_shared_zones: bool = False,
    is_one_auction: bool = True,
) -> Table[R]:
    """The rows of all the files. Errors go to `problems`, and their rows are left out.

    `zones` settle the names of zones, and the period dates such as 03/04/2026. The rows are not checked
    against either: `table.report(bid_violations(...), problems)` does that, with file and line. `zone` and
    `border` are for a download that names none. Files with more than `most_rows` are refused unread.
    """
    before = problems.count
    if most_rows is not None and (file := _file_beyond(most_rows, paths, row_type)):
        problems.add(file, None, "", f"it has too many rows: an auction takes at most {most_rows:,} bids.")
        return Table(file, (), (), complete=False)
    source = Source("", problems, zones, period.days if period else (), has_shared_zones, zone, border)
    tables, documents = read_files(paths, row_type, source, case_tables)
    standing: list[Table[Any]] = standing_bids(
        documents, tables, period if is_one_auction else None, problems
    )
    return joined([*tables, *standing], row_type, complete=problems.count == before)


def joined(tables: Sequence[Table[R]], row_type: type, *, complete: bool) -> Table[R]:
    table = Table.joined(tables, complete)
    # Downloads overlap at their edges.
    return (
        table.without_repeats()
        if (row_type in _DOWNLOADED or table.is_download) and len(tables) > 1
        else table
    )


@no_collection()
def read_files(
    paths: Sequence[Path], row_type: type, source: Source, case_tables: Collection[str] | None = None
) -> tuple[list[Table[Any]], list[BidDocument]]:
    """Bid documents are kept apart, since one may change the bids of another."""
    found = list(read_each(paths, row_type, source, case_tables))
    return [each for each in found if isinstance(each, Table)], [
        e for e in found if isinstance(e, BidDocument)
    ]


def read_each(
    paths: Sequence[Path],
    row_type: type,
    source: Source,
    case_tables: Collection[str] | None,
    contents: Callable[[Path], Iterable[tuple[str, bytes, int]]] = whole_files,
) -> Iterator[Table[Any] | BidDocument]:
    """Each file, or each piece of one, by itself. `source` is for all of them, and names none.

    `case_tables` are those that a case folder has: there, a workbook's other sheet must not be an input that
    nothing reads.
    """
    problems = source.problems
    for path in paths:
        curves = Curves()
        with problems.gathering():
            for name, data, lines_before in contents(path):
                own = replace(source, file=name)
                if elements.is_xml(data):
                    read = read_document(elements.parse(data, name, problems), own, row_type, curves)
                    # The platform gives some series twice.
                    yield (
                        read.without_repeats()
                        if isinstance(read, Table) and row_type in _DOWNLOADED
                        else read
                    )
                elif sheet := _sheet_of(data, own, row_type, lines_before):
                    _report_other_sheets(sheet, own, case_tables)
                    yield table_of(sheet, own, row_type)


def table_of(sheet: Sheet, source: Source, row_type: type[R]) -> Table[R]:
    """In the clean layout, or in a publisher's. Raises CaseError if that one's header does not do."""
    if not downloads.is_download(sheet.header, row_type, source.zones):
        return parse_sheet(sheet, source, row_type)
    before = source.problems.count
    table = Parser(downloads.KINDS[row_type].cells(sheet, source), source, row_type).table()
    if not table.lines and source.problems.count == before:
        source.warn(f"it has no {'price' if row_type is DayAheadPrice else 'value'} for any time.")
    table = replace(table, complete=source.problems.count == before, is_download=True)
    return table.without_repeats() if row_type in _DOWNLOADED else table


def read_without_rules(
    paths: Sequence[Path], row_type: type[R], zone: str | None = None, border: tuple[str, str] | None = None
) -> tuple[Sequence[R], Sequence[str]]:
    """Rows that belong to no auction, and the warnings. Raises CaseError."""
    problems, most_rows = Problems(), MAX_BIDS if row_type is Bid else None
    table = read_rows(paths, row_type, problems, zone=zone, border=border, most_rows=most_rows)
    check_without_rules(table, problems)
    problems.raise_if_any()
    return table.content, problems.warnings


def check_without_rules(table: Table[Any], problems: Problems, known: Collection[str] = ()) -> None:
    """Report what no auction would take, of rows that belong to none. `known` are zones beside Europe's."""
    if not table.lines:
        return
    rows = table.columns
    columns = {name: rows.column(name) for name in sorted(ZONE_FIELDS) if name in rows.names}
    zones = {zone for column in columns.values() for zone in column.values}
    reasons = {zone: reason for zone in zones if (reason := text_violation(zone))}
    for name, column in columns.items():
        bad = np.flatnonzero(column.where(reasons.__contains__)).tolist()
        table.report((RowViolation(index, name, reasons[column[index]]) for index in bad), problems)
    for zone in sorted(zones - reasons.keys() - {*EIC_CODES, *known})[:10]:
        index, name = min(
            (int(c.where(zone.__eq__).argmax()), n) for n, c in columns.items() if zone in c.values
        )
        hint = f" Is it {meant}?" if (meant := closest(zone, EIC_CODES)) else ""
        reason = f"{quoted(zone)} is no known zone, and is kept as a zone of its own.{hint}"
        problems.warn(table.file_of(index), table.lines[index], name, reason)
    rules = RuleBook("any", Method.MARKET_BASED, tuple(zones), price_limit=Decimal(MAX_PRICE))
    times = {*rows.column("start").values, *rows.column("end").values}
    period = Period(min(times), max(times) + timedelta(days=1), rules.mtu_minutes)
    table.report(row_violations(rows, rules, period), problems)


def _sheet_of(data: bytes, source: Source, row_type: type, lines_before: int) -> Sheet | None:
    """The table in a file that is not XML. None if a large workbook's header has errors."""
    score = partial(header_score, row_type=row_type, zones=source.zones)
    if is_zip(data) and len(data) > _LARGE_WORKBOOK_BYTES:
        head = read_header(data, source.file, score)
        if downloads.is_download(head.header, row_type, source.zones):
            if row_type not in _DOWNLOADED:  # Those have rows to leave out, which may be all of the first.
                downloads.KINDS[row_type].cells(head, replace(source, problems=Problems()))
        elif not find_columns(head, source, columns_for(row_type, source.has_shared_zones)):
            return None
    return read_sheet(data, source.file, score, source.problems, lines_before)


def _file_beyond(most_rows: int, paths: Sequence[Path], row_type: type) -> str | None:
    """The text file with which the rows become too many. Parsing that many would take gigabytes."""

    def texts() -> Iterator[tuple[str, bytes]]:
        for path in paths:
            with suppress(CaseError):  # Reading it will say why.
                yield from (
                    each
                    for each in files_in(path)
                    if not any(fits(each[1]) for fits in (is_zip, is_parquet, elements.is_xml))
                )

    if sum(max(data.count(b"\n"), data.count(b"\r")) for _, data in texts()) <= most_rows:
        return None
    rows = 0
    for name, data in texts():
        with suppress(CaseError):
            rows += count_rows(data, name, partial(known_columns, row_type=row_type, zones=()))
        if rows > most_rows:
            return name
    return None


def _report_other_sheets(sheet: Sheet, source: Source, case_tables: Collection[str] | None) -> None:
    for title, rows in sheet.other_sheets.items():
        if (
            case_tables is not None
            and name_key(title) not in map(name_key, case_tables)
            and any(map(looks_like_input, rows))
        ):
            advice = "Save it as a file with its table's name, or take it out of the workbook."
            source.refuse(f"the sheet {title!r} looks like an input, and is not read. {advice}")
        else:
            source.warn(f"only one sheet was read, and not {title!r}.")
