"""What a market coupling operator needs to allocate CZC (All TSOs 8, Greece-Italy 12)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from czca.market.amounts import Euros, to_fine
from czca.market.auction import Auction, Route, Slot
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand, NetworkElement, ProductLimit, ZoneRow
from czca.market.periods import Period
from czca.market.publication.czc_terms import BorderLimit, border_limits


@dataclass(frozen=True, slots=True)
class CurveStep(ZoneRow):
    """All that a zone offers at one price in one MTU."""

    price: Euros
    volume_mw: int


@dataclass(frozen=True, slots=True)
class CouplingInputs:
    """One row an MTU. Limits and margins are what earlier auctions have left."""

    curves: tuple[CurveStep, ...]
    demand: tuple[Demand, ...]
    """With its local minimum, and always with a price."""
    sharing: tuple[ProductLimit, ...]
    exchange_limits: tuple[ProductLimit, ...]
    limits: tuple[BorderLimit, ...]
    network_elements: tuple[NetworkElement, ...]


def coupling_inputs(auction: Auction) -> CouplingInputs:
    period = auction.period
    demand = (
        replace(
            row,
            start=period.start_of(slot.mtu),
            end=period.start_of(slot.mtu + 1),
            price=auction.demand_price(slot),
        )
        for slot, row in sorted(auction.demand.items())
    )
    elements = (
        replace(row, start=period.start_of(mtu), end=period.start_of(mtu + 1), ram_mw=to_fine(row.ram_mw))
        for mtu, rows in sorted(auction.network_elements.items())
        for row in rows
    )
    return CouplingInputs(
        curves=_curves(auction.bids, period),
        demand=tuple(demand),
        sharing=_by_mtu(auction.sharing_mw, period),
        exchange_limits=_by_mtu(auction.exchange_limit_mw, period),
        limits=border_limits(auction),
        network_elements=tuple(elements),
    )


def _curves(bids: Iterable[Bid], period: Period) -> tuple[CurveStep, ...]:
    """A curve cannot say all-or-nothing, so bids count as divisible†. Procurement keeps their rules."""
    offered_mw: Counter[tuple[Slot, Decimal]] = Counter()
    for bid in _one_of_each_exclusive_group(bids):
        for mtu in period.span(bid):
            offered_mw[Slot(bid.zone, bid.product, bid.direction, mtu), bid.price] += bid.volume_mw
    return tuple(
        CurveStep(slot.zone, slot.product, slot.direction, *period.interval(slot.mtu), price, volume_mw)
        for (slot, price), volume_mw in sorted(offered_mw.items())
    )


def _one_of_each_exclusive_group(bids: Iterable[Bid]) -> Iterator[Bid]:
    """The cheapest stands for its group†, so that no capacity is offered twice."""
    seen = set()
    for bid in sorted(bids, key=lambda bid: (bid.price, -bid.volume_mw, bid.key)):
        if bid.exclusive_group is None or (bid.bsp, bid.exclusive_group) not in seen:
            seen.add((bid.bsp, bid.exclusive_group))
            yield bid


def _by_mtu(limits_mw: Mapping[Route, int], period: Period) -> tuple[ProductLimit, ...]:
    return tuple(
        ProductLimit(r.provider, r.receiver, r.product, r.direction, *period.interval(r.mtu), max_mw)
        for r, max_mw in sorted(limits_mw.items())
    )
