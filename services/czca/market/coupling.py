"""What a market coupling operator needs to allocate CZC (All TSOs 8, Greece-Italy 12)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from czca.market.amounts import ZERO, Euros, Fine
from czca.market.auction import Auction, BorderMtu, Route, Slot
from czca.market.causes import Cause
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand, NetworkElement, ProductLimit, ZoneRow
from czca.market.margins import fine
from czca.market.periods import Period
from czca.market.publication.czc_terms import BorderLimit, border_limits
from czca.market.result import (
    BorderResult,
    ElementResult,
    FirstStep,
    OrderReserve,
    ProvisionalAllocation,
    Status,
)
from czca.market.rules.rulebook import Grid
from czca.market.value_checks import MAX_MW


@dataclass(frozen=True, slots=True)
class CurveStep(ZoneRow):
    """All that a zone offers at one price in one MTU."""

    price: Euros
    volume_mw: int
    order_id: str | None = None
    """Of combined bids: the sell order whose MW they draw on. Their price is a premium."""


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


@dataclass(frozen=True, slots=True)
class ElementFlow:
    """What the operator's flow-based coupling has put on a network element, in one MTU."""

    element: str
    start: datetime
    end: datetime
    flow_mw: Fine
    """The load of the net positions. Where it is negative, CZC may take more than the element's margin."""
    shadow_price: Fine = ZERO


@dataclass(frozen=True, slots=True)
class OperatorAllocation:
    """An outside operator's answer."""

    allocations: tuple[ProvisionalAllocation, ...]
    element_flows: tuple[ElementFlow, ...] = ()
    order_reserves: tuple[OrderReserve, ...] = ()

    def first_step(self, auction: Auction) -> FirstStep:
        """It is not yet verified. Flows on elements that the auction does not have are left out."""
        period, taken_mw, values = auction.period, Counter[BorderMtu](), {}
        for row in self.allocations:
            for czc in (BorderMtu(row.from_zone, row.to_zone, mtu) for mtu in period.span(row)):
                taken_mw[czc] += min(max(row.allocated_mw, 0), MAX_MW)
                values[czc] = row.energy_value
        borders = []
        for czc in sorted(auction.capacity_mw):
            limit_mw, mw = auction.limit_mw.get(czc, 0), taken_mw[czc]
            cause = str(Cause.COUPLING_OPERATOR) if mw < limit_mw else None
            figures = limit_mw, mw, max(0, mw - limit_mw), ZERO, values.get(czc), cause
            start, end = period.interval(czc.mtu)
            borders.append(BorderResult(czc.from_zone, czc.to_zone, start, end, *figures))
        margins, flows = auction.margins, {(row.element, row.start): row for row in self.element_flows}
        elements = []
        for name, mtu, load, ram in sorted(
            zip(
                margins.name.tolist(),
                *(a.tolist() for a in (margins.mtu, margins.load(taken_mw), margins.ram)),
                strict=True,
            )
        ):
            flow = flows.get((name, period.start_of(mtu)))
            flow_mw, price = (flow.flow_mw, flow.shadow_price) if flow else (None, None)
            elements.append(ElementResult(name, *period.interval(mtu), flow_mw, fine(load), fine(ram), price))
        return FirstStep(
            Status.FEASIBLE, self.allocations, None, tuple(borders), tuple(elements), self.order_reserves
        )

    def flow_violations(self, auction: Auction) -> Iterator[str]:
        margins, period = auction.margins, auction.period
        known = {
            (name, *period.interval(mtu))
            for name, mtu in zip(margins.name.tolist(), margins.mtu.tolist(), strict=True)
        }
        for number, row in enumerate(self.element_flows, 1):
            if (row.element, row.start, row.end) not in known:
                yield f"element_flows, row {number}: the request has no such row, or it is given twice."
            known.discard((row.element, row.start, row.end))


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
    margins = auction.margins
    if auction.rules.day_ahead.grid is Grid.BORDERS:  # No day-ahead flow can then relieve an element.
        margins = replace(margins, ram=margins.ram.clip(0))
    return CouplingInputs(
        curves=_curves(auction.bids, period),
        demand=tuple(demand),
        sharing=_by_mtu(auction.sharing_mw, period),
        exchange_limits=_by_mtu(auction.exchange_limit_mw, period),
        limits=border_limits(auction),
        network_elements=tuple(margins.elements(period)),
    )


def _curves(bids: Iterable[Bid], period: Period) -> tuple[CurveStep, ...]:
    """A curve cannot say all-or-nothing, so bids count as divisible†. Procurement keeps their rules."""
    offered_mw: Counter[tuple[Slot, Decimal, str]] = Counter()
    for bid in _one_of_each_exclusive_group(bids):
        for mtu in period.span(bid):
            slot = Slot(bid.zone, bid.product, bid.direction, mtu)
            offered_mw[slot, bid.price, bid.order_id or ""] += bid.volume_mw
    return tuple(
        CurveStep(*slot[:3], *period.interval(slot.mtu), price, volume_mw, order_id or None)
        for (slot, price, order_id), volume_mw in sorted(offered_mw.items())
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
