"""What the day-ahead market and balancing put on each network element, and what that makes CZC worth."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from czca.clearing.data.axes import exact, intervals, millionths
from czca.market.auction import Auction, BorderMtu
from czca.market.columns import Columns, Integers, columns_of
from czca.market.margins import MILLION, fine
from czca.market.result import DayAheadResult, ElementResult


def day_ahead_load(auction: Auction, day_ahead: DayAheadResult) -> Integers:
    """In millionths, from the net positions as they are reported."""
    margins, zones = auction.margins, columns_of(day_ahead, "zones")
    positions = np.zeros((len(auction.period.mtus), len(margins.zones)))
    if len(margins):
        places = auction.period.spans(zones)[0], zones.column("zone").array(margins.zones.index)
        positions[places] = millionths(zones.column("net_position_mw"))
    return np.asarray(np.rint((margins.ptdf * positions[margins.mtu]).sum(1) / MILLION), np.int64)


def element_results(
    auction: Auction,
    withheld_mw: Mapping[BorderMtu, int],
    day_ahead: DayAheadResult | None,
    shadow_prices: Integers,
) -> Columns[ElementResult]:
    margins = auction.margins
    is_coupled = auction.is_flow_based[margins.mtu] & (day_ahead is not None)
    flow = day_ahead_load(auction, day_ahead) if day_ahead else 0 * margins.ram
    columns = {
        "element": margins.name,
        **intervals(auction.period, margins.mtu, margins.mtu + 1),
        "flow_mw": exact(flow).only(is_coupled),
        "balancing_mw": exact(margins.load(withheld_mw)),
        "ram_mw": exact(margins.ram),
        "shadow_price": exact(shadow_prices if day_ahead else flow).only(is_coupled),
    }
    return Columns(ElementResult, columns).take(np.lexsort((margins.mtu, margins.name.ranks())))


def flow_based_value(auction: Auction, shadow_prices: Integers, czc: BorderMtu) -> Decimal:
    """The load from one MW times the shadow price, summed over the elements (Core 7(2))."""
    rows = auction.margins.rows(czc.mtu)
    binding = rows.start + np.flatnonzero(shadow_prices[rows])
    loads = auction.margins.load_per_mw(czc.from_zone, czc.to_zone, binding).tolist()
    value = sum(load * price for load, price in zip(loads, shadow_prices[binding].tolist(), strict=True))
    return fine((value + MILLION // 2) // MILLION)
