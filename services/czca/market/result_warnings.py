"""What a sound result must still tell its reader, such as the reserves that are short."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal

from czca.market.auction import Auction, Slot
from czca.market.causes import Cause
from czca.market.columns import Columns, columns_of
from czca.market.periods import local_text, mtus_text
from czca.market.result import Result, ZoneResult

SHORTFALL = "shortfall in"
LOAD_CUT = "day-ahead load is cut for reserves in"
BELOW_MINIMUM = "less than the local minimum is held in"
SCARCITY = "the scarcity share is used on"
LOST_ORDERS = "combined bids are left out"
"""How the warnings begin, so that they can be told from the others in `Result.warnings`."""


def shortfall_warnings(zones: Iterable[ZoneResult]) -> list[str]:
    """One for each zone, product and direction."""
    short_mw: dict[str, dict[datetime, int]] = defaultdict(dict)
    table = Columns.of(ZoneResult, zones)
    for row in table.take(table.column("shortfall_mw").where()):
        short_mw[_need(row)][row.start] = row.shortfall_mw
    return [f"{SHORTFALL} {need}: {extent(by_start)}." for need, by_start in short_mw.items()]


def local_minimum_warnings(auction: Auction, result: Result) -> list[str]:
    """A zone holds what it bought and did not export. Only a zone that is short can hold too little."""
    span, stood_in_mw = auction.period.span, Counter[Slot]()
    for each in result.substitutions:
        stood_in_mw[Slot(each.zone, each.slower, each.direction, span(each).start)] += each.volume_mw
        stood_in_mw[Slot(each.zone, each.faster, each.direction, span(each).start)] -= each.volume_mw
    lacking_mw: dict[str, dict[datetime, int]] = defaultdict(dict)
    zones = columns_of(result, "zones")
    for row in zones.take(zones.column("shortfall_mw").where()):
        slot = Slot(row.zone, row.product, row.direction, span(row).start)
        held_mw = max(0, row.accepted_mw + stood_in_mw[slot] + min(0, row.net_import_mw))
        if (mw := auction.demand[slot].min_local_mw - held_mw) > 0:
            lacking_mw[_need(row)][row.start] = mw
    return [f"{BELOW_MINIMUM} {need}: it lacks {extent(by_start)}." for need, by_start in lacking_mw.items()]


def scarcity_warnings(result: Result) -> list[str]:
    above_mw: dict[str, dict[datetime, int]] = defaultdict(dict)
    borders = columns_of(result, "borders")
    for row in borders.take(borders.column("scarcity_mw").where()):
        above_mw[f"{row.from_zone} to {row.to_zone}"][row.start] = row.scarcity_mw
    return [f"{SCARCITY} {border}: {extent(by_start)}." for border, by_start in above_mw.items()]


def lost_order_warnings(result: Result) -> list[str]:
    count = columns_of(result, "bids").column("cause").where(lambda cause: cause == Cause.ORDER_MISSING).sum()
    why = "no sell order of their zone and MTU with that id was coupled"
    return [f"{LOST_ORDERS}, {count:,} in all: {why}."] if count else []


def extent(mw: Mapping[datetime, int] | Mapping[datetime, Decimal]) -> str:
    return f"up to {Decimal(max(mw.values())):,f} MW in {mtus_text(len(mw))}, from {local_text(min(mw))}"


def _need(row: ZoneResult) -> str:
    return f"{row.zone}, {row.product} {row.direction}"
