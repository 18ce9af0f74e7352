"""Clears the day-ahead order books with the balancing bids, so that no block order is accepted at a loss."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.model.matrix import Matrix
from czca.clearing.pricing.day_ahead import DayAheadPrices, block_surplus, day_ahead_prices
from czca.clearing.results.day_ahead import day_ahead_result
from czca.clearing.solver.program import Floats, Program
from czca.clearing.solver.solution import Solution
from czca.market.result import DayAheadResult

FEW_BLOCKS = 10
EXACT_ROUNDS = 32


def couple(
    matrix: Matrix,
    program: Program,
    solve: Callable[[Program, Sequence[Floats]], Solution],
    deadline: Deadline,
) -> tuple[Solution, DayAheadResult, DayAheadPrices]:
    """While a block loses money, rule out the choice and solve again.

    With few blocks only that very combination is ruled out, which keeps the result optimal. With many, the
    blocks that lose most are rejected, and the bound of the last exact round says what that may have cost.
    `solve` is also given what to choose if its time is over: the same bids, and no block order.
    """
    model, uncut = matrix.model, program
    columns = model.block_order_taken.columns
    solution = solve(program, [])
    rounds = 0
    while True:
        taken = solution.x[columns] > 0
        prices = day_ahead_prices(matrix, uncut, solution.x, deadline)
        surplus = block_surplus(model.data.books, prices.by_book)[taken]
        if not (surplus < 0).any():
            steps_mw, flows_mw = model.step_order_mw.values(solution.x), model.flow_mw.values(solution.x)
            return solution, day_ahead_result(model.data, steps_mw, taken, flows_mw, prices.by_book), prices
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
