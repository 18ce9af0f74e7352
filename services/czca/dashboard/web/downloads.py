"""A view's tables as files, with the columns of a result folder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.views.visit import Visit
from czca.dashboard.web.api import Refused, record_of
from czca.formats.results.statement_files import statement_files
from czca.formats.results.tables import LedgerRow, ZoneResultRow, recast, zone_rows
from czca.formats.results.workbook import table_sheets, workbook_of
from czca.formats.tables.writer import table_text
from czca.market.amounts import Euros
from czca.market.result import Allocation, BidResult, ElementResult
from czca.market.settlement.lines import Item
from czca.service.client import Client

TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}


@dataclass(frozen=True, slots=True)
class Payment:
    party: str
    item: Item
    amount: Euros
    """Positive is received."""


_TABLES: Mapping[str, tuple[type, Callable[[AuctionRecord], Sequence[Any] | None]]] = {
    "zones": (ZoneResultRow, lambda r: zone_rows(r.final.zones, r.final.allocations) if r.final else None),
    "allocations": (Allocation, lambda record: record.final.allocations if record.final else None),
    "elements": (ElementResult, lambda record: record.elements or None),
    "bids": (BidResult, lambda record: None if record.bids is None else [row for _, row in record.bids]),
    "ledger": (
        LedgerRow,
        lambda r: [recast(e, LedgerRow) for e in sorted(r.ledger.values(), key=lambda e: e.key)],
    ),
    "payments": (
        Payment,
        lambda r: None if r.payments is None else [Payment(*k, a) for k, a in sorted(r.payments.items())],
    ),
}


def download(visit: Visit, client: Callable[[], Client]) -> tuple[str, bytes]:
    """Its name and content. It has only what the visitor's snapshot has. Raises Refused."""
    table, kind = visit.query.get("table", ""), visit.query.get("format", "")
    if kind not in TYPES or table not in (*_TABLES, "statement"):
        raise Refused(
            HTTPStatus.BAD_REQUEST, f"Give format=csv or xlsx, and a table of {', '.join(_TABLES)}."
        )
    if table == "statement":
        return _statement(visit, client, kind)
    record, (row_type, rows_of) = record_of(visit), _TABLES[table]
    if (rows := rows_of(record)) is None:
        raise Refused(HTTPStatus.NOT_FOUND, "This auction has no such table, or it is not for you to see.")
    name = f"{quote(record.auction_id, safe='')}-{table}.{kind}"
    if kind == "csv":
        return name, table_text(row_type, rows).encode()
    return name, workbook_of(table_sheets(table, row_type, rows), record.period.start)


def _statement(visit: Visit, client: Callable[[], Client], kind: str) -> tuple[str, bytes]:
    wanted = visit.query.get("region"), visit.query.get("number")
    for issued in (each for each in visit.snapshot.statements if (each.region, str(each.number)) == wanted):
        found = client().statements(issued.month, party=issued.party, region=issued.region)
        for name, content in statement_files(each for each in found if each.number == issued.number):
            if name.endswith(kind):
                return quote(name, safe=""), content.encode() if isinstance(content, str) else content
    raise Refused(HTTPStatus.NOT_FOUND, "There is no such statement, or it is not for you to see.")
