"""Checks a result against the rules without trusting the solver. It shares no code with the model.

Faults reach logs, so they state no price and no amount of money. A false alarm costs a live auction its
result, so a check reports only what it can prove.
"""

import math
from collections.abc import Iterable, Sequence
from decimal import localcontext

from czca.market.auction import Auction
from czca.market.result import FirstStep, Result
from czca.market.settlement.curtailment import Restoration
from czca.verifier.bids import bid_violations, merit_order_violations
from czca.verifier.capacity import capacity_violations
from czca.verifier.cover import cover_violations
from czca.verifier.day_ahead import day_ahead_violations, read_day_ahead
from czca.verifier.first_step import provisional_value_violations, provisional_violations, read_provisional
from czca.verifier.least_squares import SecondsLeft
from czca.verifier.money import money_violations
from czca.verifier.outcome import read_outcome
from czca.verifier.prices import price_violations
from czca.verifier.reasons import reason_violations
from czca.verifier.restoration import Routing, restoration_violations
from czca.verifier.routing import routing_violations
from czca.verifier.rows import RowReader
from czca.verifier.status import first_step_status_violations, status_violations

__all__ = ["Routing", "check_first_step", "check_restoration", "check_result"]

EXACT_DIGITS = 80
"""Enough that no sum or product of numbers that the row reader lets through is ever rounded."""


def check_result(auction: Auction, result: Result, seconds_left: SecondsLeft = lambda: math.inf) -> list[str]:
    """The rules that the result breaks. In two steps, pass step 1's auction with the actual bids.

    Faults that may only follow from others are held back: first come unreadable rows, then the rules on
    volumes and money, and last the routing and the prices. `seconds_left` is asked as the work goes on, and
    may end it with an error; it never changes a verdict.
    """

    def found(*checks: Iterable[str]) -> list[str]:
        violations: list[str] = []
        for check in checks:
            seconds_left()
            violations += check
        return violations

    with localcontext(prec=EXACT_DIGITS):
        reader = RowReader(auction)
        outcome = read_outcome(reader, result)
        if outcome is None:
            return reader.violations
        volume_violations = found(
            status_violations(auction, result),
            provisional_violations(auction, outcome.provisional),
            bid_violations(outcome),
            cover_violations(outcome),
            capacity_violations(outcome.auction, outcome.volumes),
            day_ahead_violations(auction, outcome.day_ahead, outcome.withheld_mw),
        )
        account_violations = found(reason_violations(outcome), money_violations(auction, outcome))
        if volume_violations:
            return volume_violations + account_violations
        return [
            *found(merit_order_violations(outcome), routing_violations(outcome, seconds_left)),
            *price_violations(outcome, seconds_left),
            *account_violations,
        ]


def check_restoration(
    auction: Auction, result: Result, restorations: Sequence[Restoration], routing: Routing
) -> list[str]:
    """The rules that the last of a result's restorations breaks. Only the auction's bids and demand count."""
    with localcontext(prec=EXACT_DIGITS):
        return list(restoration_violations(auction, result, restorations, routing))


def check_first_step(auction: Auction, first_step: FirstStep) -> list[str]:
    """The rules that a provisional allocation breaks, be it our own or an outside operator's."""
    with localcontext(prec=EXACT_DIGITS):
        reader = RowReader(auction)
        provisional = read_provisional(reader, first_step.allocations)
        day_ahead = read_day_ahead(reader, first_step.day_ahead)
        return reader.violations or [
            *first_step_status_violations(auction, first_step),
            *provisional_violations(auction, provisional),
            *provisional_value_violations(auction, provisional, day_ahead),
            *day_ahead_violations(auction, day_ahead, provisional.allocated_mw),
        ]
