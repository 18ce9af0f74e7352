"""The value of CZC for balancing, by which forecast bids are compared with the actual ones."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from czca.market.amounts import ZERO, Fine
from czca.market.auction import BorderMtu, Route, Slot
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand
from czca.market.periods import Period
from czca.market.products import Border, Direction, Product


@dataclass(frozen=True, slots=True)
class BalancingValue:
    """What the first MW of a border direction saves in one MTU, in EUR per MW and hour."""

    from_zone: str
    to_zone: str
    product: Product
    direction: Direction
    start: datetime
    value: Fine

    @property
    def place(self) -> tuple[str, str, Product, Direction, datetime]:
        return self.from_zone, self.to_zone, self.product, self.direction, self.start


def balancing_values(
    bids: Iterable[Bid],
    demand: Iterable[Demand],
    borders: Sequence[Border],
    period: Period,
    price_limit: Decimal,
) -> tuple[BalancingValue, ...]:
    """The receiver's dearest MW less the provider's cheapest spare one, when each zone buys for itself.

    Every bid counts as divisible. There is a row wherever the receiver has a demand.
    """
    curves: dict[Slot, list[tuple[Decimal, int]]] = defaultdict(list)
    for bid in sorted(bids, key=lambda bid: bid.price):
        for mtu in period.span(bid):
            curves[Slot(bid.zone, bid.product, bid.direction, mtu)].append((bid.price, bid.volume_mw))
    needs = {
        Slot(row.zone, row.product, row.direction, mtu): row
        for row in demand
        for mtu in period.span(row)
        if row.volume_mw
    }
    rows = []
    for product, direction, mtu in sorted({slot[1:] for slot in needs}):
        for border in borders:
            route = Route.over(BorderMtu(*border, mtu), product, direction)
            if (need := needs.get(route.sink)) is None:
                continue
            ceiling = price_limit if need.price is None else need.price
            dearest = _price_of_mw(curves[route.sink], need.volume_mw, ceiling)
            own_mw = needs[route.source].volume_mw if route.source in needs else 0
            value = max(ZERO, dearest - _price_of_mw(curves[route.source], own_mw + 1, dearest))
            rows.append(BalancingValue(*border, product, direction, period.start_of(mtu), value))
    return tuple(rows)


def _price_of_mw(curve: Iterable[tuple[Decimal, int]], number: int, ceiling: Decimal) -> Decimal:
    for price, volume_mw in curve:
        number -= volume_mw
        if number <= 0:
            return min(price, ceiling)
    return ceiling
