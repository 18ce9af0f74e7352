"""Forecast against actual value, to energy and to balancing (Core 7, Greece-Italy 9(4), Italy North 8(5))."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from czca.market.amounts import ZERO, Fine, to_fine
from czca.market.auction import BorderMtu, Route, Slot
from czca.market.forecast.backtest import Score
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


class Market(StrEnum):
    """The use of CZC whose value was forecast."""

    ENERGY = "energy"
    BALANCING = "balancing"


@dataclass(frozen=True, slots=True)
class ForecastErrors:
    """The sums for one forecast on one border direction."""

    market: Market
    from_zone: str
    to_zone: str
    score: Score


@dataclass(frozen=True, slots=True)
class ForecastAccuracy:
    """Of forecast less actual value, in EUR per MW and hour."""

    market: Market
    from_zone: str
    to_zone: str
    values: int
    """How many were compared: one an auction and MTU, and for balancing one a product and direction."""
    rmse: Fine
    mae: Fine
    bias: Fine
    """Positive where the forecast was too high."""


def scored(market: Market, errors: Iterable[tuple[str, str, Decimal]]) -> tuple[ForecastErrors, ...]:
    """Each error is a border direction with its forecast less its actual value."""
    by_border = defaultdict(list)
    for from_zone, to_zone, error in errors:
        by_border[from_zone, to_zone].append(error)
    scores = {border: Score.of(each) for border, each in sorted(by_border.items())}
    return tuple(
        ForecastErrors(market, *border, replace(score, squared=to_fine(score.squared)))
        for border, score in scores.items()
    )


def balancing_errors(
    forecast: Iterable[BalancingValue], actual: Iterable[BalancingValue]
) -> tuple[ForecastErrors, ...]:
    """In the MTUs that have both."""
    known = {row.place: row.value for row in actual}
    errors = ((r.from_zone, r.to_zone, r.value - known[r.place]) for r in forecast if r.place in known)
    return scored(Market.BALANCING, errors)


def summed(
    errors: Iterable[ForecastErrors], less: Iterable[ForecastErrors] = ()
) -> tuple[ForecastErrors, ...]:
    """`less` takes out what a correction replaces."""
    scores: dict[tuple[Market, str, str], Score] = defaultdict(Score)
    for sign, rows in ((1, errors), (-1, less)):
        for row in rows:
            its = row.score
            scores[row.market, row.from_zone, row.to_zone] += Score(
                sign * its.mtus, sign * its.total, sign * its.absolute, sign * its.squared
            )
    return tuple(ForecastErrors(*key, score) for key, score in sorted(scores.items()) if score.mtus)


def accuracy(errors: ForecastErrors) -> ForecastAccuracy:
    score = errors.score
    measures = map(to_fine, (score.rmse, score.mae, score.bias))
    return ForecastAccuracy(errors.market, errors.from_zone, errors.to_zone, score.mtus, *measures)
