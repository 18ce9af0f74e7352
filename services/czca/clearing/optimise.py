"""From an auction to its cheapest volumes: build the model, compile it, search, read the solution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TypeVar

import numpy as np

from czca.clearing.data.aggregated_bids import AggregatedBid, aggregate_bids
from czca.clearing.data.volumes import Volumes
from czca.clearing.day_ahead import couple
from czca.clearing.deadline import Deadline
from czca.clearing.errors import DeadlinePassed
from czca.clearing.merit_order import buy_by_merit_order
from czca.clearing.model.build import build_model
from czca.clearing.model.core import Expression, Model
from czca.clearing.model.energy import OrderBooks
from czca.clearing.model.matrix import Matrix
from czca.clearing.solver.cut_short import best_of
from czca.clearing.solver.free_bids import without_needless_free_bids
from czca.clearing.solver.program import Floats, Program
from czca.clearing.solver.solution import Solution
from czca.clearing.solver.steps import search
from czca.clearing.solver.ties import ROUTE_WEIGHT
from czca.market.auction import Auction
from czca.market.result import DayAheadResult, Status

Key = TypeVar("Key")

FINISHING_OVER_BUILDING = 3
"""To route, price and verify a solution takes about this many times as long as to build its model."""


@dataclass(frozen=True, slots=True)
class Optimum:
    volumes: Volumes
    status: Status
    excess: Decimal
    """By how many EUR, at most, the cost is above the least possible."""
    day_ahead: DayAheadResult | None = None


def optimise(auction: Auction, deadline: Deadline) -> Optimum:
    at_first = deadline.search_seconds
    lots = aggregate_bids(auction)
    model, books = build_model(auction, lots, deadline)
    matrix = Matrix(model)
    program = replace(matrix.program, tie_break=_tie_break(model, books, matrix))
    bid_mw = matrix.coefficients(model.accepted)
    deadline = deadline.keeping(FINISHING_OVER_BUILDING * (at_first - deadline.search_seconds))

    def solve(program: Program, choices: Sequence[Floats]) -> Solution:
        try:
            found = search(program, bid_mw > 0, float(auction.rules.search.gap), deadline)
        except DeadlinePassed:
            found = None
        if found and not found.cut_short:
            return found
        return best_of(program, found, [*choices, _merit_order_decisions(model, lots, matrix)], deadline)

    solution, day_ahead = (
        couple(auction, books, matrix, program, solve, deadline) if books.mtus else (solve(program, []), None)
    )
    solution = without_needless_free_bids(program, bid_mw, solution, deadline)
    x = solution.x

    def chosen(variables: Mapping[Key, Expression]) -> dict[Key, int]:
        values = x[matrix.columns(variables.values())].astype(int).tolist()
        return {key: volume_mw for key, volume_mw in zip(variables, values, strict=True) if volume_mw}

    accepted_mw = matrix.evaluate(model.accepted, x).round().astype(int).tolist()
    volumes = Volumes(
        auction,
        list(zip(lots, accepted_mw, strict=True)),
        chosen(model.exchange),
        chosen(model.sharing),
        chosen(model.substitution),
    )
    if solution.proven:
        return Optimum(volumes, Status.OPTIMAL, Decimal(0), day_ahead)
    excess = Decimal(max(0.0, float(program.cost @ x) - solution.bound)) * auction.period.mtu_hours / 100
    return Optimum(volumes, Status.DEADLINE if solution.cut_short else Status.FEASIBLE, excess, day_ahead)


def _tie_break(model: Model, books: OrderBooks, matrix: Matrix) -> Floats:
    """A tie goes to energy (Core 9(5)). Then: cover demand, substitute less, send no flow in a circle."""
    weights = np.zeros(matrix.program.width)
    weights[matrix.columns([*model.exchange.values(), *model.sharing.values()])] = ROUTE_WEIGHT
    weights[matrix.columns(model.shortfall.values())] = 0.4
    weights[matrix.columns(model.substitution.values())] = 0.1
    weights[matrix.columns(books.flows.values())] = 0.03
    return weights


def _merit_order_decisions(model: Model, lots: Sequence[AggregatedBid], matrix: Matrix) -> Floats:
    """So that a search that is cut short never does worse than the fallback."""
    x = np.zeros(matrix.program.width)
    if model.taken:
        volumes = buy_by_merit_order(model.auction, lots, model.deadline)
        winners = [lot.terms.key for lot, mw in volumes.lots if mw and lot.is_binary]
        x[matrix.columns(model.taken[key] for key in winners)] = 1
    return x
