"""Which parts a result has, given its method and its status, and that a provisional allocation is sound."""

from collections.abc import Iterator
from decimal import Decimal

from czca.market.columns import columns_of
from czca.market.result import Status
from czca.market.rules.rulebook import Coupling
from czca.verifier.first_step import provisional_violations
from czca.verifier.outcome import Outcome
from czca.verifier.rules import ACCOUNTS, VOLUMES

GAP = Decimal("0.001")
"""Beyond this share of the balancing cost, and one euro, no solver's tolerance explains an optimum's gap."""


@VOLUMES.rule
def parts(outcome: Outcome) -> Iterator[str]:
    auction, rules, result = outcome.first_auction, outcome.auction.rules, outcome.result
    coupled_outside = rules.method.uses_actual_orders and rules.coupling is Coupling.OUTSIDE
    if result.provisional is not None and not (rules.method.has_two_steps or coupled_outside):
        yield f"The result has a provisional allocation, but the method {rules.method} has one step."
    if result.status is Status.FALLBACK:
        if outcome.volumes.allocated.any():
            yield "A fallback buys locally, but the result allocates CZC."
        if result.day_ahead is not None:
            yield "A fallback couples no order books, but the result has a day-ahead result."
        if result.uncapped_spreads:
            yield "A fallback has no rule on spreads, but the result lists uncapped spreads."
    # A first step that fell back has allocated nothing and coupled nothing.
    elif columns_of(auction, "orders") and result.day_ahead is None and result.provisional != ():
        yield "The auction has order books, but the result has no day-ahead result."
    if outcome.provisional is not None:
        yield from provisional_violations(outcome.provisional)


@ACCOUNTS.rule
def lower_bound(outcome: Outcome) -> Iterator[str]:
    result = outcome.result
    if result.lower_bound is None:
        if result.status in (Status.OPTIMAL, Status.FEASIBLE):
            yield f"The result is marked {result.status}, but has no lower bound."
    elif result.status is Status.FALLBACK:
        yield "A fallback proves nothing, but the result has a lower bound."
    elif result.lower_bound > result.cost:
        yield "The lower bound is above the cost."
    elif result.status is Status.OPTIMAL and result.lower_bound < result.cost - 1 - GAP * abs(
        result.balancing_cost
    ):
        yield "The result is marked optimal, but its lower bound is well below its cost."
