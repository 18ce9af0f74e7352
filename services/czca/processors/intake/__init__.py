"""Keeps the gates: answers every gate event, command and submission, and closes the order books."""

from collections.abc import Generator, Iterator, Sequence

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
from czca.messages.scheduling import CooperationDeclared, MarketTime
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission
from czca.processor_contract import Context, Processor
from czca.processors import retention
from czca.processors.answers import Refusal, check_names, row_key
from czca.processors.intake import admission, bid_documents, gates, tso_documents
from czca.processors.intake.admission import Overtaken
from czca.processors.intake.tables import GATES, RECEIPTS, TABLES

Answered = GateEvent | Command | BidSubmission | TsoSubmission


def handle(context: Context, event: Message) -> Iterator[Message]:
    if isinstance(event, Answered):
        yield from _answer(context, event)
    elif isinstance(event, CooperationDeclared):
        admission.take_declaration(context, event)
    elif isinstance(event, MarketTime):
        for auction_id in retention.expired(context, event):
            gates.forget_gate(context, auction_id)


def _answer(context: Context, event: Answered) -> Iterator[Message]:
    receipts, digest = context.table(RECEIPTS), digest_of(event)
    key = row_key(event.auction_id, digest)
    if (receipt := receipts.get(key)) is None:
        try:
            check_names(message_id=event.message_id, auction_id=event.auction_id)
            receipt = Receipt.of(True, (yield from _take(context, event)))
        except Refusal as refusal:
            receipt = Receipt.of(False, refusal.reasons)
            if isinstance(event, GateEvent) and not isinstance(refusal, Overtaken):
                yield _alert(event, acknowledge(event, digest, receipt))
        if receipt.accepted or _judged_on_its_content(context, event):
            receipts[key] = receipt
            if isinstance(event, BidSubmission):
                admission.count(context, event, submissions=1)
    yield acknowledge(event, digest, receipt)


def _take(context: Context, event: Answered) -> Generator[Message, None, Sequence[str]]:
    """Returns remarks for the sender."""
    match event:
        case BidSubmission():
            return bid_documents.take(context, event)
        case TsoSubmission():
            yield from tso_documents.take(context, event)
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
    return ()


def _judged_on_its_content(context: Context, event: Answered) -> bool:
    """What only came too early may be sent again, and what came too late stays so without a receipt."""
    gate = context.table(GATES).get(event.auction_id)
    if isinstance(event, GateEvent) or gate is None or gate.shut_since(context.appended_at):
        return False
    return not (isinstance(event, BidSubmission) and admission.has_sent_too_many(context, event))


def _alert(event: GateEvent, answer: Acknowledgement) -> Alert:
    """Nobody reads the scheduler's answers."""
    text = f"A {type(event).__name__} was refused. {' '.join(answer.reasons[:2])}"
    return Alert.beside(answer, "gate_event_refused", text, answer.auction_id)


INTAKE = Processor("intake", TABLES, handle)
