"""The linear relaxation of a program, solved again and again with some columns held."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.errors import DeadlinePassed
from czca.clearing.solver.highs import Highs, Infeasible
from czca.clearing.solver.program import TIE_IN_ROUTING, Floats, Program

_SIMPLEX = {
    # Most entries are 1 and most rows are short, so only steepest-edge pricing is worth its time.
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 2,
    # Perturbed costs would drown the tie-break, and taking them back then takes longer than the solve.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


@dataclass(frozen=True, slots=True)
class Node:
    """The relaxation's optimum with some columns held. No solution that agrees with them costs less."""

    held: Mapping[int, float]
    cost: float
    """With the tie-break; infinite if there is no solution."""
    x: Floats
    row_duals: Floats

    def holding(self, columns: list[int], values: Floats) -> dict[int, float]:
        return {**self.held, **dict(zip(columns, values.tolist(), strict=True))}


class Linear:
    """Each solve starts from the basis of the one before, and so takes a few steps only."""

    def __init__(self, program: Program, deadline: Deadline) -> None:
        self.program = program
        self._held: Mapping[int, float] = {}
        cost = program.with_ties(TIE_IN_ROUTING)
        self._highs = Highs(program, deadline, cost, **_SIMPLEX)

    def solve(self, held: Mapping[int, float]) -> Node:
        if changed := sorted({column for column, _ in held.items() ^ self._held.items()}):
            lower = np.array([held.get(column, self.program.lower[column]) for column in changed])
            upper = np.array([held.get(column, self.program.upper[column]) for column in changed])
            self._highs.set_bounds(np.array(changed), lower, upper)
        self._held = held
        try:
            x = self._highs.search()
        except Infeasible:
            return Node(held, np.inf, np.zeros(self.program.width), np.zeros(self.program.height))
        if x is None:
            raise DeadlinePassed
        return Node(held, self._highs.bound, x, self._highs.row_duals)
