"""A bid at a price of zero costs the model nothing, but would be paid the zone's price."""

from collections import defaultdict, deque
from dataclasses import replace

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.solver.highs import Highs
from czca.clearing.solver.program import NOISE, Domain, Floats, Mask, Part, Program
from czca.clearing.solver.solution import Solution, on_all_cores


def without_needless_free_bids(
    program: Program, bid_mw: Floats, found: Solution, deadline: Deadline
) -> Solution:
    """The fewest free MW that bounded work finds. In any case, none is left that could simply be dropped."""
    x = found.x.copy()
    free = (bid_mw > 0) & (program.cost == 0) & (x > 0)
    free &= ~_needed(program, free, x)
    parts = replace(program, cost=bid_mw, upper=found.x).split(free, x) if free.any() else []

    def fewest(part: Part) -> tuple[Floats, bool]:
        highs = Highs(part.program, deadline, mip_rel_gap=0.0)
        highs.set_integer(part.program.domain != Domain.CONTINUOUS)
        kept = highs.search(nodes)
        kept = part.program.upper if kept is None else kept.round()
        return kept if highs.is_optimal else _dropped(part.program, kept, deadline), highs.cut_short

    nodes, cut_short = program.proof_nodes, False
    for part, (kept, is_late) in zip(parts, on_all_cores(fewest, parts), strict=True):
        x[part.columns] = kept
        cut_short |= is_late
    return replace(found, x=x, proven=False, cut_short=True) if cut_short else replace(found, x=x)


def _needed(program: Program, free: Mask, x: Floats) -> Mask:
    """The columns of a row that is just met, and that lowering no free column would ease. Most are such."""
    entries = free[program.columns]
    rows, columns = program.rows[entries], program.columns[entries]
    can_ease = np.bincount(rows, program.values[entries] < 0, program.height) > 0
    is_tight = (program.activity(x) <= program.row_lower + NOISE) & ~can_ease
    return np.bincount(columns, is_tight[rows], program.width) > 0


def _dropped(program: Program, x: Floats, deadline: Deadline) -> Floats:
    """Lower each column as far as its rows allow, the largest first."""
    x, activity = x.copy(), program.activity(x)
    by_column = np.argsort(program.columns, kind="stable")
    entries = np.split(by_column, np.searchsorted(program.columns[by_column], np.arange(1, program.width)))
    holds_up = defaultdict(list)  # a child holds up its parent, and a volume its decision
    for entry in np.flatnonzero((program.row_mtu[program.rows] < 0) & (program.values < 0)):
        holds_up[program.rows[entry]].append(program.columns[entry])
    turns = deque(np.argsort(-program.cost * x, kind="stable"))
    while turns:
        deadline.check()
        column = turns.popleft()
        rows, values = program.rows[entries[column]], program.values[entries[column]]
        slack = activity[rows] - np.where(values > 0, program.row_lower[rows], program.row_upper[rows])
        if (less := np.floor((slack / values).min(initial=x[column]) + NOISE)) > 0:
            x[column] -= less
            activity[rows] -= less * values
            turns.extend(other for row in rows for other in holds_up.get(row, ()) if other != column)
    return x
