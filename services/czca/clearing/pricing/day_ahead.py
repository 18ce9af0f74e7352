"""Day-ahead prices: the duals of the zones' energy balances, once the binary decisions are fixed.

The solver's own duals depend on its path, so all duals that fit the solution are stated as a program:

1. They fit the accepted orders and the flows exactly.
2. They fit the balancing volumes as well as any can. Whole MW can make an exact fit impossible.
3. Zone by zone, in the order of names, each price is the middle of the range that still fits. A range that
   is open at one end gives its other end, and one that is open at both gives zero.
4. If one of them is beyond the market's price limits, they are chosen again among the duals within the
   limits, zone by zone, each as near to its first choice as fits.

If an accepted block order loses money at those prices, they are chosen again among those where none does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from czca.clearing.data.axes import millionths
from czca.clearing.data.order_books import OrderBooks
from czca.clearing.deadline import Deadline
from czca.clearing.model.matrix import Matrix
from czca.clearing.solver.highs import Highs
from czca.clearing.solver.program import NOISE, Floats, Indices, Mask, Part, Program
from czca.clearing.solver.solution import on_all_cores
from czca.market.amounts import to_fine
from czca.market.columns import Column, Integers

OPEN_END = 1e9
"""In cents, and far beyond any order's price."""


def block_surplus(books: OrderBooks, prices: Integers) -> Floats:
    """Of each block order, in millionths per MWh."""
    margins = prices[books.offer_book] - millionths(books.price)[books.block_order][books.offer_block]
    mean_margin = np.bincount(books.offer_block, margins) / books.block_mtus
    return np.asarray(books.sign[books.block_order] * mean_margin)


def day_ahead_prices(matrix: Matrix, program: Program, x: Floats, deadline: Deadline) -> Integers:
    """Of each book, in millionths."""
    model, family = matrix.model, matrix.family("energy_balance")
    books, rules, balances = model.data.books, model.data.auction.rules.day_ahead, matrix.rows[family]
    is_energy = np.zeros(program.width, bool)
    is_energy[model.flow_mw.columns] = is_energy[model.step_order_mw.columns] = True
    duals = _duals(program, x, is_energy, balances)
    misfits = np.arange(program.height, duals.width)
    known = [rules.min_price, rules.max_price, *books.price.values]
    limits = float(min(known) * 100), float(max(known) * 100)

    def choose(duals: Program, *priorities: Indices) -> Integers:
        cents = _chosen(duals, balances, priorities, limits, deadline)
        prices = np.zeros(len(books), np.int64)
        prices[matrix.indices[family]] = millionths(Column.of(to_fine(Decimal(c) / 100) for c in cents))
        return prices

    prices, taken = choose(duals, misfits), model.block_order_taken.values(x) > 0
    if (block_surplus(books, prices)[taken] >= 0).all():
        return prices
    balance_of = np.zeros(len(books), np.intp)
    balance_of[matrix.indices[family]] = balances
    for block, order in zip(np.flatnonzero(taken), books.block_order[taken], strict=True):
        own, sign = balance_of[books.offer_book[books.offer_block == block]], float(books.sign[order])
        least = sign * float(books.price[order] * 100 * len(own))
        without_loss = duals.with_row(own, np.full(len(own), sign), least, np.inf)
        duals = _with_misfits(without_loss, [duals.height], [1])
    return choose(duals, misfits, np.arange(duals.width - taken.sum(), duals.width))


def _duals(program: Program, x: Floats, exact: Mask, balances: Indices) -> Program:
    """Complementary slackness, with a column for each row's dual. The further columns measure misfit."""
    activity = program.activity(x)
    lower = np.where(activity >= program.row_upper - NOISE, -np.inf, 0)
    upper = np.where(activity <= program.row_lower + NOISE, np.inf, 0)
    lower[balances], upper[balances] = -OPEN_END, OPEN_END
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
    wanted: Indices,
    priorities: Sequence[Indices],
    limits: tuple[float, float],
    deadline: Deadline,
) -> Floats:
    values = duals.lower.copy()
    is_open = np.zeros(duals.width, bool)
    is_open[wanted] = (duals.lower < duals.upper)[wanted]
    goals = np.zeros((len(priorities), duals.width))
    for goal, columns in zip(goals, priorities, strict=True):
        goal[columns] = 1

    def choose(part: Part) -> Floats:
        prices, program = np.flatnonzero(is_open[part.columns]), part.program
        chosen = np.array(list(_one_by_one(program, goals[:, part.columns], prices, deadline)))
        if np.array_equal(chosen, chosen.clip(*limits)):
            return chosen
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[prices], upper[prices] = lower[prices].clip(*limits), upper[prices].clip(*limits)
        within = replace(program, lower=lower, upper=upper)
        return np.array(list(_one_by_one(within, goals[:, part.columns], prices, deadline, chosen)))

    parts = [
        part for part in duals.split(duals.lower < duals.upper, duals.lower) if is_open[part.columns].any()
    ]
    for part, chosen in zip(parts, on_all_cores(choose, parts), strict=True):
        values[part.columns[is_open[part.columns]]] = chosen
    return values[wanted]


def _one_by_one(
    duals: Program, goals: Floats, prices: Indices, deadline: Deadline, near: Floats | None = None
) -> Iterator[float]:
    """Each price at the middle of the range that is left, or as `near` to a given one as the range allows."""
    highs = Highs(duals, deadline, presolve="off")
    for goal in goals:
        if goal.any():
            highs.set_cost(goal)
            members = np.flatnonzero(goal)
            highs.add_row(members, goal[members], -np.inf, goal @ highs.solve() + NOISE)
    for number, column in enumerate(prices.tolist()):
        ends = []
        for sign in (1, -1):
            cost = np.zeros(duals.width)
            cost[column] = sign
            highs.set_cost(cost)
            ends.append(highs.solve()[column])
        closed = [end for end in ends if abs(end) < OPEN_END / 2]
        # Rounding here, to the millionth of a euro, keeps prices that must be equal equal.
        middle = round(np.mean(closed), 4) if closed else 0
        price = float(np.clip(middle if near is None else near[number], min(ends), max(ends)))
        highs.set_bounds(np.array([column]), np.array([price]), np.array([price]))
        yield price
