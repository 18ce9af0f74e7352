"""Until when each market can take CZC†, and what time does to the ledger. Each step is idempotent."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

from czca.market.firmness.changes import Change, Draft
from czca.market.firmness.entries import HOUR, Entry, Firmness, Ledger, Platform, Timeframe, entries_in
from czca.market.firmness.offers import platforms_for
from czca.market.periods import Timed, local_day
from czca.market.products import Border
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


def pass_time(
    ledger: Ledger, stretches: Iterable[tuple[Iterable[Border], Timed]], since: datetime | None, now: datetime
) -> Change:
    """Release what no report has claimed by its deadline, move offers on, and close the MTUs that are over.

    `stretches` say where the ledger has entries, and `since` up to when this was done already.
    """
    draft = Draft(ledger, now)
    for borders, period in stretches:
        start = max(period.start, since or period.start)
        end = min(period.end, now + 2 * EARLIEST_DEADLINE)
        for entry in entries_in(ledger, borders, start, end):
            draft.put(_aged(entry, now))
    return draft.finish()


def _aged(entry: Entry, now: datetime) -> Entry:
    if entry.state is Firmness.PROVISIONAL and not entry.cancelled:
        return entry  # Its result, or its cancellation, is on the way.
    if entry.held_mw and not is_open(platforms_for(entry.product)[0], entry, now):
        entry = replace(
            entry,
            held_mw=0,
            released_mw=entry.released_mw + entry.held_mw,
            lapsed_mw=entry.lapsed_mw + entry.held_mw,
        )
    return replace(entry, state=Firmness.CLOSED) if entry.end <= now else entry
