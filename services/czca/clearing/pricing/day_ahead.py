"""Day-ahead prices: the duals of the zones' energy balances, once the binary decisions are fixed.

The solver's own duals depend on its path, so all duals that fit the solution are stated as a program:

1. They fit the accepted orders and the flows exactly.
2. They fit the balancing volumes as well as any can. Whole MW can make an exact fit impossible.
3. Zone by zone, in the order of names, each price is the middle of the range that still fits. A range that
   is open at one end gives its other end, and one that is open at both gives zero.
4. If one of them is beyond the market's price limits, they are chosen again among the duals within the
   limits, zone by zone, each as near to its first choice as fits. A flow-based grid may leave none.
5. Element by element, each shadow price is then the least that still fits.

If an accepted block order loses money at those prices, they are chosen again among those where none does.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from czca.clearing.data.auction_data import AuctionData
from czca.clearing.data.axes import NONE, millionths
from czca.clearing.data.order_books import OrderBooks
from czca.clearing.deadline import Deadline
from czca.clearing.model.matrix import Matrix
from czca.clearing.solver.highs import Highs, Infeasible
from czca.clearing.solver.program import NOISE, Floats, Indices, Mask, Part, Program
from czca.clearing.solver.solution import on_all_cores
from czca.market.amounts import to_fine
from czca.market.columns import Column, Integers
from czca.market.products import Direction

OPEN_END = 1e9
"""In cents, and far beyond any order's price."""


def block_surplus(books: OrderBooks, prices: Integers) -> Floats:
    """Of each block order, in millionths per MWh."""
    margins = prices[books.offer_book] - millionths(books.price)[books.block_order][books.offer_block]
    mean_margin = np.bincount(books.offer_block, margins) / books.block_mtus
    return np.asarray(books.sign[books.block_order] * mean_margin)


def energy_profits(data: AuctionData, prices: Integers) -> Integers:
    """What each aggregated bid gives up per MW: upward the profit of energy unsold, downward a loss."""
    books, slots = data.books, data.slots
    reserves = (round(row.energy_profit * 1_000_000) for row in data.auction.order_reserves)
    profits = np.array([*reserves, 0], np.int64)[books.bid_reserve]
    own = np.flatnonzero(books.bid_step != NONE)
    margin = prices[books.step_book[books.bid_step[own]]] - millionths(books.price)[books.bid_order[own]]
    sign = np.array([1 if each is Direction.UP else -1 for _, each in slots.reserves], np.int64)
    profits[own] = np.maximum(0, sign[slots.reserve[data.bids.slot[own]]] * margin)
    return np.asarray(profits)


class DayAheadPrices(NamedTuple):
    """In millionths."""

    by_book: Integers
    by_element: Integers


def day_ahead_prices(matrix: Matrix, program: Program, x: Floats, deadline: Deadline) -> DayAheadPrices:
    model, family, grid = matrix.model, matrix.family("energy_balance"), matrix.family("coupled_margin")
    books, rules, balances = model.data.books, model.data.auction.rules.day_ahead, matrix.rows[family]
    is_energy = np.zeros(program.width, bool)
    for variable in (model.flow_mw, model.step_order_mw, model.position_mw):
        is_energy[variable.columns] = True
    duals = _duals(program, x, is_energy, balances, matrix.rows[grid])
    duals = _with_unique_held(duals, program.height, np.append(balances, matrix.rows[grid]), deadline)
    misfits = np.arange(program.height, duals.width)
    known = [rules.min_price, rules.max_price, *books.price.values]
    limits = float(min(known) * 100), float(max(known) * 100)

    def choose(duals: Program, *priorities: Indices) -> DayAheadPrices:
        cents = _chosen(duals, balances, matrix.rows[grid], priorities, limits, deadline)
        found = DayAheadPrices(np.zeros(len(books), np.int64), np.zeros(len(grid.axis), np.int64))
        for prices, own, sign in zip(found, (family, grid), (1, -1), strict=True):
            chosen = Column.of_numbers(sign * cents[matrix.rows[own]], lambda c: to_fine(Decimal(c) / 100))
            prices[matrix.indices[own]] = millionths(chosen)
        return found

    prices, taken = choose(duals, misfits), model.block_order_taken.values(x) > 0
    if (block_surplus(books, prices.by_book)[taken] >= 0).all():
        return prices
    balance_of = np.zeros(len(books), np.intp)
    balance_of[matrix.indices[family]] = balances
    for block, order in zip(np.flatnonzero(taken), books.block_order[taken], strict=True):
        own, sign = balance_of[books.offer_book[books.offer_block == block]], float(books.sign[order])
        least = sign * float(books.price[order] * 100 * len(own))
        without_loss = duals.with_row(own, np.full(len(own), sign), least, np.inf)
        duals = _with_misfits(without_loss, [duals.height], [1])
    return choose(duals, misfits, np.arange(duals.width - taken.sum(), duals.width))


def _duals(program: Program, x: Floats, exact: Mask, balances: Indices, margins: Indices) -> Program:
    """Complementary slackness, with a column for each row's dual. The further columns measure misfit."""
    activity = program.activity(x)
    lower = np.where(activity >= program.row_upper - NOISE, -np.inf, 0)
    upper = np.where(activity <= program.row_lower + NOISE, np.inf, 0)
    lower[balances], upper[balances] = -OPEN_END, OPEN_END
    lower[margins] = lower[margins].clip(-OPEN_END)
    # A column that could fall is worth at least its cost; one that could rise, at most.
    least = np.where(x > program.lower + NOISE, program.cost, -np.inf)
    most = np.where(x < program.upper - NOISE, program.cost, np.inf)

    live = (lower < upper)[program.rows] & ~program.decisions[program.columns]
    rows, columns, values = program.rows[live], program.columns[live], program.values[live]
    # A step order stands in one row only, so it simply bounds that price.
    single = (exact & (np.bincount(columns, minlength=program.width) == 1))[columns]
    ends = np.array([least, most])[:, columns[single]] / values[single]
    np.maximum.at(lower, rows[single], ends.min(axis=0))
    np.minimum.at(upper, rows[single], ends.max(axis=0))

    stated, numbers = np.unique(columns[~single], return_inverse=True)
    duals = Program.of_rows(
        (lower, upper), (least[stated], most[stated]), (numbers, rows[~single], values[~single])
    )
    misfit, end = np.nonzero(np.isfinite([duals.row_lower, duals.row_upper]).T & ~exact[stated, None])
    return _with_misfits(duals, misfit, 1 - 2 * end)


def _with_unique_held(duals: Program, first_misfit: int, wanted: Indices, deadline: Deadline) -> Program:
    """In most MTUs the orders alone leave no choice. Those need not be joined to others by block bids."""
    is_wanted = np.isin(np.arange(duals.width), wanted) & (duals.lower < duals.upper)
    exact = duals.without_rows(duals.rows[duals.columns >= first_misfit])
    parts = [
        each for each in exact.split(duals.lower < duals.upper, duals.lower) if is_wanted[each.columns].any()
    ]

    def only_choice(part: Part) -> Floats | None:
        own = is_wanted[part.columns]
        slope = own * np.sqrt(np.pi + np.arange(len(own)))  # No edge of a range is level in this direction.
        highs = Highs(part.program, deadline, slope, presolve="off")
        lowest = highs.solve()[own]
        highs.set_cost(-slope)
        return lowest if np.abs(highs.solve()[own] - lowest).max() <= NOISE else None

    lower, upper = duals.lower.copy(), duals.upper.copy()
    for part, values in zip(parts, on_all_cores(only_choice, parts), strict=True):
        if values is not None:
            own = part.columns[is_wanted[part.columns]]
            lower[own] = upper[own] = values
    return replace(duals, lower=lower, upper=upper)


def _with_misfits(duals: Program, rows: ArrayLike, signs: ArrayLike) -> Program:
    """With a further column in each of these rows, by which it may be missed."""
    count = np.size(rows)
    return Program.of_rows(
        (np.append(duals.lower, np.zeros(count)), np.append(duals.upper, np.full(count, np.inf))),
        (duals.row_lower, duals.row_upper),
        (
            np.append(duals.rows, rows),
            np.append(duals.columns, duals.width + np.arange(count)),
            np.append(duals.values, signs),
        ),
    )


def _chosen(
    duals: Program,
    balances: Indices,
    margins: Indices,
    priorities: Sequence[Indices],
    limits: tuple[float, float],
    deadline: Deadline,
) -> Floats:
    """By row. Only the values of the balances and margins mean anything."""
    values, is_free = duals.lower.copy(), duals.lower < duals.upper
    is_price, is_shadow = (is_free & np.isin(np.arange(duals.width), rows) for rows in (balances, margins))
    goals = np.zeros((len(priorities), duals.width))
    for goal, columns in zip(goals, priorities, strict=True):
        goal[columns] = 1

    def choose(part: Part) -> Floats:
        program, own_goals = part.program, goals[:, part.columns]
        prices, shadows = np.flatnonzero(is_price[part.columns]), np.flatnonzero(is_shadow[part.columns])
        chosen = _one_by_one(program, own_goals, prices, shadows, deadline)
        if np.array_equal(chosen[prices], chosen[prices].clip(*limits)):
            return chosen
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[prices], upper[prices] = lower[prices].clip(*limits), upper[prices].clip(*limits)
        try:
            return _one_by_one(
                replace(program, lower=lower, upper=upper), own_goals, prices, shadows, deadline, chosen
            )
        except Infeasible:
            return chosen

    parts = [part for part in duals.split(is_free, duals.lower) if (is_price | is_shadow)[part.columns].any()]
    for part, chosen in zip(parts, on_all_cores(choose, parts), strict=True):
        values[part.columns] = chosen
    return values


def _one_by_one(
    duals: Program,
    goals: Floats,
    prices: Indices,
    shadows: Indices,
    deadline: Deadline,
    near: Floats | None = None,
) -> Floats:
    """Each price at the middle of the range that is left, or as `near` to a given one as the range allows."""
    highs, chosen = Highs(duals, deadline, presolve="off"), np.zeros(duals.width)
    for goal in goals:
        if goal.any():
            highs.set_cost(goal)
            members = np.flatnonzero(goal)
            highs.add_row(members, goal[members], -np.inf, goal @ highs.solve() + NOISE)

    def end(column: int, sign: int) -> float:
        cost = np.zeros(duals.width)
        cost[column] = sign
        highs.set_cost(cost)
        return float(highs.solve()[column])

    def hold(column: int, lower: float, upper: float) -> None:
        highs.set_bounds(np.array([column]), np.array([lower]), np.array([upper]))

    for column in prices.tolist():
        ends = end(column, 1), end(column, -1)
        closed = [each for each in ends if abs(each) < OPEN_END / 2]
        # Rounding here, to the millionth of a euro, keeps prices that must be equal equal.
        middle = round(np.mean(closed), 4) if closed else 0
        chosen[column] = np.clip(middle if near is None else near[column], min(ends), max(ends))
        if abs(ends[1] - ends[0]) > NOISE:  # To hold what is settled already could only add noise.
            hold(column, chosen[column], chosen[column])
    for column in shadows.tolist():  # The dual of an upper bound is negative.
        chosen[column] = end(column, -1)
        hold(column, chosen[column] - NOISE, 0)
    return chosen
