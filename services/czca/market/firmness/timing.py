"""Until when each market can still take CZC. The platforms' deadlines are our own choice†."""

from datetime import datetime, timedelta

from czca.market.firmness.entries import HOUR, Platform, Timeframe
from czca.market.periods import Timed, local_day
from czca.market.timetable.timeframes import day_ahead_gate

EARLIEST_DEADLINE = timedelta(minutes=30)
"""Before an MTU starts. No platform closes sooner."""
LATE_REPORTS = timedelta(days=7)
"""How long after an MTU starts it may still be reported on."""


def closes_at(market: Timeframe | Platform, mtu: Timed) -> datetime:
    """Always on a quarter hour."""
    match market:
        case Timeframe.DAY_AHEAD:
            return day_ahead_gate(local_day(mtu.start))
        case Timeframe.INTRADAY:
            return mtu.start - HOUR
        case Platform.RR:
            return mtu.start - EARLIEST_DEADLINE
        case Platform.MFRR:
            return mtu.start
        case _:
            return mtu.end


def is_open(market: Timeframe | Platform, mtu: Timed, now: datetime | None) -> bool:
    """Until the market's time is known, nothing has closed."""
    return now is None or now < closes_at(market, mtu)
