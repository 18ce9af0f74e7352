"""The best solution that can still be had once the search's time is over."""

from collections.abc import Sequence

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.solver.program import Floats, Part, Program
from czca.clearing.solver.routing import route
from czca.clearing.solver.solution import Solution, on_all_cores


def best_of(
    program: Program, found: Solution | None, choices: Sequence[Floats], deadline: Deadline
) -> Solution:
    """Each independent part takes the cheapest of what was found, and of some choices of yes/no decisions."""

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
