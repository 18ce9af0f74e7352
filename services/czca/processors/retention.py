"""The market time that a processor has seen, and for how long finished business stays in its tables."""

from collections.abc import Callable, MutableMapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from czca.market.periods import Period
from czca.market.rules.cooperation_checks import LONGEST_HISTORY_DAYS
from czca.messages.scheduling import MarketTime
from czca.processor_contract import Context, Row, Table

CLOCK = Table("clock", MarketTime)
_LATEST = "latest"


def market_time(context: Context) -> datetime | None:
    latest = context.table(CLOCK).get(_LATEST)
    return latest.now if latest else None


def present(context: Context) -> datetime | None:
    """The market's time of the event in hand. On the real clock, that is its append time."""
    now = market_time(context)
    return max(now, context.appended_at) if now and is_real(context) else now


def is_real(context: Context) -> bool:
    latest = context.table(CLOCK).get(_LATEST)
    return latest is not None and latest.real


def set_market_time(context: Context, time: MarketTime) -> bool:
    """Whether the time has moved on. It never goes back."""
    since = market_time(context)
    if since and time.now <= since:
        return False
    context.table(CLOCK)[_LATEST] = time
    return True


FINISHED_AUCTIONS = timedelta(days=14)
"""Gates, answers and holdings: for repeats, and for a processor that lags."""
REFERENCE_DAYS = timedelta(days=35)
"""Earlier bids and day-ahead orders. A reference day is at most 28 days before the gate."""
CORRECTIONS = timedelta(days=60)
"""How long settlement keeps an auction under its id, so that its day-ahead prices may be corrected†."""
ACTIONS = timedelta(days=400)
"""The answers to actions, and alerts' states: longer than any contract that an action could concern."""
DAY_AHEAD_RESULTS = timedelta(days=LONGEST_HISTORY_DAYS + 10)
"""Prices and shadow prices."""


@dataclass(frozen=True, slots=True)
class RetentionEnd:
    """When the rows under one key may go."""

    at: datetime


@dataclass(frozen=True, slots=True)
class ForgottenAuctions:
    """All that stays of a cooperation's old auctions: enough to tell a repeat from one that is late."""

    delivered_until: datetime
    auction_ids: tuple[str, ...]
    """Those whose periods end then."""


ENDS = Table("retention_ends", RetentionEnd)
NEXT_END = Table("next_retention_end", RetentionEnd)
"""One row, which spares every other MarketTime a look at the tables."""
TABLES = (CLOCK, ENDS, NEXT_END)
"""What `keep` and `expired` need."""
FORGOTTEN = Table("forgotten", ForgottenAuctions)
"""By cooperation."""

_ONLY_ROW = ""


def keep(context: Context, key: str, kept: timedelta, after: datetime | None = None) -> RetentionEnd:
    """`expired` gives the key once `kept` has passed since `after` and since the present market time."""
    end = RetentionEnd(max(filter(None, (after, market_time(context))), default=context.appended_at) + kept)
    context.table(ENDS)[key] = end
    if (first := context.table(NEXT_END).get(_ONLY_ROW)) is None or end.at < first.at:
        context.table(NEXT_END)[_ONLY_ROW] = end
    return end


def expired(context: Context, time: MarketTime) -> list[str]:
    """Moves the market time on, and gives the keys whose time is up, each once. Drop their rows."""
    set_market_time(context, time)
    now, ends, next_end = market_time(context) or time.now, context.table(ENDS), context.table(NEXT_END)
    if _ONLY_ROW not in next_end or now < next_end[_ONLY_ROW].at:
        return []
    keys = drop_rows(ends, lambda end: end.at <= now)
    if ends:
        next_end[_ONLY_ROW] = min(ends.values(), key=lambda end: end.at)
    else:
        del next_end[_ONLY_ROW]
    return keys


def drop_rows(table: MutableMapping[str, Row], is_over: Callable[[Row], bool]) -> list[str]:
    """Gives their keys."""
    keys = [key for key, row in table.items() if is_over(row)]
    for key in keys:
        del table[key]
    return keys


def forget(context: Context, cooperation: str, auction_id: str, period: Period) -> None:
    table = context.table(FORGOTTEN)
    last = table.get(cooperation)
    if last is None or last.delivered_until < period.end:
        table[cooperation] = ForgottenAuctions(period.end, (auction_id,))
    elif last.delivered_until == period.end:
        table[cooperation] = ForgottenAuctions(period.end, (*last.auction_ids, auction_id))


def is_forgotten(context: Context, cooperation: str, auction_id: str, period: Period) -> bool:
    """Such an auction may have been held already, and no row could tell."""
    last = context.table(FORGOTTEN).get(cooperation)
    if last is None or period.end > last.delivered_until:
        return False
    return period.end < last.delivered_until or auction_id in last.auction_ids


def forgotten_until(context: Context) -> datetime | None:
    """Of any earlier delivery in the region, some auction may have left the tables."""
    return max((each.delivered_until for each in context.table(FORGOTTEN).values()), default=None)
