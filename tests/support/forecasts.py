"""Synthetic histories for forecasts on the border from DE_LU to AT."""

from datetime import date, time, timedelta

from czca.market.case import Case
from czca.market.inputs.rows import Capacity, DayAheadPrice
from czca.market.periods import Period, at_local
from czca.market.rules.rulebook import Method, RuleBook
from tests.support.cases import number

WEDNESDAY = date(2024, 3, 13)


def before(count, day=WEDNESDAY):
    return day - timedelta(days=count)


def day_prices(zone, day, prices, minutes=60):
    """One price for the whole day, or one for each MTU."""
    period = Period.of_days(day, day, minutes)
    if not isinstance(prices, list | range):
        return [DayAheadPrice(zone, period.start, period.end, number(prices))]
    assert len(prices) == len(period.mtus)
    return [DayAheadPrice(zone, *period.interval(mtu), number(price)) for mtu, price in enumerate(prices)]


def spreads(by_day, minutes=60):
    """DE_LU costs nothing, so AT's prices are the spreads."""
    return [
        row
        for day, prices in by_day.items()
        for row in day_prices("DE_LU", day, 0) + day_prices("AT", day, prices, minutes)
    ]


def de_at(
    prices=(),
    day=WEDNESDAY,
    last_day=None,
    gate=None,
    minutes=60,
    method=Method.MARKET_BASED,
    rules=None,
    **rows,
):
    period = Period.of_days(day, last_day or day, minutes)
    rows = {"capacity": [Capacity("DE_LU", "AT", period.start, period.end, number(1000))]} | rows
    return Case(
        RuleBook("test", method, ("DE_LU", "AT"), mtu_minutes=minutes, **(rules or {})),
        period,
        gate or at_local(before(1, day), time(9)),
        day_ahead_prices=tuple(prices),
        **{name: tuple(table) for name, table in rows.items()},
    )


def values(forecast):
    return [row.value for row in forecast.values]
