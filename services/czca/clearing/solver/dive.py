"""Rounds the spanning columns of a relaxed solution, a few at a time."""

from dataclasses import dataclass

import numpy as np

from czca.clearing.solver.linear import Linear, Node
from czca.clearing.solver.program import Floats, Indices, Mask

ROUND_UP_FROM = 0.3
"""A surplus costs a bid's price and a shortfall the price limit, so rounding leans upwards."""
ROUNDS_PER_BATCH = 8
"""A round fixes this share of what is fractional: all at once, nothing could make up for it."""


@dataclass(frozen=True, slots=True)
class Dive:
    end: Node
    """Its spanning columns are whole."""
    weighty: dict[int, float]
    """The decisions that were dear to round, and what the cheaper way cost."""


def dive(linear: Linear, node: Node, spanning: Mask, related: Indices, dear: float) -> Dive:
    """A rounding that costs more than `dear` is taken back, and tried the other way."""
    program = linear.program
    weighty: dict[int, float] = {}

    def rounded(node: Node, columns: list[int], targets: Floats) -> Node:
        tried = linear.solve(node.holding(columns, targets))
        if tried.cost - node.cost <= dear:
            return tried
        if half := len(columns) // 2:
            first = rounded(node, columns[:half], targets[:half])
            return rounded(first, columns[half:], targets[half:]) if np.isfinite(first.cost) else first
        other_way = np.floor(start.x[columns]) + np.ceil(start.x[columns]) - targets
        best = min(tried, linear.solve(node.holding(columns, other_way)), key=lambda way: way.cost)
        if program.decisions[columns[0]]:
            weighty[columns[0]] = best.cost - node.cost
        return best

    while (fractional := np.flatnonzero(spanning & program.fractional(node.x))).size:
        if program.decisions[fractional].any():
            fractional = fractional[program.decisions[fractional]]
        else:
            # A volume can be held only once the decisions that it hangs on are.
            settled = np.flatnonzero(program.decisions & np.isin(related, related[fractional]))
            held = node.holding(settled.tolist(), node.x[settled].round())
            node = Node(held, node.cost, node.x, node.row_duals)
        start = node
        node = rounded(start, *_batch(start.x, fractional, related))
        if not np.isfinite(node.cost):  # block orders that only each other can balance
            node = linear.solve(dict.fromkeys(np.flatnonzero(spanning).tolist(), 0.0))
    return Dive(node, weighty)


def _batch(x: Floats, fractional: Indices, related: Indices) -> tuple[list[int], Floats]:
    """The columns nearest to their targets, one of those that are related."""
    targets = np.floor(x[fractional] + 1 - ROUND_UP_FROM)
    nearest = np.argsort(np.abs(targets - x[fractional]), kind="stable")
    unrelated = np.sort(np.unique(related[fractional[nearest]], return_index=True)[1])
    batch = nearest[unrelated][: 1 + len(fractional) // ROUNDS_PER_BATCH]
    return fractional[batch].tolist(), targets[batch]
