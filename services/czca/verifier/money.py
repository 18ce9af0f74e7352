"""Remuneration, CZC prices, congestion income and costs, recomputed exactly."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from czca.market.amounts import MILLIONTH, ZERO, to_cents
from czca.market.rules.rulebook import Pricing
from czca.verifier.arrays import CENT, MILLION, Numbers, exact, times, total
from czca.verifier.outcome import Outcome
from czca.verifier.rules import ACCOUNTS


@ACCOUNTS.rule
def remuneration(outcome: Outcome) -> Iterator[str]:
    awards = outcome.awards
    as_bid = outcome.auction.rules.pricing is Pricing.PAY_AS_BID
    due = _payment(outcome, awards.mw, awards.price * awards.length if as_bid else outcome.price_sum)
    whose = "its own" if as_bid else "its zone's"
    words = f"its remuneration is not accepted MW x hours x {whose} price"
    return awards.violations(awards.results.array("remuneration", MILLION) != due, words)


@ACCOUNTS.rule
def allocation_rows(outcome: Outcome) -> Iterator[str]:
    axes, volumes = outcome.axes, outcome.volumes
    is_used = volumes.exchanged + volumes.shared > 0
    czc_price = np.maximum(0, outcome.price[axes.sink] - outcome.price[axes.source])
    is_charged = outcome.auction.rules.charges_sharing
    income = _payment(outcome, volumes.exchanged + volumes.shared * is_charged, czc_price)
    for field, right, applies, meaning in (
        ("czc_price", czc_price, is_used, "the positive spread of the zones' prices"),
        ("energy_value", outcome.energy_value[axes.border], is_used, "the border's value for energy"),
        (
            "congestion_income",
            income,
            np.True_,
            f"CZC price x {'allocated' if is_charged else 'exchanged'} MW x hours",
        ),
    ):
        is_wrong = outcome.allocations.array(field, MILLION) != right
        yield from axes.routes.violations(is_wrong & applies, f"{field} is not {meaning}")


def _payment(outcome: Outcome, mw: Numbers, price: Numbers) -> Numbers:
    """MW x the hours of an MTU x price, rounded half up to the cent. Neither is negative."""
    per_cent = CENT * 60 // outcome.auction.period.mtu_minutes
    cents: Numbers = (times(mw, price) + per_cent // 2) // per_cent
    return cents * CENT


@ACCOUNTS.rule
def costs(outcome: Outcome) -> Iterator[str]:
    result, awards = outcome.result, outcome.awards
    bids = total(times(awards.mw, awards.price * awards.length))
    shortfall = total(times(outcome.volumes.shortfall, outcome.terms.demand_price))
    orders, noise = _order_cost(outcome)
    energy = orders + total(times(outcome.volumes.allocated, _czc_cost(outcome)))
    hours = outcome.auction.period.mtu_hours
    for name, stated, hourly, slack, meaning in (
        ("bid_cost", result.bid_cost, bids, ZERO, "the accepted bids at their own prices"),
        ("shortfall_cost", result.shortfall_cost, shortfall, ZERO, "the shortfall at the demand's prices"),
        ("energy_cost", result.energy_cost, energy, noise, "the cost of the CZC and of the accepted orders"),
        ("cost", result.cost, bids + shortfall + energy, noise, "the sum of bids, shortfall and energy"),
    ):
        if not to_cents((hourly - slack) * hours) <= stated <= to_cents((hourly + slack) * hours):
            yield f"The result's {name} is not {meaning}."
    least, most = (to_cents((slack - orders) * hours) for slack in (-noise, noise))
    if result.day_ahead_surplus is not None and not least <= result.day_ahead_surplus <= most:
        yield "The result's day_ahead_surplus is not that of the accepted orders."


def _czc_cost(outcome: Outcome) -> Numbers:
    """Per MW and hour. In two steps, the firm CZC costs the first step's energy values."""
    auction, borders = outcome.first_auction, outcome.axes.borders
    if outcome.provisional is not None:
        return borders.array(auction.energy_values, MILLION)
    threshold = exact((auction.rules.border(*border).threshold for border in borders.keys), MILLION)
    return np.where(outcome.is_coupled, threshold[:, None], outcome.weight)


def _order_cost(outcome: Outcome) -> tuple[Decimal, Decimal]:
    """Per hour, and how far the rounding of partly accepted volumes can have moved it."""
    if (market := outcome.day_ahead) is None:
        return ZERO, ZERO
    in_part = (market.accepted != 0) & (market.accepted != market.volume)
    cost = total(times(market.accepted, market.sign * market.order_price))
    return cost * MILLIONTH, total(np.abs(market.order_price[in_part])) * MILLIONTH
