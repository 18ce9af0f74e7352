"""Which parts a result has, given its method and its status."""

from collections.abc import Iterator
from decimal import Decimal

from czca.market.auction import Auction
from czca.market.result import FirstStep, Result, Status
from czca.market.rules.rulebook import Coupling

PROVEN_GAP = Decimal("0.001")
"""Beyond this share of the cost, and one euro, no solver's tolerance explains an optimum's gap."""


def status_violations(auction: Auction, result: Result) -> Iterator[str]:
    rules = auction.rules
    coupled_outside = rules.method.uses_actual_orders and rules.coupling is Coupling.OUTSIDE
    if result.provisional is not None and not (rules.method.has_two_steps or coupled_outside):
        yield f"The result has a provisional allocation, but the method {rules.method} has one step."
    if result.status is Status.FALLBACK:
        yield from _fallback_violations(result)
    # A first step that fell back has allocated nothing and coupled nothing.
    elif auction.orders and result.day_ahead is None and result.provisional != ():
        yield "The auction has order books, but the result has no day-ahead result."


def _fallback_violations(result: Result) -> Iterator[str]:
    if any(row.allocated_mw for row in result.allocations):
        yield "A fallback buys locally, but the result allocates CZC."
    if result.day_ahead is not None:
        yield "A fallback couples no order books, but the result has a day-ahead result."
    if result.uncapped_spreads:
        yield "A fallback has no rule on spreads, but the result lists uncapped spreads."


def bound_violations(result: Result) -> Iterator[str]:
    if result.lower_bound is None:
        if result.status in (Status.OPTIMAL, Status.FEASIBLE):
            yield f"The result is marked {result.status}, but has no lower bound."
    elif result.status is Status.FALLBACK:
        yield "A fallback proves nothing, but the result has a lower bound."
    elif result.lower_bound > result.cost:
        yield "The lower bound is above the cost."
    elif result.status is Status.OPTIMAL and result.cost - result.lower_bound > 1 + PROVEN_GAP * abs(
        result.cost
    ):
        yield "The result is marked optimal, but its lower bound is well below its cost."


def first_step_status_violations(auction: Auction, first_step: FirstStep) -> Iterator[str]:
    fell_back = first_step.status is Status.FALLBACK
    if fell_back and any(row.allocated_mw for row in first_step.allocations):
        yield "A fallback buys locally, but the first step allocates CZC."
    if not auction.rules.method.uses_actual_orders:
        if first_step.day_ahead is not None:
            yield "The first step has a day-ahead result, but its method couples no actual orders."
    elif auction.orders and first_step.day_ahead is None and not fell_back:
        yield "The auction has order books, but the first step has no day-ahead result."
