"""Why a bid was taken or not, in words. It needs only the bid's own result and what is published."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from czca.market.amounts import ZERO, to_cents
from czca.market.causes import Cause, causes_in
from czca.market.inputs.bids import Bid
from czca.market.periods import Period
from czca.market.result import BidResult, Reason, Status, ZoneResult

_CONDITIONS = {
    Reason.LOTTERY: "Equal bids came before it in the lottery.",
    Reason.NOT_NEEDED: "No more was of use.",
    Reason.INDIVISIBLE: "Its minimum did not fit: the demand was cheaper to cover without it.",
    Reason.BLOCK: "It is a block, and more of it was not worth buying in all its MTUs.",
    Reason.EXCLUSIVE_GROUP: "Another bid of its exclusive group was taken.",
    Reason.LINKED_GROUP: "Its linked group is taken whole or not at all, and was not worth it.",
    Reason.PARENT_REJECTED: "Its parent was not taken.",
    Reason.PRICE_TOO_HIGH: "",
}
_LIMIT = "The limit {1} held it back."
_CAUSES: dict[str, str] = {
    "border_limit": "It was wanted elsewhere, but the limit on {} is reached.",
    "network_element": "It was wanted elsewhere, but no margin is left on {}.",
    "local_minimum": "It was wanted elsewhere, but the local minimum of {} stood in the way.",
    "exchange_limit": "It was wanted elsewhere, but its product's exchange is capped on {}.",
    "provisional_allocation": "It was wanted elsewhere, but step 1 set no more CZC aside on {}.",
    "control_block": "It was wanted elsewhere, but the control block {} must keep reserves of its own.",
    Cause.ENERGY_VALUE: "Elsewhere it would have saved no more than the CZC on {} is worth to energy.",
    Cause.LOST_TO_BLOCK: "A dearer block was taken for what it gives in other MTUs.",
    Cause.LOST_TO_GROUP: "A dearer bid was taken with its group.",
    Cause.LOST_TO_MINIMUM: "A dearer bid was taken at its minimum volume.",
    Cause.LOTTERY: _CONDITIONS[Reason.LOTTERY],
    Cause.EXCLUSIVE_GROUP: _CONDITIONS[Reason.EXCLUSIVE_GROUP],
    Cause.PARENT_REJECTED: _CONDITIONS[Reason.PARENT_REJECTED],
    Cause.LINKED_GROUP: _CONDITIONS[Reason.LINKED_GROUP],
    Cause.MINIMUM_VOLUME: _CONDITIONS[Reason.INDIVISIBLE],
    Cause.BLOCK: _CONDITIONS[Reason.BLOCK],
    Cause.NOT_NEEDED: _CONDITIONS[Reason.NOT_NEEDED],
    Cause.ORDER_MISSING: "Its day-ahead order was not coupled.",
    Cause.ORDER_VOLUME: "Its day-ahead order has no more MW for it.",
    Cause.ENERGY_PROFIT: "Its MW were worth more in the day-ahead market.",
    Cause.DEMAND_PRICE: "At that price the TSO would rather go short.",
    Cause.SEARCH_GAP: "The search stopped within its gap before it came to this bid.",
    Cause.FALLBACK: "The fallback buys by merit order alone.",
    Cause.PRICE: "",
}

Judged = tuple[Bid, BidResult]


@dataclass(frozen=True, slots=True)
class ExplainedBid:
    bid: Bid
    result: BidResult
    zone_price: Decimal
    """The mean over the bid's MTUs."""
    why: str


def explained_bids(
    bids: Iterable[Judged], period: Period, zones: Iterable[ZoneResult], status: Status
) -> Iterator[ExplainedBid]:
    price = {(row.zone, row.product, row.direction, row.start): row.price for row in zones}
    for bid, outcome in bids:
        place = bid.zone, bid.product, bid.direction
        prices = [price.get((*place, period.start_of(mtu)), ZERO) for mtu in period.span(bid)]
        mean = sum(prices, ZERO) / max(1, len(prices))
        why = _why(bid, outcome, mean, is_block=len(prices) > 1, in_fallback=status is Status.FALLBACK)
        yield ExplainedBid(bid, outcome, to_cents(mean), why)


def _why(bid: Bid, result: BidResult, zone_price: Decimal, *, is_block: bool, in_fallback: bool) -> str:
    asked = bid.price + (result.energy_profit or ZERO)
    relation = "below" if asked < zone_price else "above" if asked > zone_price else "equal to"
    whose = "the zone's mean over its MTUs" if is_block else "the zone's"
    given_up = (
        f", with the {result.energy_profit:,.2f} of energy profit that it gives up,"
        if result.energy_profit
        else ""
    )
    price = f"Its price{given_up} is {relation} {whose}, {to_cents(zone_price):,.2f}."
    if result.reason is None:
        return f"Taken in full. {price}"
    outcome = f"{result.accepted_mw:,} of {bid.volume_mw:,} MW taken." if result.accepted_mw else "Not taken."
    cause = _CONDITIONS[result.reason]  # A result of 0.1.0 has no causes.
    if result.cause or in_fallback:
        causes = causes_in(result.cause or Cause.FALLBACK)
        cause = " ".join(
            filter(None, (_CAUSES.get(name, _LIMIT).format(places, name) for name, places in causes.items()))
        )
    return " ".join(filter(None, (outcome, price, cause)))
