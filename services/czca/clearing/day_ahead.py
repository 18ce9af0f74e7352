"""Clears the day-ahead order books with the balancing bids, so that no block order is accepted at a loss."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.model.energy import SUPPLY_SIGN, OrderBooks
from czca.clearing.model.matrix import Matrix
from czca.clearing.pricing.day_ahead import block_surplus, day_ahead_prices
from czca.clearing.solver.program import Floats, Program
from czca.clearing.solver.solution import Solution
from czca.market.amounts import MILLIONTH, ZERO, apportion, to_fine
from czca.market.auction import Auction
from czca.market.result import AcceptedOrder, DayAheadFlow, DayAheadResult, DayAheadZone

FEW_BLOCKS = 10
EXACT_ROUNDS = 32


def couple(
    auction: Auction,
    books: OrderBooks,
    matrix: Matrix,
    program: Program,
    solve: Callable[[Program, Sequence[Floats]], Solution],
    deadline: Deadline,
) -> tuple[Solution, DayAheadResult]:
    """While a block loses money, rule out the choice and solve again.

    With few blocks only that very combination is ruled out, which keeps the result optimal. With many, the
    blocks that lose most are rejected, and the bound of the last exact round says what that may have cost.
    `solve` is also given what to choose if its time is over: the same bids, and no block order.
    """
    columns = matrix.columns(taken for _, taken in books.blocks)
    solution = solve(program, [])
    rounds = 0
    while True:
        taken = solution.x[columns] > 0
        accepted = [order for (order, _), is_taken in zip(books.blocks, taken, strict=True) if is_taken]
        prices = day_ahead_prices(auction, books, matrix, solution.x, accepted, deadline)
        surplus = np.array([float(block_surplus(auction, order, prices)) for order in accepted])
        if not (surplus < 0).any():
            return solution, _result(auction, books, matrix, solution.x, prices)
        rounds += 1
        without_blocks = solution.x.copy()
        without_blocks[columns] = 0
        if len(columns) <= FEW_BLOCKS and rounds <= EXACT_ROUNDS:
            program = program.with_row(columns, np.where(taken, 1.0, -1.0), -np.inf, taken.sum() - 1)
            found = solve(program, [without_blocks])
            solution = replace(found, bound=max(found.bound, solution.bound))
        else:
            upper = program.upper.copy()
            upper[columns[taken][surplus <= surplus.min() / 2]] = 0
            program = replace(program, upper=upper)
            solution = replace(solve(program, [without_blocks]), bound=solution.bound, proven=False)


def _result(
    auction: Auction, books: OrderBooks, matrix: Matrix, x: Floats, prices: Mapping[tuple[str, int], Decimal]
) -> DayAheadResult:
    period = auction.period
    orders = []
    exports_mw: dict[tuple[str, int], Decimal] = defaultdict(Decimal)
    for step, value in zip(books.steps, x[matrix.columns(step.volume for step in books.steps)], strict=True):
        if millionths := round(value * 1e6):
            # Equal orders at the margin share pro rata.
            shares = apportion(millionths, [order.volume_mw for order in step.orders])
            for order, share in zip(step.orders, shares, strict=True):
                if share:
                    interval = period.interval(step.mtu)
                    orders.append(
                        AcceptedOrder(order.order_id, order.zone, order.side, *interval, share * MILLIONTH)
                    )
    for (order, _), value in zip(books.blocks, x[matrix.columns(t for _, t in books.blocks)], strict=True):
        if value and order.volume_mw:
            orders.append(
                AcceptedOrder(order.order_id, order.zone, order.side, order.start, order.end, order.volume_mw)
            )
    for row in orders:
        for mtu in period.span(row):
            exports_mw[row.zone, mtu] += SUPPLY_SIGN[row.side] * row.accepted_mw
    flows = [
        DayAheadFlow(czc.from_zone, czc.to_zone, *period.interval(czc.mtu), flow_mw)
        for czc, value in zip(books.flows, x[matrix.columns(books.flows.values())], strict=True)
        if (flow_mw := to_fine(Decimal(value)))
    ]
    zones = [
        DayAheadZone(zone, *period.interval(mtu), prices.get((zone, mtu), ZERO), exports_mw[zone, mtu] + 0)
        for zone in sorted(auction.rules.zones)
        for mtu in sorted(books.mtus)
    ]
    orders.sort(key=lambda row: (row.order_id, row.zone, row.side, row.start))
    return DayAheadResult(tuple(zones), tuple(flows), tuple(orders))


def order_cost(auction: Auction, day_ahead: DayAheadResult) -> Decimal:
    """What the accepted sellers ask, less what the accepted buyers offer."""
    span = auction.period.span
    price = {
        (order.order_id, order.zone, mtu): order.price for order in auction.orders for mtu in span(order)
    }
    hourly = sum(
        SUPPLY_SIGN[row.side] * row.accepted_mw * price[row.order_id, row.zone, mtu]
        for row in day_ahead.orders
        for mtu in span(row)
    )
    return hourly * auction.period.mtu_hours
