"""What a border direction was worth to the day-ahead market: price spreads and shadow prices."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from czca.market.amounts import ZERO, to_fine
from czca.market.forecast.clock import mtus_by_day, rows_by_day, whole_day
from czca.market.inputs.rows import DayAheadPrice, EnergyValue, NetworkElement
from czca.market.periods import Period
from czca.market.products import Border

DayValues = Sequence[Decimal | None]
"""A number for each MTU of a day, or None where it is unknown."""

QUARTER_MINUTES = 15


class PriceHistory:
    """Day-ahead prices of any resolution, seen in one MTU length. It forgets all other days."""

    def __init__(
        self, prices: Iterable[DayAheadPrice], first_day: date, last_day: date, mtu_minutes: int
    ) -> None:
        self._mtu_minutes = mtu_minutes
        self._rows: dict[tuple[str, date], list[DayAheadPrice]] = defaultdict(list)
        for day, rows in rows_by_day(prices, first_day, last_day).items():
            for row in rows:
                self._rows[row.zone, day].append(row)
        self._prices: dict[tuple[str, date], DayValues] = {}

    def prices(self, zone: str, day: date) -> DayValues:
        """Where rows overlap, the finer one counts."""
        if (zone, day) not in self._prices:
            quarters = whole_day(day, QUARTER_MINUTES)
            prices: list[Decimal | None] = [None] * len(quarters.mtus)
            for row in sorted(
                self._rows.get((zone, day), ()), key=lambda r: (r.start - r.end, r.start, r.price)
            ):
                span = quarters.span(row)
                prices[span.start : span.stop] = [row.price] * len(span)
            self._prices[zone, day] = _averaged(prices, self._mtu_minutes)
        return self._prices[zone, day]

    def values(self, border: Border, day: date) -> DayValues:
        """The spread in the border's direction, and zero against it (Greece-Italy 9(2))."""
        return [
            None if origin is None or destination is None else max(ZERO, destination - origin)
            for origin, destination in zip(*(self.prices(zone, day) for zone in border), strict=True)
        ]


class ShadowPriceHistory:
    """The day-ahead results of a flow-based grid, seen in one MTU length. It forgets all other days."""

    def __init__(
        self, elements: Iterable[NetworkElement], first_day: date, last_day: date, mtu_minutes: int
    ) -> None:
        self._mtu_minutes = mtu_minutes
        self._rows = {
            day: rows
            for day, rows in rows_by_day(elements, first_day, last_day).items()
            if any(row.shadow_price is not None for row in rows)
        }

    def values(self, border: Border, day: date) -> DayValues:
        """Load times shadow price, summed over the elements (Core 7(2)). An MTU without any is unknown."""
        quarters = whole_day(day, QUARTER_MINUTES)
        sums: dict[int, Decimal] = defaultdict(Decimal)
        unknown: set[int] = set()
        for row in self._rows.get(day, ()):
            if border.from_zone in row.ptdf and border.to_zone in row.ptdf:
                value = row.load(*border) * max(ZERO, row.shadow_price or ZERO)
                for quarter in quarters.span(row):
                    sums[quarter] += value
            else:
                unknown.update(quarters.span(row))
        return _averaged([None if q in unknown else sums.get(q) for q in quarters.mtus], self._mtu_minutes)


History = PriceHistory | ShadowPriceHistory


def _averaged(quarters: DayValues, mtu_minutes: int) -> DayValues:
    size = mtu_minutes // QUARTER_MINUTES
    groups = ([q for q in quarters[n : n + size] if q is not None] for n in range(0, len(quarters), size))
    return [sum(group, ZERO) / size if len(group) == size else None for group in groups]


def values_in(history: History, border: Border, period: Period, mtus: Iterable[int]) -> dict[int, Decimal]:
    """The history's own values in those of these MTUs that it knows."""
    found = {}
    for day, mtus_of_day in mtus_by_day(period, mtus).items():
        values = history.values(border, day)
        offset = (period.start - whole_day(day, period.mtu_minutes).start) // period.step
        for mtu in mtus_of_day:
            if (value := values[mtu + offset]) is not None:
                found[mtu] = to_fine(value)
    return found


def actual_values(
    spreads: Iterable[EnergyValue],
    elements: Iterable[NetworkElement],
    borders: Iterable[Border],
    period: Period,
) -> tuple[EnergyValue, ...]:
    """From a flow-based grid's shadow prices where an MTU has them, and else the spreads (Core 7(7))."""
    history = ShadowPriceHistory(elements, period.days[0], period.days[-1], period.mtu_minutes)
    rows = *spreads, *_values_of(history, borders, period)
    return tuple({(row.from_zone, row.to_zone, row.start): row for row in rows}.values())


def actual_spreads(
    prices: Iterable[DayAheadPrice], borders: Iterable[Border], period: Period
) -> tuple[EnergyValue, ...]:
    """max(0, price[to] - price[from]) for each border direction and MTU in which both prices are known."""
    return _values_of(
        PriceHistory(prices, period.days[0], period.days[-1], period.mtu_minutes), borders, period
    )


def _values_of(history: History, borders: Iterable[Border], period: Period) -> tuple[EnergyValue, ...]:
    return tuple(
        EnergyValue(*border, *period.interval(mtu), value)
        for border in sorted(set(borders))
        for mtu, value in values_in(history, border, period, period.mtus).items()
    )
