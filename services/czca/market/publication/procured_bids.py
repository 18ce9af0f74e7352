"""The procured bids as their BSP and the public see them (EBGL 12(3)(f)), and what is withheld (12(5))."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

from czca.market.amounts import ZERO, Euros, Fine
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import ZoneRow
from czca.market.periods import Period
from czca.market.products import Direction, Product
from czca.market.result import BidResult, ZoneResult
from czca.market.rules.parties import Parties
from czca.market.rules.rulebook import Pricing

Procured = tuple[Bid, int]
"""A bid and its accepted MW."""


@dataclass(frozen=True, slots=True)
class ProcuredStep(ZoneRow):
    """All the bids that were procured at one price in one zone and MTU."""

    price: Euros
    """As offered."""
    offered_mw: int
    accepted_mw: int


@dataclass(frozen=True, slots=True)
class WithheldBids:
    """The procured bids of one zone, product and direction that were not published."""

    tso: str
    zone: str
    product: Product
    direction: Direction
    auctions: int = 0
    bids: int = 0
    accepted_mw_hours: Fine = ZERO


def procured(bids: Iterable[Bid], results: Iterable[BidResult]) -> list[Procured]:
    accepted_mw = {(row.bsp, row.bid_id): row.accepted_mw for row in results}
    return [(bid, accepted_mw[bid.key]) for bid in bids if accepted_mw.get(bid.key)]


def anonymised(bids: Iterable[Procured], period: Period, parties: Parties) -> tuple[ProcuredStep, ...]:
    """A block's hours, a bid's conditions and the order of the bids would each mark a BSP. None is left."""
    offered: Counter[tuple[str, Product, Direction, int, Decimal]] = Counter()
    accepted = offered.copy()
    for bid, accepted_mw in bids:
        if not parties.withholds_bids(bid.zone, bid.tso):
            for mtu in period.span(bid):
                step = bid.zone, bid.product, bid.direction, mtu, bid.price
                offered[step] += bid.volume_mw
                accepted[step] += accepted_mw
    return tuple(
        ProcuredStep(*step[:3], *period.interval(step[3]), step[4], offered[step], accepted[step])
        for step in sorted(offered)
    )


def withheld_of(bids: Iterable[Procured], period: Period, parties: Parties) -> tuple[WithheldBids, ...]:
    """Of one auction."""
    rows = (
        WithheldBids(parties.tso_of(bid.zone, bid.tso), bid.zone, bid.product, bid.direction, 1, 1, mwh)
        for bid, accepted_mw in bids
        if parties.withholds_bids(bid.zone, bid.tso)
        and (mwh := accepted_mw * len(period.span(bid)) * period.mtu_hours)
    )
    return tuple(replace(row, auctions=1) for row in summed_withheld(rows))


def summed_withheld(
    rows: Iterable[WithheldBids], less: Iterable[WithheldBids] = ()
) -> tuple[WithheldBids, ...]:
    sums: dict[tuple[str, str, Product, Direction], WithheldBids] = {}
    for sign, row in (*((1, row) for row in rows), *((-1, row) for row in less)):
        old = sums.get(key := (row.tso, row.zone, row.product, row.direction)) or WithheldBids(*key)
        sums[key] = replace(
            old,
            auctions=old.auctions + sign * row.auctions,
            bids=old.bids + sign * row.bids,
            accepted_mw_hours=old.accepted_mw_hours + sign * row.accepted_mw_hours,
        )
    return tuple(sums[key] for key in sorted(sums) if sums[key].bids > 0)


@dataclass(frozen=True, slots=True)
class PricedBid:
    bid: Bid
    """As it was offered."""
    prices: tuple[Euros, ...]
    """What an accepted MW earns an hour, in each of the bid's MTUs."""


def priced_bids(
    bids: Iterable[Bid], zones: Iterable[ZoneResult], period: Period, pricing: Pricing
) -> defaultdict[str, list[PricedBid]]:
    """By BSP."""
    cleared = {(row.zone, row.product, row.direction, row.start): row.price for row in zones}
    by_bsp: defaultdict[str, list[PricedBid]] = defaultdict(list)
    for bid in bids:
        slots = ((bid.zone, bid.product, bid.direction, period.start_of(mtu)) for mtu in period.span(bid))
        prices = (bid.price if pricing is Pricing.PAY_AS_BID else cleared.get(slot, ZERO) for slot in slots)
        by_bsp[bid.bsp].append(PricedBid(bid, tuple(prices)))
    return by_bsp
