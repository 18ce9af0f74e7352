"""Answers each report, and applies it at most once."""

import hashlib
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial

from czca.market.firmness.changes import Change, LedgerRefusal
from czca.market.firmness.entries import Ledger
from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.firmness.position import excesses, proposal
from czca.market.firmness.reports import Circumstances, apply_event, early_use
from czca.market.firmness.timing import LATE_REPORTS
from czca.market.inputs.rows import Capacity
from czca.market.periods import QUARTER
from czca.market.value_checks import MAX_TEXT_LENGTH
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.digest import digest_of
from czca.messages.ledger import CapacityStated, CzcReport, LedgerCause
from czca.messages.receipts import Receipt, acknowledge
from czca.processor_contract import Context
from czca.processors import capacity_statements
from czca.processors.answers import Refusal, check_actor, check_names, row_key
from czca.processors.firmness import cover
from czca.processors.firmness.notices import commit
from czca.processors.firmness.tables import (
    ANSWERS,
    AUCTIONS,
    OUTCOMES,
    PAGES,
    RUNS,
    WAITING,
    AnsweredReport,
    WaitingReports,
)
from czca.processors.retention import market_time


def take(context: Context, report: CzcReport) -> Iterator[Message]:
    """A report that was appended after a rerun is judged on that rerun's outcome, so it waits for it."""
    if auction_id := awaited_rerun(context, report):
        waiting = context.table(WAITING).get(auction_id, WaitingReports(()))
        context.table(WAITING)[auction_id] = WaitingReports((*waiting.reports, report))
    else:
        yield from _answer(context, report)


def take_waiting(context: Context) -> Iterator[Message]:
    for auction_id in list(context.table(WAITING)):
        if not context.table(RUNS)[auction_id].clearing:
            for report in context.table(WAITING).pop(auction_id).reports:
                yield from take(context, report)


def awaited_rerun(context: Context, report: CzcReport) -> str | None:
    """The auction whose rerun may change the CZC that the report is about."""
    if report.event.event is EventKind.CAPACITY:
        return None
    for auction_id, runs in context.table(RUNS).items():
        if runs.clearing and report.auction_id in (None, auction_id):
            outcome, event = context.table(OUTCOMES)[auction_id].outcome, report.event
            overlaps = event.start < outcome.period.end and outcome.period.start < event.end
            if overlaps and {*event.border} <= {*outcome.rules.zones}:
                return auction_id
    return None


def _answer(context: Context, report: CzcReport) -> Iterator[Message]:
    """A refusal is remembered too, so that a stray repeat cannot succeed once the ledger has moved on."""
    answers, digest, now = context.table(ANSWERS), digest_of(report), market_time(context)
    sender = (report.event.tso or "")[: MAX_TEXT_LENGTH + 1]
    key = row_key(sender, report.message_id[: MAX_TEXT_LENGTH + 1])
    refused_key = key + row_key(digest)
    answer = answers.get(refused_key) or answers.get(key)
    if answer is None or answer.digest != digest:
        try:
            if answer:
                raise Refusal("message_id: another report was accepted under this id. Give this one its own.")
            change = checked(context, report, partial(apply_event, auction_id=report.auction_id))
        except Refusal as refusal:
            answer = AnsweredReport(digest, Receipt.of(False, refusal.reasons), now)
            if now or context.table(AUCTIONS):  # In a mistyped region, no clock would ever drop the row.
                answers[refused_key] = answer
        else:
            name = f"report/{hashlib.sha256(refused_key.encode()).hexdigest()[:16]}"
            warnings = yield from apply(context, report, change, name)
            kept_from = max(report.event.start, now or report.event.start)
            answer = answers[key] = AnsweredReport(digest, Receipt.of(True, warnings), kept_from)
    yield replace(acknowledge(report, digest, answer.receipt), sender=sender[:MAX_TEXT_LENGTH] or None)


def apply(
    context: Context, report: CzcReport, change: Change, name: str
) -> Generator[Message, None, list[str]]:
    """Returns warnings for the sender."""
    now, warnings = market_time(context), list(change.warnings)
    yield from commit(context, change, LedgerCause(report.event.event), report, name, report.auction_id)
    yield from _state_capacity(context, report, change, name)
    if change.curtailment:
        yield from cover.note_curtailment(context, change.curtailment, f"{name}/ledger", report)
    if early := early_use(report.event, change.entries, now or context.appended_at):
        warnings.append(early)
        yield Alert.of(
            report, f"{name}/alert/use_reported_early", "use_reported_early", early, report.auction_id
        )
    if left := [excess for page in change.pages.values() for excess in excesses(page, now)]:
        warnings.append(proposal(left))
    return warnings


def checked(
    context: Context, report: CzcReport, operation: Callable[[Ledger, CzcEvent, Circumstances], Change]
) -> Change:
    check_names(message_id=report.message_id)
    check_actor(report.actor)
    auctions, now = context.table(AUCTIONS), market_time(context)
    known = {None, *auctions}
    if report.event.event is EventKind.CAPACITY:  # A line may trip while the gate is open.
        known.update(each.auction_id for each in context.table(capacity_statements.STATEMENTS).values())
    if report.auction_id not in known:
        raise Refusal("auction_id: the ledger has no such auction. Correct it, or leave it out.")
    given = Circumstances(
        now=now,
        find_tso=partial(_find_tso, context, report),
        coupled={auction_id for auction_id, auction in auctions.items() if auction.coupled},
        stated=partial(capacity_statements.newest, context, report.event),
    )
    try:
        return operation(context.table(PAGES), report.event, given)
    except LedgerRefusal as refusal:
        raise Refusal(str(refusal)) from None


def _find_tso(context: Context, report: CzcReport, name_or_zone: str) -> str | None:
    """Among the cooperations that the report touches."""
    event = report.event
    touched = [
        auction
        for auction_id, auction in context.table(AUCTIONS).items()
        if report.auction_id in (None, auction_id)
        and event.border in auction.borders
        and auction.period.span(event)
    ]
    for auction in touched:
        if ambiguity := auction.parties.ambiguity(name_or_zone):
            raise LedgerRefusal(f"tso: {ambiguity}")
    return next(filter(None, (each.parties.find_tso(name_or_zone, each.zones) for each in touched)), None)


def _state_capacity(
    context: Context, report: CzcReport, change: Change, name: str
) -> Iterator[CapacityStated]:
    """A curtailment's loss concerns only the ledger: the auctions go on counting its CZC as held."""
    event = report.event
    if event.event is EventKind.CAPACITY:
        rows = [Capacity(*event.border, event.start, event.end, Decimal(event.volume_mw))]
    elif event.event is EventKind.CURTAIL:
        rows = [
            Capacity(*event.border, quarter, quarter + QUARTER, capacity_mw)
            for page in change.pages.values()
            for quarter, capacity_mw in zip(page.quarters, page.capacity_mw, strict=True)
            if capacity_mw is not None and event.start <= quarter < event.end
        ]
    else:
        return
    stated = CapacityStated(
        **report.leads_to(f"{name}/statement"), source=name, stated_at=context.appended_at, rows=tuple(rows)
    )
    capacity_statements.keep(context, stated, LATE_REPORTS, only_lowers=event.event is EventKind.CURTAIL)
    if event.event is EventKind.CAPACITY:
        yield stated
