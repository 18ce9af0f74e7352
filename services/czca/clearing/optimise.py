"""From an auction to its cheapest volumes: build the model, compile it, search, read the solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from czca.clearing.awards import Awards
from czca.clearing.data.volumes import Volumes
from czca.clearing.day_ahead import couple
from czca.clearing.deadline import Deadline
from czca.clearing.errors import DeadlinePassed
from czca.clearing.merit_order import buy_by_merit_order
from czca.clearing.model.families import Families, state_model
from czca.clearing.model.matrix import Matrix, expressions
from czca.clearing.solver.free_bids import without_needless_free_bids
from czca.clearing.solver.program import Floats, Mask, Program
from czca.clearing.solver.solution import Solution
from czca.clearing.solver.steps import best_of, search
from czca.market.auction import Auction
from czca.market.result import DayAheadResult, Status

FINISHING_OVER_BUILDING = 3
"""To route, price and verify a solution takes about this many times as long as to build its model."""


@dataclass(frozen=True, slots=True)
class Optimum:
    volumes: Volumes
    status: Status
    excess: Decimal
    """By how many EUR, at most, the cost is above the least possible."""
    free_routes: Mask
    """Where no limit is in the way of exchanging one more MW."""
    day_ahead: DayAheadResult | None = None


def optimise(auction: Auction, deadline: Deadline, without: Families = ()) -> Optimum:
    at_first = deadline.search_seconds
    model, families = state_model(auction, without)
    matrix = Matrix(model, families, deadline)
    program, accepted = matrix.program(), expressions(model.accepted, model.data.bids)
    bid_mw = accepted.summed(program.width)
    deadline = deadline.keeping(FINISHING_OVER_BUILDING * (at_first - deadline.search_seconds))

    def solve(program: Program, choices: Sequence[Floats]) -> Solution:
        try:
            found = search(program, bid_mw > 0, float(auction.rules.search.gap), deadline)
        except DeadlinePassed:
            found = None
        if found and not found.cut_short:
            return found
        return best_of(program, found, [*choices, _merit_order_decisions(matrix, deadline)], deadline)

    is_coupled = model.data.books.is_coupled.any()
    solution, day_ahead = (
        couple(matrix, program, solve, deadline) if is_coupled else (solve(program, []), None)
    )
    solution = without_needless_free_bids(program, bid_mw, solution, deadline)
    x = solution.x
    routed = (each.values(x) for each in (model.exchange_mw, model.sharing_mw, model.substitution_mw))
    accepted_mw, *routed_mw = (mw.round().astype(np.int64) for mw in (accepted.at(x), *routed))
    if model.data.bids.are_apart:  # The solver has then chosen among equal bids as it liked.
        awards = Awards(matrix, accepted_mw.tolist())
        awards.share_out()
        accepted_mw = np.array(awards.mw, np.int64)
    volumes = Volumes(model.data, accepted_mw, *routed_mw)
    free_routes = matrix.has_room(model.exchange_mw, x)
    if solution.proven:
        return Optimum(volumes, Status.OPTIMAL, Decimal(0), free_routes, day_ahead)
    excess = Decimal(max(0.0, float(program.cost @ x) - solution.bound)) * auction.period.mtu_hours / 100
    status = Status.DEADLINE if solution.cut_short else Status.FEASIBLE
    return Optimum(volumes, status, excess, free_routes, day_ahead)


def _merit_order_decisions(matrix: Matrix, deadline: Deadline) -> Floats:
    """So that a search that is cut short never does worse than the fallback."""
    x, bids = np.zeros(matrix.stated.width), matrix.model.data.bids
    if bids.is_binary.any():
        is_won = buy_by_merit_order(matrix, deadline).accepted_mw > 0
        x[matrix.model.taken.column[bids.decision[is_won & bids.is_binary]]] = 1
    return x
