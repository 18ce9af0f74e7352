"""Prices a curtailment: the auction's own model, run on the bids and the CZC that are left."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from czca.clearing.deadline import Deadline
from czca.clearing.errors import ClearingFailed
from czca.clearing.model import families
from czca.clearing.optimise import optimise
from czca.market.amounts import CENT, ZERO, to_cents
from czca.market.auction import Auction, BorderMtu, Route, Slot, build_auction
from czca.market.case import Case
from czca.market.columns import Integers, replaced
from czca.market.firmness.changes import CzcVolume
from czca.market.forecast.outcome import Forecast
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand
from czca.market.periods import Period
from czca.market.products import Direction
from czca.market.result import Allocation, ProvisionalAllocation, Result, ZoneResult
from czca.market.settlement.concerned import BidKey, open_bids
from czca.market.settlement.curtailment import Replacement, Restoration, Uncovered
from czca.verifier import Routing, check_restoration

Name = TypeVar("Name")

_ALREADY_BOUGHT = ""
"""No BSP has this name."""

_Touched = set[tuple[Direction, int]]
"""By MTU. All products of a direction count, as one may stand in for another."""


def restore(
    case: Case, result: Result, cuts: Iterable[CzcVolume], earlier: Sequence[Restoration] = ()
) -> Restoration:
    """The cheapest bids that give every zone back the cover that it had before these cuts.

    `cuts` and `earlier` belong to this auction. Of the case, only the rules, period, seed, bids and demand
    count. Raises ClearingFailed.
    """
    cuts, period, whole = tuple(cuts), case.period, build_auction(case, Forecast())
    auction = _what_is_left(whole, result, cuts, earlier)
    deadline = Deadline.after(case.rules.search.deadline_seconds)
    # Nothing is awarded here. No zone gives up what it bought, so no control block has less of its own.
    volumes = optimise(
        auction, deadline, without=(*families.CAPS, *families.CONTROL_BLOCKS, *families.PROTECTED_MINIMUMS)
    ).volumes
    data, hours = volumes.data, period.mtu_hours
    slots, pairs = data.slots, data.substitutions
    replacements = (
        Replacement(
            bid.bsp, bid.bid_id, bid.zone, mw, to_cents(mw * bid.price * len(period.span(bid)) * hours)
        )
        for bid, mw in _named(data.bids.shared_out(volumes.accepted_mw), auction.bids.__getitem__)
        if bid.bsp != _ALREADY_BOUGHT
    )
    uncovered = (
        Uncovered(
            *slot[:3], *period.interval(slot.mtu), mw, to_cents(mw * auction.demand_price(slot) * hours)
        )
        for slot, mw in _named(volumes.shortfall_mw, slots.slot)
    )
    found = Restoration(cuts, tuple(sorted(replacements, key=lambda r: (r.bsp, r.bid_id))), tuple(uncovered))
    exchanged, shared = (_named(mw, data.routes.route) for mw in (volumes.exchange_mw, volumes.sharing_mw))
    substituted = _named(
        volumes.substitution_mw, lambda n: (slots.slot(pairs.faster[n]), slots.slot(pairs.slower[n]))
    )
    routing = Routing(dict(exchanged), dict(shared), dict(substituted))
    if violations := check_restoration(whole, result, (*earlier, found), routing):
        raise ClearingFailed(f"The restoration failed verification. {' '.join(violations[:5])}")
    return found


def _named(volumes_mw: Integers, name_of: Callable[[int], Name]) -> list[tuple[Name, int]]:
    return [(name_of(number), mw) for number, mw in enumerate(volumes_mw.tolist()) if mw]


def _what_is_left(
    auction: Auction, result: Result, cuts: Sequence[CzcVolume], earlier: Sequence[Restoration]
) -> Auction:
    period = auction.period
    touched = {(cut.direction, mtu) for cut in cuts for mtu in period.span(cut)}
    accepted_mw = Counter({(row.bsp, row.bid_id): row.accepted_mw for row in result.bids})
    for restoration in earlier:
        accepted_mw.update({(row.bsp, row.bid_id): row.volume_mw for row in restoration.replacements})
    cut_mw: Counter[Route] = Counter()
    for cut in (*cuts, *(cut for restoration in earlier for cut in restoration.cuts)):
        cut_mw[_route(period, cut)] += cut.volume_mw
    routes = {route: row for row in result.allocations if (route := _route(period, row))[3:] in touched}

    def helps(bid: Bid) -> bool:
        return any((bid.direction, mtu) in touched for mtu in period.span(bid))

    return replaced(
        auction,
        bids=[*open_bids(auction.bids, accepted_mw, helps), *_already_bought(auction, accepted_mw, touched)],
        demand=_cover_before(auction, result, earlier, touched),
        sharing_mw={route: row.sharing_mw for route, row in routes.items()},
        exchange_limit_mw={route: row.exchange_mw for route, row in routes.items()},
    ).within(
        ProvisionalAllocation(*route.czc[:2], *route[2:4], row.start, row.end, left_mw, ZERO)
        for route, row in routes.items()
        if (left_mw := row.allocated_mw - cut_mw[route]) > 0
    )


def _route(period: Period, row: Allocation | CzcVolume) -> Route:
    czc = BorderMtu(row.from_zone, row.to_zone, period.span(row).start)
    return Route.over(czc, row.product, row.direction)


def _already_bought(auction: Auction, accepted_mw: Mapping[BidKey, int], touched: _Touched) -> list[Bid]:
    """A price below zero has the model take these before any other bid, even a free one."""
    bought_mw: Counter[Slot] = Counter()
    for bid in auction.bids:
        for mtu in auction.period.span(bid) if accepted_mw.get(bid.key) else ():
            if (bid.direction, mtu) in touched:
                bought_mw[Slot(bid.zone, bid.product, bid.direction, mtu)] += accepted_mw[bid.key]
    return [
        Bid(str(number), _ALREADY_BOUGHT, *slot[:3], *auction.period.interval(slot.mtu), mw, -CENT)
        for number, (slot, mw) in enumerate(sorted(bought_mw.items()))
    ]


def _cover_before(
    auction: Auction, result: Result, earlier: Sequence[Restoration], touched: _Touched
) -> dict[Slot, Demand]:
    """A shortfall that a zone had before is not this curtailment's doing."""
    rows: list[tuple[ZoneResult | Uncovered, int]] = [
        (r, r.shortfall_mw) for r in result.zones if r.shortfall_mw
    ]
    rows += [(row, row.volume_mw) for restoration in earlier for row in restoration.uncovered]
    short_mw: Counter[Slot] = Counter()
    for row, volume_mw in rows:
        short_mw[Slot(row.zone, row.product, row.direction, auction.period.span(row).start)] += volume_mw
    return {
        slot: replace(
            demand,
            volume_mw=demand.volume_mw - short_mw[slot],
            min_local_mw=max(0, demand.min_local_mw - short_mw[slot]),
        )
        for slot, demand in auction.demand.items()
        if (slot.direction, slot.mtu) in touched
    }
