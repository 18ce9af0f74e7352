"""Day-ahead prices: the duals of the zones' energy balances, once the yes/no decisions are fixed.

The solver's own duals depend on its path, so all duals that fit the solution are stated as a program:

1. They fit the accepted orders and the flows exactly.
2. They fit the balancing volumes as well as any can. Whole MW can make an exact fit impossible.
3. Zone by zone, in the order of names, each price is the middle of the range that still fits. A range that
   is open at one end gives its other end, and one that is open at both gives zero.
4. If one of them is beyond the market's price limits, they are chosen again among the duals within the
   limits, zone by zone, each as near to its first choice as fits.

If an accepted block order loses money at those prices, they are chosen again among those where none does.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.model.energy import SUPPLY_SIGN, OrderBooks
from czca.clearing.model.matrix import Matrix
from czca.clearing.solver.highs import Highs
from czca.clearing.solver.program import NOISE, Floats, Indices, Mask, Program, ProgramBuilder
from czca.market.amounts import to_fine
from czca.market.auction import Auction
from czca.market.inputs.rows import EnergyOrder

Prices = Mapping[tuple[str, int], Decimal]

OPEN_END = 1e9
"""In cents, and far beyond any order's price."""


def price_limits(auction: Auction) -> tuple[Decimal, Decimal]:
    """The market's, or the orders' range where that is wider."""
    rules, prices = auction.rules.day_ahead, [order.price for order in auction.orders]
    return min([rules.min_price, *prices]), max([rules.max_price, *prices])


def block_surplus(auction: Auction, order: EnergyOrder, prices: Prices) -> Decimal:
    """Per MWh."""
    mtus = auction.period.span(order)
    return SUPPLY_SIGN[order.side] * (
        sum(prices[order.zone, mtu] for mtu in mtus) / Decimal(len(mtus)) - order.price
    )


def day_ahead_prices(
    auction: Auction,
    books: OrderBooks,
    matrix: Matrix,
    x: Floats,
    blocks: Sequence[EnergyOrder],
    deadline: Deadline,
) -> Prices:
    energy = np.zeros(matrix.program.width, bool)
    energy[matrix.columns([*books.flows.values(), *(step.volume for step in books.steps)])] = True
    balances = matrix.rows(books.balances.values())
    duals = ProgramBuilder()
    misfits = _state_duals(duals, matrix.program, x, energy, balances)

    lowest, highest = price_limits(auction)

    def choose(*priorities: list[int]) -> Prices:
        cents = _chosen(
            duals.build(), balances, priorities, (float(lowest * 100), float(highest * 100)), deadline
        )
        return {key: to_fine(Decimal(value) / 100) for key, value in zip(books.balances, cents, strict=True)}

    prices = choose(misfits)
    if all(block_surplus(auction, order, prices) >= 0 for order in blocks):
        return prices
    column = dict(zip(books.balances, balances.tolist(), strict=True))
    losses = []
    for order in blocks:
        sign, mtus = SUPPLY_SIGN[order.side], auction.period.span(order)
        losses.append(duals.add_column(0))
        terms = [(column[order.zone, mtu], float(sign)) for mtu in mtus]
        duals.add_row([*terms, (losses[-1], 1)], float(sign * order.price * 100 * len(mtus)))
    return choose(misfits, losses)


def _state_duals(
    duals: ProgramBuilder, program: Program, x: Floats, exact: Mask, balances: Indices
) -> list[int]:
    """Complementary slackness, with a column for each row's dual. Returns the columns that measure misfit."""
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
    for bounds in zip(lower.tolist(), upper.tolist(), strict=True):
        duals.add_column(*bounds)

    terms = defaultdict(list)
    for row, column, value in zip(
        *(array[~single].tolist() for array in (rows, columns, values)), strict=True
    ):
        terms[column].append((row, value))
    misfits = []
    for column, entries in terms.items():
        for sign, end in ((1, least[column]), (-1, most[column])):
            if not exact[column] and np.isfinite(end):
                misfits.append(duals.add_column(0))
                entries.append((misfits[-1], sign))
        duals.add_row(entries, least[column], most[column])
    return misfits


def _chosen(
    duals: Program,
    wanted: Indices,
    priorities: Sequence[list[int]],
    limits: tuple[float, float],
    deadline: Deadline,
) -> Floats:
    values = duals.lower.copy()
    is_open = np.zeros(duals.width, bool)
    is_open[wanted] = (duals.lower < duals.upper)[wanted]
    goals = np.zeros((len(priorities), duals.width))
    for goal, columns in zip(goals, priorities, strict=True):
        goal[columns] = 1
    for part in duals.split(duals.lower < duals.upper, duals.lower):
        prices, program = np.flatnonzero(is_open[part.columns]), part.program
        if not len(prices):
            continue
        chosen = np.array(list(_one_by_one(program, goals[:, part.columns], prices, deadline)))
        if not np.array_equal(chosen, chosen.clip(*limits)):
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[prices], upper[prices] = lower[prices].clip(*limits), upper[prices].clip(*limits)
            within = replace(program, lower=lower, upper=upper)
            chosen = np.array(list(_one_by_one(within, goals[:, part.columns], prices, deadline, chosen)))
        values[part.columns[prices]] = chosen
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
