"""Sentences that say why a border got its MW, and why a bid was taken or not."""

from decimal import Decimal

from czca.dashboard.drawing import words
from czca.dashboard.state.records import AuctionRecord
from czca.market.amounts import ZERO
from czca.market.auction import BorderMtu
from czca.market.inputs.bids import Bid
from czca.market.result import BidResult, Reason, Status
from czca.studies.explanation import Explanation, Stop
from czca.studies.value_curves import value_of

_CONDITIONS = {
    Reason.LOTTERY: "Equal bids came before it in the lottery.",
    Reason.NOT_NEEDED: "No more was needed.",
    Reason.INDIVISIBLE: "Its minimum did not fit: the demand was cheaper to cover without it.",
    Reason.BLOCK: "It is a block, and more of it was not worth buying in all its MTUs.",
    Reason.EXCLUSIVE_GROUP: "Another bid of its exclusive group was taken.",
    Reason.LINKED_GROUP: "Its linked group is taken whole or not at all, and was not worth it.",
    Reason.PARENT_REJECTED: "Its parent was not taken.",
    Reason.PRICE_TOO_HIGH: "",
}


def what_stopped_it(found: Explanation) -> str:
    mw = found.allocated_mw
    worth, energy = value_of(found.balancing, mw + 1) or ZERO, value_of(found.energy, mw + 1)
    more = "One more MW" if mw else "The first MW"
    values = f"{more} is worth {words.cents(worth)} EUR/MWh to balancing"
    values += "." if energy is None else f" and {words.cents(energy)} to energy."
    if found.obstacle:
        without = words.cents(found.obstacle.value_without)
        stopped = f"{found.obstacle.wording} stopped it."
        return f"{stopped} {values} Without that rule, balancing would gain {without}."
    if found.stop is Stop.LIMIT:
        if not found.limit_mw:
            return f"No CZC was open to this auction. {values}"
        return f"The limit of {found.limit_mw:,} MW stopped it. {values}"
    if found.stop is Stop.NO_GAIN:
        return f"Balancing had no use for {'more' if mw else 'it'}: {more.lower()[:-2]}MW would save nothing."
    if found.stop is Stop.ENERGY_VALUE:
        tie = " A tie goes to energy." if words.cents(worth) == words.cents(energy or ZERO) else ""
        return f"The value for energy stopped it. {values}{tie}"
    if found.stop is Stop.SEARCH:
        return f"No rule stopped it: the search ends within its gap, and allocates whole MW. {values}"
    stopped = f"Blocks and yes/no bids stopped it. Were all divisible, {values[0].lower()}{values[1:]}"
    stopped = stopped.replace(" is worth ", " would be worth ")
    if found.as_decided is None:
        return stopped
    decided = words.cents(value_of(found.as_decided, mw + 1) or ZERO)
    return f"{stopped} As they were decided, it is worth {decided} to balancing."


def what_is_published(record: AuctionRecord, czc: BorderMtu) -> str:
    """All that can be said without the bids."""
    row = record.limits.get(czc)
    if record.outcome and record.outcome.status is Status.FALLBACK:
        return "The auction fell back, so every zone bought for itself."
    if row is None or not row.limit_mw:
        return "No CZC was open to this auction: capacity or a forecast was lacking, or earlier ones held it."
    if (left_mw := row.limit_mw - taken_mw(record, czc)) <= 0:
        return f"The limit of {row.limit_mw:,} MW was reached."
    return f"The limit did not stop it: {left_mw:,} of {row.limit_mw:,} MW stayed with energy."


def taken_mw(record: AuctionRecord, czc: BorderMtu) -> int:
    """By the step that weighed it against energy."""
    if record.provisional is None:
        return record.allocated_mw[czc]
    return sum(row.allocated_mw for row in record.provisional if record.place_of(row) == czc)


def why_this_bid(
    bid: Bid, result: BidResult, zone_price: Decimal, *, is_block: bool, in_fallback: bool
) -> str:
    relation = "below" if bid.price < zone_price else "above" if bid.price > zone_price else "equal to"
    whose = "the zone's mean over its MTUs" if is_block else "the zone's"
    price = f"Its price is {relation} {whose}, {words.cents(zone_price)}."
    if result.reason is None:
        return f"Taken in full. {price}"
    outcome = f"{result.accepted_mw:,} of {bid.volume_mw:,} MW taken." if result.accepted_mw else "Not taken."
    cause = "The fallback buys by merit order alone." if in_fallback else _CONDITIONS[result.reason]
    return " ".join(filter(None, (outcome, price, cause)))
