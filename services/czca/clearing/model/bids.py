"""The six kinds of bid."""

from collections import defaultdict
from collections.abc import Sequence

from czca.clearing.data.aggregated_bids import AggregatedBid
from czca.clearing.model.core import Model, total
from czca.market.auction import Slot


def add_bids(model: Model, lots: Sequence[AggregatedBid]) -> None:
    _add_switches(model, lots)
    _add_volumes(model, lots)
    _add_exclusive_groups(model, lots)
    _add_parents(model, lots)


def _add_switches(model: Model, lots: Sequence[AggregatedBid]) -> None:
    """The bids of a linked group share one decision."""
    taken = model.binary("taken")
    first_of_group: dict[tuple[str, str], int] = {}
    for number, lot in enumerate(lots):
        if lot.is_binary:
            bid = lot.terms
            if bid.linked_group:
                number = first_of_group.setdefault((bid.bsp, bid.linked_group), number)
            model.taken[bid.key] = taken.add(number)


def _add_volumes(model: Model, lots: Sequence[AggregatedBid]) -> None:
    """A bid that is taken gives its minimum, and any whole volume above it. A block gives it in every MTU."""
    divisible = model.integer("divisible_mw")
    only_if_taken = model.constraints("only_if_taken")
    for number, lot in enumerate(lots):
        bid = lot.terms
        parts = []
        spare_mw = lot.volume_mw
        if lot.is_binary:
            minimum_mw = max(bid.min_volume_mw, 1)
            spare_mw -= minimum_mw
            parts.append(minimum_mw * model.taken[bid.key])
        if spare_mw:
            parts.append(divisible.add(number, spare_mw))
            if lot.is_binary:
                only_if_taken[number] = parts[1] - spare_mw * model.taken[bid.key] <= 0
        for part in parts:
            model.charge(part, bid.price, len(lot.mtus))
        for mtu in lot.mtus:
            model.bought[Slot(bid.zone, bid.product, bid.direction, mtu)] += parts
        model.accepted.append(parts[0] if len(parts) == 1 else total(*parts))


def _add_exclusive_groups(model: Model, lots: Sequence[AggregatedBid]) -> None:
    groups = defaultdict(list)
    for lot in lots:
        if lot.terms.exclusive_group:
            groups[lot.terms.bsp, lot.terms.exclusive_group].append(model.taken[lot.terms.key])
    at_most_one = model.constraints("at_most_one")
    for number, members in enumerate(groups.values()):
        at_most_one[number] = total(*members) <= 1


def _add_parents(model: Model, lots: Sequence[AggregatedBid]) -> None:
    only_with_parent = model.constraints("only_with_parent")
    for number, lot in enumerate(lots):
        bid = lot.terms
        if bid.parent_bid_id:
            parent = model.taken[bid.bsp, bid.parent_bid_id]
            if lot.is_binary:
                only_with_parent[number] = model.taken[bid.key] - parent <= 0
            else:
                only_with_parent[number] = model.accepted[number] - lot.volume_mw * parent <= 0
