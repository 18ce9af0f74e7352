"""Announces a cooperation and its forecast technique, and again whenever either changes."""

from collections.abc import Iterator
from dataclasses import replace

from czca.market.publication.deadlines import Duty, correction_deadline
from czca.messages.base import Message
from czca.messages.states import CooperationPlanned
from czca.processor_contract import Context
from czca.processors.announcements import content_of, notices_of
from czca.processors.answers import row_key
from czca.processors.publication.duties import revised, watched
from czca.processors.publication.tables import ANNOUNCEMENTS
from czca.processors.retention import market_time


def on_plan(context: Context, plan: CooperationPlanned) -> Iterator[Message]:
    """A change with an effective day is published even if it alters no term that has a notice period."""
    announcements = context.table(ANNOUNCEMENTS)
    now = max(filter(None, (market_time(context), plan.at)), default=None)
    for duty, notice in notices_of(plan).items():
        key = row_key(notice.cooperation, duty)
        last = announcements.get(key)
        said = revised(last, content_of(notice))
        if said == last:
            if not (duty in plan.changed_notices or (plan.effective_from and duty is Duty.COOPERATION)):
                continue
            said = replace(said, revision=said.revision + 1)
        announcements[key] = said
        has_period = not plan.effective_from or duty in plan.changed_notices
        deadline = (
            notice.deadline
            if has_period
            else max(plan.first_gate_opens, correction_deadline(now or notice.deadline))
        )
        message_id = f"{notice.cooperation}/publication/{duty}/{said.revision}"
        yield watched(
            context, duty, replace(notice, message_id=message_id, deadline=deadline, published_at=now)
        )
