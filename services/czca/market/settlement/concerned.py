"""The part of an auction that a curtailment concerns, and what can still be bought of its bids."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from czca.market.case import Case
from czca.market.firmness.changes import CzcVolume
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand
from czca.market.result import Allocation, Result, ZoneResult

BidKey = tuple[str, str]
Node = TypeVar("Node")


def concerned_part(case: Case, result: Result, cuts: Sequence[CzcVolume]) -> tuple[Case, Result]:
    """All products and zones in the directions and MTUs of the cuts. Restoring these costs what restoring the
    whole auction would, and does not take a whole day's work."""
    period = case.period
    touched = {(cut.direction, mtu) for cut in cuts for mtu in period.span(cut)}

    def is_touched(row: Bid | Demand | Allocation | ZoneResult) -> bool:
        return any((row.direction, mtu) in touched for mtu in period.span(row))

    bids = _with_relatives(filter(is_touched, case.bids), case.bids)
    keys = {bid.key for bid in bids}
    return (
        replace(case, bids=bids, demand=tuple(filter(is_touched, case.demand))),
        replace(
            result,
            bids=tuple(row for row in result.bids if (row.bsp, row.bid_id) in keys),
            allocations=tuple(filter(is_touched, result.allocations)),
            zones=tuple(filter(is_touched, result.zones)),
            substitutions=(),
            provisional=None,
        ),
    )


def _with_relatives(chosen: Iterable[Bid], bids: Sequence[Bid]) -> tuple[Bid, ...]:
    """Whether a bid can be had depends on its parent and its groups, and on theirs in turn."""
    needs: dict[tuple[str, ...], list[tuple[str, ...]]] = defaultdict(list)
    for bid in bids:
        if bid.parent_bid_id:
            needs[bid.key].append((bid.bsp, bid.parent_bid_id))
        for kind, name in (("linked", bid.linked_group), ("exclusive", bid.exclusive_group)):
            if name:
                needs[bid.key].append(group := (bid.bsp, kind, name))
                needs[group].append(bid.key)
    reached = _reached((bid.key for bid in chosen), needs)
    return tuple(bid for bid in bids if bid.key in reached)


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


def _reached(origins: Iterable[Node], links: Mapping[Node, list[Node]]) -> set[Node]:
    reached = set(origins)
    waiting = list(reached)
    while waiting:
        new = set(links.get(waiting.pop(), ())) - reached
        reached |= new
        waiting += new
    return reached
