"""The rows of one kind from any file that we can read. The content tells the format, never the name."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from czca.formats import price_tables
from czca.formats.archives import is_workbook, is_zip, unzip
from czca.formats.entsoe import elements
from czca.formats.entsoe.bid_documents import BidDocument, standing_bids
from czca.formats.entsoe.curves import Curves
from czca.formats.entsoe.documents import read_document
from czca.formats.problems import Problems
from czca.formats.sheets import Sheet, read_sheet
from czca.formats.table_layout import header_score
from czca.formats.table_reader import Table, no_collection, parse_cells, parse_sheet
from czca.formats.text_files import file_error, read_bytes
from czca.market.bids import Bid
from czca.market.input_checks import RowFault, bid_faults, row_faults
from czca.market.inputs import Capacity, DayAheadPrice
from czca.market.periods import Period
from czca.market.rulebook import Method, RuleBook
from czca.market.value_checks import MAX_PRICE, text_fault
from czca.market.zones import ZONE_FIELDS

R = TypeVar("R")
_DOWNLOADED = (DayAheadPrice, Capacity)


@no_collection()
def read_rows(
    paths: Sequence[Path],
    row_type: type[R],
    problems: Problems,
    *,
    rules: RuleBook | None = None,
    period: Period | None = None,
    zone: str | None = None,
) -> Table[R]:
    """The rows of all the files. Errors go to `problems`, and their rows are left out.

    The rule book settles the names of zones, and the period dates such as 03/04/2026. The rows are not
    checked against either: `table.report(bid_faults(...), problems)` does that, with file and line.
    `zone` is that of a price table that names none.
    """
    before = problems.count
    tables, documents = read_files(paths, row_type, problems, rules=rules, period=period, zone=zone)
    standing: list[Table[Any]] = standing_bids(documents, tables, period, problems)
    table = Table.joined([*tables, *standing], complete=problems.count == before)
    # Downloads overlap at their edges.
    return table.without_repeats() if row_type in _DOWNLOADED and len(tables) > 1 else table


@no_collection()
def read_files(
    paths: Sequence[Path],
    row_type: type,
    problems: Problems,
    *,
    rules: RuleBook | None = None,
    period: Period | None = None,
    zone: str | None = None,
) -> tuple[list[Table[Any]], list[BidDocument]]:
    """Each file by itself. Bid documents are kept apart, since one may change the bids of another."""
    zones, days = rules.zones if rules else (), period.days if period else ()
    tables, documents = [], []
    for path in paths:
        curves = Curves(problems)
        with problems.gathering():
            for name, data in files_in(path):
                if elements.is_xml(data):
                    root = elements.parse(data, name, problems)
                    read = read_document(root, name, row_type, zones, curves, problems)
                    if isinstance(read, BidDocument):
                        documents.append(read)
                    else:
                        tables.append(read.without_repeats())  # the platform gives some series twice
                    continue
                sheet = sheet_of(data, name, row_type, zones, problems)
                if row_type is DayAheadPrice and price_tables.is_download(sheet, zones):
                    tables.append(_read_download(sheet, name, zones, days, zone, problems).without_repeats())
                else:
                    gaps_in = "price" if row_type is DayAheadPrice else None
                    tables.append(parse_sheet(sheet, name, row_type, problems, zones, days, gaps_in))
    return tables, documents


def check_without_rules(table: Table[Any], problems: Problems) -> None:
    """Report what no auction would take, of rows that belong to none."""
    rows = table.rows
    if not rows:
        return
    names = [name for name in sorted(ZONE_FIELDS) if hasattr(rows[0], name)]
    zones = {getattr(row, name) for name in names for row in rows}
    if reasons := {zone: reason for zone in zones if (reason := text_fault(zone))}:
        cells = ((index, name, getattr(row, name)) for index, row in enumerate(rows) for name in names)
        table.report((RowFault(i, name, reasons[z]) for i, name, z in cells if z in reasons), problems)
    rules = RuleBook("any", Method.MARKET_BASED, tuple(zones), price_limit=Decimal(MAX_PRICE))
    times = {time for row in rows for time in (row.start, row.end)}
    period = Period(min(times), max(times) + timedelta(days=1), rules.mtu_minutes)
    table.report((bid_faults if isinstance(rows[0], Bid) else row_faults)(rows, rules, period), problems)


def files_in(path: Path) -> Iterator[tuple[str, bytes]]:
    """The name and content of a file, or of each file in a zip archive. Raises CaseError."""
    data = read_bytes(path)
    if not is_zip(data) or is_workbook(data):
        yield path.name, data
        return
    members = {
        name: content
        for name, content in sorted(unzip(data, path.name).items())
        if not name.startswith("__MACOSX/") and not name.rpartition("/")[2].startswith(".")
    }
    if not members:
        raise file_error(path.name, "the archive is empty. Download it again.")
    if "mimetype" in members:
        raise file_error(path.name, "it is an OpenDocument file. Save it as .xlsx or CSV.")
    for name, content in members.items():
        if is_zip(content):  # each would get the whole limit again
            raise file_error(path.name, "it holds a workbook or another archive. Unzip it.")
        yield f"{path.name}/{name[-100:]}", content


def sheet_of(data: bytes, name: str, row_type: type, zones: Sequence[str], problems: Problems) -> Sheet:
    """The table in a file that is not XML, found by the headings that rows of this type may have."""
    scores = [partial(header_score, row_type=row_type, zones=zones)]
    if row_type is DayAheadPrice:
        scores.append(partial(price_tables.header_score, zones=zones))
    return read_sheet(data, name, lambda row: max(score(row) for score in scores), problems)


def _read_download(
    sheet: Sheet, name: str, zones: Sequence[str], days: Sequence[date], zone: str | None, problems: Problems
) -> Table[Any]:
    before = problems.count
    cells = price_tables.price_cells(sheet, name, zones, days, zone, problems)
    table = parse_cells(cells, name, DayAheadPrice, problems, zones, days, "price")
    if not table.rows and problems.count == before:
        problems.warn(name, None, "", "it has no price for any time.")
    return table
