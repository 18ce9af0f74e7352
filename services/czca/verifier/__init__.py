"""Checks a result against the rules without trusting the solver. It shares no code with the model.

Violations reach logs, so they state no price and no amount of money. A false alarm costs a live auction its
result, so a check reports only what it can prove.
"""

import math
from collections.abc import Iterator, Sequence
from decimal import localcontext

from czca.market.auction import Auction
from czca.market.result import FirstStep, Result
from czca.market.settlement.curtailment import Restoration
from czca.verifier import bids, capacity, cover, money, priorities, reports, rerouting, status  # noqa: F401  # they list rules
from czca.verifier.first_step import first_step_violations
from czca.verifier.outcome import Outcome
from czca.verifier.prices import price_violations
from czca.verifier.restoration import Routing, restoration_violations
from czca.verifier.rows import UnusableRows
from czca.verifier.rules import ACCOUNTS, CHOICES, DAY_AHEAD, LIMITS, REPORTS, VOLUMES, SecondsLeft

__all__ = ["Routing", "check_first_step", "check_restoration", "check_result"]

EXACT_DIGITS = 80
"""Enough that no sum or product of numbers that the row reader lets through is ever rounded."""


def check_result(auction: Auction, result: Result, seconds_left: SecondsLeft = lambda: math.inf) -> list[str]:
    """The rules that the result breaks. In two steps, pass step 1's auction with the actual bids.

    Violations that may only follow from others are held back: first come unreadable rows, then the rules on
    volumes and money, and last the routing and the prices. `seconds_left` is asked as the work goes on, and
    may end it with an error; it never changes a verdict.
    """
    return _listed(_result_violations(auction, result, seconds_left))


def check_restoration(
    auction: Auction, result: Result, restorations: Sequence[Restoration], routing: Routing
) -> list[str]:
    """The rules that the last of a result's restorations breaks. Only the auction's bids and demand count."""
    return _listed(restoration_violations(auction, result, restorations, routing))


def check_first_step(auction: Auction, first_step: FirstStep) -> list[str]:
    """The rules that a provisional allocation breaks, be it our own or an outside operator's."""
    return _listed(first_step_violations(auction, first_step))


def _listed(violations: Iterator[str]) -> list[str]:
    with localcontext(prec=EXACT_DIGITS):
        try:
            return list(map(str, violations))
        except UnusableRows as error:
            return list(map(str, error.args))


def _result_violations(auction: Auction, result: Result, seconds_left: SecondsLeft) -> Iterator[str]:
    outcome = Outcome(auction, result, seconds_left)
    found = [*VOLUMES.violations(outcome, seconds_left), *LIMITS.violations(outcome.volumes, seconds_left)]
    if outcome.day_ahead is not None:
        found += DAY_AHEAD.violations(outcome.day_ahead, seconds_left)
    found = found or [*CHOICES.violations(outcome, seconds_left), *price_violations(outcome)]
    found += ACCOUNTS.violations(outcome, seconds_left)
    yield from found or REPORTS.violations(outcome, seconds_left)
