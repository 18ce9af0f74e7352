"""Most orders are far from the margin, and only slow branch and bound down."""

from dataclasses import replace

import numpy as np

from czca.clearing.solver.program import NOISE, Domain, Floats, Program
from czca.market.columns import groups

NEAR_STEPS = 8
"""On either side of the relaxation's margin, in each merit order."""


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
    far, last_near = steps[is_far], steps[first[is_far] + NEAR_STEPS - 1]
    added = np.bincount(last_near, (program.upper - program.lower)[far], program.width)
    lower, upper = program.lower - added * (way < 0), program.upper + added * (way > 0)
    lower[far] = upper[far] = x[far]
    return replace(program, lower=lower, upper=upper)
