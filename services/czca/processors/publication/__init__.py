"""Tells the BSPs, the public and the regulators, watches their deadlines, and keeps the alerts' states."""

from collections.abc import Iterator

from czca.market.publication.deadlines import Duty
from czca.messages.actions import AlertAction
from czca.messages.auctions import (
    Alert,
    AlertChanged,
    AuctionCancelled,
    AuctionReady,
    AuctionResult,
    FirstStepResult,
)
from czca.messages.base import Message
from czca.messages.ledger import CapacityNotice
from czca.messages.publications import BenefitPublication, Publication, UsePublication
from czca.messages.runs import RunChanged
from czca.messages.scheduling import MarketTime
from czca.messages.settlements import AuctionRealised
from czca.messages.states import AuctionRescheduled, CooperationPlanned, GateChanged
from czca.processor_contract import Context, Processor
from czca.processors import actions
from czca.processors.identity import with_identity
from czca.processors.publication import (
    alerts,
    cooperations,
    delivery,
    duties,
    forecasts,
    gates,
    results,
    years,
)
from czca.processors.publication.tables import DAYS, TABLES
from czca.processors.retention import drop_rows, market_time, set_market_time


def handle(context: Context, event: Message) -> Iterator[Message]:
    match event:
        case MarketTime():
            yield from _on_time(context, event)
        case CooperationPlanned():
            yield from cooperations.on_plan(context, event)
        case GateChanged():
            yield from gates.on_gate(context, event)
        case AuctionRescheduled():
            yield from gates.on_rescheduling(context, event)
        case AuctionCancelled() if event.withdraws:
            yield from results.on_withdrawal(context, event)
        case AuctionCancelled():
            yield from gates.on_cancellation(context, event)
        case AuctionReady() if event.book.rerun is None:
            yield from forecasts.on_forecast(context, event)
        case FirstStepResult():
            yield from results.on_first_step(context, event)
        case AuctionResult():
            yield from results.on_result(context, event)
            yield from alerts.on_round(context, event)
        case RunChanged():
            yield from alerts.on_run(context, event)
        case AuctionRealised():
            yield from delivery.on_realised(context, event)
        case Alert():
            alerts.on_alert(context, event)
        case AlertChanged():
            alerts.on_change(context, event)
        case AlertAction():
            yield from actions.answer(context, event, alerts.take)
        case CapacityNotice() | Publication():
            if key := _duty_done_by(event):
                yield from duties.note_done(context, key, event)


def _on_time(context: Context, tick: MarketTime) -> Iterator[Message]:
    before, now = market_time(context), tick.now
    if not set_market_time(context, tick):
        return
    yield from duties.check_duties(context, tick, now)
    yield from years.reports(context, tick, now)
    if before is None or before.date() != now.date():
        duties.drop_old_records(context, now)
        alerts.forget_old(context, now)
        actions.forget_old(context, now)
        drop_rows(context.table(DAYS), lambda day: now > day.keep_until)


def _duty_done_by(seen: CapacityNotice | Publication) -> str | None:
    match seen:
        case CapacityNotice():
            return seen.caused_by and results.capacity_notice_key(seen.caused_by)
        case UsePublication():
            return delivery.use_key(seen.auction_id, seen.day)
        case BenefitPublication():
            is_pending = seen.benefit is None
            return None if is_pending else duties.id_of(seen.auction_id, Duty.REALISED_BENEFIT)
        case _:
            return seen.message_id


PUBLICATION = with_identity(Processor("publication", TABLES, handle))
