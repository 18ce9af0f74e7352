"""What each message changes in an auction's record. The order of the topics makes no difference."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import partial

from czca.dashboard.state.records import AuctionRecord, Evidence, LedgerMoment, Outcome, Payments
from czca.market.firmness.entries import Entry
from czca.market.settlement.lines import Line
from czca.messages.auctions import AuctionReady, AuctionResult, FirstStepResult
from czca.messages.base import Message
from czca.messages.ledger import LedgerCause, LedgerChanged
from czca.messages.publications import AvailableCzcPublication, BenefitPublication, ResultPublication
from czca.messages.settlements import AuctionRealised
from czca.messages.states import GateChanged

Update = Callable[[AuctionRecord], AuctionRecord]

VOLUMES = ("held", "used", "released", "returned", "curtailed")
MOST_MOMENTS = 1000


def updated(record: AuctionRecord, message: Message, appended_at: datetime) -> AuctionRecord:
    """By a message that names its auction's period."""
    match message:
        case GateChanged():
            opened_at = record.opened_at or appended_at
            return replace(record, gate=message, rules=message.rules, opened_at=opened_at)
        case AvailableCzcPublication():
            step = Outcome(message.status, message.degraded, message.terms)
            return replace(record, first_step=step, provisional=message.allocations)
        case ResultPublication():
            final = Outcome(
                message.status, message.degraded, message.terms, message.allocations, message.zones
            )
            return replace(record, final=final)
        case BenefitPublication():
            return replace(record, benefit=message)
        case AuctionRealised():
            return replace(record, values={**(record.values or {}), message.day: message.values})
        case AuctionReady() if message.book.first_step:
            sources = replace(record.sources, first_book=message)
        case AuctionReady():
            sources = replace(record.sources, book=message)
        case FirstStepResult():
            sources = replace(record.sources, first_step=message)
        case AuctionResult():
            sources = replace(record.sources, result=replace(message, procured_bids=()))
        case _:
            return record
    record = replace(record, sources=sources)
    return replace(record, evidence=_evidence(record))


def _evidence(record: AuctionRecord) -> Evidence | None:
    ready, decision = record.sources.book, record.sources.result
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
    for entry in entries:
        if record.period.span(entry):  # An id may have been used before.
            earlier, ledger[entry.key] = ledger.get(entry.key), entry
            for name in VOLUMES:
                change_mw = getattr(entry, f"{name}_mw") - getattr(earlier, f"{name}_mw", 0)
                volumes[name] += change_mw * record.period.mtu_hours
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
    return earlier | {key: earlier.get(key, 0) + amount for key, amount in more.items()}
