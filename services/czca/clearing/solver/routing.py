"""Volumes in whole MW, for binary decisions that are taken."""

from dataclasses import dataclass, replace

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.solver.highs import PLAIN_BRANCHING, Highs
from czca.clearing.solver.program import (
    NOISE,
    ROUTE_WEIGHT,
    TIE_IN_BRANCHING,
    TIE_IN_ROUTING,
    Domain,
    Floats,
    Indices,
    Program,
    connect,
)

MOST_NODES = 30
"""For improving on volumes that were rounded down, where they need not be the best."""


@dataclass(frozen=True, slots=True)
class Routed:
    x: Floats
    is_cheapest: bool
    """No other volumes cost less with these decisions."""
    cut_short: bool = False
    """If not, the routing is at least the cheapest for the bids."""


def route(program: Program, x: Floats, tolerance: float, nodes: int, deadline: Deadline) -> Routed:
    """With no tolerance, the cheapest volumes that so many nodes find. With one, good volumes."""
    highs = Highs(program, deadline, program.with_ties(TIE_IN_ROUTING), presolve="off", mip_rel_gap=0.0)
    decisions = np.flatnonzero(program.decisions)
    highs.set_bounds(decisions, x[decisions].round(), x[decisions].round())
    routed = highs.solve()
    if not program.fractional(routed).any():
        return Routed(program.rounded(routed), is_cheapest=True)

    start = x if program.is_solved_by(x) else _rounded_down(highs, program, routed)
    if tolerance and not program.fractional(start).any() and program.cost @ (start - routed) <= tolerance:
        return _for_bids(program, start, deadline)
    highs.set_cost(program.with_ties(TIE_IN_BRANCHING))
    highs.set_integer(program.domain != Domain.CONTINUOUS)
    highs.set(presolve="on", mip_abs_gap=tolerance or NOISE, **PLAIN_BRANCHING if tolerance else {})
    highs.set_start(start)
    found = highs.search(min(nodes, MOST_NODES) if tolerance else nodes)
    if found is not None and highs.is_optimal and not tolerance:
        return Routed(program.rounded(found), is_cheapest=True)
    rerouted = _for_bids(program, start if found is None else found, deadline)
    return replace(rerouted, cut_short=rerouted.cut_short or highs.cut_short)


def _for_bids(program: Program, x: Floats, deadline: Deadline) -> Routed:
    """The cheapest routing for these bids, rounded up. With the bids held, each MTU is a small program."""
    held = program.decisions | ((program.domain == Domain.INTEGER) & (program.tie_break == 0))
    x, cut_short = np.where(held, np.ceil(x - 100 * NOISE) + 0, x), False
    for part in program.split(~held, x):
        highs = Highs(
            part.program,
            deadline,
            part.program.with_ties(TIE_IN_BRANCHING),
            mip_rel_gap=0.0,
            **PLAIN_BRANCHING,
        )
        highs.set_integer(part.program.domain != Domain.CONTINUOUS)
        highs.set_start(x[part.columns])
        found = highs.search()
        best = x[part.columns] if found is None else found
        if highs.cut_short:
            best, cut_short = _reserve_by_reserve(highs, part.program, best), True
        x[part.columns] = best
    return Routed(program.rounded(x), False, cut_short)


def _reserve_by_reserve(highs: Highs, program: Program, x: Floats) -> Floats:
    """A routing that no product and direction can improve by itself, which is what the prices need.

    On a meshed grid this takes a fraction of the time that it takes to pack all of them into the margins.
    """
    cost, is_route = program.with_ties(TIE_IN_BRANCHING), program.tie_break == ROUTE_WEIGHT
    routes = np.flatnonzero(is_route)
    # The rows that are bounded below are those of cover, and each is about one reserve.
    in_cover = is_route[program.columns] & np.isfinite(program.row_lower)[program.rows]
    reserves = connect(program.rows[in_cover], program.columns[in_cover], program.width)[routes]

    def rerouted(x: Floats, free: Indices) -> Floats:
        highs.set_bounds(routes, x[routes].round(), x[routes].round())
        highs.set_bounds(free, program.lower[free], program.upper[free])
        return program.rounded(highs.solve())

    x, is_settled = rerouted(x, routes[:0]), False
    while not is_settled:
        is_settled = True
        for reserve in np.unique(reserves):
            found = rerouted(x, routes[reserves == reserve])
            if cost @ (found - x) < -NOISE and not np.array_equal(found[routes], x[routes]):
                x, is_settled = found, False
    return x


def _rounded_down(highs: Highs, program: Program, x: Floats) -> Floats:
    """Less exchange or sharing breaks no limit: a zone then buys more at home, or goes short.

    A bid is rounded up later, unless that would break a row, as beside its day-ahead order it can.
    """
    is_route, lowered = program.tie_break == ROUTE_WEIGHT, np.zeros(program.width, bool)
    while True:
        is_fractional = program.fractional(x)
        if not (chosen := is_fractional & is_route).any():
            is_bid = is_fractional & (program.tie_break == 0)
            is_broken = program.activity(np.where(is_bid, np.ceil(x), x)) > program.row_upper + NOISE
            chosen = is_bid & (np.bincount(program.columns, is_broken[program.rows], program.width) > 0)
        if not chosen.any():
            break
        highs.set_bounds(np.flatnonzero(chosen), program.lower[chosen], np.floor(x[chosen]))
        x, lowered = highs.solve(), lowered | chosen
    highs.set_bounds(np.flatnonzero(lowered), program.lower[lowered], program.upper[lowered])
    return x
