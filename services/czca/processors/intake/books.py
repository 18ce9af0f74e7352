"""Makes an auction's order books: at its gates, for a rerun, and as drafts while the gate is open."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np

from czca.market.columns import Columns, columns_of, concatenated, replaced
from czca.market.firmness.reruns import traded_until
from czca.market.inputs.bids import Bid
from czca.market.rules.cooperation import Reserve, offered_mw
from czca.market.timetable.timeframes import default_gate_closure
from czca.messages.actions import StatusRequest
from czca.messages.auctions import OrderBook, OrderBookClosed
from czca.messages.base import Message
from czca.messages.readiness import Draft, OrderBookDrafted
from czca.messages.runs import RerunOrdered, RunFailed
from czca.messages.scheduling import MarketTime
from czca.messages.submissions import TsoInputs
from czca.processor_contract import Context
from czca.processors import actions, retention
from czca.processors.actions import Taken
from czca.processors.answers import Refusal, last_part, pop_rows, row_key
from czca.processors.intake import parties, tso_documents
from czca.processors.intake.admission import known_gate
from czca.processors.intake.tables import (
    BID_DOCUMENTS,
    DRAFTS,
    GATES,
    TSO_DOCUMENTS,
    BidDocument,
    Gate,
    LastDraft,
    TsoDocuments,
)

_RETENTION_KEY = "book\n"
"""No auction's id has a line break."""
_KEPT = timedelta(days=1)
"""After delivery starts, for a rerun that was ordered in time."""
_NEAR_THE_GATE, _OTHERWISE = timedelta(minutes=5), timedelta(minutes=15)
"""Between two drafts. Near the gate one is due without any change here, since prices may have come."""


def book_of(
    context: Context, auction_id: str, gate: Gate, inputs: TsoInputs, gate_time: datetime, seed: int = 0
) -> OrderBook:
    """Of a gate that has just closed. That of step 1 has no bids."""
    closed_at, now = gate.closes_at if gate.closed else gate.first_step_at, retention.present(context)
    assert closed_at is not None
    return OrderBook(
        auction_id=auction_id,
        rules=gate.rules,
        period=gate.period,
        first_step=not gate.closed,
        gate_time=gate_time,
        closed_at=closed_at,
        seed=seed,
        bids=_bids(context, auction_id) if gate.closed else (),
        inputs=inputs,
        round_of=gate.round_of,
        traded_until=traded_until(max(gate_time, now or gate_time)) if gate.round_of else None,
    )


def keep_for_reruns(context: Context, auction_id: str, gate: Gate) -> None:
    retention.keep(context, _RETENTION_KEY + auction_id, _KEPT, after=gate.period.start)


def drop_documents(context: Context, auction_id: str) -> None:
    pop_rows(context.table(BID_DOCUMENTS), auction_id)
    context.table(TSO_DOCUMENTS).pop(row_key(auction_id), None)


def drop(context: Context, expired: str) -> bool:
    """Whether the key was a book's."""
    if is_own := expired.startswith(_RETENTION_KEY):
        drop_documents(context, expired.removeprefix(_RETENTION_KEY))
    return is_own


def rerun(context: Context, event: RerunOrdered) -> Iterator[Message]:
    auction_id, order = event.auction_id, event.order
    gate = context.table(GATES).get(auction_id)
    if gate is None or gate.closure is None or row_key(auction_id) not in context.table(TSO_DOCUMENTS):
        yield RunFailed(
            **event.leads_to(f"{event.message_id}/failed"),
            auction_id=auction_id,
            run=order.run,
            request_id=order.request_id,
            dry_run=order.dry_run,
            reason="Its bids are no longer kept: delivery has begun, or czca 0.1.0 closed its gate.",
        )
        return
    inputs, statements = yield from tso_documents.corrected(context, event, gate)
    book = book_of(
        context, auction_id, gate, inputs, gate.first_step_time or gate.closure.time, gate.closure.seed
    )
    # Day-ahead results that have come since the gate count, as corrections do.
    book = replaced(book, rerun=order, statements=statements, closed_at=order.requested_at)
    yield OrderBookClosed(**event.leads_to(f"{book.name}/order-book"), book=book)


def note_change(context: Context, auction_id: str) -> None:
    last = context.table(DRAFTS).get(auction_id, LastDraft())
    if not last.is_stale or auction_id not in context.table(DRAFTS):
        context.table(DRAFTS)[auction_id] = replace(last, is_stale=True)


def draft_on_request(context: Context, request: StatusRequest) -> Taken:
    gate = known_gate(context, request.auction_id)
    if gate.closed:
        raise Refusal("The gate has closed, so there is nothing left to be ready for.")
    yield _drafted(context, request.auction_id, gate, request, actions.name_of(request))
    return None


def draft_what_is_due(context: Context, time: MarketTime) -> Iterator[Message]:
    for auction_id, last in list(context.table(DRAFTS).items()):
        gate = context.table(GATES)[auction_id]
        if (due := _next_gate(gate)) and due <= time.now:
            continue
        warned_from = due and due - timedelta(minutes=gate.rules.alerts.readiness_minutes)
        if warned_from and warned_from <= time.now:
            is_due = (
                last.is_stale or not last.at or last.at < warned_from or last.at + _NEAR_THE_GATE <= time.now
            )
        else:
            is_due = last.is_stale and (not last.at or last.at + _OTHERWISE <= time.now)
        if is_due:
            context.table(DRAFTS)[auction_id] = LastDraft(time.now, is_stale=False)
            yield _drafted(context, auction_id, gate, time, f"{auction_id}/{time.message_id}")


def _next_gate(gate: Gate) -> datetime | None:
    if gate.times is None:
        return None
    return (
        gate.times.first_step if gate.times.first_step and not gate.first_step_closed else gate.times.closes
    )


def _drafted(context: Context, auction_id: str, gate: Gate, cause: Message, name: str) -> OrderBookDrafted:
    offering = {key: each for key, each in _documents(context, auction_id) if columns_of(each, "bids")}
    documents = {key: each for key, each in offering.items() if not parties.is_suspended(context, key)}
    stored, due = context.table(TSO_DOCUMENTS).get(row_key(auction_id), TsoDocuments()), _next_gate(gate)
    gate_time = due or default_gate_closure(gate.rules.method, gate.period.days[0])
    book = OrderBook(
        auction_id=auction_id,
        rules=gate.rules,
        period=gate.period,
        first_step=gate.rules.method.has_two_steps and not gate.first_step_closed,
        gate_time=gate.first_step_time or gate_time,
        closed_at=context.appended_at,
        seed=0,
        bids=tuple(_totals(list(documents.values()), gate)),
        inputs=tso_documents.joined(stored.documents),
        round_of=gate.round_of,
        traded_until=traded_until(gate_time) if gate.round_of else None,
    )
    draft = Draft(
        book,
        bids=sum(len(columns_of(each, "bids")) for each in documents.values()),
        bsps=len({last_part(key)[0] for key in documents}),
        at=retention.present(context),
        due=due,
        requested=isinstance(cause, StatusRequest),
        suspended=tuple(parties.suspended_in(context, offering)),
        combined=tuple(_named_orders(list(documents.values()))),
    )
    return OrderBookDrafted(**cause.leads_to(f"{name}/draft"), draft=draft)


def _totals(documents: Sequence[BidDocument], gate: Gate) -> Iterator[Bid]:
    """Free bids of one MTU each, for the most that could be accepted."""
    period = gate.period
    totals: dict[Reserve, np.ndarray] = defaultdict(lambda: np.zeros(len(period.mtus), int))
    for document in documents:
        for reserve, volumes_mw in offered_mw(document.bids, period).items():
            totals[reserve] += volumes_mw
    for number, (reserve, by_mtu) in enumerate(sorted(totals.items())):
        for mtu, volume_mw in enumerate(by_mtu.tolist()):
            if volume_mw:
                yield Bid(f"{number}/{mtu}", "all", *reserve, *period.interval(mtu), volume_mw, Decimal(0))


def _named_orders(documents: Sequence[BidDocument]) -> Iterator[Bid]:
    for bids in (columns_of(document, "bids") for document in documents):
        for bid in bids.take(bids.column("order_id").where()).distinct("zone", "start", "order_id"):
            yield Bid(
                "",
                "",
                bid.zone,
                bid.product,
                bid.direction,
                bid.start,
                bid.end,
                0,
                Decimal(0),
                order_id=bid.order_id,
            )


def _documents(context: Context, auction_id: str) -> Iterator[tuple[str, BidDocument]]:
    table, prefix = context.table(BID_DOCUMENTS), row_key(auction_id)
    return ((key, table[key]) for key in table if key.startswith(prefix))


def _bids(context: Context, auction_id: str) -> Columns[Bid]:
    bids = concatenated(
        Bid, (columns_of(document, "bids") for _, document in _documents(context, auction_id))
    )
    return bids.take(np.lexsort([bids.column(name).ranks() for name in ("bid_id", "bsp")]))
