"""What may be accepted of each kind of bid, and in which order."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

from czca.market.inputs.bids import Bid, lottery_ticket
from czca.market.result import BidResult, Status
from czca.verifier.outcome import Book, Outcome
from czca.verifier.volumes import bid_text, slot_text


def bid_violations(outcome: Outcome) -> Iterator[str]:
    exclusive: defaultdict[tuple[str, str], list[Bid]] = defaultdict(list)
    linked: defaultdict[tuple[str, str], list[Bid]] = defaultdict(list)
    for book in outcome.books:
        for bid, award in book.awards:
            if bid.linked_group is not None:
                linked[bid.bsp, bid.linked_group].append(bid)
            if award.accepted_mw:
                yield from _accepted_bid_violations(outcome, bid, award.accepted_mw)
                if bid.exclusive_group is not None:
                    exclusive[bid.bsp, bid.exclusive_group].append(bid)
        yield from _lottery_violations(outcome, book)
    for (_, group), (first, *others) in exclusive.items():
        for bid in others:
            yield f"{bid_text(bid)}: it is accepted beside {first.bid_id!r} of its exclusive group {group!r}."
    for (_, group), members in linked.items():
        rejected = [bid for bid in members if not outcome.is_accepted(*bid.key)]
        if 0 < len(rejected) < len(members):
            yield f"{bid_text(rejected[0])}: its linked group {group!r} is accepted without it."


def _accepted_bid_violations(outcome: Outcome, bid: Bid, accepted_mw: int) -> Iterator[str]:
    if accepted_mw > bid.volume_mw:
        yield f"{bid_text(bid)}: {accepted_mw} MW are accepted, more than the {bid.volume_mw} MW offered."
    if accepted_mw < bid.min_volume_mw:
        yield f"{bid_text(bid)}: {accepted_mw} MW are accepted, below its minimum of {bid.min_volume_mw} MW."
    if bid.parent_bid_id is not None and not outcome.is_accepted(bid.bsp, bid.parent_bid_id):
        yield f"{bid_text(bid)}: it is accepted, but its parent {bid.parent_bid_id!r} is not."


def _lottery_violations(outcome: Outcome, book: Book) -> Iterator[str]:
    drawn = {bid.price for bid, award in book.awards if award.accepted_mw}
    drawn &= {bid.price for bid, award in book.awards if award.accepted_mw < bid.volume_mw}
    equals: defaultdict[Decimal, list[tuple[Bid, BidResult]]] = defaultdict(list)
    for bid, award in book.awards if drawn else ():
        if bid.price in drawn and bid.volume_mw and outcome.is_plain(bid):
            equals[bid.price].append((bid, award))
    for queue in equals.values():
        queue.sort(key=lambda entry: lottery_ticket(entry[0], outcome.auction.seed))
        for (ahead, ahead_award), (bid, award) in pairwise(queue):
            if award.accepted_mw and ahead_award.accepted_mw < ahead.volume_mw:
                yield (
                    f"{bid_text(bid)}: it is accepted though the lottery puts the equal bid "
                    f"{ahead.bid_id!r} of {ahead.bsp!r} first, which is not filled."
                )


def margin(outcome: Outcome, book: Book) -> tuple[Bid | None, Bid | None]:
    """The cheapest bid that can give one more MW and the dearest that can give one less, all else equal."""
    cheapest = dearest = None
    plain_only = outcome.result.status is Status.FALLBACK  # merit order promises nothing of the others
    for bid, award in book.awards:
        mw = award.accepted_mw
        if (
            mw < bid.volume_mw
            and (cheapest is None or bid.price < cheapest.price)
            and ((mw > 0 and not plain_only) or outcome.is_plain(bid))
        ):
            cheapest = bid
        if (
            mw > 0
            and (dearest is None or bid.price > dearest.price)
            and ((mw > max(1, bid.min_volume_mw) and not plain_only) or outcome.is_plain(bid))
        ):
            dearest = bid
    return cheapest, dearest


def merit_order_violations(outcome: Outcome) -> Iterator[str]:
    """A search that stopped at a gap may leave a cheaper bid untaken; an optimum or a fallback may not."""
    if outcome.result.status not in (Status.OPTIMAL, Status.FALLBACK):
        return
    auction = outcome.auction
    for book in outcome.books:
        cheapest, dearest = margin(outcome, book)
        if cheapest is None or not book.slots:
            continue
        if dearest is not None and cheapest.price < dearest.price:
            yield (
                f"{bid_text(dearest)}: it is accepted out of merit order, "
                f"while the cheaper {cheapest.bid_id!r} of {cheapest.bsp!r} has MW left."
            )
        if all(
            outcome.volumes.shortfall[slot] and cheapest.price < auction.demand_price(slot)
            for slot in book.slots
        ):
            yield (
                f"{slot_text(auction, book.slots[0])}: the zone goes short, "
                f"while the cheaper bid {cheapest.bid_id!r} of {cheapest.bsp!r} has MW left."
            )
