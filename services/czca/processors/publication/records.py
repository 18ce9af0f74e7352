"""Each auction's record: what has been published, so that a repeat publishes nothing."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import TypedDict

from czca.market.periods import Period
from czca.market.publication import deadlines
from czca.market.publication.deadlines import Duty
from czca.market.rules.rulebook import RuleBook
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages.base import Message
from czca.messages.digest import content_digest
from czca.processor_contract import Context
from czca.processors.publication.tables import (
    AUCTIONS,
    BALANCING_FORECASTS,
    KEEP,
    KEEP_UNDECIDED,
    Announcement,
    AuctionRecord,
)
from czca.processors.retention import market_time


class Head(TypedDict):
    """The fields that every publication has."""

    message_id: str
    region: str
    caused_by: str
    cooperation: str
    deadline: datetime
    published_at: datetime | None


def head(context: Context, cause: Message, message_id: str, cooperation: str, deadline: datetime) -> Head:
    return Head(
        message_id=message_id,
        region=cause.region,
        caused_by=cause.message_id,
        cooperation=cooperation,
        deadline=deadline,
        published_at=market_time(context),
    )


def id_of(auction_id: str, duty: Duty) -> str:
    return f"{auction_id}/publication/{duty}"


def revised(last: Announcement | None, content: object) -> Announcement:
    """`last` itself, if the content is the same."""
    digest = content_digest(content)
    if last and last.digest == digest:
        return last
    return Announcement(digest, last.revision + 1 if last else 1)


def new_record(
    context: Context, rules: RuleBook, period: Period, times: AuctionTimes | None
) -> AuctionRecord:
    results = deadlines.results_deadline(rules.method, period, times)
    available = deadlines.available_czc_deadline(rules.method, period, times)
    return AuctionRecord(
        cooperation=rules.name,
        keep_until=max(period.end, market_time(context) or period.end) + KEEP,
        closes=times.closes if times else None,
        allocation_deadline=available if rules.method.has_two_steps else results,
        results_deadline=results,
    )


def claim(
    context: Context, duty: Duty, auction_id: str, rules: RuleBook, period: Period
) -> AuctionRecord | None:
    """Note that the duty is being done. None if it was done before."""
    auctions, now = context.table(AUCTIONS), market_time(context)
    record = auctions.get(auction_id)
    if record is None and now and now > period.end + KEEP:
        return None  # However late an auction runs, its gate's events make a record first.
    fresh = new_record(context, rules, period, None)
    record = record or fresh
    if duty in record.published:
        return None
    auctions[auction_id] = replace(record, published=(*record.published, duty), keep_until=fresh.keep_until)
    return auctions[auction_id]


def drop_old_records(context: Context, now: datetime) -> None:
    auctions = context.table(AUCTIONS)
    for auction_id, record in list(auctions.items()):
        if now > record.keep_until + (timedelta() if Duty.RESULTS in record.published else KEEP_UNDECIDED):
            del auctions[auction_id]
            context.table(BALANCING_FORECASTS).pop(auction_id, None)
