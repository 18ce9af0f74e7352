"""Checks on how one BSP's bids refer to each other: ids, parents and groups."""

from collections.abc import Iterator, Mapping

from czca.market.inputs.bids import Bid
from czca.market.value_checks import quoted


def link_violations(bids: Mapping[int, Bid]) -> Iterator[tuple[int, str, str]]:
    """The index, field and reason of each fault. No reason tells of another BSP's bids."""
    index_of: dict[tuple[str, str], int] = {}
    for index, bid in bids.items():
        if index_of.setdefault((bid.bsp, bid.bid_id), index) != index:
            yield (
                index,
                "bid_id",
                f"{quoted(bid.bid_id)} is used twice by this BSP. If one row replaces the other, delete the "
                "earlier one. Only if both are on offer, give each its own id.",
            )
    parent_of = {}
    groups: dict[tuple[str, str, str], Bid] = {}
    for index, bid in bids.items():
        if bid.parent_bid_id:
            if (bid.bsp, bid.parent_bid_id) in index_of:
                parent_of[index] = index_of[bid.bsp, bid.parent_bid_id]
            else:
                yield (
                    index,
                    "parent_bid_id",
                    f"{quoted(bid.parent_bid_id)} is not among this BSP's bids here.",
                )
        if bid.linked_group and bid.exclusive_group:
            other = groups.setdefault((bid.bsp, bid.linked_group, bid.exclusive_group), bid)
            if other is not bid:
                both = f"the bid is both linked to {quoted(other.bid_id)} and exclusive of it"
                yield index, "exclusive_group", f"{both}, so neither could be accepted. Drop one group."
    for index in _cycles(parent_of):
        yield index, "parent_bid_id", "the bid is its own parent or ancestor. Break the cycle."


def _cycles(parent_of: Mapping[int, int]) -> Iterator[int]:
    """One member of each cycle."""
    reached_from: dict[int, int] = {}
    for origin in parent_of:
        index = origin
        while index in parent_of and index not in reached_from:
            reached_from[index] = origin
            index = parent_of[index]
            if reached_from.get(index) == origin:
                yield index
