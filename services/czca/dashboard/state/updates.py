"""What each message changes in an auction's record. The order of the topics makes no difference."""

import hashlib
import sys
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import partial

from czca.dashboard.state.records import (
    AuctionRecord,
    Document,
    Ending,
    Evidence,
    LedgerMoment,
    Outcome,
    Payments,
    Place,
    Sources,
)
from czca.market.amounts import ZERO
from czca.market.firmness.entries import Entry
from czca.market.inputs.bid_updates import BidSet, UnclearUpdate, superseded
from czca.market.inputs.bids import Bid
from czca.market.inputs.conversion import UnitOffer, convert
from czca.market.inputs.rows import Demand
from czca.market.settlement.lines import Line
from czca.messages.auctions import AuctionCancelled, AuctionReady, AuctionResult, FirstStepResult
from czca.messages.base import Message
from czca.messages.digest import digest_of
from czca.messages.ledger import LedgerCause, LedgerChanged
from czca.messages.publications import (
    AvailableCzcPublication,
    BenefitPublication,
    CancellationPublication,
    ResultPublication,
)
from czca.messages.receipts import Receipt, acknowledge
from czca.messages.runs import RunChanged
from czca.messages.settlements import AuctionRealised
from czca.messages.states import GateChanged
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission
from czca.processors.answers import row_key

Update = Callable[[AuctionRecord], AuctionRecord]

VOLUMES = ("held", "used", "released", "returned", "curtailed")
MOST_MOMENTS = 1000
MOST_UNPAIRED = 20_000


def updated(record: AuctionRecord, message: Message, appended_at: datetime) -> AuctionRecord:
    """By a message that names its auction's period."""
    match message:
        case GateChanged():
            opened_at = record.opened_at or appended_at
            record = replace(record, round_demand=message.demand or record.round_demand)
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
            sources = replace(record.sources, result=replace(message, procured_bids=()))
        case _:
            return record
    record = _with_sources(record, sources)
    if record.evidence and not isinstance(message, AuctionResult):  # What was worked out from it stays valid.
        return record
    return replace(record, evidence=_evidence(record))


def run_changed(change: RunChanged, record: AuctionRecord) -> AuctionRecord:
    return _with_sources(replace(record, runs={**record.runs, change.run: change}), record.sources)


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
    """What is reversed in full is left out."""
    sums = earlier | {key: earlier.get(key, 0) + amount for key, amount in more.items()}
    return {key: amount for key, amount in sums.items() if amount}


_Filing = Callable[[str], Update]
"""A submission's change, given the name under which intake has filed it."""


class Submissions:
    """Pairs submissions with their answers, so that only what intake accepted is counted.

    The two topics are not read in step, so either half of a pair may come first.
    """

    def __init__(self) -> None:
        self._unpaired: dict[tuple[str, str], deque[_Filing | Acknowledgement]] = {}

    def add(self, message: BidSubmission | TsoSubmission | Acknowledgement) -> Update | None:
        """Returns the change to the auction's record, once a submission is known to be accepted."""
        half: _Filing | Acknowledgement
        if isinstance(message, Acknowledgement):
            if message.is_unasked:
                return partial(_leave_out, _hash("bsp", message.sender or "", message.document_id or ""))
            answer, half = message, replace(message, reasons=())
        else:
            # The answer's id holds a digest, since a sender may use one id for different content.
            answer, half = acknowledge(message, digest_of(message), Receipt(True)), _filing(message)
        key = message.region, answer.message_id
        waiting = self._unpaired.setdefault(key, deque(maxlen=MOST_UNPAIRED))
        if not waiting or callable(waiting[0]) == callable(half):
            waiting.append(half)
            if len(self._unpaired) > MOST_UNPAIRED:
                del self._unpaired[next(iter(self._unpaired))]
            return None
        other = waiting.popleft()
        if not waiting:
            del self._unpaired[key]
        filing, reply = (half, other) if callable(half) else (other, half)
        assert callable(filing)
        assert isinstance(reply, Acknowledgement)
        return filing(reply.sender or "") if reply.accepted else None


def _filing(message: BidSubmission | TsoSubmission) -> _Filing:
    if isinstance(message, TsoSubmission):
        if message.correction:  # It acts only through a rerun, whose result gives its demand.
            return lambda _: lambda record: record
        document = Document(message.revision, 0, Counter(), volumes_of(message.inputs.demand))
        return partial(_filed, "tso", (message.document_id,), document, ())
    document = Document(message.revision, len(message.bids), volumes_of(message.bids), Counter())
    if message.header:
        bids = tuple(replace(bid, bsp="", price=ZERO) for bid in message.bids)
        document = replace(document, bid_set=BidSet("", bids, message.header))
    return partial(_filed, "bsp", (message.document_id, *message.withdraws), document, message.unit_offers)


def _filed(
    role: str, ids: Sequence[str], document: Document, offers: Sequence[UnitOffer], sender: str
) -> Update:
    name, *withdrawn = (_hash(role, sender, each) for each in ids)
    if document.bid_set:
        document = replace(document, owner=_hash(sender), bid_set=replace(document.bid_set, name=name))
    return partial(_file, name, document, offers, withdrawn)


def _leave_out(name: str, record: AuctionRecord) -> AuctionRecord:
    """No revision is higher, in case the submission itself is read only after this."""
    nothing = Document(sys.maxsize, 0, Counter(), Counter())
    return replace(record, documents={**(record.documents or {}), name: nothing})


def _hash(*names: str) -> str:
    return hashlib.sha256(row_key(*names).encode()).hexdigest()


def volumes_of(rows: Iterable[Bid | Demand]) -> Counter[Place]:
    volumes: Counter[Place] = Counter()
    for row in rows:
        volumes[row.zone, row.product, row.direction, row.start, row.end] += row.volume_mw
    return volumes


def _file(
    name: str,
    document: Document,
    offers: Sequence[UnitOffer],
    withdrawn: Sequence[str],
    record: AuctionRecord,
) -> AuctionRecord:
    """Offers are converted only now that intake has found them sound."""
    documents = record.documents or {}
    if name in documents and documents[name].revision >= document.revision:
        return record
    if bids := convert(offers)[0]:
        offered_mw = document.offered_mw + volumes_of(bids)
        document = replace(document, bids=document.bids + len(bids), offered_mw=offered_mw)
    changed = {
        key: Document(documents[key].revision, 0, Counter(), Counter())
        for key in withdrawn
        if key in documents
    }
    if document.bid_set:
        own = (
            each.bid_set for key, each in documents.items() if each.owner == document.owner and key != name
        )
        with suppress(UnclearUpdate):  # Intake has accepted it, so this needs records that are gone.
            for other, kept in superseded(document.bid_set, filter(None, own)):
                left = replace(other, bids=kept)
                changed[other.name] = replace(
                    documents[other.name], bids=len(kept), offered_mw=volumes_of(kept), bid_set=left
                )
    return replace(record, documents={**documents, **changed, name: document})
