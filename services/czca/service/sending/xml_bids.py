"""Sends a BSP's ENTSO-E bid documents under their own ids and revisions. Each one is acknowledged."""

import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

from czca.formats.any_file import read_files
from czca.formats.archives import files_in
from czca.formats.entsoe import elements
from czca.formats.entsoe.bid_documents import (
    BidDocument,
    Reference,
    in_order,
    reference_of,
    refuse_other_days,
)
from czca.formats.problems import Problems, Source
from czca.market.inputs.bids import Bid
from czca.market.inputs.checks import before_sending, bid_violations
from czca.market.value_checks import MAX_TEXT_LENGTH, quoted
from czca.messages.digest import content_digest
from czca.messages.receipts import Receipt
from czca.messages.states import GateChanged
from czca.messages.submissions import Acknowledgement, BidSubmission
from czca.service.connection import Connection, NoAnswer
from czca.service.live_auctions import LiveAuction
from czca.service.sending.file_messages import foreign_rows
from czca.service.sending.revisions import Step, answers_in


def has_xml(path: Path) -> bool:
    """Also for a file that is named so but holds nothing readable. Raises CaseError."""
    return any(
        elements.is_xml(data) or (name.lower().endswith(".xml") and b"\n" not in data.strip())
        for name, data in files_in(path)
    )


def document_ids(path: Path) -> set[str]:
    """Raises CaseError."""
    return {reference_of(data).document_id for _, data in files_in(path) if elements.is_xml(data)}


def checked_documents(path: Path, gate: GateChanged, bsp: str | None) -> tuple[list[BidDocument], list[str]]:
    """With the warnings. With `bsp`, they must be that BSP's alone. Raises CaseError."""
    problems = Problems()
    tables, documents = read_files([path], Bid, Source("", problems, gate.rules.zones, gate.period.days))
    for table in tables:
        if table.complete:
            problems.add(table.file, None, "", "it is a table among bid documents. Send it by itself.")
    check(documents, gate, bsp, problems)
    problems.raise_if_any()
    return in_order(documents), problems.warnings


def check(documents: Sequence[BidDocument], gate: GateChanged, bsp: str | None, problems: Problems) -> None:
    refuse_other_days(documents, gate.period, problems)
    for document in documents:
        table = document.table
        table.report(
            before_sending(bid_violations(table.rows, gate.rules, gate.period), table.rows), problems
        )
        table.report(foreign_rows(table, bsp), problems)
        for other in sorted(document.by_bsp.keys() - {bsp, *(bid.bsp for bid in table.rows)} if bsp else ()):
            problems.add(table.file, None, "", f"it cancels bids of {quoted(other)}, who is not the sender.")


def submission_of(document: BidDocument, bsp: str, gate: GateChanged, message_id: str) -> BidSubmission:
    own = document.bids_of(bsp)
    return BidSubmission(
        message_id=message_id,
        region=gate.region,
        auction_id=gate.auction_id,
        bsp=bsp,
        document_id=document.document_id,
        revision=document.revision,
        bids=own.bids,
        header=own.header,
    )


def faulty_submission(
    reference: Reference, bsp: str, gate: GateChanged, message_id: str, faults: Sequence[str]
) -> BidSubmission:
    """It earns a negative acknowledgement, which is then on record."""
    return BidSubmission(
        message_id=message_id,
        region=gate.region,
        auction_id=gate.auction_id,
        bsp=bsp[:MAX_TEXT_LENGTH],
        document_id=reference.document_id,
        revision=reference.revision,
        faults=Receipt.of(False, faults).reasons,
    )


def submit(
    client: Connection, auction: LiveAuction, documents: Sequence[BidDocument], timeout_s: float
) -> list[tuple[Step, Acknowledgement]]:
    gate, batch, steps = auction.gate, uuid.uuid4().hex[:16], list[Step]()
    senders = {bsp for document in documents for bsp in document.by_bsp}
    accepted = [answer for answer in answers_in(client, auction, senders) if answer.accepted]
    known = {(answer.sender, answer.document_id, answer.revision) for answer in accepted}
    earlier = [(answer.caused_by or "", answer.document_id, answer.sender or "") for answer in accepted]
    for document in documents:
        prefix, name = f"xml/{content_digest(document.party)}/", document.document_id
        # A BSP that is no longer in a party's revision or complete set loses its bids too.
        absent = {
            bsp
            for message_id, document_id, bsp in earlier
            if message_id.startswith(prefix) and (document_id == name or document.header.complete_set)
        }
        for bsp in sorted({*document.by_bsp, *absent}):
            submission = submission_of(document, bsp, gate, f"{prefix}{batch}/{len(steps)}")
            steps.append(Step(submission, repeat=(bsp, name, document.revision) in known))
            earlier.append((prefix, name, bsp))
    answers = client.send_all((step.document for step in steps), timeout_s=timeout_s)
    return [
        (Step(step.document, step.repeat and answer.accepted), answer)
        for step, answer in zip(steps, answers, strict=True)
    ]


def reject(
    client: Connection,
    auction: LiveAuction,
    path: Path,
    bsp: str | None,
    problems: Sequence[str],
    timeout_s: float,
) -> Iterator[str]:
    """Asks for a negative acknowledgement of each document in a faulty file. Yields how that went."""
    submissions = []
    for name, data in files_in(path):
        reference = reference_of(data)
        if not (receiver := bsp or reference.party):
            yield f"{name} does not show its BSP. To have a negative acknowledgement sent, add --sender."
            continue
        # The errors of another document may quote another BSP's bids.
        own = [problem for problem in problems if problem.startswith((f"{name},", f"{name}:"))]
        faults = own or ["Another file in its archive has errors."]
        message_id = f"xml/unreadable/{uuid.uuid4().hex}"
        submissions.append(faulty_submission(reference, receiver, auction.gate, message_id, faults))
    try:
        for answer in client.send_all(submissions, timeout_s=timeout_s):
            yield f"No bid was sent. {answer.sender} has a negative acknowledgement with the reasons."
    except NoAnswer:
        yield "No bid was sent. The negative acknowledgement will follow when the service answers."
