"""Improves a solution a few hours at a time (fix and optimise).

Where many blocks overlap, branch and bound over the whole period is slow to find a good solution, since its
tree multiplies the choices of hours that hardly bear on each other.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.solver.highs import PLAIN_BRANCHING, Highs
from czca.clearing.solver.program import TIE_IN_BRANCHING, Floats, Mask, Program

SWEEPS: tuple[tuple[int, dict[str, Any]], ...] = (
    (30, PLAIN_BRANCHING),
    (45, PLAIN_BRANCHING),
    (60, PLAIN_BRANCHING),
    (60, {}),
    (90, {}),
)
"""The decisions in a window, and how HiGHS treats it. The quick sweeps come first."""
WINDOW_NODES = 300


def improved(program: Program, x: Floats, good_enough: float, deadline: Deadline) -> Floats:
    """Decisions that cost no more than those of `x`. The volumes beside them need not be whole."""
    x, tied = x.copy(), replace(program, cost=program.with_ties(TIE_IN_BRANCHING))
    for size, options in SWEEPS:
        for free in _windows(program, size):
            if program.cost @ x <= good_enough or not deadline.search_seconds:
                return x
            for part in tied.split(free, x):
                if part.program.decisions.any():
                    highs = Highs(part.program, deadline, mip_rel_gap=0.0, **options)
                    highs.set_integer(part.program.decisions)
                    highs.set_start(start := x[part.columns])
                    found = highs.search(WINDOW_NODES)
                    if found is not None and part.program.cost @ found < part.program.cost @ start:
                        x[part.columns] = np.where(part.program.decisions, found.round(), found)
    return x


def _windows(program: Program, size: int) -> Iterator[Mask]:
    """So many decisions that are next to each other in time, and the volumes of their MTUs. They overlap."""
    first, last = program.first_and_last_mtu(program.related())
    decisions = np.flatnonzero(program.decisions)
    decisions = decisions[np.argsort((first + last)[decisions], kind="stable")]
    for start in range(0, len(decisions) - size // 2, size // 2):
        own = decisions[start : start + size]
        free = ~program.decisions & (first >= first[own].min()) & (last <= last[own].max())
        free[own] = True
        yield free
