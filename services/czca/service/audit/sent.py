"""What people and parties sent in, each with the answer that it got."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

from czca.market.awards.changes import AwardChange
from czca.market.periods import local_text
from czca.messages import actions, gates
from czca.messages.auctions import CouplingAnswer
from czca.messages.base import Message
from czca.messages.ledger import CzcReport
from czca.messages.receipts import answer_id
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission
from czca.service.alerts import short_id
from czca.service.audit.events import SERVICE, AuditEvent, Told, counted, span_text
from czca.service.parties import RegisterHistory
from czca.streaming.client.reader import Received


def sent_events(
    log: Sequence[Received], answers: Sequence[Acknowledgement], registers: RegisterHistory
) -> Iterator[AuditEvent]:
    """A repeat has an answer of its own, which may differ: what came too early may be sent again."""
    by_id: dict[str, deque[Acknowledgement]] = defaultdict(deque)
    for answer in answers:
        by_id[answer.message_id].append(answer)
    sent = [(each, told, answer_id(each.message)) for each in log if (told := _told(each.message))]
    expected = {name for *_, name in sent}
    # The runtime names its rejection by the record's place, and not by its content.
    rejections = {
        (answer.caused_by, answer.auction_id, answer.sender): answer
        for answer in answers
        if answer.message_id not in expected and not (answer.accepted or answer.is_unasked)
    }
    for received, told, name in sent:
        event = replace(told.of(received), signed_by=registers.signer_of(received))
        keys = ((event.message_id, event.auction_id, sender) for sender in (event.actor, None))
        rejection = next((rejections[key] for key in keys if key in rejections), None)
        if found := by_id[name].popleft() if by_id[name] else rejection:
            yield replace(event, answer="accepted" if found.accepted else "refused", remarks=found.reasons)
        else:
            yield replace(event, answer="unanswered")


def change_text(change: AwardChange) -> str:
    award = f"{change.volume_mw:,} MW of the bid {change.bid_id!r}, {span_text(change)}"
    if change.receiver:
        return f"{change.holder} passes to {change.receiver} {award}."
    return f"{change.holder} cannot deliver {award}."


def _told(message: Message) -> Told | None:
    match message:
        case BidSubmission():
            offers = [counted(len(message.unit_offers), "unit offer")] if message.unit_offers else []
            withdrawn = (f"withdraws {name!r}" for name in message.withdraws)
            content = ", ".join((counted(len(message.bids), "bid"), *offers, *withdrawn))
            return Told("bids", f"{_document(message)}: {content}.", message.bsp)
        case TsoSubmission():
            tables = ((f.name, getattr(message.inputs, f.name)) for f in fields(message.inputs))
            counts = (f"{counted(len(rows), 'row')} of {name}" for name, rows in tables if rows)
            text = f"{_document(message)}: {', '.join(counts) or 'empty'}."
            return Told("correction" if message.correction else "inputs", text, message.tso)
        case CouplingAnswer():
            return Told(
                "coupling", f"{counted(len(message.allocations), 'allocation')}.", "coupling operator"
            )
        case CzcReport(event=row):
            reserve = f" for {row.product} {row.direction}" if row.product else ""
            text = f"{row.event}: {row.volume_mw:,} MW on {row.border}{reserve}, {span_text(row)}."
            return Told("czc_report", text, message.actor or row.tso, row.reason)
    return _of_gate(message) or _of_action(message)


def _document(message: BidSubmission | TsoSubmission) -> str:
    return f"Document {message.document_id!r}, revision {message.revision}"


def _of_gate(message: Message) -> Told | None:
    """The scheduler's events name their tick."""
    actor = getattr(message, "actor", None) or (SERVICE if message.caused_by else None)
    match message:
        case gates.GateOpened(cancellation_reason=str(reason)):
            return Told("cancel", "Cancel the auction, in place of opening it.", actor, reason)
        case gates.GateOpened():
            return Told("open", f"Open the gate, under the rule book {message.rules.name!r}.", actor)
        case gates.FirstStepClosed():
            return Told("close", "Close step 1.", actor)
        case gates.GateClosed():
            return Told("close", "Close the gate.", actor)
        case gates.CouplingDeadline():
            return Told("close", "Wait no longer for the coupling operator.", actor)
        case gates.Postponement():
            return Told("postpone", f"Close the gate at {local_text(message.closes)}.", actor, message.reason)
        case gates.Cancellation():
            return Told("cancel", "Cancel the auction.", actor, message.reason)
    return None


def _of_action(action: Message) -> Told | None:
    match action:
        case actions.PlannedPostponement():
            opens = f", and open it at {local_text(action.opens)}" if action.opens else ""
            told = Told("postpone", f"Close the planned gate at {local_text(action.closes)}{opens}.")
        case actions.PlannedCancellation():
            told = Told("cancel", "Cancel the planned auction.")
        case actions.Rerun():
            told = Told("dry_run" if action.dry_run else "rerun", f"Clear again, after run {action.run}.")
        case actions.Approval():
            told = Told("approve", f"Approve run {action.run}.", run=action.run)
        case actions.Withdrawal():
            told = Told("withdraw", f"Withdraw run {action.run}.", run=action.run)
        case actions.FurtherRound():
            demand = f", with {counted(len(action.demand), 'row')} of new demand" if action.demand else ""
            told = Told("round", f"Open a further round until {local_text(action.closes)}{demand}.")
        case actions.CurtailmentConfirmation():
            cut = f"up to {action.most_mw:,} MW on {action.from_zone} to {action.to_zone}"
            told = Told("curtail", f"Curtail {cut}, {span_text(action)}, for {action.tso}.")
        case actions.TransferConfirmation():
            told = Told("transfer", change_text(AwardChange.of(action.transfer)))
        case actions.UnavailabilityReport():
            told = Told("unavailability", change_text(AwardChange.of(action.unavailability)))
        case actions.ManualBooking(line=row):
            text = f"{row.payer} pays {row.payee} {row.amount:,.2f} EUR."
            told = Told("manual_line", text, reason=row.reason)
        case actions.AlertAction():
            verb = "resolve" if action.resolves else "acknowledge"
            told = Told(verb, f"{verb.capitalize()} the alert {short_id(action.region, action.alert_id)}.")
        case _:
            return None
    return told._replace(actor=action.actor, reason=told.reason or action.reason)
