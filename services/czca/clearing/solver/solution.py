"""A solution with its proof, and how independent parts are solved side by side."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from czca.clearing.solver.program import Floats, Part

Task = TypeVar("Task")
Found = TypeVar("Found")


@dataclass(frozen=True, slots=True)
class Solution:
    x: Floats
    bound: float
    """No solution costs less."""
    proven: bool
    """It is optimal, ties included."""
    cut_short: bool = False


def on_all_cores(solve: Callable[[Task], Found], parts: Sequence[Task]) -> list[Found]:
    """Each part gets one thread of HiGHS and shares nothing, so the number of cores changes no result."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(cores)
    try:
        return list(pool.map(solve, parts))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def joined(x: Floats, parts: Sequence[Part], found: Sequence[Solution]) -> Solution:
    """`x` with the parts' solutions put in. The bound covers the parts alone."""
    x = x.copy()
    for part, solution in zip(parts, found, strict=True):
        x[part.columns] = solution.x
    return Solution(
        x,
        sum(solution.bound for solution in found),
        all(solution.proven for solution in found),
        any(solution.cut_short for solution in found),
    )
