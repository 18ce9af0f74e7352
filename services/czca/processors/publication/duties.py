"""The duties to publish: which are done, so that a repeat publishes nothing, and which are due.

A duty is done only once its message has been read back from its topic. A message that this processor
writes while it catches up after an outage is therefore judged by the time at which it really went out.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TypeVar

from czca.market.periods import Period, local_text
from czca.market.publication import deadlines
from czca.market.publication.deadlines import Duty, warning_time
from czca.market.rules.rulebook import RuleBook
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages.alert_kinds import AlertKind
from czca.messages.auctions import Alert, AuctionCancelled, AuctionReady, Decision
from czca.messages.base import Envelope, Message
from czca.messages.digest import content_digest
from czca.messages.publications import Publication
from czca.messages.settlements import AuctionRealised
from czca.messages.states import GateChanged
from czca.processor_contract import Context
from czca.processors.publication.tables import (
    AUCTIONS,
    BALANCING_FORECASTS,
    DUTIES,
    KEEP,
    KEEP_UNDECIDED,
    Announcement,
    AuctionRecord,
    OpenDuty,
)
from czca.processors.retention import market_time

OfAnAuction = GateChanged | AuctionReady | Decision | AuctionCancelled | AuctionRealised


class Head(Envelope):
    """The fields that every publication has."""

    cooperation: str
    deadline: datetime
    published_at: datetime | None


class AuctionHead(Head):
    auction_id: str
    period: Period


def head(context: Context, cause: Message, message_id: str, cooperation: str, deadline: datetime) -> Head:
    now = market_time(context)
    return Head(**cause.leads_to(message_id), cooperation=cooperation, deadline=deadline, published_at=now)


def auction_head(context: Context, cause: OfAnAuction, message_id: str, deadline: datetime) -> AuctionHead:
    auction = cause.book if isinstance(cause, AuctionReady) else cause
    name = auction.cooperation if isinstance(auction, AuctionRealised) else auction.rules.name
    fields = head(context, cause, message_id, name, deadline)
    return AuctionHead(**fields, auction_id=auction.auction_id, period=auction.period)


def id_of(auction_id: str, duty: Duty) -> str:
    return f"{auction_id}/publication/{duty}"


def revised(last: Announcement | None, content: object) -> Announcement:
    """`last` itself, if the content is the same."""
    digest = content_digest(content)
    if last and last.digest == digest:
        return last
    return Announcement(digest, last.revision + 1 if last else 1)


def new_record(
    context: Context, rules: RuleBook, period: Period, times: AuctionTimes | None, is_round: bool = False
) -> AuctionRecord:
    results = deadlines.results_deadline(rules.method, period, times)
    if is_round and times:
        results = deadlines.round_deadline(period, times.closes)
    available = deadlines.available_czc_deadline(rules.method, period, times)
    return AuctionRecord(
        cooperation=rules.name,
        keep_until=max(period.end, market_time(context) or period.end) + KEEP,
        closes=times.closes if times else None,
        allocation_deadline=available if rules.method.has_two_steps else results,
        results_deadline=results,
        is_round=is_round,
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


Published = TypeVar("Published", bound=Publication)


def expect(context: Context, message_id: str, duty: OpenDuty) -> None:
    """An alert is raised again only if the deadline has moved out of its reach."""
    duties, now = context.table(DUTIES), market_time(context)
    old = duties.get(message_id)
    if old and now:
        duty = replace(
            duty,
            warned=old.warned and now >= warning_time(duty.duty, duty.deadline),
            missed=old.missed and now > duty.deadline,
        )
    if duty != old:
        duties[message_id] = duty


def watched(context: Context, duty: Duty, message: Published) -> Published:
    auction_id = getattr(message, "auction_id", None)
    expect(context, message.message_id, OpenDuty(duty, message.deadline, message.cooperation, auction_id))
    return message


def note_done(context: Context, message_id: str, seen: Message) -> Iterator[Alert]:
    duty, now = context.table(DUTIES).pop(message_id, None), market_time(context)
    if duty and now and now > duty.deadline and not duty.missed:
        yield _alert(seen, message_id, duty, "deadline_missed", f"It went out at {local_text(now)}.")


def check_duties(context: Context, tick: Message, now: datetime) -> Iterator[Alert]:
    duties = context.table(DUTIES)
    for message_id, duty in list(duties.items()):
        if duty.missed:
            if now > duty.deadline + KEEP:
                del duties[message_id]
        elif now > duty.deadline:
            duties[message_id] = replace(duty, missed=True)
            yield _alert(tick, message_id, duty, "deadline_missed", "It goes out as soon as it can.")
        elif now >= warning_time(duty.duty, duty.deadline) and not duty.warned:
            duties[message_id] = replace(duty, warned=True)
            advice = "It has not gone out. Check the workers and inputs."
            yield _alert(tick, message_id, duty, "deadline_at_risk", advice)


def _alert(cause: Message, message_id: str, duty: OpenDuty, kind: AlertKind, remark: str) -> Alert:
    subject = f"auction {duty.auction_id}" if duty.auction_id else f"cooperation {duty.cooperation}"
    verb = "was" if kind == "deadline_missed" else "is"
    text = f"{subject}, {duty.duty}: the deadline {verb} {local_text(duty.deadline)}. {remark}"
    return Alert.of(
        cause, f"{message_id}/{kind}/{duty.deadline:%Y-%m-%dT%H:%MZ}", kind, text, duty.auction_id
    )
