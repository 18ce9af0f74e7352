"""Watches the deadlines.

A duty is done only once its message has been read back from its topic. A message that this processor
writes while it catches up after an outage is therefore judged by the time at which it really went out.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import TypeVar

from czca.market.periods import local_text
from czca.market.publication.deadlines import Duty, warning_time
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.publications import Publication
from czca.processor_contract import Context
from czca.processors.publication.tables import DUTIES, KEEP, OpenDuty
from czca.processors.retention import market_time

AT_RISK = "deadline_at_risk"
MISSED = "deadline_missed"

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


def call_off(context: Context, message_id: str) -> None:
    context.table(DUTIES).pop(message_id, None)


def note_done(context: Context, message_id: str, seen: Message) -> Iterator[Alert]:
    duty, now = context.table(DUTIES).pop(message_id, None), market_time(context)
    if duty and now and now > duty.deadline and not duty.missed:
        yield _alert(seen, message_id, duty, MISSED, f"It went out at {local_text(now)}.")


def check_duties(context: Context, tick: Message, now: datetime) -> Iterator[Alert]:
    duties = context.table(DUTIES)
    for message_id, duty in list(duties.items()):
        if duty.missed:
            if now > duty.deadline + KEEP:
                del duties[message_id]
        elif now > duty.deadline:
            duties[message_id] = replace(duty, missed=True)
            yield _alert(tick, message_id, duty, MISSED, "It goes out as soon as it can.")
        elif now >= warning_time(duty.duty, duty.deadline) and not duty.warned:
            duties[message_id] = replace(duty, warned=True)
            yield _alert(
                tick, message_id, duty, AT_RISK, "It has not gone out. Check the workers and inputs."
            )


def _alert(cause: Message, message_id: str, duty: OpenDuty, kind: str, remark: str) -> Alert:
    subject = f"auction {duty.auction_id}" if duty.auction_id else f"cooperation {duty.cooperation}"
    verb = "was" if kind == MISSED else "is"
    return Alert(
        message_id=f"{message_id}/{kind}/{duty.deadline:%Y-%m-%dT%H:%MZ}",
        region=cause.region,
        caused_by=cause.message_id,
        kind=kind,
        text=f"{subject}, {duty.duty}: the deadline {verb} {local_text(duty.deadline)}. {remark}",
        auction_id=duty.auction_id,
    )
