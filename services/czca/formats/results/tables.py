"""The tables of a result folder, with the columns that follow from others, and the two that a replay adds."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from czca.formats.field_types import fields_of
from czca.formats.problems import Problems
from czca.formats.tables.reader import read_table
from czca.formats.tables.writer import table_text
from czca.market.amounts import ZERO, Euros, Fine, to_fine
from czca.market.case import Case
from czca.market.columns import Column, Columns, columns_of
from czca.market.firmness.entries import Entry, Firmness
from czca.market.products import Direction, Product, provider_and_receiver
from czca.market.result import (
    AcceptedOrder,
    Allocation,
    BidResult,
    BorderResult,
    CzcRow,
    DayAheadFlow,
    DayAheadZone,
    ElementResult,
    OrderReserve,
    ProvisionalAllocation,
    Result,
    Substitution,
    ZoneResult,
    bids_of,
    offered_bids,
)
from czca.market.settlement.lines import Item, Line, netted

LEDGER = "ledger.csv"
SETTLEMENT = "settlement.csv"


class File(StrEnum):
    BIDS = "bid_results.csv"
    ALLOCATIONS = "allocations.csv"
    ZONES = "zone_results.csv"
    SUBSTITUTIONS = "substitutions.csv"
    PROVISIONAL = "provisional_allocations.csv"
    DAY_AHEAD_ZONES = "day_ahead_results.csv"
    DAY_AHEAD_FLOWS = "day_ahead_flows.csv"
    ORDERS = "order_results.csv"
    BORDERS = "border_results.csv"
    ELEMENTS = "element_results.csv"
    ORDER_RESERVES = "order_reserves.csv"


@dataclass(frozen=True, slots=True)
class AllocationRow(CzcRow):
    exchange_mw: int
    sharing_mw: int
    allocated_mw: int
    czc_price: Euros
    energy_value: Fine
    congestion_income: Euros


@dataclass(frozen=True, slots=True)
class ProvisionalRow(ProvisionalAllocation):
    returned_mw: int
    """What step 2 did not need."""


@dataclass(frozen=True, slots=True)
class BidRow(BidResult):
    zone: str | None = None
    """From here to `price`, the bid as it was offered. Empty if unknown, as in a result of 0.1.0."""
    product: Product | None = None
    direction: Direction | None = None
    start: datetime | None = None
    end: datetime | None = None
    volume_mw: int | None = None
    price: Euros | None = None
    zone_price: Fine | None = None
    """The mean over the bid's MTUs."""


@dataclass(frozen=True, slots=True)
class ZoneResultRow(ZoneResult):
    shared_mw: int | None = None
    """What other zones hold for themselves and share with it."""


OFFERED = ("zone", "product", "direction", "start", "end", "volume_mw", "price")
ROW_TYPES: dict[str, type] = {
    File.BIDS: BidRow,
    File.ALLOCATIONS: AllocationRow,
    File.ZONES: ZoneResultRow,
    File.SUBSTITUTIONS: Substitution,
    File.PROVISIONAL: ProvisionalRow,
    File.DAY_AHEAD_ZONES: DayAheadZone,
    File.DAY_AHEAD_FLOWS: DayAheadFlow,
    File.ORDERS: AcceptedOrder,
    File.BORDERS: BorderResult,
    File.ELEMENTS: ElementResult,
    File.ORDER_RESERVES: OrderReserve,
}

_PLACE = attrgetter("from_zone", "to_zone", "product", "direction", "start")


def result_rows(result: Result) -> dict[str, Columns[Any]]:
    """The rows of each table that applies, in their fixed order."""
    allocations = columns_of(result, "allocations")
    columns = {name: allocations.column(name) for name in allocations.names}
    columns["allocated_mw"] = allocations.together("exchange_mw", "sharing_mw").map(sum)
    tables: dict[str, Sequence[Any]] = {
        File.BIDS: bid_rows(result),
        File.ALLOCATIONS: Columns(AllocationRow, columns),
        File.ZONES: zone_rows(result.zones, result.allocations),
    }
    optional = {
        File.SUBSTITUTIONS: result.substitutions,
        File.BORDERS: columns_of(result, "borders"),
        File.ELEMENTS: columns_of(result, "elements"),
        File.ORDER_RESERVES: result.order_reserves,
    }
    tables |= {name: rows for name, rows in optional.items() if rows}
    if result.provisional is not None:
        tables[File.PROVISIONAL] = with_returns(result.provisional, result.allocations)
    if day_ahead := result.day_ahead:
        tables |= {
            File.DAY_AHEAD_ZONES: columns_of(day_ahead, "zones"),
            File.DAY_AHEAD_FLOWS: columns_of(day_ahead, "flows"),
            File.ORDERS: columns_of(day_ahead, "orders"),
        }
    return {name: in_order(name, rows) for name, rows in tables.items()}


def bid_rows(result: Result) -> Columns[BidRow]:
    rows, offered = columns_of(result, "bids"), offered_bids(result)
    columns = {name: rows.column(name) for name in rows.names}
    if offered is None:
        return Columns(
            BidRow, columns | dict.fromkeys((*OFFERED, "zone_price"), Column.of([None] * len(rows)))
        )
    bids, prices = bids_of(result, offered), defaultdict(list)
    for row in sorted(result.zones, key=attrgetter("start")):
        prices[row.zone, row.product, row.direction].append(row)

    def mean(place: tuple[Any, ...]) -> Decimal | None:
        own = prices[place[:3]]
        first, last = (bisect_left(own, time, key=attrgetter("start")) for time in place[3:])
        return (
            to_fine(sum((row.price for row in own[first:last]), ZERO) / (last - first))
            if last > first
            else None
        )

    columns |= {name: bids.column(name) for name in OFFERED}
    return Columns(BidRow, columns | {"zone_price": bids.together(*OFFERED[:5]).map(mean)})


def zone_rows(zones: Iterable[ZoneResult], allocations: Iterable[Allocation]) -> Columns[ZoneResultRow]:
    shared_mw = Counter[tuple[Any, ...]]()
    for row in allocations:
        receiver = provider_and_receiver(row.from_zone, row.to_zone, row.direction)[1]
        shared_mw[receiver, row.product, row.direction, row.start] += row.sharing_mw
    rows = Columns.of(ZoneResult, zones)
    shared = rows.together("zone", "product", "direction", "start").map(shared_mw.__getitem__)
    return Columns(ZoneResultRow, {name: rows.column(name) for name in rows.names} | {"shared_mw": shared})


def in_order(name: str, rows: Iterable[Any]) -> Columns[Any]:
    table: Columns[Any] = Columns.of(ROW_TYPES[name], rows)
    keys = ["bsp", "bid_id"] if name == File.BIDS else table.names[: table.names.index("end") + 1]
    return table.take(np.lexsort([table.column(key).ranks() for key in reversed(keys)]))


def with_returns(
    provisional: Iterable[ProvisionalAllocation], firm: Iterable[Allocation]
) -> list[ProvisionalRow]:
    firm_mw = Counter({_PLACE(row): row.allocated_mw for row in firm})
    return [
        recast(row, ProvisionalRow, returned_mw=row.allocated_mw - firm_mw[_PLACE(row)])
        for row in provisional
    ]


def recast(row: Any, kind: type, **given: Any) -> Any:
    """As another dataclass, whose fields are those `given`, or else the row's own of the same name."""
    return kind(**{f.name: getattr(row, f.name) for f in fields_of(kind) if f.name not in given}, **given)


@dataclass(frozen=True, slots=True)
class LedgerRow(CzcRow):
    state: Firmness
    allocated_mw: int
    held_mw: int
    used_mw: int
    released_mw: int
    returned_mw: int
    curtailed_mw: int
    taken_up_mw: int
    tso: str


@dataclass(frozen=True, slots=True)
class SettlementRow:
    party: str
    item: Item
    amount: Euros
    subject: str
    detail: str


def delivery_tables(entries: Iterable[Entry], lines: Iterable[Line]) -> dict[str, str]:
    """Of one auction. Adjustments are added to the lines that they correct."""
    ledger = (recast(entry, LedgerRow) for entry in sorted(entries, key=lambda entry: entry.key))
    return {
        LEDGER: table_text(LedgerRow, ledger),
        SETTLEMENT: settlement_text(lines),
    }


def settlement_text(lines: Iterable[Line]) -> str:
    return table_text(SettlementRow, (recast(line, SettlementRow) for line in netted(lines)))


def read_ledger(folder: Path, case: Case) -> tuple[LedgerRow, ...]:
    """Empty if the result has no ledger. Raises CaseError."""
    if not (folder / LEDGER).exists():
        return ()
    problems = Problems()
    table = read_table(folder / LEDGER, LedgerRow, problems, case.rules.zones, case.period.days)
    problems.raise_if_any()
    return table.rows
