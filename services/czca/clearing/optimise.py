"""From an auction to its cheapest volumes: build the model, compile it, search, read the solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from czca.clearing.awards import Awards
from czca.clearing.data.priorities import Priorities
from czca.clearing.data.volumes import Volumes
from czca.clearing.day_ahead import couple
from czca.clearing.deadline import Deadline
from czca.clearing.errors import DeadlinePassed
from czca.clearing.merit_order import buy_by_merit_order
from czca.clearing.model.families import BEYOND_BIDS, Families, state_model
from czca.clearing.model.matrix import Matrix, expressions
from czca.clearing.pricing.day_ahead import DayAheadPrices, energy_profits
from czca.clearing.solver.free_bids import without_needless_free_bids
from czca.clearing.solver.program import Floats, Program
from czca.clearing.solver.solution import Solution
from czca.clearing.solver.steps import best_of, search
from czca.market.auction import Auction
from czca.market.columns import Integers
from czca.market.result import DayAheadResult, Status

FINISHING_OVER_BUILDING = 3
"""To route, price and verify a solution takes about this many times as long as to build its model."""


@dataclass(frozen=True, slots=True)
class Optimum:
    volumes: Volumes
    status: Status
    excess: Decimal
    """By how many EUR, at most, the cost is above the least possible."""
    matrix: Matrix
    x: Floats
    day_ahead: DayAheadResult | None
    shadow_prices: Integers
    """By network element, in millionths."""


def optimise(
    auction: Auction, deadline: Deadline, without: Families = (), settled: Priorities | None = None
) -> Optimum:
    at_first = deadline.search_seconds
    model, families = state_model(auction, without, settled)
    matrix = Matrix(model, families, deadline)
    program, accepted = matrix.program(), expressions(model.accepted, model.data.bids)
    bid_mw = accepted.summed(program.width)
    is_order = np.isin(
        np.arange(program.width), np.append(model.step_order_mw.columns, model.block_order_taken.columns)
    )
    least_size = float(auction.demand_at_median_bid / auction.period.mtu_hours * 100) if is_order.any() else 0
    deadline = deadline.keeping(FINISHING_OVER_BUILDING * (at_first - deadline.search_seconds))

    def solve(program: Program, choices: Sequence[Floats]) -> Solution:
        try:
            found = search(
                program, bid_mw > 0, float(auction.rules.search.gap), deadline, is_order, least_size
            )
        except DeadlinePassed:
            found = None
        if found and not found.cut_short:
            return found
        return best_of(program, found, [*choices, _merit_order_decisions(matrix, deadline)], deadline)

    day_ahead, prices = (
        None,
        DayAheadPrices(*(np.zeros(len(a), np.int64) for a in (model.data.books, model.data.elements))),
    )
    if auction.is_coupled.any():
        solution, day_ahead, prices = couple(matrix, program, solve, deadline)
    else:
        solution = solve(program, [])
    solution = without_needless_free_bids(program, bid_mw, solution, deadline)
    x = solution.x
    routed = (each.values(x) for each in (model.exchange_mw, model.sharing_mw, model.substitution_mw))
    accepted_mw, exchange_mw, sharing_mw, substitution_mw = (
        mw.round().astype(np.int64) for mw in (accepted.at(x), *routed)
    )
    if model.data.bids.are_apart:  # The solver has then chosen among equal bids as it liked.
        awards = Awards(matrix, accepted_mw.tolist())
        awards.share_out()
        accepted_mw = np.array(awards.mw, np.int64)
    profits = energy_profits(model.data, prices.by_book)
    volumes = Volumes(model.data, accepted_mw, exchange_mw, sharing_mw, substitution_mw, profits)
    exporters = model.may_export  # A zone that does not use its right to export has it all the same.
    x[exporters.columns] = (volumes.held_mw >= model.data.slots.min_local_mw)[exporters.indices]
    status, excess = Status.OPTIMAL, Decimal(0)
    if not solution.proven:
        excess = Decimal(max(0.0, float(program.cost @ x) - solution.bound)) * auction.period.mtu_hours / 100
        status = Status.DEADLINE if solution.cut_short else Status.FEASIBLE
    return Optimum(volumes, status, excess, matrix, x, day_ahead, prices.by_element)


def local_matrix(auction: Auction, deadline: Deadline) -> Matrix:
    """For buying by merit order. It has no order books, and so no room for combined bids."""
    return Matrix(*state_model(auction.without_czc(), without=BEYOND_BIDS), deadline)


def _merit_order_decisions(matrix: Matrix, deadline: Deadline) -> Floats:
    """So that a search that is cut short never does worse than the fallback."""
    x, bids = np.zeros(matrix.stated.width), matrix.model.data.bids
    if bids.is_binary.any():
        local = local_matrix(matrix.model.data.auction, deadline) if bids.is_combined.any() else matrix
        is_won = buy_by_merit_order(local, deadline).accepted_mw > 0
        x[matrix.model.taken.column[bids.decision[is_won & bids.is_binary]]] = 1
    return x
