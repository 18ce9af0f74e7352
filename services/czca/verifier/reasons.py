"""Every bid that is not accepted in full is told why, and the reason is true of it."""

from collections.abc import Iterator

from czca.market.result import Reason
from czca.verifier.outcome import Outcome
from czca.verifier.volumes import bid_text


def reason_violations(outcome: Outcome) -> Iterator[str]:
    """Where several reasons are true of a bid, any of them will do."""
    winners: dict[tuple[str, str | None], str] = {
        (bid.bsp, bid.exclusive_group): bid.bid_id
        for bid in outcome.auction.bids
        if bid.exclusive_group is not None and outcome.is_accepted(bid.bsp, bid.bid_id)
    }
    for book in outcome.books:
        price_sum, length = book.price_sum, len(book.slots)
        accepted_prices = {bid.price for bid, award in book.awards if award.accepted_mw}
        for bid, award in book.awards:
            if award.accepted_mw >= bid.volume_mw:
                if award.reason is not None:
                    yield f"{bid_text(bid)}: it is accepted in full, yet has a reason for rejection."
                continue
            match award.reason:
                case Reason.PRICE_TOO_HIGH:
                    holds = bid.price * length >= price_sum
                case Reason.NOT_NEEDED:
                    holds = bid.price * length <= price_sum or not price_sum
                case Reason.LOTTERY:
                    holds = bid.price in accepted_prices
                case Reason.INDIVISIBLE:
                    holds = bid.min_volume_mw > 0
                case Reason.BLOCK:
                    holds = length > 1
                case Reason.EXCLUSIVE_GROUP:
                    holds = winners.get((bid.bsp, bid.exclusive_group), bid.bid_id) != bid.bid_id
                case Reason.LINKED_GROUP:
                    holds = bid.linked_group is not None
                case Reason.PARENT_REJECTED:
                    parent = bid.parent_bid_id
                    holds = parent is not None and not outcome.is_accepted(bid.bsp, parent)
                case None:
                    yield f"{bid_text(bid)}: it is not accepted in full, and has no reason."
                    continue
            if not holds:
                yield f"{bid_text(bid)}: its reason, {award.reason}, is not true of it."
