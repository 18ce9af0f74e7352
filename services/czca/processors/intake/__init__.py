"""Keeps the gates: answers every gate event, command and submission, and closes the order books."""

from collections.abc import Generator, Iterator, Sequence
from typing import assert_never

from czca.messages.actions import StatusRequest
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.digest import digest_of
from czca.messages.gates import (
    Cancellation,
    Command,
    CouplingDeadline,
    FirstStepClosed,
    GateClosed,
    GateEvent,
    GateOpened,
    Postponement,
)
from czca.messages.receipts import Receipt, acknowledge
from czca.messages.runs import RerunOrdered, RoundOrdered, RunChanged
from czca.messages.scheduling import CooperationDeclared, MarketTime
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission
from czca.processor_contract import Context, Processor
from czca.processors import actions, open_alerts, registers, retention
from czca.processors.answers import Refusal, check_actor, check_names, row_key
from czca.processors.identity import with_identity
from czca.processors.intake import admission, bid_documents, books, gates, parties, tso_documents
from czca.processors.intake.admission import Overtaken
from czca.processors.intake.tables import GATES, RECEIPTS, TABLES

Answered = GateEvent | Command | BidSubmission | TsoSubmission


def handle(context: Context, event: Message) -> Iterator[Message]:
    if isinstance(event, Answered):
        yield from _answer(context, event)
    elif isinstance(event, CooperationDeclared):
        registers.take_declaration(context, event)
    elif isinstance(event, RerunOrdered):
        yield from books.rerun(context, event)
    elif isinstance(event, RoundOrdered):
        yield from gates.open_round(context, event)
    elif isinstance(event, RunChanged):
        yield from tso_documents.follow_run(context, event)
    elif isinstance(event, StatusRequest):
        yield from actions.answer(context, event, books.draft_on_request)
    elif isinstance(event, MarketTime):
        yield from _on_time(context, event)


def _on_time(context: Context, time: MarketTime) -> Iterator[Message]:
    before = retention.market_time(context)
    for key in retention.expired(context, time):
        if not books.drop(context, key):
            gates.forget_gate(context, key)
    if before is None or before.date() != time.now.date():
        actions.forget_old(context, time.now)
    yield from open_alerts.resolve_past(context, time, time.now)
    yield from books.draft_what_is_due(context, time)


def _answer(context: Context, event: Answered) -> Iterator[Message]:
    receipts, digest = context.table(RECEIPTS), digest_of(event)
    sent, event = event, parties.as_filed(context, event)
    # A TSO's rows do not name it, so its document is the same under each of its names.
    as_filed = digest_of(event) if isinstance(event, TsoSubmission) and event != sent else digest
    keys = [row_key(event.auction_id, each) for each in (digest, as_filed)]
    if (receipt := receipts.get(keys[0]) or receipts.get(keys[1])) is None:
        try:
            check_names(message_id=event.message_id, auction_id=event.auction_id)
            check_actor(getattr(event, "actor", None))
            receipt = Receipt.of(True, (yield from _take(context, event)))
        except Refusal as refusal:
            receipt = Receipt.of(False, refusal.reasons)
            if isinstance(event, GateEvent) and not isinstance(refusal, Overtaken):
                yield _alert(event, acknowledge(event, digest, receipt))
        if receipt.accepted or _judged_on_its_content(context, event):
            receipts.update(dict.fromkeys(keys, receipt))
            if isinstance(event, BidSubmission):
                admission.count(context, event, submissions=1)
    yield acknowledge(event, digest, receipt)


def _take(context: Context, event: Answered) -> Generator[Message, None, Sequence[str]]:
    """Returns remarks for the sender."""
    match event:
        case BidSubmission():
            parties.check_connecting_tso(context, event)
            remarks = bid_documents.take(context, event)
            books.note_change(context, event.auction_id)
            return remarks
        case TsoSubmission():
            parties.check_tso_limits(context, event)
            remarks = yield from tso_documents.take(context, event)
            if not event.correction:
                books.note_change(context, event.auction_id)
            return remarks
        case GateOpened():
            yield from gates.open_gate(context, event)
        case FirstStepClosed():
            return (yield from gates.close_first_step(context, event))
        case GateClosed():
            return (yield from gates.close_gate(context, event))
        case CouplingDeadline():
            gates.check_deadline(context, event)
        case Postponement():
            yield gates.postpone(context, event)
        case Cancellation():
            yield from gates.cancel(context, event)
        case _:
            assert_never(event)
    return ()


def _judged_on_its_content(context: Context, event: Answered) -> bool:
    """What only came too early may be sent again, and what came too late stays so without a receipt."""
    gate = context.table(GATES).get(event.auction_id)
    is_correction = isinstance(event, TsoSubmission) and event.correction
    if isinstance(event, GateEvent) or is_correction or gate is None or gate.shut_since(context.appended_at):
        return False
    return not (isinstance(event, BidSubmission) and admission.has_sent_too_many(context, event))


def _alert(event: GateEvent, answer: Acknowledgement) -> Alert:
    """Nobody reads the scheduler's answers."""
    text = f"A {type(event).__name__} was refused. {' '.join(answer.reasons[:2])}"
    return Alert.beside(answer, "gate_event_refused", text, answer.auction_id)


INTAKE = with_identity(Processor("intake", TABLES, handle))
