"""The tables of a result folder, with the columns that follow from others, and the two that a replay adds."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from czca.formats.field_types import fields_of
from czca.formats.problems import Problems
from czca.formats.tables.reader import read_table
from czca.formats.tables.writer import table_text
from czca.market.amounts import Euros, Fine
from czca.market.case import Case
from czca.market.columns import Columns, columns_of
from czca.market.firmness.entries import Entry, Firmness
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


ROW_TYPES: dict[str, type] = {
    File.BIDS: BidResult,
    File.ALLOCATIONS: AllocationRow,
    File.ZONES: ZoneResult,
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
        File.BIDS: columns_of(result, "bids"),
        File.ALLOCATIONS: Columns(AllocationRow, columns),
        File.ZONES: columns_of(result, "zones"),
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
        SETTLEMENT: table_text(SettlementRow, (recast(line, SettlementRow) for line in netted(lines))),
    }


def read_ledger(folder: Path, case: Case) -> tuple[LedgerRow, ...]:
    """Empty if the result has no ledger. Raises CaseError."""
    if not (folder / LEDGER).exists():
        return ()
    problems = Problems()
    table = read_table(folder / LEDGER, LedgerRow, problems, case.rules.zones, case.period.days)
    problems.raise_if_any()
    return table.rows
