"""Volumes in whole MW, for yes/no decisions that are taken."""

from dataclasses import dataclass

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.highs import Highs
from czca.clearing.program import NOISE, Domain, Floats, Program
from czca.clearing.search.ties import ROUTE_WEIGHT, TIE_IN_BRANCHING, TIE_IN_ROUTING, with_ties

MOST_NODES = 30
"""For improving on volumes that were rounded down, where they need not be the best."""


@dataclass(frozen=True, slots=True)
class Routed:
    x: Floats
    is_cheapest: bool
    """No other volumes cost less with these decisions. The routing is always the cheapest for the bids."""
    cut_short: bool = False


def route(program: Program, x: Floats, tolerance: float, nodes: int, deadline: Deadline) -> Routed:
    """With no tolerance, the cheapest volumes that so many nodes find. With one, good volumes."""
    highs = Highs(program, deadline, with_ties(program, TIE_IN_ROUTING), presolve="off", mip_rel_gap=0.0)
    decisions = np.flatnonzero(program.decisions)
    highs.set_bounds(decisions, x[decisions].round(), x[decisions].round())
    routed = highs.solve()
    if not program.fractional(routed).any():
        return Routed(program.rounded(routed), is_cheapest=True)

    start = x if program.is_solved_by(x) else _rounded_down(highs, program, routed)
    highs.set_cost(with_ties(program, TIE_IN_BRANCHING))
    highs.set_whole(program.domain != Domain.REAL)
    highs.set(presolve="on", mip_abs_gap=tolerance or NOISE)
    highs.set_start(start)
    found = highs.search(min(nodes, MOST_NODES) if tolerance else nodes)
    if found is not None and highs.is_optimal and not tolerance:
        return Routed(program.rounded(found), is_cheapest=True)
    return Routed(_for_bids(program, start if found is None else found, deadline), False, highs.cut_short)


def _for_bids(program: Program, x: Floats, deadline: Deadline) -> Floats:
    """The cheapest routing for these bids, rounded up. With the bids held, each MTU is a small program."""
    held = program.decisions | ((program.domain == Domain.WHOLE) & (program.tie_break == 0))
    x = np.where(held, np.ceil(x - 100 * NOISE) + 0, x)
    for part in program.split(~held, x):
        highs = Highs(part.program, deadline, with_ties(part.program, TIE_IN_BRANCHING), mip_rel_gap=0.0)
        highs.set_whole(part.program.domain != Domain.REAL)
        highs.set_start(x[part.columns])
        x[part.columns] = highs.solve()
    return program.rounded(x)


def _rounded_down(highs: Highs, program: Program, x: Floats) -> Floats:
    """Less exchange or sharing breaks no limit: a zone then buys more at home, or goes short."""
    routes = program.tie_break == ROUTE_WEIGHT
    while (fractional := np.flatnonzero(routes & program.fractional(x))).size:
        highs.set_bounds(fractional, program.lower[fractional], np.floor(x[fractional]))
        x = highs.solve()
    highs.set_bounds(np.flatnonzero(routes), program.lower[routes], program.upper[routes])
    return x
