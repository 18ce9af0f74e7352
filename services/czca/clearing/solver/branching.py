"""Solves one program by HiGHS's branch and bound."""

from typing import Any

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.solver.highs import Highs
from czca.clearing.solver.program import NOISE, TIE_IN_BRANCHING, Domain, Floats, Program
from czca.clearing.solver.routing import route
from czca.clearing.solver.solution import Solution

SUM_NOISE = 64 * float(np.finfo(float).eps)
"""How far two sums of the same floats may differ, as a share of their terms."""


def branch(
    program: Program,
    tolerance: float,
    nodes: int,
    deadline: Deadline,
    start: Floats,
    *,
    insist: bool,
    **options: Any,
) -> Solution:
    """A solution that is routed at least cost, and whose decisions cost at most `tolerance` cents too much.

    Whole MW nearly always come by themselves. Where they do not, they are imposed with the decisions held,
    and that may cost more; to `insist` on the tolerance is then to decide again.

    The tolerance is missed if the nodes or the time run out. If they leave no solution at all, the decisions
    of `start` are taken, rounded down.
    """
    if not program.decisions.any() and np.array_equal(program.values, program.values.round()):
        routed = route(program, start, 0, nodes, deadline)  # so nearly a network flow that a proof is cheap
        if routed.is_cheapest:
            return Solution(routed.x, float(program.cost @ routed.x), proven=True)
        start = routed.x
    cost = program.with_ties(TIE_IN_BRANCHING)
    highs = Highs(program, deadline, cost, mip_rel_gap=0.0, mip_abs_gap=tolerance + NOISE, **options)
    x, bound = start, -np.inf
    for whole in (program.decisions, program.domain != Domain.CONTINUOUS):
        highs.set_integer(whole)
        if x.any() and not program.fractional(x).any():
            highs.set_start(x)
        found, bound = highs.search(nodes), max(bound, highs.bound)
        is_whole = found is not None and not program.fractional(found).any()
        if found is None:
            found = np.floor(x + NOISE)
        routed = route(program, found, tolerance, nodes, deadline)
        x, cut_short = routed.x, highs.cut_short or routed.cut_short
        noise = 10 * NOISE + SUM_NOISE * float(np.abs(cost) @ x)
        excess = min(cost @ x, cost @ found if is_whole else np.inf) - bound
        if cut_short or is_whole or not insist or excess <= tolerance + noise:
            break
    if not cut_short and (excess <= noise or (is_whole and highs.is_optimal and not tolerance)):
        return Solution(x, float(program.cost @ x), proven=True)
    bound = max(program.without_ties(bound, TIE_IN_BRANCHING), program.least_cost)
    return Solution(x, bound, False, cut_short)
