"""Extends the supply curves. A published tender lists only winners, with which no zone covers itself."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from czca.market.amounts import to_cents
from czca.market.case import Case
from czca.market.columns import Columns, columns_of, concatenated, replaced
from czca.market.inputs.bids import Bid
from czca.market.inputs.zone_demand import zone_demand
from czca.market.periods import Period, local_text
from czca.market.products import Direction, Product

_Reserve = tuple[str, Product, Direction]


def extended(case: Case, extension: str | None) -> Case:
    """The reference bids too, or step 1 would take CZC against a shortfall that never comes."""
    if extension is None:
        return case
    tables = {name: columns_of(case, name) for name in ("bids", "reference_bids")}
    more = {name: concatenated(Bid, [bids, _further(case, bids, extension)]) for name, bids in tables.items()}
    return replaced(case, **more)


def _further(case: Case, bids: Columns[Bid], extension: str) -> Iterator[Bid]:
    """In each MTU that has bids, each zone gets one more for its highest demand, never below its dearest."""
    need_mw: dict[_Reserve, int] = defaultdict(int)
    for row in zone_demand(case.demand, case.rules.parties):
        key = row.zone, row.product, row.direction
        need_mw[key] = max(need_mw[key], row.volume_mw)
    by_price = bids.take(bids.column("price").ranks().argsort()[::-1])
    dearest: dict[tuple[Product, Direction, Period], dict[str, Decimal]] = defaultdict(dict)
    for bid in by_price.distinct("zone", "product", "direction", "start", "end"):
        times = Period(bid.start, bid.end, case.period.mtu_minutes)
        for number in times.mtus:
            own = dearest[bid.product, bid.direction, Period(*times.interval(number), times.mtu_minutes)]
            own[bid.zone] = max(own.get(bid.zone, bid.price), bid.price)
    amount, parties = Decimal(extension.removesuffix("x")), case.rules.parties
    for (product, direction, mtu), prices in sorted(
        dearest.items(), key=lambda e: (*e[0][:2], e[0][2].start)
    ):
        for zone in (zone for zone in case.rules.zones if need_mw[zone, product, direction]):
            last = prices.get(zone, max(prices.values()))
            price = to_cents(last * amount) if extension.endswith("x") else max(amount, last)
            yield Bid(
                f"{product} {direction} {local_text(mtu.start)}",
                f"further supply in {zone}",
                *(zone, product, direction, mtu.start, mtu.end, need_mw[zone, product, direction]),
                price=min(price, case.rules.price_limit),
                tso=parties.tsos_of(zone)[0] if zone in parties.shared_zones else None,
            )
