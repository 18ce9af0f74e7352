"""Warns of day-ahead load that is cut because balancing has taken CZC."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np

from czca.market.amounts import ZERO
from czca.market.auction import Auction, BorderMtu
from czca.market.columns import Columns, Mask, columns_of, groups, matches, spans
from czca.market.inputs.rows import OrderKind, Side
from czca.market.margins import MILLION
from czca.market.result import Allocation, DayAheadResult, ElementResult, ProvisionalAllocation, Result
from czca.market.result_warnings import LOAD_CUT, extent

_NOISE_MW = Decimal("0.001")
_Supply = tuple[Decimal, Decimal]
"""The least price at which energy could reach a zone but for the CZC that is kept, and the MW that could."""


def load_cut_warnings(
    auction: Auction, result: Result, kept: Iterable[Allocation | ProvisionalAllocation]
) -> list[str]:
    """One for each zone whose load goes unserved, though it could be served over CZC that is `kept` from it.

    Load is a buy order that bids the market's highest price, or that its zone's sellers are too few to serve.
    Any other buyer who drops out has only answered the price.
    """
    if result.day_ahead is None:
        return []
    market = _Market(auction, result.day_ahead, kept)
    grid = _Grid(auction, columns_of(result, "elements")) if auction.is_flow_based.any() else None
    cut_mw: dict[str, dict[datetime, Decimal]] = defaultdict(dict)
    for (zone, mtu), prices in sorted(market.unserved_prices.items()):
        if supply := grid.supply(market.next_price, zone, mtu) if grid else market.supply(zone, mtu):
            cheapest, kept_mw = supply
            unserved = zip(prices, market.unserved_mw[zone, mtu], strict=True)
            buys = [(price, mw) for price, mw in unserved if price > cheapest]
            at_any_price_mw = sum(
                (mw for price, mw in buys if price >= auction.rules.day_ahead.max_price), ZERO
            )
            without_seller_mw = sum(mw for _, mw in buys) - sum(market.unsold_mw.get((zone, mtu), ()), ZERO)
            if volume_mw := min(kept_mw, max(at_any_price_mw, without_seller_mw)):
                cut_mw[zone][auction.period.start_of(mtu)] = volume_mw.normalize()
    forecast = "" if auction.rules.method.uses_actual_orders else ", by the reference days' orders"
    return [f"{LOAD_CUT} {zone}{forecast}: {extent(by_start)}." for zone, by_start in cut_mw.items()]


class _Market:
    """What the day-ahead market has left undone, by zone and MTU."""

    def __init__(
        self, auction: Auction, day_ahead: DayAheadResult, kept: Iterable[Allocation | ProvisionalAllocation]
    ) -> None:
        span = auction.period.span
        self.kept_mw: Counter[BorderMtu] = Counter()
        for row in kept:
            for mtu in span(row):
                self.kept_mw[BorderMtu(row.from_zone, row.to_zone, mtu)] += row.allocated_mw

        flow_mw = {(f.from_zone, f.to_zone, span(f).start): f.flow_mw for f in day_ahead.flows}
        self._ways_in: dict[tuple[str, int], list[BorderMtu]] = defaultdict(list)
        for czc, capacity_mw in auction.capacity_mw.items():
            if capacity_mw - flow_mw.get(czc, ZERO) > _NOISE_MW:
                self._ways_in[czc.to_zone, czc.mtu].append(czc)
        for from_zone, to_zone, mtu in flow_mw:  # to export less is a way in too
            self._ways_in[from_zone, mtu].append(BorderMtu(to_zone, from_zone, mtu))

        orders, accepted = columns_of(auction, "orders"), columns_of(day_ahead, "orders")
        (order, mtus), (taken, taken_mtus) = (
            spans(*auction.period.spans(each)) for each in (orders, accepted)
        )
        ids, zones = orders.column("order_id"), orders.column("zone")
        keys = (
            accepted.column("order_id").codes_in(ids)[taken],
            accepted.column("zone").codes_in(zones)[taken],
        )
        found = matches((*keys, taken_mtus), (ids.codes[order], zones.codes[order], mtus))
        # These are arrays of Decimals, with an entry for each order and MTU.
        taken_mw = np.append(accepted.column("accepted_mw").array(dtype=object)[taken], np.array(ZERO))[found]
        left_mw = orders.column("volume_mw").array(dtype=object)[order] - taken_mw
        prices = orders.column("price").array(dtype=object)[order]
        buys = orders.column("side").where(lambda side: side is Side.BUY)[order]
        is_step = orders.column("kind").where(lambda kind: kind is not OrderKind.BLOCK)[order]
        is_left = left_mw > _NOISE_MW
        place, first = groups(zones.codes[order], mtus)
        places = [(zones[order[entry]], int(mtus[entry])) for entry in first]

        def by_place(numbers: Any, chosen: Mask) -> dict[tuple[str, int], list[Decimal]]:
            entries = np.flatnonzero(chosen)[np.argsort(place[chosen], kind="stable")]
            parts = np.split(numbers[entries], np.searchsorted(place[entries], range(1, len(places))))
            return {at: part.tolist() for at, part in zip(places, parts, strict=False) if len(part)}

        self.unserved_prices = by_place(prices, is_left & buys)
        self.unserved_mw = by_place(left_mw, is_left & buys)
        # A rejected block may not fit any buyer.
        self.unsold_mw = by_place(left_mw, is_left & ~buys & is_step)
        # One more MW comes from a seller who has some left, or from a buyer who gives it up.
        offers = by_place(prices, np.where(buys, taken_mw > _NOISE_MW, is_left))
        self.next_price = {at: min(offered) for at, offered in offers.items()}

    def supply(self, zone: str, mtu: int) -> _Supply | None:
        if not (routes := list(self._over_kept_czc(zone, mtu))):
            return None
        kept_mw = sum(self.kept_mw[czc] for czc in {czc for _, czc in routes})
        return min(price for price, _ in routes), Decimal(kept_mw)

    def _over_kept_czc(self, zone: str, mtu: int) -> Iterator[tuple[Decimal, BorderMtu]]:
        """The price of one more MW from each zone that could send it, and the kept CZC that it would take."""
        reached: list[tuple[str, BorderMtu | None]] = [(zone, None)]
        seen = set(reached)
        for place, kept in reached:
            if kept and (place, mtu) in self.next_price:
                yield self.next_price[place, mtu], kept
            for czc in self._ways_in.get((place, mtu), ()):
                step = czc.from_zone, kept or (czc if self.kept_mw[czc] else None)
                if czc.from_zone != zone and step not in seen:
                    seen.add(step)
                    reached.append(step)


class _Grid:
    """The elements that a flow-based coupling has filled."""

    def __init__(self, auction: Auction, elements: Columns[ElementResult]) -> None:
        self._margins = auction.margins
        order = np.lexsort((elements.column("element").ranks(), auction.period.spans(elements)[0]))
        flow, self._kept_mw, ram = (
            elements.column(name).array(lambda mw: mw or 0, float)[order]
            for name in ("flow_mw", "balancing_mw", "ram_mw")
        )
        self._is_full = ram - flow - self._kept_mw < float(_NOISE_MW)

    def supply(self, next_price: Mapping[tuple[str, int], Decimal], zone: str, mtu: int) -> _Supply | None:
        rows, zones = self._margins.rows(mtu), self._margins.zones
        full = rows.start + np.flatnonzero(self._is_full[rows])
        ptdf = self._margins.ptdf[full] / MILLION
        load = ptdf - ptdf[:, [zones.index(zone)]]
        kept_mw = np.broadcast_to(self._kept_mw[full, None], load.shape)
        most_mw = np.divide(kept_mw, load, out=np.full(load.shape, np.inf), where=load > 0).min(
            0, initial=np.inf
        )
        found = [
            (next_price[other, mtu], Decimal(f"{mw:.3f}"))
            for other, mw in zip(zones, most_mw.tolist(), strict=True)
            if 0 < mw < np.inf and (other, mtu) in next_price
        ]
        return (min(price for price, _ in found), max(mw for _, mw in found)) if found else None
