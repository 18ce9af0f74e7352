"""The part of an auction that a curtailment concerns, so that pricing it does not cost a whole day's work."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from czca.market.case import Case
from czca.market.firmness.changes import CzcVolume
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand
from czca.market.result import Allocation, Result, ZoneResult


def concerned_part(case: Case, result: Result, cuts: Sequence[CzcVolume]) -> tuple[Case, Result]:
    """All products and zones in the directions and MTUs of the cuts. Their restoration is the whole's."""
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
    members = defaultdict(list)
    for bid in bids:
        members[bid.bsp, "bid", bid.bid_id].append(bid)
        for group in _groups(bid):
            members[group].append(bid)
    reached, waiting = set(), list(chosen)
    while waiting:
        reached.add((bid := waiting.pop()).key)
        for name in (*_groups(bid), (bid.bsp, "bid", bid.parent_bid_id or "")):
            waiting += members.pop(name, ())
    return tuple(bid for bid in bids if bid.key in reached)


def _groups(bid: Bid) -> Iterator[tuple[str, str, str]]:
    if bid.linked_group:
        yield bid.bsp, "linked", bid.linked_group
    if bid.exclusive_group:
        yield bid.bsp, "exclusive", bid.exclusive_group
