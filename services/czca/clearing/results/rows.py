"""Turns volumes and prices into the rows and costs of a result."""

from collections.abc import Mapping
from decimal import ROUND_FLOOR, Decimal

from czca.clearing.data.volumes import Volumes
from czca.clearing.pricing.balancing import Prices
from czca.clearing.results.bids import bid_results
from czca.market.amounts import CENT, ZERO, to_cents
from czca.market.auction import Auction, BorderMtu, Route, Slot
from czca.market.result import (
    Allocation,
    DayAheadResult,
    ProvisionalAllocation,
    Result,
    Status,
    Substitution,
    ZoneResult,
)

EnergyValues = Mapping[BorderMtu, Decimal]


def energy_values(auction: Auction, day_ahead: DayAheadResult | None) -> EnergyValues:
    """Where order books were cleared, the value of CZC is their positive spread."""
    if day_ahead is None:
        return auction.energy_values
    price = {(row.zone, mtu): row.price for row in day_ahead.zones for mtu in auction.period.span(row)}
    spreads = {
        czc: max(ZERO, price[czc.to_zone, czc.mtu] - price[czc.from_zone, czc.mtu])
        for czc in auction.limit_mw
        if (czc.from_zone, czc.mtu) in price
    }
    return {**auction.energy_values, **spreads}


def build_result(
    volumes: Volumes,
    prices: Prices,
    values: EnergyValues,
    status: Status,
    energy_cost: Decimal,
    excess: Decimal | None,
) -> Result:
    auction = volumes.auction
    period = auction.period
    bid_cost = period.mtu_hours * sum(mw * lot.terms.price * len(lot.mtus) for lot, mw in volumes.lots if mw)
    shortfall_cost = period.mtu_hours * sum(
        mw * auction.demand_price(s) for s, mw in volumes.shortfall_mw.items()
    )
    exact = bid_cost + shortfall_cost + energy_cost
    cost = to_cents(exact)
    lower_bound = None if excess is None else (exact - excess).quantize(CENT, ROUND_FLOOR) if excess else cost
    return Result(
        status=status,
        cost=cost,
        lower_bound=lower_bound,
        bid_cost=to_cents(bid_cost),
        shortfall_cost=to_cents(shortfall_cost),
        energy_cost=to_cents(energy_cost),
        bids=bid_results(volumes, prices.by_slot),
        allocations=tuple(_allocation(volumes, route, prices, values) for route in _routes(volumes)),
        zones=_zone_results(volumes, prices),
        substitutions=_substitutions(volumes),
        uncapped_spreads=tuple(period.start_of(mtu) for mtu in prices.uncapped_mtus),
    )


def provisional_allocations(volumes: Volumes, values: EnergyValues) -> tuple[ProvisionalAllocation, ...]:
    return tuple(
        ProvisionalAllocation(
            route.czc.from_zone,
            route.czc.to_zone,
            route.product,
            route.direction,
            *volumes.auction.period.interval(route.mtu),
            volumes.route_mw[route],
            values.get(route.czc, ZERO),
        )
        for route in _routes(volumes)
    )


def _routes(volumes: Volumes) -> list[Route]:
    return sorted(volumes.route_mw, key=lambda route: (route.czc[:2], route[2:]))


def _allocation(volumes: Volumes, route: Route, prices: Prices, values: EnergyValues) -> Allocation:
    """Only exchanged MW earn congestion income (Greece-Italy 14, 16)."""
    period = volumes.auction.period
    czc = route.czc
    exchange_mw = volumes.exchange_mw.get(route, 0)
    czc_price = max(ZERO, prices.by_slot.get(route.sink, ZERO) - prices.by_slot.get(route.source, ZERO))
    return Allocation(
        czc.from_zone,
        czc.to_zone,
        route.product,
        route.direction,
        *period.interval(route.mtu),
        exchange_mw=exchange_mw,
        sharing_mw=volumes.sharing_mw.get(route, 0),
        czc_price=czc_price,
        energy_value=values.get(czc, ZERO),
        congestion_income=to_cents(czc_price * exchange_mw * period.mtu_hours),
    )


def _zone_results(volumes: Volumes, prices: Prices) -> tuple[ZoneResult, ...]:
    auction = volumes.auction
    intervals = [auction.period.interval(mtu) for mtu in auction.period.mtus]
    slots = (
        Slot(zone, product, direction, mtu)
        for zone in sorted(auction.rules.zones)
        for product, direction in auction.reserves
        for mtu in auction.period.mtus
    )
    return tuple(
        ZoneResult(
            slot.zone,
            slot.product,
            slot.direction,
            *intervals[slot.mtu],
            price=prices.by_slot.get(slot, ZERO),
            demand_mw=auction.demand[slot].volume_mw if slot in auction.demand else 0,
            accepted_mw=volumes.accepted_mw[slot],
            net_import_mw=volumes.net_import_mw[slot],
            shortfall_mw=volumes.shortfall_mw[slot],
        )
        for slot in slots
    )


def _substitutions(volumes: Volumes) -> tuple[Substitution, ...]:
    interval = volumes.auction.period.interval
    rows = (
        Substitution(faster.zone, faster.product, slower.product, faster.direction, *interval(faster.mtu), mw)
        for (faster, slower), mw in volumes.substitution_mw.items()
    )
    return tuple(sorted(rows, key=lambda row: (row.zone, row.faster, row.slower, row.direction, row.start)))
