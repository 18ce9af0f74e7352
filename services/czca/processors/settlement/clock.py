"""What falls due at midnight: delivered days, the month's account and statements, and old rows."""

from collections.abc import Iterator
from datetime import datetime

from czca.market.periods import local_day
from czca.market.settlement.account import month_end
from czca.messages.base import Message
from czca.messages.scheduling import MarketTime
from czca.processor_contract import Context
from czca.processors import actions
from czca.processors.answers import pop_rows
from czca.processors.retention import CORRECTIONS, drop_rows, forget, market_time, set_market_time
from czca.processors.settlement import accounts, auctions, ledger, manual, statements
from czca.processors.settlement.tables import (
    ACCOUNTS,
    AUCTIONS,
    BIDS,
    CURTAILMENTS,
    HOURS,
    LONGEST_WAIT,
    MANUAL_LINES,
    PRICES,
    PROGRESS,
    RESULTS,
    SettledAuction,
    SettlementProgress,
    progress_of,
)


def advance(context: Context, time: MarketTime) -> Iterator[Message]:
    since, now = market_time(context), time.now
    if not set_market_time(context, time):
        return
    if since is None or local_day(since) != local_day(now):
        yield from _close_day(context, time)
    yield from statements.issue(context, time)


def _close_day(context: Context, time: MarketTime) -> Iterator[Message]:
    now = time.now
    for auction_id, auction in list(context.table(AUCTIONS).items()):
        progress = progress_of(context, auction_id)
        if progress.unpriced or (auction.period.start < now and not _is_realised(auction, progress)):
            yield from auctions.bring_up_to_date(context, auction_id, time)
    for key, account in list(context.table(ACCOUNTS).items()):
        if not account.revision:
            yield from accounts.settle(context, key, time)
    _forget_auctions(context, now)
    _forget_the_rest(context, now)
    statements.forget_old(context, time)
    actions.forget_old(context, now)
    drop_rows(context.table(MANUAL_LINES), lambda line: line.start + manual.REACH < now)


def _is_realised(auction: SettledAuction, progress: SettlementProgress) -> bool:
    """The last day is reported as soon as the local costs are known."""
    return auction.costs is None or progress.local_costs is not None


def _forget_auctions(context: Context, now: datetime) -> None:
    """The ledger's word counts, not our own clock, which may be far ahead of it."""
    for auction_id, auction in list(context.table(AUCTIONS).items()):
        progress = progress_of(context, auction_id)
        final = progress.left_ledger and not progress.unpriced and _is_realised(auction, progress)
        is_over = auction.kept_from + (CORRECTIONS if final else LONGEST_WAIT) <= now
        if final or is_over:
            context.table(BIDS).pop(auction_id, None)
            context.table(RESULTS).pop(auction_id, None)
        if is_over:
            del context.table(AUCTIONS)[auction_id]
            context.table(PROGRESS).pop(auction_id, None)
            pop_rows(context.table(CURTAILMENTS), auction_id)
            for key in ledger.hour_keys(auction_id, auction.period):
                context.table(HOURS).pop(key, None)
            forget(context, auction.rules.name, auction_id, auction.period)


def _forget_the_rest(context: Context, now: datetime) -> None:
    kept, books = context.table(AUCTIONS), context.table(BIDS)
    for auction_id, bids in list(books.items()):
        if auction_id not in kept and bids.period.end + LONGEST_WAIT <= now:
            del books[auction_id]
    periods = [auction.period for auction in kept.values()] + [bids.period for bids in books.values()]
    needed_from = min([now - CORRECTIONS, *(period.start for period in periods)])
    drop_rows(context.table(PRICES), lambda prices: prices.end <= needed_from)
    drop_rows(context.table(ACCOUNTS), lambda account: month_end(account.month) <= needed_from)
