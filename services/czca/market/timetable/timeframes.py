"""When the day-ahead and intraday markets trade a delivery day, and when one auction's gates fall."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from czca.market.periods import at_local

_DAY = timedelta(days=1)


def day_ahead_gate(delivery_day: date) -> datetime:
    return at_local(delivery_day - _DAY, time(12))


def day_ahead_results(delivery_day: date) -> datetime:
    return at_local(delivery_day - _DAY, time(13))


def intraday_opening(delivery_day: date) -> datetime:
    return at_local(delivery_day - _DAY, time(15))


@dataclass(frozen=True, slots=True)
class AuctionTimes:
    """An auction's place in its timetable. These are market times, which a simulation may run faster."""

    opens: datetime
    closes: datetime
    first_step: datetime | None = None
    """Under the two-step methods."""
    next_gate: datetime | None = None
    """When the cooperation's next gate closes. BSPs must have their results by then."""
