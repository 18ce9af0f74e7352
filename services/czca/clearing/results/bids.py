"""What each bid won, what it is paid, and why it did not win more."""

from collections.abc import Mapping
from decimal import Decimal
from functools import cache

from czca.clearing.data.aggregated_bids import AggregatedBid
from czca.clearing.data.volumes import Volumes
from czca.market.amounts import ZERO, to_cents
from czca.market.auction import Slot
from czca.market.inputs.bids import Bid
from czca.market.products import Direction, Product
from czca.market.result import BidResult, Reason
from czca.market.rules.rulebook import Pricing


def bid_results(volumes: Volumes, prices: Mapping[Slot, Decimal]) -> tuple[BidResult, ...]:
    auction = volumes.auction
    hours = auction.period.mtu_hours
    as_bid = auction.rules.pricing is Pricing.PAY_AS_BID
    winners = [lot.terms for lot, accepted_mw in volumes.lots if accepted_mw and lot.is_binary]
    taken = {bid.key for bid in winners}
    decided_groups = {(bid.bsp, bid.exclusive_group) for bid in winners if bid.exclusive_group}

    @cache
    def price_sum(zone: str, product: Product, direction: Direction, mtus: range) -> Decimal:
        return sum((prices.get(Slot(zone, product, direction, mtu), ZERO) for mtu in mtus), ZERO)

    def reason(lot: AggregatedBid, lot_mw: int, bid: Bid, margin: Decimal) -> Reason:
        """The most telling reason first: a rival of its own, then its price, then its conditions."""
        if lot_mw:
            return Reason.LOTTERY if bid is not lot.terms else Reason.NOT_NEEDED
        if (bid.bsp, bid.exclusive_group) in decided_groups:
            return Reason.EXCLUSIVE_GROUP
        if margin < 0:
            return Reason.PRICE_TOO_HIGH
        if bid.parent_bid_id and (bid.bsp, bid.parent_bid_id) not in taken:
            return Reason.PARENT_REJECTED
        if bid.linked_group:
            return Reason.LINKED_GROUP
        if bid.min_volume_mw > 1:
            return Reason.INDIVISIBLE
        return Reason.BLOCK if len(lot.mtus) > 1 and margin > 0 else Reason.NOT_NEEDED

    results = []
    for lot, lot_mw in volumes.lots:
        terms = lot.terms
        asked = terms.price * len(lot.mtus)
        cleared = price_sum(terms.zone, terms.product, terms.direction, lot.mtus)
        per_mw = (asked if as_bid else cleared) * hours
        for bid, accepted_mw in lot.fill(lot_mw):
            why = reason(lot, lot_mw, bid, cleared - asked) if accepted_mw < bid.volume_mw else None
            results.append(BidResult(bid.bid_id, bid.bsp, accepted_mw, to_cents(accepted_mw * per_mw), why))
    return tuple(sorted(results, key=lambda row: (row.bsp, row.bid_id)))
