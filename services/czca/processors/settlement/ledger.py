"""Settlement's copy of the firmness ledger."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from czca.market.firmness.changes import Curtailment
from czca.market.firmness.entries import Entry, Firmness, hour_of, steps
from czca.market.periods import HOUR, Period, local_day
from czca.messages.ledger import LedgerCause, LedgerChanged
from czca.processor_contract import Context
from czca.processors.answers import row_key
from czca.processors.retention import market_time
from czca.processors.settlement.tables import HOURS, PROGRESS, LedgerHour, UnpricedCurtailment, progress_of

_MOVES_MONEY = (
    LedgerCause.FIRST_STEP,
    LedgerCause.RESULT,
    LedgerCause.CANCELLATION,
    LedgerCause.RETURN,
    LedgerCause.CURTAIL,
)


def follow(context: Context, change: LedgerChanged) -> list[str]:
    """Returns the auctions for which something may have become due."""
    if change.cause is LedgerCause.EXPIRY and change.auction_id:
        progress = progress_of(context, change.auction_id)
        context.table(PROGRESS)[change.auction_id] = replace(progress, left_ledger=True)
        return []
    moves_money, now = change.cause in _MOVES_MONEY, market_time(context)
    entries = [entry for entry in change.entries if moves_money or entry.state is Firmness.CLOSED]
    _store(context, entries)
    if change.curtailment:
        _note(context, change, change.curtailment)
    due = (entry for entry in entries if moves_money or (now and local_day(entry.start) < local_day(now)))
    return sorted({entry.auction_id for entry in due})


def entries_of(context: Context, auction_id: str, period: Period) -> list[Entry]:
    hours = context.table(HOURS)
    found = (entry for key in hour_keys(auction_id, period) if key in hours for entry in hours[key].entries)
    return [entry for entry in found if entry.allocated_mw]  # A rerun leaves entries of 0 MW.


def hour_keys(auction_id: str, period: Period) -> list[str]:
    return [_key(auction_id, hour) for hour in steps(hour_of(period.start), period.end, HOUR)]


def _key(auction_id: str, instant: datetime) -> str:
    return row_key(auction_id, hour_of(instant).isoformat())


def _store(context: Context, entries: Iterable[Entry]) -> None:
    hours, by_hour = context.table(HOURS), defaultdict(list)
    for entry in entries:
        by_hour[_key(entry.auction_id, entry.start)].append(entry)
    for key, changed in by_hour.items():
        latest = {entry.key: entry for entry in (*(hours[key].entries if key in hours else ()), *changed)}
        hours[key] = LedgerHour(tuple(latest[each] for each in sorted(latest)))


def _note(context: Context, change: LedgerChanged, curtailment: Curtailment) -> None:
    for auction_id in sorted({cut.auction_id for cut in curtailment.cuts}):
        own = replace(
            curtailment, cuts=tuple(cut for cut in curtailment.cuts if cut.auction_id == auction_id)
        )
        late = change.at is not None and all(cut.end <= change.at for cut in own.cuts)
        run = next(entry.run for entry in change.entries if entry.auction_id == auction_id)
        noted = UnpricedCurtailment(change.message_id, change.caused_by or change.message_id, own, late, run)
        progress = progress_of(context, auction_id)
        context.table(PROGRESS)[auction_id] = replace(progress, unpriced=(*progress.unpriced, noted))
