"""Why a bid was taken or not, in words. It needs only the bid's own result and what is published."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from czca.market.amounts import ZERO, to_cents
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
    relation = "below" if bid.price < zone_price else "above" if bid.price > zone_price else "equal to"
    whose = "the zone's mean over its MTUs" if is_block else "the zone's"
    price = f"Its price is {relation} {whose}, {to_cents(zone_price):,.2f}."
    if result.reason is None:
        return f"Taken in full. {price}"
    outcome = f"{result.accepted_mw:,} of {bid.volume_mw:,} MW taken." if result.accepted_mw else "Not taken."
    cause = "The fallback buys by merit order alone." if in_fallback else _CONDITIONS[result.reason]
    return " ".join(filter(None, (outcome, price, cause)))
