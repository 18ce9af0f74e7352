"""Equal divisible bids enter the model as one lot, and share what it wins by lottery."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from czca.market.auction import Auction
from czca.market.inputs.bids import Bid, lottery_ticket


@dataclass(frozen=True, slots=True)
class AggregatedBid:
    """Bids that differ only in owner and volume, in lottery order; or one bid with conditions."""

    bids: tuple[Bid, ...]
    volume_mw: int
    mtus: range
    is_binary: bool
    """It has a minimum, is in a group or is a parent, so that accepting it at all is a decision."""

    @property
    def terms(self) -> Bid:
        return self.bids[0]

    def fill(self, accepted_mw: int) -> Iterator[tuple[Bid, int]]:
        for bid in self.bids:
            share_mw = min(accepted_mw, bid.volume_mw)
            accepted_mw -= share_mw
            yield bid, share_mw


def aggregate_bids(auction: Auction) -> list[AggregatedBid]:
    """Lots come in lottery order too, so neither the input's order nor a chosen name sways the solver."""
    parents = {(bid.bsp, bid.parent_bid_id) for bid in auction.bids if bid.parent_bid_id}
    equal: dict[object, list[Bid]] = defaultdict(list)
    binary = set()
    for bid in sorted(auction.bids, key=lambda bid: lottery_ticket(bid, auction.seed)):
        key = bid.key
        if bid.min_volume_mw or bid.exclusive_group or bid.linked_group or key in parents:
            binary.add(key)
            equal[key].append(bid)
        elif bid.parent_bid_id:
            equal[key].append(bid)
        else:
            equal[bid.zone, bid.product, bid.direction, bid.start, bid.end, bid.price].append(bid)
    span = auction.period.span
    return [
        AggregatedBid(tuple(bids), sum(bid.volume_mw for bid in bids), span(bids[0]), key in binary)
        for key, bids in equal.items()
    ]
