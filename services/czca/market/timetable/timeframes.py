"""When the day-ahead and intraday markets trade a delivery day, and when one auction's gates fall."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from czca.market.periods import DAY, at_local
from czca.market.rules.rulebook import Method


def day_ahead_gate(delivery_day: date) -> datetime:
    return at_local(delivery_day - DAY, time(12))


def day_ahead_results(delivery_day: date) -> datetime:
    return at_local(delivery_day - DAY, time(13))


def intraday_opening(delivery_day: date) -> datetime:
    return at_local(delivery_day - DAY, time(15))


@dataclass(frozen=True, slots=True)
class AuctionTimes:
    """An auction's place in its timetable. These are market times, which a simulation may run faster."""

    opens: datetime
    closes: datetime
    first_step: datetime | None = None
    """Under the two-step methods."""
    next_gate: datetime | None = None
    """When the cooperation's next gate closes. BSPs must have their results by then."""


_DEFAULT_GATES = {
    Method.MARKET_BASED: (1, time(9)),
    Method.INVERTED: (1, time(12)),
    Method.CO_OPTIMISED: (1, time(12)),
    Method.ECONOMIC_EFFICIENCY: (8, time(14)),
}
"""Days before the first delivery day, and the local time."""


def default_gate_closure(method: Method, first_day: date) -> datetime:
    days_before, clock = _DEFAULT_GATES[method]
    return at_local(first_day - timedelta(days=days_before), clock)
