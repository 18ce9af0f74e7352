"""Approving, rerunning and withdrawing a result. Each names the run that its actor has seen."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from czca.dashboard.actions.request import (
    AUDITED,
    PUBLISHED,
    Answer,
    Request,
    confirmation,
    preview,
)
from czca.dashboard.drawing.cards import Block, Form, Page, Text
from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.views.runs import differences, figures
from czca.market.case import CaseError
from czca.messages.actions import Approval, Rerun, Withdrawal
from czca.messages.auctions import AuctionResult
from czca.messages.runs import RunCleared


def latest_run(record: AuctionRecord) -> int:
    return max((1, *record.runs, *record.sources.results))


def preview_approval(request: Request) -> Page:
    record, run = request.record, request.number("run")
    if not (held := record.held) or held.run != run:
        raise CaseError(f"Run {run} of {record.auction_id} is not waiting for approval.")
    if record.sources.lacks_correction:
        raise CaseError(f"Run {run} lacks a correction that has come since. Rerun the auction.")
    outcome, needed = _outcome(record, run), record.rules.approval.approvers if record.rules else 1
    change = f"Run {run} becomes firm, and is paid and published."
    if needed > len(held.approved_by) + 1:
        change = f"Run {run} needs {needed} approvals, and stays held after this one."
    blocks = (
        *_against_the_present(request, outcome, record.sources.flags.get(run, ())),
        confirmation("Approve", AUDITED),
    )
    return preview(f"Approve run {run} of {record.auction_id}", change, *blocks)


def approve(request: Request) -> Answer:
    run = request.number("run")
    return request.send(Approval(**request.head(), run=run), f"Run {run} is published.")


def preview_withdrawal(request: Request) -> Page:
    record, run = request.record, request.number("run")
    if record.held and record.held.run == run:
        rest = (
            f"Run {record.final.run} stays in force."
            if record.final
            else "The auction ends without a result."
        )
        change = f"The held run is dropped. {rest}"
    elif record.final and record.final.run == run:
        change = (
            "All of this is reversed: its CZC is returned, its payments are taken back, and its "
            "demand is uncovered."
        )
    else:
        raise CaseError(f"Run {run} of {record.auction_id} is neither published nor held.")
    blocks = (
        *figures(_outcome(record, run), record.sources.flags.get(run, ())),
        confirmation("Withdraw", PUBLISHED),
    )
    return preview(f"Withdraw run {run} of {record.auction_id}", f"{change} This cannot be undone.", *blocks)


def withdraw(request: Request) -> Answer:
    run = request.number("run")
    return request.send(Withdrawal(**request.head(), run=run), f"Run {run} is withdrawn.")


def preview_rerun(request: Request) -> Page:
    record, dry_run = request.record, request.record.sources.dry_run
    title, run = f"Rerun {record.auction_id}", str(latest_run(record))
    if dry_run is None:
        change = (
            "The same bids are cleared again, with the TSOs' corrections. A dry run first shows "
            "what would change."
        )
        return preview(title, change, Form("Start a dry run", hidden={"run": run, "dry": "yes"}))
    again = Form("Repeat the dry run", hidden={"run": run, "dry": "yes"})
    if not isinstance(dry_run, RunCleared):
        return preview(
            title, "The dry run has failed, and so would a rerun.", Text(dry_run.reason, "bad"), again
        )
    change = f"By the latest dry run, run {dry_run.outcome.run} will be this."
    blocks = (
        *_against_the_present(request, dry_run.outcome, dry_run.flags),
        confirmation("Rerun", PUBLISHED, run=run),
        again,
    )
    return preview(title, change, *blocks)


def rerun(request: Request) -> Answer:
    if request.form.get("dry"):
        report = request.client.rerun(
            request.record.auction_id, actor=request.actor, dry_run=True, region=request.record.region
        )
        return replace(
            Answer.of([report.answer], "The dry run is done, and nothing has changed."), goes_on=True
        )
    run = request.number("run")
    return request.send(Rerun(**request.head(), run=run), f"Run {run + 1} is being cleared.")


def _outcome(record: AuctionRecord, run: int) -> AuctionResult:
    if (outcome := record.sources.results.get(run)) is None:
        raise CaseError(f"The figures of run {run} have not been read yet.")
    return outcome


def _against_the_present(request: Request, outcome: AuctionResult, flags: Sequence[str]) -> Iterator[Block]:
    """The run in force, or else the one that is held."""
    record = request.record
    present = record.final or record.held
    yield from figures(outcome, flags)
    if present and present.run != outcome.run:
        yield Text(f"Against run {present.run}:", "note")
        yield from differences(_outcome(record, present.run).result, outcome.result, request.visit.query)
