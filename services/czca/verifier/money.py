"""Remuneration, CZC prices, congestion income and costs, recomputed exactly."""

from collections.abc import Iterator
from decimal import Decimal

from czca.market.amounts import MILLIONTH, ZERO, to_cents
from czca.market.auction import Auction
from czca.market.rules.rulebook import Pricing
from czca.verifier.outcome import Outcome
from czca.verifier.status import bound_violations
from czca.verifier.volumes import bid_text, route_text


def money_violations(auction: Auction, outcome: Outcome) -> Iterator[str]:
    """In two steps, `auction` is the first: its energy values are what the firm CZC costs."""
    yield from _remuneration_violations(outcome)
    yield from _allocation_violations(outcome)
    yield from _cost_violations(auction, outcome)
    yield from bound_violations(outcome.result)


def _remuneration_violations(outcome: Outcome) -> Iterator[str]:
    hours = outcome.auction.period.mtu_hours
    as_bid = outcome.auction.rules.pricing is Pricing.PAY_AS_BID
    for book in outcome.books:
        for bid, award in book.awards:
            due = ZERO
            if award.accepted_mw:
                due = to_cents(
                    award.accepted_mw * hours * (bid.price * len(book.slots) if as_bid else book.price_sum)
                )
            if award.remuneration != due:
                whose = "its own" if as_bid else "its zone's"
                yield f"{bid_text(bid)}: its remuneration is not accepted MW x hours x {whose} price."


def _allocation_violations(outcome: Outcome) -> Iterator[str]:
    auction = outcome.auction
    for route, row in outcome.allocations.items():
        czc_price = max(ZERO, outcome.price(route.sink) - outcome.price(route.source))
        if row.allocated_mw and row.czc_price != czc_price:
            yield f"{route_text(auction, route)}: czc_price is not the positive spread of the zones' prices."
        if row.allocated_mw and row.energy_value != outcome.energy_value(route.czc):
            yield f"{route_text(auction, route)}: energy_value is not the border's value for energy."
        if row.congestion_income != to_cents(czc_price * row.exchange_mw * auction.period.mtu_hours):
            yield f"{route_text(auction, route)}: congestion_income is not CZC price x exchanged MW x hours."


def _cost_violations(auction: Auction, outcome: Outcome) -> Iterator[str]:
    result = outcome.result
    bids = sum(
        (
            award.accepted_mw * len(book.slots) * bid.price
            for book in outcome.books
            for bid, award in book.awards
            if award.accepted_mw
        ),
        ZERO,
    )
    shortfall = sum(
        (
            mw * auction.demand_price(slot)
            for slot, mw in outcome.volumes.shortfall.items()
            if slot in auction.demand
        ),
        ZERO,
    )
    orders, noise = _order_cost(outcome)
    energy = orders + _czc_cost(auction, outcome)
    hours = auction.period.mtu_hours
    for name, stated, hourly, slack, meaning in (
        ("bid_cost", result.bid_cost, bids, ZERO, "the accepted bids at their own prices"),
        ("shortfall_cost", result.shortfall_cost, shortfall, ZERO, "the shortfall at the demand's prices"),
        ("energy_cost", result.energy_cost, energy, noise, "the cost of the CZC and of the accepted orders"),
        ("cost", result.cost, bids + shortfall + energy, noise, "the sum of bids, shortfall and energy"),
    ):
        if not to_cents((hourly - slack) * hours) <= stated <= to_cents((hourly + slack) * hours):
            yield f"The result's {name} is not {meaning}."


def _czc_cost(auction: Auction, outcome: Outcome) -> Decimal:
    """Per hour."""
    cost = ZERO
    for czc, mw in outcome.volumes.allocated.items():
        if outcome.result.provisional is not None:
            cost += mw * auction.energy_values.get(czc, ZERO)
        elif outcome.is_coupled(czc.mtu):
            cost += mw * auction.rules.border(czc.from_zone, czc.to_zone).threshold
        else:
            cost += mw * outcome.weight(czc)
    return cost


def _order_cost(outcome: Outcome) -> tuple[Decimal, Decimal]:
    """Per hour, and how far the rounding of partly accepted volumes can have moved it."""
    cost = noise = ZERO
    for fill in outcome.day_ahead.fills if outcome.day_ahead else ():
        if fill.accepted_mw:
            cost += fill.sold_mw * fill.order.price
            if fill.accepted_mw != fill.order.volume_mw:
                noise += MILLIONTH * abs(fill.order.price)
    return cost, noise
