"""A lower bound that is tighter than the relaxation's (a Lagrangian bound).

Each MTU gets its own copy of the spanning columns, at the price that the relaxation's duals put on it there.
The MTUs then fall apart, and whatever whole decisions add to the cost of one of them adds to the bound.
"""

from dataclasses import replace

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.solver.highs import PLAIN_BRANCHING, Highs
from czca.clearing.solver.margin import compact, far_rows, near_the_margin
from czca.clearing.solver.program import TIE_IN_ROUTING, Floats, Mask, Part, Program
from czca.clearing.solver.relaxation import Relaxation
from czca.clearing.solver.solution import on_all_cores

BATCH = 8
"""MTUs between two looks at whether the bound is good enough."""


def priced_gain(relaxation: Relaxation, wanted: float, deadline: Deadline) -> float:
    """How many cents the relaxation's bound can be raised. Stops once `wanted` is met or out of reach."""
    if wanted > relaxation.lead and (root := relaxation.root):
        behind = float(root.program.with_ties(TIE_IN_ROUTING) @ (relaxation.x - root.x))
        return max(0.0, priced_gain(root, wanted + behind, deadline) - behind)
    priced, free, x = _with_copies(relaxation)

    def gain(part: Part) -> float:
        tolerance = wanted / len(parts) / 4
        own = x[part.columns]
        near = compact(near_the_margin(part.program, own).without_rows(far_rows(part.program, own)))
        highs = Highs(near.program, deadline, mip_rel_gap=0.0, mip_abs_gap=tolerance, **PLAIN_BRANCHING)
        highs.set_integer(near.program.decisions)
        highs.search(part.program.proof_nodes)
        return max(0.0, highs.bound - float(near.program.cost @ own[near.columns]))

    fractional = priced.fractional(x) & priced.decisions
    parts = [part for part in priced.split(free, x) if fractional[part.columns].any()]
    gained = 0.0
    for done in range(0, len(parts), BATCH):
        if gained >= wanted or 2 * gained * len(parts) < wanted * done:
            break
        gained += sum(on_all_cores(gain, parts[done : done + BATCH]))
    return min(gained, relaxation.lead)


def _with_copies(relaxation: Relaxation) -> tuple[Program, Mask, Floats]:
    """The program with the copies appended, the columns that are left to choose, and the relaxed solution."""
    program = relaxation.program
    cost = program.with_ties(TIE_IN_ROUTING)
    worth = relaxation.row_duals[program.rows] * program.values
    reduced_cost = cost - np.bincount(program.columns, worth, program.width)
    mtus = program.row_mtu[program.rows]
    spanning = relaxation.spanning[program.columns]
    copied = spanning & (mtus >= 0)
    pairs, copy = np.unique(np.array([program.columns[copied], mtus[copied]]), axis=1, return_inverse=True)
    original = pairs[0]
    copy_cost = np.bincount(copy, worth[copied]) + reduced_cost[original] / np.bincount(original)[original]
    columns = program.columns.copy()
    columns[copied] = program.width + copy
    source = np.concatenate([np.arange(program.width), original])
    kept = copied | ~spanning
    priced = replace(
        program,
        cost=np.concatenate([cost, copy_cost]),
        tie_break=program.tie_break[source],
        lower=program.lower[source],
        upper=program.upper[source],
        domain=program.domain[source],
        rows=program.rows[kept],
        columns=columns[kept],
        values=program.values[kept],
    )
    return priced, np.concatenate([~relaxation.spanning, np.ones(len(original), bool)]), relaxation.x[source]
