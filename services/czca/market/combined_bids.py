"""Bids that draw on the same MW as a day-ahead sell order (All TSOs 13(2)(f))."""

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from decimal import ROUND_CEILING, Decimal

import numpy as np

from czca.market.amounts import CENT, ZERO, to_cents
from czca.market.causes import Cause, causes_in
from czca.market.columns import Columns, Integers, columns_of, matches, spans
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import EnergyOrder, OrderKind, Side
from czca.market.periods import Period, local_text
from czca.market.result import BidResult, OrderReserve, Result
from czca.market.value_checks import quoted


def named_rows(
    bids: Columns[Bid], table: Columns[EnergyOrder] | Columns[OrderReserve], period: Period
) -> Integers:
    """For each bid, the row of the table that has its order's id, its zone and its MTU, or -1.

    An order must be a sell order that can be accepted in part, and a reserve must have the bid's direction.
    """
    found, combined = np.full(len(bids), -1), np.flatnonzero(bids.column("order_id").where())
    if not len(combined) or not len(table):
        return found
    first, last = period.spans(table)
    names = ["order_id", "zone"]
    if table.row_type is OrderReserve:
        names.append("direction")
    else:
        sells = table.column("side").where(lambda side: side is Side.SELL)
        last = np.where(sells & table.column("kind").where(lambda kind: kind is OrderKind.STEP), last, first)
    row, mtu = spans(first, last)
    wanted = (bids.column(name).codes_in(table.column(name))[combined] for name in names)
    place = matches(
        (*(table.column(name).codes[row] for name in names), mtu), (*wanted, period.spans(bids)[0][combined])
    )
    found[combined] = np.append(row, -1)[place]
    return found


def without_orders(
    bids: Columns[Bid], orders: Columns[EnergyOrder], period: Period
) -> Iterator[tuple[int, str]]:
    """Each combined bid whose order is missing or unfit, with the reason."""
    lost = np.flatnonzero(bids.column("order_id").where() & (named_rows(bids, orders, period) < 0))
    wanted = set(bids.column("order_id").take(lost).values)
    namesakes: dict[str, list[EnergyOrder]] = {name: [] for name in wanted}
    for order in orders.take(orders.column("order_id").where(wanted.__contains__)) if wanted else ():
        namesakes[order.order_id].append(order)
    for index, bid in zip(lost.tolist(), bids.take(lost), strict=True):
        name = bid.order_id or ""
        yield index, f"{quoted(name)} {_why_unfit(bid, namesakes[name])}"


def _why_unfit(bid: Bid, orders: Sequence[EnergyOrder]) -> str:
    if not orders:
        return "is not among the day-ahead orders. Add the order, or correct the id."
    order = next((each for each in orders if each.start < bid.end and bid.start < each.end), None)
    if order is None:
        return f"has no volume at {local_text(bid.start)}. Name an order of the bid's own MTU."
    if order.zone != bid.zone:
        return f"is an order in {order.zone}, not in {bid.zone}. Name one of the bid's own zone."
    if order.side is Side.BUY:
        return "is a buy order. Name the sell order whose MW the bid draws on."
    return "is a block order, of which no part can be kept free. Name a step order."


def with_energy_profit(bids: Columns[Bid], results: Iterable[BidResult]) -> Columns[Bid]:
    """Once the day-ahead market has cleared, a combined bid is a plain one at all that it asked†.

    Where its order had no more MW, it keeps only those that it won.
    """
    if not bids.column("order_id").where().any():
        return bids
    cleared = {(row.bsp, row.bid_id): row for row in results if row.energy_profit is not None}

    def plain(bid: Bid) -> Bid:
        row = cleared[bid.key]
        volume_mw = row.accepted_mw if Cause.ORDER_VOLUME in causes_in(row.cause) else bid.volume_mw
        return replace(
            bid, volume_mw=volume_mw, price=bid.price + _in_cents(row.energy_profit), order_id=None
        )

    offers = [plain(bid) if bid.key in cleared else bid for bid in bids]
    return Columns.of(
        Bid, left_without(offers, {bid.key for bid in offers if bid.order_id or not bid.volume_mw})
    )


def left_without(bids: Sequence[Bid], lost: Set[tuple[str, str]]) -> list[Bid]:
    """Without those bids, and without all that can be accepted only with one of them."""
    while True:
        groups = {(bid.bsp, bid.linked_group) for bid in bids if bid.key in lost and bid.linked_group}
        tied = {b.key for b in bids if (b.bsp, b.linked_group) in groups or (b.bsp, b.parent_bid_id) in lost}
        if tied <= lost:
            return [bid for bid in bids if bid.key not in lost]
        lost = lost | tied


def whole_bid_cost(result: Result, period: Period) -> Decimal:
    """The accepted bids at all that they asked."""
    bids = columns_of(result, "bids")
    combined = bids.take(bids.column("energy_profit").where())
    given_up = sum((row.accepted_mw * _in_cents(row.energy_profit) for row in combined), ZERO)
    return result.bid_cost + to_cents(given_up * period.mtu_hours)


def _in_cents(energy_profit: Decimal | None) -> Decimal:
    return (energy_profit or ZERO).quantize(CENT, ROUND_CEILING)
