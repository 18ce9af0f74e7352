"""Lets deadlines pass, and old rows go."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from czca.market.firmness.booking import pass_time
from czca.market.firmness.entries import hour_of, page_key, steps
from czca.market.firmness.position import excesses
from czca.market.firmness.timing import LATE_REPORTS
from czca.market.periods import HOUR, QUARTER, local_day
from czca.messages.base import Message
from czca.messages.ledger import LedgerCause, LedgerChanged
from czca.messages.scheduling import MarketTime
from czca.processor_contract import Context
from czca.processors import capacity_statements
from czca.processors.firmness.notices import commit, excess_alerts, position_of
from czca.processors.firmness.tables import ANSWERS, AUCTIONS, PAGES, BookedAuction
from czca.processors.retention import expired, forget, market_time, set_market_time


def advance(context: Context, time: MarketTime) -> Iterator[Message]:
    since, now = market_time(context), time.now
    if not set_market_time(context, time) or (since and _quarter_of(since) == _quarter_of(now)):
        return
    stretches = [(auction.borders, auction.period) for auction in context.table(AUCTIONS).values()]
    change = pass_time(context.table(PAGES), stretches, since, now)
    yield from commit(context, change, LedgerCause.DEADLINE, time, time.message_id)
    if since is None or local_day(since) != local_day(now):
        _forget_answers(context, now)
        yield from _forget_auctions(context, time)
        # An alert leaves the dashboard after some days, and the CZC may be held for weeks ahead.
        unresolved = (excess for page in context.table(PAGES).values() for excess in excesses(page, now))
        yield from excess_alerts(unresolved, time, f"{time.message_id}/again")
        for key in expired(context, time):
            capacity_statements.drop(context, key)
    if since and local_day(since).replace(day=1) != local_day(now).replace(day=1):
        # Their topic lets old records go, and CZC may be allocated many months ahead.
        coming = (page for page in context.table(PAGES).values() if page.start + HOUR > now)
        yield from (position_of(page, time, f"{time.message_id}/again", now) for page in coming)


def _quarter_of(instant: datetime) -> float:
    return instant.timestamp() // QUARTER.total_seconds()


def _forget_answers(context: Context, now: datetime) -> None:
    """By then a repeat of an accepted report is refused for its age."""
    answers = context.table(ANSWERS)
    for key, answer in list(answers.items()):
        if answer.kept_from is None:
            answers[key] = replace(answer, kept_from=now)
        elif answer.kept_from + LATE_REPORTS <= now:
            del answers[key]


def _forget_auctions(context: Context, time: MarketTime) -> Iterator[Message]:
    auctions, pages = context.table(AUCTIONS), context.table(PAGES)
    unneeded: set[str] = set()
    for auction_id, auction in list(auctions.items()):
        if auction.decided and auction.kept_from + LATE_REPORTS <= time.now:
            del auctions[auction_id]
            forget(context, auction.cooperation, auction_id, auction.period)
            unneeded.update(_page_keys(auction))
            yield LedgerChanged(
                **time.leads_to(f"{auction_id}/expiry"),
                cause=LedgerCause.EXPIRY,
                at=time.now,
                auction_id=auction_id,
            )
    if unneeded:
        for key in unneeded.difference(*map(_page_keys, auctions.values())):
            pages.pop(key, None)


def _page_keys(auction: BookedAuction) -> list[str]:
    hours = steps(hour_of(auction.period.start), auction.period.end, HOUR)
    return [page_key(border, hour) for hour in hours for border in auction.borders]
