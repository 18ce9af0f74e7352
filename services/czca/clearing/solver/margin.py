"""Most orders are far from the margin, and most network elements far from full. They only slow a search."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from czca.clearing.solver.program import NOISE, Domain, Floats, Mask, Part, Program
from czca.clearing.solver.solution import Solution
from czca.market.columns import groups

NEAR_STEPS = 8
"""On either side of the relaxation's margin, in each merit order."""
FAR_MW = 60


def solve_near(program: Program, x: Floats, solve: Callable[[Program, Floats], Solution]) -> Solution:
    """Solves relaxations around `x`, and brings back whatever a solution then breaks."""
    near, is_far = near_the_margin(program, x), far_rows(program, x)
    while near is not program or is_far.any():
        part = compact(near.without_rows(is_far))
        found, whole = solve(part.program, x[part.columns]), near.lower.copy()
        whole[part.columns] = found.x
        is_broken = is_far & (program.activity(whole) > program.row_upper)
        if is_broken.any():
            is_far &= far_rows(program, whole)
        elif program.is_within_bounds(whole):
            held_cost = float(near.cost @ np.where(near.lower < near.upper, 0, near.lower))
            return replace(found, x=whole, bound=found.bound + held_cost)
        else:
            near = program
    return solve(program, x)


def compact(program: Program) -> Part:
    """Without the columns that cannot move, and the rows that are then empty."""
    (part,) = program.split(program.lower < program.upper, program.lower, whole=True)
    return part


def far_rows(program: Program, x: Floats) -> Mask:
    """Only a network element's row has coefficients that are not whole, and nothing but an upper bound."""
    has_fractions = np.bincount(program.rows, program.values != program.values.round(), program.height) > 0
    return np.asarray(
        has_fractions & np.isinf(program.row_lower) & (program.activity(x) < program.row_upper - FAR_MW)
    )


def near_the_margin(program: Program, x: Floats) -> Program:
    """A relaxation in which the far steps of each merit order are held at `x`.

    A merit order is the continuous columns that stand in one row and no other. The last step that may move
    gets the MW of all those behind it, at its own, better price. So no solution becomes dearer, and one that
    keeps the original bounds is a solution of the original.
    """
    is_step = (program.domain == Domain.CONTINUOUS) & (
        np.bincount(program.columns, minlength=program.width) == 1
    )
    way = (x <= program.lower + NOISE).astype(int) - (x >= program.upper - NOISE)
    entries = np.flatnonzero((is_step & (way != 0) & (program.tie_break == 0))[program.columns])
    steps = program.columns[entries]
    order, _ = groups(program.rows[entries], way[steps] * program.values[entries])
    nearest_first = np.lexsort((way[steps] * program.cost[steps], order))
    steps, order = steps[nearest_first], order[nearest_first]
    first = np.searchsorted(order, order)
    is_far = np.arange(len(steps)) - first >= NEAR_STEPS
    if not is_far.any():
        return program
    far, last_near = steps[is_far], steps[first[is_far] + NEAR_STEPS - 1]
    added = np.bincount(last_near, (program.upper - program.lower)[far], program.width)
    lower, upper = program.lower - added * (way < 0), program.upper + added * (way > 0)
    lower[far] = upper[far] = x[far]
    return replace(program, lower=lower, upper=upper)
