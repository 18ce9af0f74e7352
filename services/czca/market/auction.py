"""A case and its forecast, resolved to MTUs: the problem that is cleared and verified."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from czca.market.amounts import ZERO
from czca.market.case import Case
from czca.market.columns import Columns, Mask, Rows, columns_of, replaced, spans
from czca.market.forecast.outcome import Forecast
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand, EnergyOrder, HeldCzc, ProductLimit
from czca.market.inputs.zone_demand import zone_demand
from czca.market.margins import Margins
from czca.market.periods import Period
from czca.market.products import Direction, Product, czc_direction, provider_and_receiver
from czca.market.result import OrderReserve, ProvisionalAllocation
from czca.market.rules.limits import allocation_limit_mw
from czca.market.rules.rulebook import Coupling, Grid, RuleBook


class Slot(NamedTuple):
    """Where and when one product is held, needed and priced."""

    zone: str
    product: Product
    direction: Direction
    mtu: int


class BorderMtu(NamedTuple):
    from_zone: str
    to_zone: str
    mtu: int


class Route(NamedTuple):
    """One product's way across one border."""

    provider: str
    receiver: str
    product: Product
    direction: Direction
    mtu: int

    @classmethod
    def over(cls, czc: BorderMtu, product: Product, direction: Direction) -> "Route":
        return cls(*provider_and_receiver(czc.from_zone, czc.to_zone, direction), product, direction, czc.mtu)

    @property
    def czc(self) -> BorderMtu:
        return BorderMtu(*czc_direction(self.provider, self.receiver, self.direction), self.mtu)

    @property
    def source(self) -> Slot:
        return Slot(self.provider, self.product, self.direction, self.mtu)

    @property
    def sink(self) -> Slot:
        return Slot(self.receiver, self.product, self.direction, self.mtu)


@dataclass(frozen=True, kw_only=True)
class Auction:
    rules: RuleBook
    period: Period
    seed: int
    bids: Rows[Bid] = Rows(Bid)
    demand: Mapping[Slot, Demand]
    capacity_mw: Mapping[BorderMtu, Decimal]
    """What earlier auctions have left for this one and the day-ahead market."""
    limit_mw: Mapping[BorderMtu, int]
    """What this auction may allocate. Without an entry, nothing."""
    energy_values: Mapping[BorderMtu, Decimal]
    """Without an entry, zero; order books set their own."""
    sharing_mw: Mapping[Route, int]
    exchange_limit_mw: Mapping[Route, int]
    margins: Margins
    """What earlier auctions have left. It may be negative."""
    orders: Rows[EnergyOrder] = Rows(EnergyOrder)
    provisional_mw: Mapping[Route, int] | None = None
    """In step 2, the CZC that each route may use for exchange and sharing together."""
    order_reserves: tuple[OrderReserve, ...] = ()
    """In step 2, the MW that combined bids may use."""
    scarcity_limit_mw: Mapping[BorderMtu, int] = field(default_factory=dict)
    """Where more than `limit_mw` may be allocated to avoid a shortfall."""

    @cached_property
    def is_coupled(self) -> Mask:
        """By MTU: whether it has order books."""
        mtus = spans(*self.period.spans(columns_of(self, "orders")))[1]
        return np.bincount(mtus, minlength=len(self.period.mtus)) > 0

    @property
    def is_flow_based(self) -> Mask:
        """By MTU: whether its order books are coupled over the network elements."""
        return self.is_coupled & (self.rules.day_ahead.grid is Grid.FLOW_BASED)

    @cached_property
    def reserves(self) -> list[tuple[Product, Direction]]:
        """The products and directions that have a bid or a demand."""
        needed = {(slot.product, slot.direction) for slot in self.demand}
        bids = columns_of(self, "bids")
        offered = bids.distinct("product", "direction")
        return sorted(needed | {(bid.product, bid.direction) for bid in offered})

    @property
    def demand_at_median_bid(self) -> Decimal:
        """In EUR. It gives the balancing market a size before it is cleared."""
        prices = columns_of(self, "bids").column("price")
        median = prices[int(np.argsort(prices.ranks())[len(prices.codes) // 2])] if prices.values else ZERO
        return median * sum(row.volume_mw for row in self.demand.values()) * self.period.mtu_hours

    def demand_price(self, slot: Slot) -> Decimal:
        price = self.demand[slot].price
        return self.rules.price_limit if price is None else price

    def within(
        self, provisional: Iterable[ProvisionalAllocation], reserves: Iterable[OrderReserve] = ()
    ) -> "Auction":
        """Step 2: the CZC is already taken from energy, so using it is free and only its volume binds."""
        routes: Counter[Route] = Counter()
        limits: Counter[BorderMtu] = Counter()
        for row in provisional:
            for mtu in self.period.span(row):
                czc = BorderMtu(row.from_zone, row.to_zone, mtu)
                routes[Route.over(czc, row.product, row.direction)] += row.allocated_mw
                limits[czc] += row.allocated_mw
        borders = tuple(replace(b, threshold=ZERO, activation_value=ZERO) for b in self.rules.borders)
        return replaced(
            self,
            rules=replace(self.rules, borders=borders),
            limit_mw=dict(limits),
            provisional_mw=dict(routes),
            energy_values={},
            margins=Margins.none(),
            orders=(),
            order_reserves=tuple(reserves),
            scarcity_limit_mw={},
        )

    def without_czc(self) -> "Auction":
        """Every zone buys for itself."""
        return replaced(
            self, limit_mw={}, scarcity_limit_mw={}, energy_values={}, margins=Margins.none(), orders=()
        )

    def energy_alone(self, taken_mw: Mapping[BorderMtu, int]) -> "Auction":
        """Its order books, beside CZC that is taken."""
        left_mw = {czc: mw - taken_mw.get(czc, 0) for czc, mw in self.capacity_mw.items()}
        return replaced(
            self,
            bids=(),
            demand={},
            limit_mw={},
            scarcity_limit_mw={},
            capacity_mw=left_mw,
            margins=self.margins.less(taken_mw),
        )


def build_auction(case: Case, forecast: Forecast, earlier: Iterable[HeldCzc] = ()) -> Auction:
    """Earlier auctions come first (Core 9(8)). A border whose energy value is unknown gets no CZC."""
    period = case.period
    held = held_by_mtu(period, (*case.held_czc, *earlier))
    orders = _order_books(case, forecast)
    coupled = period.mtus_of(orders)
    if case.rules.method.uses_actual_orders and case.rules.coupling is Coupling.OUTSIDE:
        coupled = set(period.mtus)
    values = {
        BorderMtu(row.from_zone, row.to_zone, mtu): row.value
        for row in forecast.values
        for mtu in period.span(row)
        if mtu not in coupled
    }
    capacity, limits, scarcity_limits = {}, {}, {}
    for row in case.capacity:
        limit_mw = allocation_limit_mw(case, row)
        most_mw = allocation_limit_mw(case, row, True) if case.rules.limit.scarcity_share else limit_mw
        for mtu in period.span(row):
            czc = BorderMtu(row.from_zone, row.to_zone, mtu)
            capacity[czc] = max(ZERO, row.capacity_mw - held[czc])
            if czc in values or mtu in coupled:
                if limit_mw > held[czc]:
                    limits[czc] = limit_mw - held[czc]
                if most_mw > max(limit_mw, held[czc]):
                    scarcity_limits[czc] = most_mw - held[czc]
    return Auction(
        rules=case.rules,
        period=period,
        seed=case.seed,
        bids=columns_of(case, "bids"),
        demand={
            Slot(row.zone, row.product, row.direction, mtu): row
            for row in zone_demand(case.demand, case.rules.parties)
            for mtu in period.span(row)
        },
        capacity_mw=capacity,
        limit_mw=limits,
        energy_values=values,
        sharing_mw=_by_route(period, case.sharing),
        exchange_limit_mw=_by_route(period, case.exchange_limits),
        margins=Margins.of(forecast.network_elements, case.rules.zones, period).less(held),
        orders=orders,
        scarcity_limit_mw=scarcity_limits,
    )


def _order_books(case: Case, forecast: Forecast) -> Columns[EnergyOrder]:
    if not case.rules.method.uses_actual_orders:
        return columns_of(forecast, "orders")
    if case.rules.coupling is Coupling.OUTSIDE:
        return Columns.of(EnergyOrder, ())
    orders = columns_of(case, "energy_orders")
    first, last = case.period.spans(orders)
    return orders.take(first < last)


def _by_route(period: Period, rows: Iterable[ProductLimit]) -> dict[Route, int]:
    return {
        Route(row.provider, row.receiver, row.product, row.direction, mtu): row.max_mw
        for row in rows
        for mtu in period.span(row)
    }


def held_by_mtu(period: Period, earlier: Iterable[HeldCzc]) -> Counter[BorderMtu]:
    """An MTU is as full as its fullest quarter hour."""
    quarters = replace(period, mtu_minutes=15)
    by_quarter: Counter[BorderMtu] = Counter()
    for row in earlier:
        for quarter in quarters.span(row):
            by_quarter[BorderMtu(row.from_zone, row.to_zone, quarter)] += row.volume_mw
    held: Counter[BorderMtu] = Counter()
    for (from_zone, to_zone, quarter), volume_mw in by_quarter.items():
        czc = BorderMtu(from_zone, to_zone, quarter * 15 // period.mtu_minutes)
        held[czc] = max(held[czc], volume_mw)
    return held
