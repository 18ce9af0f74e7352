"""Takes a TSO's submission whole, if the auction's inputs stay sound with it."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace

from czca.market.inputs.registry import Carrier, carried_by
from czca.market.inputs.rows import Capacity
from czca.market.periods import Period
from czca.market.rules.cooperation_checks import borders_of
from czca.messages.digest import content_digest
from czca.messages.gates import Command
from czca.messages.ledger import CapacityStated
from czca.messages.submissions import TsoInputs, TsoSubmission
from czca.processor_contract import Context
from czca.processors.answers import Refusal, check_names, refuse_any, row_key
from czca.processors.intake.admission import check_revision, open_gate_of
from czca.processors.intake.tables import TSO_DOCUMENTS, Gate, TsoDocument, TsoDocuments

_KINDS = tuple(field.name for field in fields(TsoInputs))
_LONGEST_WARNING = 2000


def take(context: Context, submission: TsoSubmission) -> Iterator[CapacityStated]:
    check_names(tso=submission.tso, document_id=submission.document_id)
    gate = open_gate_of(context, submission.auction_id)
    table, key = context.table(TSO_DOCUMENTS), row_key(submission.auction_id)
    stored = table.get(key, TsoDocuments())
    others = {(document.tso, document.document_id): document for document in stored.documents}
    new = TsoDocument(submission.tso, submission.document_id, submission.revision, submission.inputs)
    previous = others.pop((new.tso, new.document_id), replace(new, revision=0, inputs=TsoInputs()))
    check_revision(new.revision, previous.revision)

    if gate.rules.method.has_two_steps and gate.first_step_shut_since(context.appended_at):
        if replace(new.inputs, demand=()) != replace(previous.inputs, demand=()):
            raise Refusal("Too late: step 1 has closed, and only demand can still change.")
        if stored.at_first_step is None and not gate.first_step_closed:
            stored = replace(stored, at_first_step=stored.documents)
    refuse_any(_violations(new.inputs, joined(others.values()), gate))
    table[key] = replace(stored, documents=(*others.values(), new))
    if new.inputs.capacity or previous.inputs.capacity:
        stated = _statement(context, submission, new, gate.period)
        yield replace(stated, confirms=new.inputs == previous.inputs)


def cancelled_statements(context: Context, command: Command, period: Period) -> Iterator[CapacityStated]:
    """Nobody can correct a document of a cancelled auction."""
    for document in context.table(TSO_DOCUMENTS).get(row_key(command.auction_id), TsoDocuments()).documents:
        if document.inputs.capacity:
            stated = _statement(context, command, document, period)
            yield replace(stated, message_id=f"{stated.message_id}/cancelled", cancelled=True)


def _statement(
    context: Context, cause: TsoSubmission | Command, document: TsoDocument, period: Period
) -> CapacityStated:
    source = content_digest((cause.auction_id, document.tso, document.document_id))
    return CapacityStated(
        **cause.leads_to(f"capacity/{source}/{document.revision}"),
        source=source,
        stated_at=context.appended_at,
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
