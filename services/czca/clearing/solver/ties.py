"""The second objective, which chooses between solutions of equal cost."""

from czca.clearing.solver.program import Floats, Program

ROUTE_WEIGHT = 1.0
"""In `tie_break`, of a MW that takes CZC. All else weighs less."""

# The weight of the tie-break, in cents. Branching needs one that stands out from its tolerances; a linear
# program can take one below the smallest difference between energy values, a ten-thousandth of a cent.
TIE_IN_BRANCHING = 1e-3
TIE_IN_ROUTING = 2e-5


def with_ties(program: Program, weight: float) -> Floats:
    return program.cost + weight * program.tie_break


def without_ties(bound: float, program: Program, weight: float) -> float:
    """A bound on the cost alone, from one on the cost with its tie-break."""
    return bound - weight * float(program.tie_break @ program.upper)
