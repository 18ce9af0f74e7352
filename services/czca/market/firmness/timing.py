"""Until when each market can still take CZC, and so to which platform released CZC is offered.

Offers pass down the platforms (EBGL 38(9), Core 11(2)), whose deadlines are our own choice†.
"""

from dataclasses import replace
from datetime import datetime, timedelta

from czca.market.firmness.entries import Entry, Firmness, LedgerPage, Platform, Timeframe
from czca.market.periods import HOUR, QUARTER, Period, Timed, local_day
from czca.market.products import Product
from czca.market.rules.rulebook import RuleBook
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


def hold_deadline(rules: RuleBook, period: Period, now: datetime) -> datetime:
    """Capacity management must know the result before the day-ahead gate, and the BSPs before delivery†."""
    gates = () if rules.method.uses_actual_orders else map(day_ahead_gate, period.days)
    deadline = now + timedelta(minutes=rules.approval.deadline_minutes)
    if limit := min((moment for moment in (*gates, period.start) if moment > now), default=None):
        deadline = min(deadline, limit - min(QUARTER, (limit - now) / 2))
    return deadline.replace(second=0, microsecond=0)


def next_timeframe(mtu: Timed, now: datetime | None) -> Timeframe:
    """Where CZC goes that is returned now."""
    traded = (Timeframe.DAY_AHEAD, Timeframe.INTRADAY)
    return next((timeframe for timeframe in traded if is_open(timeframe, mtu, now)), Timeframe.BALANCING)


def platforms_for(product: Product) -> list[Platform]:
    """The product's own platform, then the faster ones. FCR has none, and none is faster."""
    chain = list(Platform)
    return chain[-1:] if product is Product.FCR else chain[chain.index(Platform(product.value)) :]


def with_offers(page: LedgerPage, now: datetime | None) -> LedgerPage:
    """Offers stay within the latest capacity (All TSOs 3(6)). Earlier auctions' come first."""
    if not any(entry.released_mw or entry.offered_mw for entry in page.entries):
        return page
    room_mw = {
        quarter: int(capacity_mw) - sum(e.committed_mw for e in page.entries if e.covers(quarter))
        for quarter, capacity_mw in zip(page.quarters, page.capacity_mw, strict=True)
        if capacity_mw is not None
    }
    entries = []
    for entry in page.entries:
        platform = _next_platform(entry, now)
        quarters = [quarter for quarter in room_mw if entry.covers(quarter)]
        free_mw = entry.released_mw - entry.taken_up_mw if platform else 0
        offered_mw = max(0, min([free_mw, *(room_mw[quarter] for quarter in quarters)]))
        for quarter in quarters:
            room_mw[quarter] -= offered_mw
        entries.append(replace(entry, offered_to=platform if offered_mw else None, offered_mw=offered_mw))
    return replace(page, entries=tuple(entries))


def _next_platform(entry: Entry, now: datetime | None) -> Platform | None:
    if entry.state is not Firmness.FIRM or not entry.released_mw:
        return None
    return next(
        (platform for platform in platforms_for(entry.product) if is_open(platform, entry, now)), None
    )
