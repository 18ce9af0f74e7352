"""A BSP's bids with what they earn, so that its notice can be read without its own records."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from czca.market.amounts import ZERO, Euros
from czca.market.inputs.bids import Bid
from czca.market.periods import Period
from czca.market.result import ZoneResult
from czca.market.rules.rulebook import Pricing


@dataclass(frozen=True, slots=True)
class PricedBid:
    bid: Bid
    """As it was offered."""
    prices: tuple[Euros, ...]
    """What an accepted MW earns an hour, in each of the bid's MTUs."""


def priced_bids(
    bids: Iterable[Bid], zones: Iterable[ZoneResult], period: Period, pricing: Pricing
) -> defaultdict[str, list[PricedBid]]:
    """By BSP."""
    cleared = {(row.zone, row.product, row.direction, row.start): row.price for row in zones}
    by_bsp: defaultdict[str, list[PricedBid]] = defaultdict(list)
    for bid in bids:
        slots = ((bid.zone, bid.product, bid.direction, period.start_of(mtu)) for mtu in period.span(bid))
        prices = (bid.price if pricing is Pricing.PAY_AS_BID else cleared.get(slot, ZERO) for slot in slots)
        by_bsp[bid.bsp].append(PricedBid(bid, tuple(prices)))
    return by_bsp
