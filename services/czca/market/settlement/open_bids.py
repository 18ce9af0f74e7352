"""What can still be bought of an auction's bids, once some are accepted."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from czca.market.inputs.bids import Bid

BidKey = tuple[str, str]


def open_bids(
    bids: Sequence[Bid], accepted_mw: Mapping[BidKey, int], helps: Callable[[Bid], bool]
) -> list[Bid]:
    """The rest of each bid that helps, with the parents and linked bids that it cannot be had without.

    An accepted bid has met its conditions, so its rest is plainly divisible.
    """
    decided = {(b.bsp, b.exclusive_group) for b in bids if b.exclusive_group and accepted_mw.get(b.key)}
    rests: dict[BidKey, Bid] = {}
    barred = []
    for bid in bids:
        if taken_mw := accepted_mw.get(bid.key, 0):
            if taken_mw < bid.volume_mw:
                terms = bid.zone, bid.product, bid.direction, bid.start, bid.end
                rests[bid.key] = Bid(bid.bid_id, bid.bsp, *terms, bid.volume_mw - taken_mw, bid.price)
            continue
        has_parent = bid.parent_bid_id and accepted_mw.get((bid.bsp, bid.parent_bid_id))
        rests[bid.key] = replace(bid, parent_bid_id=None) if has_parent else bid
        if (bid.bsp, bid.exclusive_group) in decided:
            barred.append(bid.key)
    needs, needed_by = _dependencies(rests.values())
    impossible = _reached(barred, needed_by)
    useful = (key for key, bid in rests.items() if key not in impossible and helps(bid))
    return [rests[key] for key in sorted(_reached(useful, needs))]


def _dependencies(bids: Iterable[Bid]) -> tuple[Mapping[BidKey, list[BidKey]], Mapping[BidKey, list[BidKey]]]:
    needs, needed_by = defaultdict(list), defaultdict(list)
    first_of_group: dict[tuple[str, str], BidKey] = {}
    for bid in bids:
        pairs = [(bid.key, (bid.bsp, bid.parent_bid_id))] if bid.parent_bid_id else []
        if bid.linked_group:
            first = first_of_group.setdefault((bid.bsp, bid.linked_group), bid.key)
            pairs += [(bid.key, first), (first, bid.key)]
        for key, needed in pairs:
            needs[key].append(needed)
            needed_by[needed].append(key)
    return needs, needed_by


def _reached(origins: Iterable[BidKey], links: Mapping[BidKey, list[BidKey]]) -> set[BidKey]:
    reached = set(origins)
    waiting = list(reached)
    while waiting:
        new = set(links.get(waiting.pop(), ())) - reached
        reached |= new
        waiting += new
    return reached
