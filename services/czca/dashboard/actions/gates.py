"""Checking an open auction, and postponing or cancelling its gate."""

from datetime import timedelta

from czca.dashboard.actions.request import (
    PUBLISHED,
    TIMEOUT_S,
    Answer,
    Request,
    confirmation,
    preview,
    time_field,
)
from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Form, Page
from czca.dashboard.views.cover import bid_count
from czca.market.case import CaseError
from czca.market.timetable.schedule import postponement_violation
from czca.messages.actions import StatusRequest

_USUAL_DELAY = timedelta(minutes=30)


def preview_check(request: Request) -> Page:
    change = "The service checks its inputs and bids as they stand. Nothing else changes."
    return preview(f"Check {request.record.auction_id}", change, Form("Check now"))


def check(request: Request) -> Answer:
    done = "The check has begun, and the auction's page shows its outcome."
    return request.send(StatusRequest(**request.head()), done)


def preview_postponement(request: Request) -> Page:
    record = request.record
    if not (record.gate and (times := record.gate.times)):
        raise CaseError("Its gate has no time to move: it is closed by hand.")
    closes = request.time("closes") if request.visit.query.get("closes") else times.closes + _USUAL_DELAY
    title, choices = (
        f"Postpone {record.auction_id}",
        request.choices(time_field("closes", "New closure", closes)),
    )
    if why := postponement_violation(
        record.gate.rules, record.period, times, closes, is_round=bool(record.round_of)
    ):
        return preview(
            title, f"It cannot close on {words.moment(closes)}: {words.sentence(why)}", choices=choices
        )
    return preview(
        title,
        f"Its gate will close on {words.moment(closes)}, instead of "
        f"{words.moment(times.closes)}. BSPs are told.",
        confirmation("Postpone", PUBLISHED, closes=closes.isoformat()),
        choices=choices,
    )


def postpone(request: Request) -> Answer:
    record, closes = request.record, request.time("closes")
    answer = request.client.postpone(
        record.auction_id,
        closes,
        actor=request.actor,
        reason=request.reason,
        region=record.region,
        timeout_s=TIMEOUT_S,
    )
    return Answer.of([answer], f"The gate now closes on {words.moment(closes)}.")


def preview_cancellation(request: Request) -> Page:
    record = request.record
    change = (
        f"It will end without a result, and buy nothing for {words.delivery(record.period)}. "
        f"Bids that lapse: {bid_count(record) or 0:,}. This cannot be undone."
    )
    return preview(f"Cancel {record.auction_id}", change, confirmation("Cancel the auction", PUBLISHED))


def cancel(request: Request) -> Answer:
    record = request.record
    answer = request.client.cancel(
        record.auction_id,
        actor=request.actor,
        reason=request.reason,
        region=record.region,
        timeout_s=TIMEOUT_S,
    )
    return Answer.of([answer], "It is cancelled.")
