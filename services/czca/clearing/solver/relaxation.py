"""Relaxes the whole period, and settles the bids that tie its MTUs together."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from czca.clearing.deadline import Deadline
from czca.clearing.solver.dive import dive
from czca.clearing.solver.linear import Linear, Node
from czca.clearing.solver.program import Floats, Indices, Mask, Part, Program
from czca.clearing.solver.solution import on_all_cores

DEAR_SHARE_OF_GAP = 1 / 6
MOST_DIVES = 3
MOST_NODES = 32


@dataclass(frozen=True, slots=True)
class Relaxation:
    """The cheapest branch of the relaxation. Its cost is a lower bound."""

    program: Program
    """With the decisions of that branch held."""
    x: Floats
    row_duals: Floats
    lead: float
    """By how many cents every other branch is dearer."""
    spanning: Mask
    """The columns of blocks, and of bids whose groups or parents reach into another MTU."""
    dived: Floats
    """A solution of the relaxation in which the spanning columns are whole."""
    root: "Relaxation | None" = None
    """The relaxation before any branching. Its bound is lower, but holds for all branches."""


@dataclass(frozen=True, slots=True)
class _Settled:
    cheapest: Node
    lead: float
    dived: Node
    root: Node


def relax(program: Program, is_bid: Mask, gap: float, deadline: Deadline) -> Relaxation:
    related = program.related()
    spanning = np.less(*program.first_and_last_mtu(related))

    def solve(part: Part) -> _Settled:
        linear, own = Linear(part.program, deadline), part.columns
        root = linear.solve({})
        dear = gap * DEAR_SHARE_OF_GAP * float(part.program.cost @ np.where(is_bid[own], root.x, 0))
        return _settle(linear, root, spanning[own], related[own], dear)

    parts = program.split()
    found = on_all_cores(solve, parts)
    x, dived, duals = np.zeros(program.width), np.zeros(program.width), np.zeros(program.height)
    lower, upper, root_x, root_duals = program.lower.copy(), program.upper.copy(), x.copy(), duals.copy()
    for part, settled in zip(parts, found, strict=True):
        x[part.columns] = settled.cheapest.x
        duals[part.rows] = settled.cheapest.row_duals
        root_x[part.columns], root_duals[part.rows] = settled.root.x, settled.root.row_duals
        dived[part.columns] = settled.dived.x
        for column, value in settled.cheapest.held.items():
            lower[part.columns[column]] = upper[part.columns[column]] = value
    branch = replace(program, lower=lower, upper=upper)
    lead = min(settled.lead for settled in found)
    dived = np.where(spanning, dived.round(), dived)
    root = Relaxation(program, root_x, root_duals, np.inf, spanning, dived)
    return Relaxation(branch, x, duals, lead, spanning, dived, root)


def _settle(linear: Linear, root: Node, spanning: Mask, related: Indices, dear: float) -> _Settled:
    """Dive. Decisions that prove weighty are then branched on first, which raises the bound too."""
    branches = [root]
    weighty: dict[int, float] = {}
    ends = []
    for _ in range(MOST_DIVES):
        found = dive(linear, branches[0], spanning, related, dear)
        ends.append(found.end)
        weighty |= found.weighty
        start = branches[0]
        branches = _branched(linear, branches, weighty)
        if branches[0] is start:
            break
    lead = branches[1].cost - branches[0].cost if branches[1:] else np.inf
    return _Settled(branches[0], lead, min(ends, key=lambda end: end.cost), root)


def _branched(linear: Linear, branches: list[Node], weighty: Mapping[int, float]) -> list[Node]:
    """Split the cheapest branch until its weighty decisions are whole. The cheapest comes first."""
    while len(branches) < MOST_NODES:
        node = branches[0]
        fractional = linear.program.fractional(node.x)
        if not (undecided := [column for column in weighty if fractional[column]]):
            break
        column = max(undecided, key=weighty.__getitem__)
        ways = [linear.solve({**node.held, column: value}) for value in (0.0, 1.0)]
        branches = sorted([*ways, *branches[1:]], key=lambda branch: branch.cost)
    return branches
