"""The day-ahead market's accepted orders, flows and prices, and what its orders cost."""

from decimal import Decimal

import numpy as np

from czca.clearing.data.auction_data import AuctionData
from czca.clearing.data.axes import exact, intervals
from czca.clearing.data.order_books import SUPPLY_SIGN, OrderBooks
from czca.clearing.solver.program import Floats
from czca.market.amounts import ZERO, apportion, to_fine
from czca.market.auction import Auction
from czca.market.columns import Column, Columns, Integers, Mask, columns_of, matches, spans
from czca.market.inputs.rows import EnergyOrder
from czca.market.periods import Period
from czca.market.result import AcceptedOrder, DayAheadFlow, DayAheadResult, DayAheadZone


def day_ahead_result(
    data: AuctionData, steps_mw: Floats, blocks_taken: Mask, flows_mw: Floats, prices: Integers
) -> DayAheadResult:
    books, period = data.books, data.auction.period
    parts, blocks = _shared_out(books, steps_mw), books.volume[books.block_order] * blocks_taken
    exports = np.zeros(len(books), np.int64)
    np.add.at(exports, books.part_book, books.sign[books.part_order] * parts)
    np.add.at(exports, books.offer_book, (books.sign[books.block_order] * blocks)[books.offer_block])
    in_rule_book = np.isin(data.slots.zones, data.auction.rules.zones)
    coupled = np.flatnonzero(books.is_coupled[books.mtu] & in_rule_book[books.zone])
    zones = {
        "zone": Column.of_numbers(books.zone[coupled], data.slots.zones.__getitem__),
        **intervals(period, books.mtu[coupled], books.mtu[coupled] + 1),
        "price": exact(prices[coupled]),
        "net_position_mw": exact(exports[coupled]),
    }
    flows = [
        DayAheadFlow(czc.from_zone, czc.to_zone, *period.interval(czc.mtu), flow_mw)
        for czc, value in zip(books.flows.czc, flows_mw.tolist(), strict=True)
        if (flow_mw := to_fine(Decimal(value)))
    ]
    return DayAheadResult(Columns(DayAheadZone, zones), flows, _accepted_orders(data, parts, blocks))


def _shared_out(books: OrderBooks, steps_mw: Floats) -> Integers:
    """What each part of a step order gets. Equal orders at the margin share pro rata."""
    accepted = (steps_mw * 1e6).round().astype(np.int64)
    is_whole = accepted == books.step_volume
    shares = np.where(is_whole[books.part_step], books.volume[books.part_order], 0)
    at_margin = np.flatnonzero((~is_whole & (accepted > 0))[books.part_step])
    at_margin = at_margin[np.argsort(books.part_step[at_margin], kind="stable")]
    steps, firsts = np.unique(books.part_step[at_margin], return_index=True)
    volume_mw = books.orders.column("volume_mw")
    for step, parts in zip(steps, np.split(at_margin, firsts)[1:], strict=True):
        shares[parts] = apportion(
            int(accepted[step]), [volume_mw[order] for order in books.part_order[parts]]
        )
    return shares


def _accepted_orders(data: AuctionData, parts: Integers, blocks: Integers) -> Columns[AcceptedOrder]:
    """A step order has a row for each MTU, and a block order one for all."""
    books, period = data.books, data.auction.period
    first, last = (mtus[books.block_order] for mtus in period.spans(books.orders))
    mtu = books.mtu[books.part_book]
    pairs = (books.part_order, books.block_order), (mtu, first), (mtu + 1, last), (parts, blocks)
    order, first, last, accepted = map(np.concatenate, pairs)
    names = {name: books.orders.column(name) for name in ("order_id", "zone", "side")}
    rows = np.lexsort((first, *(column.ranks()[order] for column in reversed(names.values()))))
    rows = rows[accepted[rows] > 0]
    columns = {name: column.take(order[rows]) for name, column in names.items()}
    columns |= intervals(period, first[rows], last[rows]) | {"accepted_mw": exact(accepted[rows])}
    return Columns(AcceptedOrder, columns)


def order_cost(auction: Auction, day_ahead: DayAheadResult) -> Decimal:
    """What the accepted sellers ask, less what the accepted buyers offer."""
    return sum(order_costs(columns_of(auction, "orders"), auction.period, day_ahead)[2], ZERO)


def order_costs(
    orders: Columns[EnergyOrder], period: Period, day_ahead: DayAheadResult
) -> tuple[Integers, Integers, list[Decimal]]:
    """The same for each accepted order's index and each of its MTUs."""
    accepted = columns_of(day_ahead, "orders")
    (order, mtus), (row, row_mtus) = (spans(*period.spans(each)) for each in (orders, accepted))
    names = [(orders.column(name), accepted.column(name)) for name in ("order_id", "zone")]
    found = matches(
        (*(own.codes[order] for own, _ in names), mtus),
        (*(their.codes_in(own)[row] for own, their in names), row_mtus),
    )
    sign = accepted.column("side").array(SUPPLY_SIGN.get)
    supply_mw = accepted.column("accepted_mw").array(dtype=object) * sign
    prices = orders.column("price").array(dtype=object)[order[found]]
    return row, row_mtus, list(supply_mw[row] * prices * period.mtu_hours)
