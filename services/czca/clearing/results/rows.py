"""Turns volumes and prices into the rows and costs of a result."""

from collections.abc import Mapping
from decimal import ROUND_FLOOR, Decimal
from typing import Any

import numpy as np

from czca.clearing.data.axes import exact
from czca.clearing.data.volumes import Volumes
from czca.clearing.optimise import Optimum
from czca.clearing.pricing.balancing import Prices
from czca.clearing.results.bids import bid_results, payments
from czca.clearing.results.elements import flow_based_value
from czca.market.amounts import CENT, ZERO, to_cents
from czca.market.auction import Auction, BorderMtu
from czca.market.columns import Column, Columns, Integers
from czca.market.result import (
    Allocation,
    ProvisionalAllocation,
    Result,
    Status,
    Substitution,
    ZoneResult,
)

EnergyValues = Mapping[BorderMtu, Decimal]


def energy_values(auction: Auction, optimum: Optimum) -> EnergyValues:
    """Where order books were cleared, the value of CZC follows from their spreads or shadow prices."""
    if (day_ahead := optimum.day_ahead) is None:
        return auction.energy_values
    price = {(row.zone, mtu): row.price for row in day_ahead.zones for mtu in auction.period.span(row)}
    is_flow_based = auction.is_flow_based
    values = {
        czc: flow_based_value(auction, optimum.shadow_prices, czc)
        if is_flow_based[czc.mtu]
        else max(ZERO, price[czc.to_zone, czc.mtu] - price[czc.from_zone, czc.mtu])
        for czc in auction.capacity_mw
        if (czc.from_zone, czc.mtu) in price and (czc.to_zone, czc.mtu) in price
    }
    return {**auction.energy_values, **values}


def build_result(
    volumes: Volumes,
    prices: Prices,
    values: EnergyValues,
    status: Status,
    energy_cost: Decimal,
    excess: Decimal | None,
    causes: Column[str | None],
) -> Result:
    bids, period = volumes.data.bids, volumes.data.auction.period
    bid_cost = period.mtu_hours * _worth(volumes.accepted_mw * bids.mtus, bids.price)
    shortfall_cost = period.mtu_hours * _worth(volumes.shortfall_mw, volumes.data.slots.demand_price)
    total = bid_cost + shortfall_cost + energy_cost
    cost = to_cents(total)
    lower_bound = None if excess is None else (total - excess).quantize(CENT, ROUND_FLOOR) if excess else cost
    return Result(
        status=status,
        cost=cost,
        lower_bound=lower_bound,
        bid_cost=to_cents(bid_cost),
        shortfall_cost=to_cents(shortfall_cost),
        energy_cost=to_cents(energy_cost),
        bids=bid_results(volumes, prices.by_slot, causes),
        allocations=_allocations(volumes, prices.by_slot, values),
        zones=_zone_results(volumes, prices.by_slot),
        substitutions=_substitutions(volumes),
        uncapped_spreads=tuple(period.start_of(mtu) for mtu in prices.uncapped_mtus),
    )


def provisional_allocations(volumes: Volumes, values: EnergyValues) -> tuple[ProvisionalAllocation, ...]:
    routes, columns = _used_routes(volumes, values)
    columns["allocated_mw"] = _megawatts((volumes.exchange_mw + volumes.sharing_mw)[routes])
    return Columns(ProvisionalAllocation, columns).rows


def _used_routes(volumes: Volumes, values: EnergyValues) -> tuple[Integers, dict[str, Column[Any]]]:
    """In the order of a result, and the columns that name them."""
    borders, routes = volumes.data.borders, volumes.data.routes
    used = np.flatnonzero(volumes.exchange_mw + volumes.sharing_mw)
    used = used[
        np.lexsort((routes.mtu[used], routes.reserve[used], borders.direction.ranks()[routes.border[used]]))
    ]
    czc = Column.of_numbers(routes.border[used], borders.czc.__getitem__)
    columns = volumes.data.slots.columns(routes.sink[used], "product", "direction")
    columns["from_zone"], columns["to_zone"] = czc.map(lambda each: each[0]), czc.map(lambda each: each[1])
    columns["energy_value"] = czc.map(lambda each: values.get(each, ZERO))
    return used, columns


def _allocations(volumes: Volumes, prices: Integers, values: EnergyValues) -> Columns[Allocation]:
    """Under edition 1, only exchanged MW earn congestion income (Greece-Italy 14, 16)."""
    paying_mw = volumes.exchange_mw + volumes.sharing_mw * volumes.data.auction.rules.charges_sharing
    routes, (used, columns) = volumes.data.routes, _used_routes(volumes, values)
    czc_price = np.maximum(prices[routes.sink[used]] - prices[routes.source[used]], 0)
    columns |= {
        "exchange_mw": _megawatts(volumes.exchange_mw[used]),
        "sharing_mw": _megawatts(volumes.sharing_mw[used]),
        "czc_price": _euros(czc_price),
        "congestion_income": payments(paying_mw[used], czc_price, volumes.data.auction.period),
    }
    return Columns(Allocation, columns)


def _zone_results(volumes: Volumes, prices: Integers) -> Columns[ZoneResult]:
    slots = volumes.data.slots
    rows = np.flatnonzero(slots.in_rule_book)
    columns = slots.columns(rows, "zone", "product", "direction")
    columns |= {
        "price": _euros(prices[rows]),
        "demand_mw": _megawatts(slots.demand_mw[rows]),
        "accepted_mw": _megawatts(volumes.bought_mw[rows]),
        "net_import_mw": _megawatts(volumes.net_import_mw[rows]),
        "shortfall_mw": _megawatts(volumes.shortfall_mw[rows]),
    }
    return Columns(ZoneResult, columns)


def _substitutions(volumes: Volumes) -> Columns[Substitution]:
    slots, pairs, used = volumes.data.slots, volumes.data.substitutions, volumes.substitution_mw > 0
    columns = slots.columns(pairs.faster[used], "zone", "product", "direction")
    columns["faster"] = columns.pop("product")
    columns["slower"] = slots.columns(pairs.slower[used], "product")["product"]
    columns["volume_mw"] = _megawatts(volumes.substitution_mw[used])
    order = np.lexsort([columns[name].ranks() for name in ("start", "direction", "slower", "faster", "zone")])
    return Columns(Substitution, columns).take(order)


def _worth(volumes_mw: Integers, prices: Column[Decimal]) -> Decimal:
    at_each_mw = np.zeros(len(prices.values), np.int64)
    np.add.at(at_each_mw, prices.codes, volumes_mw)
    return sum((mw * price for mw, price in zip(at_each_mw.tolist(), prices.values, strict=True) if mw), ZERO)


def _megawatts(volumes_mw: Integers) -> Column[int]:
    return Column.of_numbers(volumes_mw, int)


def _euros(prices: Integers) -> Column[Decimal]:
    """With two decimals, unless a case that was made in Python has finer bids."""
    return exact(prices).map(lambda price: cents if (cents := to_cents(price)) == price else price)
