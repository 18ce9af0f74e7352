"""The rows of one kind from any file that we can read. The content tells the format, never the name."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from czca.formats import price_downloads
from czca.formats.archives import files_in, is_zip
from czca.formats.entsoe import elements
from czca.formats.entsoe.bid_documents import BidDocument, standing_bids
from czca.formats.entsoe.curves import Curves
from czca.formats.entsoe.documents import read_document
from czca.formats.problems import Problems, Source, closest, name_key
from czca.formats.tables.layout import known_columns, looks_like_input
from czca.formats.tables.reader import Parser, Table, no_collection, parse_sheet
from czca.formats.tables.sheets import Sheet, count_rows, read_sheet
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


@no_collection()
def read_rows(
    paths: Sequence[Path],
    row_type: type[R],
    problems: Problems,
    zones: Sequence[str] = (),
    period: Period | None = None,
    *,
    zone: str | None = None,
    most_rows: int | None = None,
    case_tables: Collection[str] | None = None,
    has_shared_zones: bool = False,
) -> Table[R]:
    """The rows of all the files. Errors go to `problems`, and their rows are left out.

    `zones` settle the names of zones, and the period dates such as 03/04/2026. The rows are not checked
    against either: `table.report(bid_violations(...), problems)` does that, with file and line. `zone` is
    that of a price table that names none. Files with more than `most_rows` are refused unread. `case_tables`
    are those that a case folder has: there, a workbook's other sheet must not be an input that nothing reads.
    """
    before, days = problems.count, period.days if period else ()
    if most_rows is not None and (file := _file_beyond(most_rows, paths, row_type)):
        problems.add(file, None, "", f"it has too many rows: an auction takes at most {most_rows:,} bids.")
        return Table(file, (), (), complete=False)
    tables, documents = read_files(
        paths,
        row_type,
        zones,
        days,
        problems,
        zone=zone,
        case_tables=case_tables,
        has_shared_zones=has_shared_zones,
    )
    standing: list[Table[Any]] = standing_bids(documents, tables, period, problems)
    table = Table.joined([*tables, *standing], complete=problems.count == before)
    # Downloads overlap at their edges.
    return table.without_repeats() if row_type in _DOWNLOADED and len(tables) > 1 else table


@no_collection()
def read_files(
    paths: Sequence[Path],
    row_type: type,
    zones: Sequence[str],
    days: Sequence[date],
    problems: Problems,
    *,
    zone: str | None = None,
    case_tables: Collection[str] | None = None,
    has_shared_zones: bool = False,
) -> tuple[list[Table[Any]], list[BidDocument]]:
    """Each file by itself. Bid documents are kept apart, since one may change the bids of another."""
    tables, documents = [], []
    for path in paths:
        curves = Curves()
        with problems.gathering():
            for name, data in files_in(path):
                source = Source(name, problems, zones, days, has_shared_zones)
                if elements.is_xml(data):
                    root = elements.parse(data, name, problems)
                    read = read_document(root, source, row_type, curves)
                    if isinstance(read, BidDocument):
                        documents.append(read)
                    else:
                        tables.append(read.without_repeats())  # the platform gives some series twice
                    continue
                sheet = _sheet_of(data, source, row_type)
                _report_other_sheets(sheet, source, case_tables)
                if row_type is DayAheadPrice and price_downloads.is_download(sheet, zones):
                    tables.append(_read_download(sheet, source, zone).without_repeats())
                else:
                    tables.append(parse_sheet(sheet, source, row_type))
    return tables, documents


def read_without_rules(
    paths: Sequence[Path], row_type: type[R], zone: str | None = None
) -> tuple[Sequence[R], Sequence[str]]:
    """Rows that belong to no auction, and the warnings. Raises CaseError."""
    problems = Problems()
    table = read_rows(paths, row_type, problems, zone=zone, most_rows=MAX_BIDS if row_type is Bid else None)
    check_without_rules(table, problems)
    problems.raise_if_any()
    return table.rows, problems.warnings


def check_without_rules(table: Table[Any], problems: Problems, known: Collection[str] = ()) -> None:
    """Report what no auction would take, of rows that belong to none. `known` are zones beside Europe's."""
    rows = table.rows
    if not rows:
        return
    names = [name for name in sorted(ZONE_FIELDS) if hasattr(rows[0], name)]
    zones = {getattr(row, name) for name in names for row in rows}
    if reasons := {zone: reason for zone in zones if (reason := text_violation(zone))}:
        cells = ((index, name, getattr(row, name)) for index, row in enumerate(rows) for name in names)
        table.report((RowViolation(i, name, reasons[z]) for i, name, z in cells if z in reasons), problems)
    for zone in sorted(zones - reasons.keys() - {*EIC_CODES, *known})[:10]:
        index, name = next(
            (i, name) for i, row in enumerate(rows) for name in names if getattr(row, name) == zone
        )
        hint = f" Is it {meant}?" if (meant := closest(zone, EIC_CODES)) else ""
        reason = f"{quoted(zone)} is no known zone, and is kept as a zone of its own.{hint}"
        problems.warn(table.file_of(index), table.lines[index], name, reason)
    rules = RuleBook("any", Method.MARKET_BASED, tuple(zones), price_limit=Decimal(MAX_PRICE))
    times = {time for row in rows for time in (row.start, row.end)}
    period = Period(min(times), max(times) + timedelta(days=1), rules.mtu_minutes)
    table.report(row_violations(table.content, rules, period), problems)


def _sheet_of(data: bytes, source: Source, row_type: type) -> Sheet:
    """The table in a file that is not XML, found by the headings that rows of this type may have."""
    scores = [partial(known_columns, row_type=row_type, zones=source.zones)]
    if row_type is DayAheadPrice:
        scores.append(partial(price_downloads.header_score, zones=source.zones))
    return read_sheet(data, source.file, lambda row: max(score(row) for score in scores), source.problems)


def _file_beyond(most_rows: int, paths: Sequence[Path], row_type: type) -> str | None:
    """The text file with which the rows become too many. Parsing that many would take gigabytes."""

    def texts() -> Iterator[tuple[str, bytes]]:
        for path in paths:
            with suppress(CaseError):  # Reading it will say why.
                yield from (
                    each for each in files_in(path) if not is_zip(each[1]) and not elements.is_xml(each[1])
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


def _read_download(sheet: Sheet, source: Source, zone: str | None) -> Table[Any]:
    before = source.problems.count
    table = Parser(price_downloads.price_cells(sheet, source, zone), source, DayAheadPrice).table()
    if not table.rows and source.problems.count == before:
        source.warn("it has no price for any time.")
    return table
