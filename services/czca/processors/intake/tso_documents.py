"""Takes a TSO's submission whole, if the auction's inputs stay sound with it."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import fields, replace
from datetime import datetime

from czca.market.inputs.registry import Carrier, carried_by
from czca.market.inputs.rows import Capacity, Demand
from czca.market.inputs.zone_demand import ALL_TSOS
from czca.market.periods import Period, local_text
from czca.market.plausibility import implausible_inputs
from czca.market.rules.cooperation_checks import borders_of
from czca.market.value_checks import quoted
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.digest import content_digest, digest_of
from czca.messages.gates import Command
from czca.messages.ledger import CapacityStated
from czca.messages.runs import ROUND_DOCUMENT, ROUND_SENDER, CorrectionAccepted, RerunOrdered, RunChanged
from czca.messages.submissions import TsoInputs, TsoSubmission
from czca.processor_contract import Context
from czca.processors import open_alerts
from czca.processors.answers import Refusal, check_names, refuse_any, row_key
from czca.processors.intake.admission import check_revision, known_gate, open_gate_of
from czca.processors.intake.tables import TSO_DOCUMENTS, Correction, Gate, TsoDocument, TsoDocuments
from czca.processors.retention import present

_KINDS = tuple(field.name for field in fields(TsoInputs))
_LONGEST_WARNING = 2000
MOST_CORRECTIONS = 100


def take(context: Context, submission: TsoSubmission) -> Generator[Message, None, list[str]]:
    """Returns its implausible figures."""
    check_names(tso=submission.tso, document_id=submission.document_id)
    gate = (_correctable_gate if submission.correction else open_gate_of)(context, submission.auction_id)
    table, key = context.table(TSO_DOCUMENTS), row_key(submission.auction_id)
    stored = table.get(key, TsoDocuments())
    others = _by_name((*stored.documents, *(each.document for each in stored.corrections)))
    new = TsoDocument(submission.tso, submission.document_id, submission.revision, _own(submission, gate))
    previous = others.pop((new.tso, new.document_id), replace(new, revision=0, inputs=TsoInputs()))
    check_revision(new.revision, previous.revision)

    if (
        not submission.correction
        and gate.rules.method.has_two_steps
        and gate.first_step_shut_since(context.appended_at)
    ):
        if replace(new.inputs, demand=()) != replace(previous.inputs, demand=()):
            raise Refusal("Too late: step 1 has closed, and only demand can still change.")
        if stored.at_first_step is None and not gate.first_step_closed:
            stored = replace(stored, at_first_step=stored.documents)
    refuse_any(_violations(new.inputs, joined(others.values()), gate))
    implausible = list(implausible_inputs(gate.rules, new.inputs.demand, new.inputs.capacity))
    if submission.correction:
        table[key] = replace(stored, corrections=(*stored.corrections, Correction(new, context.appended_at)))
        yield CorrectionAccepted(
            **submission.leads_to(f"{submission.auction_id}/correction/{digest_of(submission)[:12]}"),
            auction_id=submission.auction_id,
            tso=submission.tso,
            at=context.appended_at,
            demand=joined((*others.values(), new)).demand,
        )
        yield from _correction_alert(context, submission, gate)
        remarks = [*implausible, "It acts only once an operator reruns the auction."]
        if new.inputs.capacity != previous.inputs.capacity:
            remarks.append("If the border has lost capacity, report that as a CZC event, which acts at once.")
        return remarks
    table[key] = replace(stored, documents=(*others.values(), new))
    if new.inputs.capacity or previous.inputs.capacity:
        stated = _statement(submission, new, gate.period, context.appended_at)
        yield replace(stated, confirms=new.inputs == previous.inputs)
    return implausible


def _own(submission: TsoSubmission, gate: Gate) -> TsoInputs:
    """Its inputs, with the sender's name on its demand in shared zones."""
    parties, inputs = gate.rules.parties, submission.inputs
    sender, shared = parties.find_tso(submission.tso, gate.rules.zones), parties.shared_zones
    if not shared or (sender is None and submission.tso == ALL_TSOS):
        return inputs

    def why_foreign(row: Demand) -> str | None:
        if sender not in parties.tsos_of(row.zone):
            return f"the sender {quoted(submission.tso)} is not its TSO: {parties.ambiguity(row.zone)}"
        if row.tso not in (None, sender):
            return f"{sender} can state only its own demand, and not that of {quoted(row.tso or '')}."
        return None

    refuse_any(
        f"demand, row {number}, tso: {why}"
        for number, row in enumerate(inputs.demand, 1)
        if row.zone in shared and (why := why_foreign(row))
    )
    return replace(
        inputs, demand=tuple(replace(r, tso=sender) if r.zone in shared else r for r in inputs.demand)
    )


def corrected(
    context: Context, event: RerunOrdered, gate: Gate
) -> Generator[Message, None, tuple[TsoInputs, tuple[CapacityStated, ...]]]:
    """The inputs of a rerun, and what its corrections say of capacity. A dry run leaves them waiting."""
    table, key = context.table(TSO_DOCUMENTS), row_key(event.auction_id)
    stored = table[key]
    due = [each for each in stored.corrections if each.at <= event.order.requested_at]
    documents, statements = _by_name(stored.documents), []
    for each in due:
        new = each.document
        previous = documents.get((new.tso, new.document_id))
        if new.inputs.capacity != (previous.inputs.capacity if previous else ()):
            statements.append(_statement(event, new, gate.period, each.at))
        documents[new.tso, new.document_id] = new
    if due and not event.order.dry_run:
        table[key] = TsoDocuments(
            tuple(documents.values()), None, stored.corrections[len(due) :], event.order.run
        )
        yield from statements
    return joined(documents.values()), tuple(statements)


def follow_run(context: Context, change: RunChanged) -> Iterator[Message]:
    """A correction waits until a run that has it is in force: one that is held may yet be discarded."""
    stored, subject = (
        context.table(TSO_DOCUMENTS).get(row_key(change.auction_id)),
        _subject(change.auction_id),
    )
    if change.state in ("withdrawn", "cancelled") and change.in_force is None:
        yield from open_alerts.resolve(context, subject, change, "No run is left to correct.")
    elif (
        change.state == "published"
        and stored
        and not stored.corrections
        and change.run >= stored.corrected_in
    ):
        yield from open_alerts.resolve(context, subject, change, f"Run {change.run} has it.")


def _by_name(documents: Iterable[TsoDocument]) -> dict[tuple[str, str], TsoDocument]:
    return {(document.tso, document.document_id): document for document in documents}


def _correctable_gate(context: Context, auction_id: str) -> Gate:
    gate, now = known_gate(context, auction_id), present(context)
    if not gate.closed:
        raise Refusal(
            "The gate has not had its closure yet. Send this as a revision, or wait for the result."
        )
    if (now and now >= gate.period.start) or row_key(auction_id) not in context.table(TSO_DOCUMENTS):
        raise Refusal("Too late: the auction can no longer be run again. A further round can buy more.")
    if len(context.table(TSO_DOCUMENTS)[row_key(auction_id)].corrections) >= MOST_CORRECTIONS:
        raise Refusal(f"{MOST_CORRECTIONS} corrections wait for a rerun already. Ask an operator for one.")
    return gate


def _correction_alert(context: Context, submission: TsoSubmission, gate: Gate) -> Iterator[Message]:
    auction_id = submission.auction_id
    text = (
        f"{submission.tso} has corrected {submission.document_id!r} of {auction_id}, in revision "
        f"{submission.revision}. That needs a published rerun, before {local_text(gate.period.start)}."
    )
    name = f"{auction_id}/alert/correction/{digest_of(submission)[:12]}"
    alert = Alert.of(submission, name, "correction_waiting", text, auction_id)
    # Where no rerun is possible any more, or wanted, only a person can end it.
    yield from open_alerts.report(
        context, _subject(auction_id), alert, until=gate.period.start, by_hand_too=True
    )


def _subject(auction_id: str) -> str:
    return f"correction/{auction_id}"


def cancelled_statements(context: Context, command: Command, period: Period) -> Iterator[CapacityStated]:
    """Nobody can correct a document of a cancelled auction. A round's own copies figures, and states none."""
    for document in context.table(TSO_DOCUMENTS).get(row_key(command.auction_id), TsoDocuments()).documents:
        is_copy = (document.tso, document.document_id, document.revision) == (ROUND_SENDER, ROUND_DOCUMENT, 1)
        if document.inputs.capacity and not is_copy:
            stated = _statement(command, document, period, context.appended_at)
            yield replace(stated, message_id=f"{stated.message_id}/cancelled", cancelled=True)


def _statement(
    cause: TsoSubmission | Command | RerunOrdered, document: TsoDocument, period: Period, at: datetime
) -> CapacityStated:
    source = content_digest((cause.auction_id, document.tso, document.document_id))
    return CapacityStated(
        **cause.leads_to(f"capacity/{source}/{document.revision}"),
        source=source,
        stated_at=at,
        rows=tuple(
            Capacity(
                row.from_zone,
                row.to_zone,
                max(row.start, period.start),
                min(row.end, period.end),
                row.capacity_mw,
            )
            for row in document.inputs.capacity
            if period.span(row)
        ),
        auction_id=cause.auction_id,
    )


def joined(documents: Iterable[TsoDocument]) -> TsoInputs:
    ordered = sorted(documents, key=lambda document: (document.tso, document.document_id))
    return TsoInputs(
        **{kind: tuple(row for each in ordered for row in getattr(each.inputs, kind)) for kind in _KINDS}
    )


def _violations(new: TsoInputs, accepted: TsoInputs, gate: Gate) -> Iterator[str]:
    if any(len(warning) > _LONGEST_WARNING for warning in new.warnings):
        yield f"warnings: each may have at most {_LONGEST_WARNING:,} characters."
    if gate.register is not None:  # Only the listed borders are known to be in no other region.
        listed = borders_of(gate.rules)
        for number, row in enumerate(new.capacity, 1):
            if frozenset((row.from_zone, row.to_zone)) not in listed:
                yield f"capacity, row {number}: the cooperation's rule book does not list this border."
    for kind, table in carried_by(Carrier.TSO).items():
        if not table.check or not (rows := getattr(new, kind)):
            continue
        earlier = getattr(accepted, kind)
        for violation in table.check((*earlier, *rows), gate.rules, gate.period):
            number = violation.index - len(earlier) + 1
            where = f"row {number}" if number > 0 else "beside another document"
            yield f"{kind}, {where}, {violation.field}: {violation.reason}"
