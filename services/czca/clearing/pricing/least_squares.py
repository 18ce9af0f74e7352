"""The point nearest to zero that meets a program's bounds and rows.

Prices are rounded up, so an error of a millionth of a euro can cost a cent. PIQP, a sparse interior-point
solver, reaches that accuracy even where rules nearly coincide. HiGHS's quadratic solver takes time with the
cube of a block's length, and gives up on some such programs.
"""

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.errors import ClearingFailed
from czca.clearing.solver.program import Floats, Program

MOST_ITERATIONS = 100
CORRECTIONS = [(unit, least) for least in (1e-13, 1e-10, 1e-15, 1e-12) for unit in (1e6, 1e5, 1e4)]
"""Each one's unit and least regularisation, in turn. Nearly always the first confirms the answer."""
SETTLED = 0.05
NEARLY_SETTLED = 100
"""At prices so high that floats cannot do better, a price may be a cent off rather than fail the auction."""


def least_squares(program: Program, deadline: Deadline) -> Floats:
    """The program is in whole millionths of a euro.

    A solver's error is relative to its answer. So each further solve asks only for the correction to the
    answer before, from a whole point, at which the rows' slack is exact (iterative refinement).
    """
    x = program.lower.copy()
    for part in program.split(program.lower < program.upper, x):
        x[part.columns] = _refined(part.program, deadline)
    return x


def _refined(program: Program, deadline: Deadline) -> Floats:
    if not program.height:
        return program.lower
    size = np.bincount(program.rows, np.abs(program.values))
    largest = max(1e6, program.lower.max(), (program.row_lower / size).max())
    x = _corrected(program, program.lower, largest, CORRECTIONS[0][1])
    best, least_change = x, np.inf
    for unit, regularisation in CORRECTIONS:
        deadline.check()
        x, before = _corrected(program, np.nan_to_num(x).round(), unit, regularisation), x
        activity = program.activity(x)
        is_feasible = (
            np.maximum(program.row_lower - activity, activity - program.row_upper) <= SETTLED * size
        ).all()
        if is_feasible and (change := np.abs(x - before).max()) < least_change:
            best, least_change = x, change
        if least_change <= SETTLED:
            break
    if least_change > NEARLY_SETTLED:
        raise ClearingFailed("the prices that cover the blocks and families did not settle")
    return best.clip(program.lower, program.upper)


def _corrected(program: Program, origin: Floats, unit: float, regularisation: float) -> Floats:
    from czca.clearing.pricing.libraries import piqp, sparse

    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.max_iter = MOST_ITERATIONS
    settings.reg_lower_limit, settings.reg_finetune_lower_limit = regularisation, regularisation / 100
    settings.eps_abs = 1e-10
    settings.eps_primal_inf = settings.eps_dual_inf = 1e-30  # there is always a solution
    settings.eps_rel = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = 1e-15
    scale = np.maximum.reduceat(
        np.abs(program.values), np.searchsorted(program.rows, np.arange(program.height))
    )
    entries = program.values / scale[program.rows], (program.rows, program.columns)
    rows = sparse.csr_matrix(entries, (program.height, program.width))
    least, most = (
        (end - program.activity(origin)) / scale / unit for end in (program.row_lower, program.row_upper)
    )
    is_equation = program.row_lower == program.row_upper
    solver.setup(
        P=sparse.identity(program.width, format="csc"),
        c=origin / unit,
        A=rows[is_equation].tocsc(),
        b=least[is_equation],
        G=rows[~is_equation].tocsc(),
        h_l=least[~is_equation],
        h_u=most[~is_equation],
        x_l=(program.lower - origin) / unit,
        x_u=(program.upper - origin) / unit,
    )
    solver.solve()
    return np.asarray(origin + solver.result.x * unit)
