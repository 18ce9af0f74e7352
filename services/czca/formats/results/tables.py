"""The tables of a result folder, with the columns that follow from others."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from czca.formats.field_types import fields_of
from czca.market.amounts import Euros, Fine
from czca.market.columns import Columns, columns_of
from czca.market.result import (
    AcceptedOrder,
    Allocation,
    BidResult,
    CzcRow,
    DayAheadFlow,
    DayAheadZone,
    ProvisionalAllocation,
    Result,
    Substitution,
    ZoneResult,
)

BIDS = "bid_results.csv"
ALLOCATIONS = "allocations.csv"
ZONES = "zone_results.csv"
SUBSTITUTIONS = "substitutions.csv"
PROVISIONAL = "provisional_allocations.csv"
DAY_AHEAD_ZONES = "day_ahead_results.csv"
DAY_AHEAD_FLOWS = "day_ahead_flows.csv"
ORDERS = "order_results.csv"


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
    BIDS: BidResult,
    ALLOCATIONS: AllocationRow,
    ZONES: ZoneResult,
    SUBSTITUTIONS: Substitution,
    PROVISIONAL: ProvisionalRow,
    DAY_AHEAD_ZONES: DayAheadZone,
    DAY_AHEAD_FLOWS: DayAheadFlow,
    ORDERS: AcceptedOrder,
}

_PLACE = attrgetter("from_zone", "to_zone", "product", "direction", "start")


def result_rows(result: Result) -> dict[str, Columns[Any]]:
    """The rows of each table that applies, in their fixed order."""
    allocations = columns_of(result, "allocations")
    columns = {name: allocations.column(name) for name in allocations.names}
    columns["allocated_mw"] = allocations.together("exchange_mw", "sharing_mw").map(sum)
    tables: dict[str, Sequence[Any]] = {
        BIDS: columns_of(result, "bids"),
        ALLOCATIONS: Columns(AllocationRow, columns),
        ZONES: columns_of(result, "zones"),
    }
    if result.substitutions:
        tables[SUBSTITUTIONS] = result.substitutions
    if result.provisional is not None:
        tables[PROVISIONAL] = with_returns(result.provisional, result.allocations)
    if day_ahead := result.day_ahead:
        tables |= {
            DAY_AHEAD_ZONES: columns_of(day_ahead, "zones"),
            DAY_AHEAD_FLOWS: columns_of(day_ahead, "flows"),
            ORDERS: columns_of(day_ahead, "orders"),
        }
    return {name: in_order(name, rows) for name, rows in tables.items()}


def in_order(name: str, rows: Iterable[Any]) -> Columns[Any]:
    table: Columns[Any] = Columns.of(ROW_TYPES[name], rows)
    keys = ["bsp", "bid_id"] if name == BIDS else table.names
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
    """The same row as another type, with a column more or less."""
    return kind(*(given[f.name] if f.name in given else getattr(row, f.name) for f in fields_of(kind)))
