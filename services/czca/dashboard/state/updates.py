"""What each message changes in an auction's record. The order of the topics makes no difference."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import partial

from czca.dashboard.state.records import (
    VOLUMES,
    AuctionRecord,
    Check,
    Ending,
    Evidence,
    LedgerMoment,
    LedgerMove,
    Outcome,
    Payments,
    Postponed,
    Sources,
)
from czca.market.columns import replaced
from czca.market.firmness.entries import Entry
from czca.market.settlement.lines import Line
from czca.messages.auctions import AuctionCancelled, AuctionReady, AuctionResult, FirstStepResult
from czca.messages.base import Message
from czca.messages.ledger import LedgerCause, LedgerChanged
from czca.messages.publications import (
    AvailableCzcPublication,
    BenefitPublication,
    CancellationPublication,
    ResultPublication,
)
from czca.messages.readiness import Readiness
from czca.messages.runs import CorrectionAccepted, RunChanged, RunCleared, RunFailed
from czca.messages.settlements import AuctionRealised
from czca.messages.states import GateChanged, GateState

Update = Callable[[AuctionRecord], AuctionRecord]

MOST_MOMENTS = 1000
MOST_RUNS = 5


def updated(record: AuctionRecord, message: Message, appended_at: datetime) -> AuctionRecord:
    """By a message that names its auction's period."""
    match message:
        case GateChanged():
            opened_at = record.opened_at or appended_at
            record = replace(record, round_demand=message.demand or record.round_demand)
            if message.state is GateState.POSTPONED and record.gate and record.gate.times:
                record = replace(record, postponed=Postponed(record.gate.times.closes, message.reason or ""))
            return replace(record, gate=message, rules=message.rules, opened_at=opened_at)
        case AvailableCzcPublication():
            step = Outcome(message.status, message.degraded, message.terms)
            return replace(record, first_step=step, provisional=message.allocations)
        case ResultPublication():
            final = Outcome(
                message.status,
                message.degraded,
                message.terms,
                message.allocations,
                message.zones,
                message.run,
                message.borders,
            )
            return replace(record, final=final)
        case CancellationPublication():
            return replace(record, ending=Ending(message.reason, bool(message.withdraws)))
        case AuctionCancelled():
            ending = Ending(message.reason, bool(message.withdraws))
            return replace(record, sources=replace(record.sources, ending=ending))
        case BenefitPublication():
            return replace(record, benefit=message)
        case AuctionRealised():
            return replace(record, values={**(record.values or {}), message.day: message.values})
        case AuctionReady() if message.book.first_step:
            sources = replace(record.sources, first_book=message)
        case AuctionReady(book=book) if not (book.rerun and book.rerun.dry_run):
            run = book.rerun.run if book.rerun else 1
            sources = replace(record.sources, books={**record.sources.books, run: message})
        case FirstStepResult():
            sources = replace(record.sources, first_step=message)
        case AuctionResult():
            sources = _with_result(record.sources, message)
            sources = replace(sources, result=sources.results.get(message.run))
        case _:
            return record
    record = _with_sources(record, sources)
    if record.evidence and not isinstance(message, AuctionResult):  # What was worked out from it stays valid.
        return record
    return replace(record, evidence=_evidence(record))


def run_changed(change: RunChanged, record: AuctionRecord) -> AuctionRecord:
    sources = record.sources
    if change.state == "clearing":
        sources = replace(sources, requests={**sources.requests, change.run: change})
    return _with_sources(replace(record, runs={**record.runs, change.run: change}), sources)


def run_cleared(message: RunCleared | RunFailed | CorrectionAccepted, record: AuctionRecord) -> AuctionRecord:
    sources = replace(record.sources, dry_run=None)
    if isinstance(message, CorrectionAccepted):
        return replace(
            record, corrected_demand=message.demand, sources=replace(sources, lacks_correction=True)
        )
    if message.dry_run:
        return replace(record, sources=replace(sources, dry_run=message))
    if isinstance(message, RunCleared):
        run = message.outcome.run
        sources = replace(sources, flags={**sources.flags, run: message.flags}, lacks_correction=False)
        sources = sources if run in sources.results else _with_result(sources, message.outcome)
    return replace(record, sources=sources)


def _with_result(sources: Sources, outcome: AuctionResult) -> Sources:
    """The order book has the bids, and a run in force is kept however many follow it."""
    results = {**sources.results, outcome.run: replaced(outcome, procured_bids=(), rejected_bids=())}
    kept = {*sorted(results)[-MOST_RUNS:], outcome.run}
    return replace(sources, results={run: results[run] for run in sorted(kept)})


def checked(readiness: Readiness, appended_at: datetime, record: AuctionRecord) -> AuctionRecord:
    return replace(record, check=Check(readiness, appended_at))


def _with_sources(record: AuctionRecord, sources: Sources) -> AuctionRecord:
    """An order book is large, and goes as soon as its run can no longer be shown."""
    in_force = sources.result.run if sources.result else 1
    given_up = {run for run, change in record.runs.items() if change.state in ("failed", "cancelled")}
    books = {run: book for run, book in sources.books.items() if run >= in_force and run not in given_up}
    return replace(record, sources=replace(sources, books=books))


def _evidence(record: AuctionRecord) -> Evidence | None:
    decision = record.sources.result
    ready = record.sources.books.get(decision.run) if decision else None
    if ready is None or decision is None:
        return None
    first = ready if ready.book.allocates else record.sources.first_book
    if first is None:
        return None
    first_case, book = first.book.case(first.energy_orders), ready.book
    first_case = replace(first_case, capacity=decision.capacity)  # It may have been stated anew meanwhile.
    case = replace(first_case, bids=book.bids, seed=book.seed, demand=book.inputs.demand)
    return Evidence(case, first.forecast, decision.held_before, decision.result, first_case)


def ledger_updates(change: LedgerChanged) -> Iterator[tuple[str, Update]]:
    by_auction = defaultdict(list)
    for entry in change.entries:
        by_auction[entry.auction_id].append(entry)
    for auction_id, entries in by_auction.items():
        yield auction_id, partial(_book, entries, change.at, change.cause)


def _book(
    entries: Sequence[Entry], at: datetime | None, cause: LedgerCause, record: AuctionRecord
) -> AuctionRecord:
    ledger, history = dict(record.ledger), record.history
    volumes = dict(history[-1].volumes) if history else dict.fromkeys(VOLUMES, Decimal(0))
    moves: list[LedgerMove] = []
    for entry in sorted(entries, key=lambda each: (each.border, each.product, each.direction, each.start)):
        if not record.period.span(entry):  # An id may have been used before.
            continue
        earlier, ledger[entry.key] = ledger.get(entry.key), entry
        change_mw = tuple(
            getattr(entry, f"{name}_mw") - getattr(earlier, f"{name}_mw", 0) for name in VOLUMES
        )
        for name, mw in zip(VOLUMES, change_mw, strict=True):
            volumes[name] += mw * record.period.mtu_hours
        move = LedgerMove(
            at, cause, entry.border, entry.product, entry.direction, entry.start, entry.end, change_mw
        )
        if moves and moves[-1] == replace(move, start=moves[-1].start, end=move.start):
            moves[-1] = replace(moves[-1], end=move.end)
        elif any(change_mw):
            moves.append(move)
    record = replace(record, moves=(*record.moves, *moves))
    if history and volumes == history[-1].volumes:
        return replace(record, ledger=ledger)
    if history and (history[-1].at, history[-1].cause) == (at, cause):
        history = history[:-1]
    return replace(
        record, ledger=ledger, history=(*history, LedgerMoment(at, cause, volumes))[-MOST_MOMENTS:]
    )


def summed(lines: Iterable[Line]) -> Payments:
    payments: Payments = defaultdict(Decimal)
    for line in lines:
        payments[line.party, line.item] += line.amount
    return dict(payments)


def paid(payments: Payments, record: AuctionRecord) -> AuctionRecord:
    return replace(record, payments=added(record.payments or {}, payments))


def added(earlier: Payments, more: Payments) -> Payments:
    """What is reversed in full is left out."""
    sums = earlier | {key: earlier.get(key, 0) + amount for key, amount in more.items()}
    return {key: amount for key, amount in sums.items() if amount}
