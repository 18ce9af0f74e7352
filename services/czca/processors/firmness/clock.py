"""Lets deadlines pass, and old rows go."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from czca.market.firmness.booking import pass_time
from czca.market.firmness.entries import entries_in, hour_of, page_key, steps
from czca.market.firmness.position import excesses
from czca.market.firmness.timing import LATE_REPORTS
from czca.market.periods import HOUR, QUARTER, local_day, local_text
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.ledger import LedgerCause, LedgerChanged
from czca.messages.scheduling import MarketTime
from czca.processor_contract import Context
from czca.processors import actions, capacity_statements, open_alerts
from czca.processors.firmness import in_force
from czca.processors.firmness.notices import commit, excess_alerts, position_of
from czca.processors.firmness.tables import ANSWERS, AUCTIONS, GRIDS, PAGES, BookedAuction
from czca.processors.retention import expired, forget


def advance(context: Context, time: MarketTime, since: datetime | None) -> Iterator[Message]:
    now = time.now
    if since and _quarter_of(since) == _quarter_of(now):
        return
    stretches = [(auction.borders, auction.period) for auction in context.table(AUCTIONS).values()]
    change = pass_time(context.table(PAGES), stretches, since, now)
    yield from commit(context, change, LedgerCause.DEADLINE, time, time.message_id)
    yield from open_alerts.resolve_past(context, time, now)
    if since is None or local_day(since) != local_day(now):
        _forget_answers(context, now)
        actions.forget_old(context, now)
        yield from _reviews(context, time)
        yield from _forget_auctions(context, time)
        # An alert leaves the dashboard after some days, and the CZC may be held for weeks ahead.
        unresolved = (excess for page in context.table(PAGES).values() for excess in excesses(page, now))
        yield from excess_alerts(context, unresolved, time, f"{time.message_id}/again")
        for key in expired(context, time):
            capacity_statements.drop(context, key)
    if since and local_day(since).replace(day=1) != local_day(now).replace(day=1):
        # Their topic lets old records go, and CZC may be allocated many months ahead.
        coming = (page for page in context.table(PAGES).values() if page.start + HOUR > now)
        yield from (position_of(page, time, f"{time.message_id}/again", now) for page in coming)


def _quarter_of(instant: datetime) -> float:
    return instant.timestamp() // QUARTER.total_seconds()


def _reviews(context: Context, time: MarketTime) -> Iterator[Alert]:
    """TSOs must assess regularly whether CZC is still needed (EBGL 38(8))."""
    auctions, today = context.table(AUCTIONS), local_day(time.now)
    for auction_id, auction in list(auctions.items()):
        last, period = auction.reviewed_at, auction.period
        if len(period.days) < 2 or (last and (today - local_day(last)).days < auction.review_days):
            continue
        auctions[auction_id] = replace(auction, reviewed_at=time.now)
        entries = entries_in(context.table(PAGES), auction.borders, max(period.start, time.now), period.end)
        held = [entry for entry in entries if entry.auction_id == auction_id and entry.held_mw]
        if last and held:
            borders = ", ".join(sorted({str(entry.border) for entry in held}))
            text = (
                f"{auction_id} holds CZC on {borders} until {local_text(max(entry.end for entry in held))}. "
                "Review whether it is still needed, and return what is not."
            )
            yield Alert.of(time, f"{auction_id}/alert/review_due/{today}", "review_due", text, auction_id)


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
            context.table(GRIDS).pop(auction_id, None)
            in_force.forget(context, auction_id)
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
