"""Correcting a TSO's input with a file, as `czca send` does."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from czca.dashboard.actions.request import AUDITED, TIMEOUT_S, Answer, Request, confirmation, preview
from czca.dashboard.actions.runs import latest_run
from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Block, Field, Form, Page, Table, Text
from czca.dashboard.drawing.paging import paged
from czca.formats.tables.writer import table_text
from czca.market.case import CaseError
from czca.market.inputs.registry import Carrier, send_kinds
from czca.market.inputs.rows import Demand
from czca.messages.actions import Rerun, StatusRequest
from czca.messages.states import GateState
from czca.messages.submissions import TsoSubmission
from czca.service.live_auctions import LiveAuction, find_auction
from czca.service.sending import file_messages
from czca.service.sending.revisions import corrected_document, revise


class _Correction(NamedTuple):
    live: LiveAuction
    document: str
    submission: TsoSubmission
    blocks: list[Block]


def preview_correction(request: Request) -> Page:
    title = f"Correct an input of {request.record.auction_id}"
    if request.upload is None:
        kinds = {kind: words.phrase(kind.replace("-", "_")) for kind in _kinds()}
        fields = [
            Field("kind", "Input", "demand", kinds),
            Field("tso", "The TSO that sent it", kind="text", is_required=True),
            Field("file", "The corrected file, whole", kind="file", is_required=True),
        ]
        return preview(
            title,
            "Choose the file. You see what it changes before it is sent.",
            Form("Read the file", fields),
        )
    found = _correction(request)
    then = "It acts only through a rerun." if found.submission.correction else "It counts at the gate."
    change = f"These rows become all of {found.submission.tso}'s document {found.document}. {then}"
    return preview(title, change, *found.blocks, confirmation("Send the correction", AUDITED))


def correct(request: Request) -> Answer:
    """A TSO's document names no person, so a dry run or a check follows, with the actor and the reason."""
    live, name, submission, _ = _correction(request)
    revised = revise(request.client_of(submission.tso), live, name, [submission], TIMEOUT_S)
    if not (answer := Answer.of((each for _, each in revised.answers), "It is accepted.")).is_accepted:
        return answer
    head = request.head(f"Corrected {name} of {submission.tso}: {request.reason}"[:200])
    action = (
        Rerun(**head, run=latest_run(request.record), dry_run=True)
        if submission.correction
        else StatusRequest(**head)
    )
    followed = request.client.send(action, timeout_s=TIMEOUT_S)
    next_step = ["A dry run has begun, and shows what a rerun would change."] * (
        submission.correction and followed.accepted
    )
    return replace(answer, texts=[*answer.texts, *next_step, *followed.reasons])


def _kinds() -> list[str]:
    return [kind for kind, (_, sent) in send_kinds().items() if sent.message is Carrier.TSO]


def _correction(request: Request) -> _Correction:
    record, query, upload = request.record, request.visit.query, request.upload
    kind, tso = query.get("kind", ""), query.get("tso", "").strip()
    if upload is None or kind not in _kinds() or not tso:
        raise CaseError("Choose the input, its TSO and the file again.")
    (spec, sent), live = send_kinds()[kind], find_auction(request.client, record.auction_id, record.region)
    with TemporaryDirectory(prefix="czca-") as folder:
        (path := Path(folder, upload.name)).write_bytes(upload.content)
        try:
            table, warnings = file_messages.checked_rows(path, spec, live.gate, None)
        except CaseError as error:
            raise CaseError(*(each.replace(f"{folder}/", "") for each in error.problems)) from None
    submission = file_messages.tso_submission(table, sent.field, live.gate, tso)
    headings, *rows = csv.reader(io.StringIO(table_text(spec.row_type, table.rows)))
    shown, pages = paged(rows, query)
    blocks = [
        *(Text(each, "warning") for each in warnings),
        *_demand_changes(request, submission.inputs.demand),
    ]
    return _Correction(
        live,
        corrected_document(request.client, live, tso, f"{kind}/{upload.name}"),
        replace(submission, correction=live.gate.state is GateState.CLOSED),
        [*blocks, Table(headings, shown), *pages],
    )


def _demand_changes(request: Request, demand: tuple[Demand, ...]) -> Iterator[Block]:
    record, rows = request.record, []
    for row in demand:
        level, span = record.levels_mw.get((row.zone, row.product, row.direction)), record.period.span(row)
        before = {0} if level is None else set(level[1][span.start : span.stop].tolist())
        if before and before != {row.volume_mw}:
            was = words.between(min(before), max(before))
            place = f"{row.zone} {words.reserve(row.product, row.direction)}"
            rows.append([place, words.interval(row.start, row.end), was, f"{row.volume_mw:,}"])
    if rows:
        shown, pages = paged(rows, request.visit.query, "changes")
        yield Table(["Demand", "Time", "The zone's, until now (MW)", "In this file (MW)"], shown, (2, 3))
        yield from pages
