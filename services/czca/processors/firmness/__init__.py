"""Keeps what is firm: the ledger of CZC, each auction's run in force, and the BSPs' awards.

It tells capacity management and the platforms of every change.
"""

from collections.abc import Iterator

from czca.messages.actions import (
    Approval,
    CurtailmentConfirmation,
    FurtherRound,
    Rerun,
    TransferConfirmation,
    UnavailabilityReport,
    Withdrawal,
)
from czca.messages.auctions import AuctionCancelled, AuctionResult, FirstStepResult
from czca.messages.base import Message
from czca.messages.ledger import CapacityStated, CzcReport
from czca.messages.runs import CorrectionAccepted, RunCleared, RunFailed
from czca.messages.scheduling import CooperationDeclared, MarketTime
from czca.processor_contract import Context, Processor
from czca.processors import actions, registers
from czca.processors.firmness import awards, clock, cover, curtailments, in_force, outcomes, reports, runs
from czca.processors.firmness.tables import TABLES
from czca.processors.identity import with_identity
from czca.processors.retention import market_time, set_market_time


def handle(context: Context, event: Message) -> Iterator[Message]:
    since = market_time(context)
    has_moved = isinstance(event, MarketTime) and set_market_time(context, event)
    yield from runs.pass_deadlines(context, event)
    yield from reports.take_waiting(context)
    match event:
        case MarketTime() if has_moved:
            yield from clock.advance(context, event, since)
        case FirstStepResult():
            yield from outcomes.book(context, event)
        case AuctionResult() | AuctionCancelled():
            yield from in_force.take(context, event)
        case CzcReport():
            yield from reports.take(context, event)
        case CapacityStated():
            yield from outcomes.take_statement(context, event)
        case CooperationDeclared():
            registers.take_declaration(context, event)
        case RunCleared():
            yield from runs.take_cleared(context, event)
            yield from reports.take_waiting(context)
        case RunFailed():
            yield from runs.take_failure(context, event)
            yield from reports.take_waiting(context)
        case CorrectionAccepted():
            yield from cover.take_correction(context, event)
        case Rerun():
            yield from actions.answer(context, event, runs.rerun)
        case Approval():
            yield from actions.answer(context, event, runs.approve)
        case Withdrawal():
            yield from actions.answer(context, event, runs.withdraw)
        case FurtherRound():
            yield from actions.answer(context, event, cover.open_round)
        case CurtailmentConfirmation():
            yield from actions.answer(context, event, curtailments.confirm)
        case TransferConfirmation():
            yield from actions.answer(context, event, awards.confirm_transfer)
        case UnavailabilityReport():
            yield from actions.answer(context, event, awards.report_unavailability)


FIRMNESS = with_identity(Processor("firmness", TABLES, handle))
