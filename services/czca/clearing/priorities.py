"""Where a rule book ranks a goal above the cost, the auction is solved once for each goal†."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from czca.clearing.data.axes import millionths
from czca.clearing.data.priorities import Priorities
from czca.clearing.data.volumes import Volumes
from czca.clearing.deadline import Deadline
from czca.clearing.grid_check import grid_violations
from czca.clearing.optimise import Optimum, optimise
from czca.market.auction import Auction, BorderMtu
from czca.market.case import CaseError
from czca.market.columns import Integers, replaced
from czca.market.result import worst_status


def prioritised(auction: Auction, deadline: Deadline) -> Optimum:
    """Raises CaseError if no net positions fit the grid."""
    if violations := grid_violations(auction, deadline):
        raise CaseError(*violations)
    if not has_priorities(auction):
        return optimise(auction, deadline)
    return (_sparing_scarcity if auction.scarcity_limit_mw else _in_turn)(auction, deadline)


def has_priorities(auction: Auction) -> bool:
    takes_turns = auction.rules.limit.product_order and auction.limit_mw and auction.provisional_mw is None
    return bool(auction.scarcity_limit_mw or takes_turns)


def _in_turn(auction: Auction, deadline: Deadline) -> Optimum:
    """Each product takes its CZC as if the later ones wanted none (Core 9(9))."""
    order, solved = auction.rules.limit.product_order, list[Optimum]()
    turns = sorted({order.index(p) if p in order else len(order) for p, _ in auction.reserves}) or [0]
    for number, turn in enumerate(turns):
        reserved_mw = {}
        if solved:
            volumes = solved[-1].volumes
            routed_mw = (volumes.exchange_mw + volumes.sharing_mw).tolist()
            reserved_mw = {volumes.data.routes.route(r): mw for r, mw in enumerate(routed_mw) if mw}
        own_time = deadline.share(1 / (len(turns) - number))
        solved.append(optimise(auction, own_time, settled=Priorities(turn, reserved_mw)))
    return _last(solved)


def _sparing_scarcity(auction: Auction, deadline: Deadline) -> Optimum:
    """First the least shortfall, then the fewest MW above the ordinary limits, then the least cost."""
    ordinary = optimise(auction, deadline.share(1 / 2))
    slots, short = ordinary.volumes.data.slots, ordinary.volumes.shortfall_mw
    mtus = set(slots.mtu[short > 0].tolist())
    most_mw = {czc: mw for czc, mw in auction.scarcity_limit_mw.items() if czc.mtu in mtus}
    if not most_mw:
        return ordinary
    widest = _with_limits(auction, most_mw)
    covered = optimise(widest, deadline.share(1 / 3))
    ordinary_mw = {czc: auction.limit_mw.get(czc, 0) for czc in most_mw}
    settled = replace(_as_covered(ordinary.volumes, covered.volumes, mtus), ordinary_limit_mw=ordinary_mw)
    fewest = optimise(widest, deadline.share(1 / 2), settled=settled)
    needed_mw = {czc: mw for czc, mw in fewest.volumes.allocated_mw.items() if mw > ordinary_mw.get(czc, mw)}
    helped = {czc.mtu for czc in needed_mw} | set(slots.mtu[short > covered.volumes.shortfall_mw].tolist())
    if not helped:
        return _last([covered, fewest, ordinary])
    settled = _as_covered(ordinary.volumes, covered.volumes, helped)
    return _last([covered, fewest, optimise(_with_limits(auction, needed_mw), deadline, settled=settled)])


def _with_limits(auction: Auction, limit_mw: Mapping[BorderMtu, int]) -> Auction:
    return replaced(auction, limit_mw={**auction.limit_mw, **limit_mw})


def _as_covered(ordinary: Volumes, covered: Volumes, mtus: set[int]) -> Priorities:
    """In these MTUs no more goes short than must, and no TSO buys above its demand's price."""
    slots, bids = ordinary.data.slots, ordinary.data.bids
    is_scarce = np.isin(slots.mtu, list(mtus))
    least_mw: Counter[tuple[int, Decimal]] = Counter()
    for slot in np.flatnonzero(is_scarce & slots.has_demand).tolist():
        least_mw[int(slots.mtu[slot]), slots.demand_price[slot]] += int(covered.shortfall_mw[slot])

    market = slots.number(0, slots.reserve, slots.mtu)
    was_short, cheapest = is_scarce & (ordinary.shortfall_mw > 0), np.full(len(slots), np.inf)
    np.minimum.at(cheapest, market[was_short], millionths(slots.demand_price)[was_short])
    is_above = millionths(bids.price)[bids.offer_bid] > cheapest[market[bids.offer_slot]]
    is_dear = np.bincount(bids.offer_bid, is_above, len(bids)) > 0
    most_mw: Integers = np.where(
        is_dear, np.maximum(ordinary.accepted_mw, covered.accepted_mw), bids.volume_mw
    )
    return Priorities(least_shortfall_mw=least_mw, most_accepted_mw=most_mw)


def _last(solved: Sequence[Optimum]) -> Optimum:
    """It is only as well proven as the solves that it rests on."""
    return replace(solved[-1], status=worst_status(each.status for each in solved))
