"""The search, as steps that each run only if the gap is still open.

1. Relax: solve the whole period as a linear program. Its cost is a lower bound.
2. Dive: settle the bids that span MTUs, branching on the few that weigh much. The period then falls apart.
3. Solve each MTU by itself, on all cores.
4. Price the spanning bids, for a tighter bound.
5. Solve the whole period by branch and bound, from the solution so far.

A small auction goes straight to step 5, with no gap. If a bounded amount of work proves no optimum, it stops
at the gap too. Every step ends on work done; only the deadline reads the clock.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.errors import DeadlinePassed
from czca.clearing.solver.branching import branch
from czca.clearing.solver.highs import ANY_NODES, PLAIN_BRANCHING
from czca.clearing.solver.margin import solve_near
from czca.clearing.solver.priced_bound import priced_gain
from czca.clearing.solver.program import TIE_IN_ROUTING, Floats, Mask, Part, Program
from czca.clearing.solver.relaxation import Relaxation, relax
from czca.clearing.solver.routing import route
from czca.clearing.solver.solution import Solution, joined, on_all_cores
from czca.clearing.solver.windows import improved
from czca.market.result import market_size

SMALL_DECISIONS = 2_500
SMALL_COLUMNS = 20_000

MTU_SHARE_OF_GAP = 1 / 6
"""Most of a proven gap is the bound's weakness. This much of it, at most, is given away in step 3."""


@dataclass(frozen=True, slots=True)
class _Gap:
    """A share of the balancing market's size. The day-ahead surplus would dwarf that."""

    share: float
    cost: Floats
    is_order: Mask | bool
    least_size: float

    def size(self, x: Floats) -> float:
        terms = self.cost * x
        orders = float(np.sum(terms, where=self.is_order))
        return market_size(float(np.sum(terms, where=~np.asarray(self.is_order))), orders, self.least_size)

    def is_closed(self, x: Floats, bound: float) -> bool:
        return bool(self.cost @ x - bound <= self.share * self.size(x))

    def tolerance(self, x: Floats, bound: float) -> float:
        """In cents, for any solution between this one and the bound."""
        least = min(self.size(x), abs(self.size(x) - float(self.cost @ x - bound)))
        return self.share * max(least, self.least_size)


def search(
    program: Program,
    is_bid: Mask,
    gap: float,
    deadline: Deadline,
    is_order: Mask | bool = False,
    least_size: float = 0,
) -> Solution:
    """Raises DeadlinePassed if the time is over before there is a solution."""
    allowed = _Gap(gap, program.cost, is_order, least_size)
    if not deadline.search_seconds:
        raise DeadlinePassed
    if not gap or (program.decisions.sum() <= SMALL_DECISIONS and is_bid.sum() <= SMALL_COLUMNS):
        return _solve_small(program, allowed, deadline)

    relaxation = relax(program, is_bid, gap, deadline)
    if not program.fractional(relaxation.x).any():
        x = program.rounded(relaxation.x)
        return Solution(x, float(program.cost @ x), proven=True)

    # Shortfall and day-ahead surplus can dwarf the bids, so the MTUs are held to a share of the bids' cost.
    stake = float(program.cost[is_bid] @ relaxation.x[is_bid])
    best = solve_mtus(program, relaxation, gap * MTU_SHARE_OF_GAP * stake, deadline)
    cost = float(program.cost @ best.x)
    tolerance = gap * allowed.size(best.x)
    if cost - best.bound > tolerance and relaxation.spanning.any():
        gain = priced_gain(relaxation, cost - best.bound - tolerance, deadline)
        best = replace(best, bound=best.bound + gain)
    if not deadline.search_seconds:
        return replace(best, proven=False, cut_short=True)
    if cost - best.bound <= tolerance:
        return best

    whole = solve_whole(program, best.x, allowed.tolerance(best.x, best.bound), deadline)
    return replace(whole, bound=max(whole.bound, best.bound))


def best_of(
    program: Program, found: Solution | None, choices: Sequence[Floats], deadline: Deadline
) -> Solution:
    """Once the time is over, each part takes the cheapest of what was found and of some given decisions."""

    def cheapest(part: Part) -> Floats:
        solutions = [found.x[part.columns]] if found else []
        for choice in choices:
            own, decisions = choice[part.columns], part.program.decisions
            if not any(np.array_equal(own[decisions], x[decisions]) for x in solutions):
                solutions.append(route(part.program, own, 0, 1, deadline).x)
        return min(solutions, key=lambda x: float(part.program.cost @ x))

    x, parts = np.zeros(program.width), program.split()
    for part, own in zip(parts, on_all_cores(cheapest, parts), strict=True):
        x[part.columns] = own
    return Solution(x, found.bound if found else program.least_cost, proven=False, cut_short=True)


def solve_mtus(program: Program, relaxation: Relaxation, tolerance: float, deadline: Deadline) -> Solution:
    x = relaxation.dived
    parts = program.split(~relaxation.spanning, x)
    share = tolerance / max(1, (~relaxation.spanning).sum())

    def solve(part: Part) -> Solution:
        start = x[part.columns]
        if not part.program.fractional(start).any():
            return Solution(part.program.rounded(start), float(part.program.cost @ start), proven=True)
        own_tolerance, nodes = share * part.program.width, part.program.proof_nodes
        return solve_near(
            part.program,
            start,
            lambda near, x: branch(near, own_tolerance, nodes, deadline, x, insist=False, **PLAIN_BRANCHING),
        )

    found = joined(x, parts, on_all_cores(solve, parts))
    if not relaxation.spanning.any() and not found.cut_short:
        return found
    bound = program.without_ties(float(program.with_ties(TIE_IN_ROUTING) @ relaxation.x), TIE_IN_ROUTING)
    return replace(found, bound=bound, proven=False)


def solve_whole(program: Program, start: Floats, tolerance: float, deadline: Deadline) -> Solution:
    parts = program.split()
    share = tolerance / max(1, program.width)

    def solve(part: Part) -> Solution:
        own_tolerance = share * part.program.width
        return branch(part.program, own_tolerance, ANY_NODES, deadline, start[part.columns], insist=True)

    return joined(start, parts, on_all_cores(solve, parts))


def _solve_small(program: Program, gap: _Gap, deadline: Deadline) -> Solution:
    parts, nothing = program.split(), np.zeros(program.width)
    nodes = program.proof_nodes if gap.share else ANY_NODES

    def prove(part: Part) -> Solution:
        return branch(part.program, 0, nodes, deadline, nothing[part.columns], insist=True)

    found = on_all_cores(prove, parts)
    best = joined(nothing, parts, found)
    cost = float(program.cost @ best.x)
    if best.proven or best.cut_short or not gap.share or gap.is_closed(best.x, best.bound):
        return best

    # Every part that is not proven must close the same share of its own gap.
    left = gap.tolerance(best.x, best.bound) / (cost - best.bound)

    def narrow(tried: tuple[Part, Solution]) -> Solution:
        part, first = tried
        if first.proven:
            return first
        excess = max(0.0, float(part.program.cost @ first.x) - first.bound)
        return _narrowed(part.program, first, left * excess, deadline)

    return joined(nothing, parts, on_all_cores(narrow, list(zip(parts, found, strict=True))))


def _narrowed(program: Program, first: Solution, tolerance: float, deadline: Deadline) -> Solution:
    good_enough = first.bound + tolerance
    x = improved(program, first.x, good_enough, deadline)
    routed = route(program, x, tolerance, program.proof_nodes, deadline)
    x = min(first.x, routed.x, key=lambda x: float(program.cost @ x))
    if not deadline.search_seconds:
        return replace(first, x=x, cut_short=True)
    if program.cost @ x <= good_enough:
        return replace(first, x=x)
    second = branch(program, tolerance, ANY_NODES, deadline, x, insist=True)
    return replace(second, bound=max(first.bound, second.bound))
