"""Opens an auction, and closes its order books."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import asdict, replace
from datetime import datetime, timedelta

import numpy as np

from czca.market.columns import Columns, columns_of, concatenated
from czca.market.inputs.bids import Bid
from czca.market.periods import local_text
from czca.market.rules.cooperation_checks import size_violation
from czca.market.rules.rulebook import Coupling
from czca.market.rules.rulebook_checks import rulebook_violations
from czca.market.value_checks import MAX_PRICE, number_violation, year_violation
from czca.messages.auctions import Alert, OrderBook, OrderBookCancelled, OrderBookClosed
from czca.messages.base import Message
from czca.messages.gates import Command, CouplingDeadline, FirstStepClosed, GateClosed, GateOpened
from czca.messages.states import GateChanged, GateState
from czca.messages.submissions import TsoInputs
from czca.processor_contract import Context
from czca.processors import retention
from czca.processors.answers import Refusal, check_names, refuse_any, row_key
from czca.processors.intake.admission import Overtaken, known_gate
from czca.processors.intake.early_closure import EarlyClosure, early_closure
from czca.processors.intake.tables import (
    BID_DOCUMENTS,
    GATES,
    OFFERED,
    RECEIPTS,
    REGISTERS,
    TALLIES,
    TSO_DOCUMENTS,
    USED_IDS,
    Gate,
    TsoDocuments,
    pop_rows,
)
from czca.processors.intake.tso_documents import joined
from czca.processors.retention import market_time

MISSED = "The gate's whole time had passed before the service could open it, so nobody could bid."
LATE_CLOSING = timedelta(minutes=15)
_SETTLEMENT_LAG = timedelta(days=2)
"""It drops rows at midnight, and after downtime only at the second."""


def open_gate(context: Context, event: GateOpened) -> Iterator[Message]:
    gates = context.table(GATES)
    if event.auction_id in gates:
        raise Refusal(f"The auction {event.auction_id!r} was opened already, on other terms. Use a new id.")
    check_names(region=event.region, cooperation=event.rules.name)
    for name in (*event.rules.zones, *(block.name for block in event.rules.control_blocks)):
        check_names(rules=name)
    _check_years(start=event.period.start, end=event.period.end, **asdict(event.times) if event.times else {})
    _check_years(closes_at=event.closes_at, first_step_at=event.first_step_at)
    refuse_any(_opening_violations(event))
    if retention.is_forgotten(context, event.rules.name, event.auction_id, event.period):
        raise Refusal("This cooperation's auctions for this delivery are long over.")
    last = context.table(retention.FORGOTTEN).get(event.rules.name)
    if event.auction_id in context.table(USED_IDS) or (last and event.auction_id in last.auction_ids):
        raise Refusal(
            f"auction_id: {event.auction_id!r} is an earlier auction's, so this one could not be settled. "
            "Use a new id."
        )
    register = context.table(REGISTERS).get(event.rules.name)
    gate = gates[event.auction_id] = Gate(
        event.rules, event.period, event.closes_at, event.first_step_at, times=event.times, register=register
    )
    yield state_of(event, gate, GateState.OPEN)
    # A scheduler that lags does not know that it has missed the gate.
    if event.missed or (event.times and gate.shut_since(context.appended_at)):
        yield from cancel_gate(context, event, gate, MISSED)
        yield _alert(event, "gate_missed", f"The auction is cancelled. {MISSED}")


def close_first_step(context: Context, event: FirstStepClosed) -> Generator[Message, None, list[str]]:
    """Returns remarks for the sender."""
    gate = known_gate(context, event.auction_id)
    _check_years(gate_time=event.gate_time)
    if not gate.rules.method.has_two_steps:
        raise Refusal(f"The method {gate.rules.method} has only one step. Close the gate instead.")
    if gate.first_step_closed:
        raise Refusal("Step 1 has closed already.")
    if early := early_closure(context, event, gate):
        yield _alert(event, "first_step_closed_early", early.text)
        gate = _with_real_times(gate, early, "first_step")
    yield _first_book(context, event, gate)
    return [early.text] if early else []


def _first_book(context: Context, event: FirstStepClosed | GateClosed, gate: Gate) -> OrderBookClosed:
    now = context.appended_at
    gate = replace(gate, first_step_closed=True, first_step_at=gate.first_step_shut_since(now) or now)
    context.table(GATES)[event.auction_id] = gate
    stored = context.table(TSO_DOCUMENTS).get(row_key(event.auction_id), TsoDocuments())
    return _book(
        event, gate, joined(stored.documents if stored.at_first_step is None else stored.at_first_step)
    )


def close_gate(context: Context, event: GateClosed) -> Generator[Message, None, list[str]]:
    """Returns remarks for the sender."""
    gate, now = known_gate(context, event.auction_id), context.appended_at
    _check_years(gate_time=event.gate_time)
    if gate.closed:
        raise Refusal("The gate has closed already, with another seed or time.")
    if gate.postponed and gate.times and event.gate_time < gate.times.closes:
        raise Overtaken(f"The gate was postponed to {local_text(gate.times.closes)}.")
    if early := early_closure(context, event, gate):
        yield _alert(event, "gate_closed_early", f"{early.text} Bids that were still to come are shut out.")
        gate = _with_real_times(gate, early, "first_step", "closes")
    if gate.times and gate.closes_at and now - gate.closes_at > LATE_CLOSING:
        text = f"The gate shut at {local_text(gate.closes_at)}, and is cleared only at {local_text(now)}."
        yield _alert(event, "gate_late", f"{text} Check that its CZC has not been traded meanwhile.")
    if gate.rules.method.has_two_steps and not gate.first_step_closed:
        yield _first_book(context, event, gate)  # An auction never ends without a result.
        gate = known_gate(context, event.auction_id)
    gate, bids, inputs = _finish(context, event.auction_id, gate)
    yield _book(event, gate, inputs, bids, event.seed)
    yield state_of(event, gate, GateState.CLOSED, early.text if early else None)
    return [early.text] if early else []


def _with_real_times(gate: Gate, early: EarlyClosure, *moments: str) -> Gate:
    if gate.times is None:
        return gate
    real = {name: min(due, early.at) for name in moments if (due := getattr(gate.times, name))}
    return replace(gate, times=replace(gate.times, **real))


def cancel_gate(context: Context, event: GateOpened | Command, gate: Gate, reason: str) -> Iterator[Message]:
    gate, _, _ = _finish(context, event.auction_id, replace(gate, cancelled=True))
    yield OrderBookCancelled(
        message_id=f"{event.auction_id}/order-book",
        region=event.region,
        caused_by=event.message_id,
        auction_id=event.auction_id,
        rules=gate.rules,
        period=gate.period,
        reason=reason,
    )
    yield state_of(event, gate, GateState.CANCELLED, reason)


def forget_gate(context: Context, auction_id: str) -> None:
    """The gate goes first, and its id once settlement has let the auction go too."""
    if (gate := context.table(GATES).pop(auction_id, None)) is None:
        del context.table(USED_IDS)[auction_id]
        return
    settled_until = max(gate.period.end, gate.finished_at or gate.period.end) + retention.CORRECTIONS
    context.table(USED_IDS)[auction_id] = retention.keep(
        context, auction_id, _SETTLEMENT_LAG, after=settled_until
    )
    pop_rows(context.table(RECEIPTS), auction_id)
    retention.forget(context, gate.rules.name, auction_id, gate.period)


def state_of(
    event: GateOpened | GateClosed | Command, gate: Gate, state: GateState, reason: str | None = None
) -> GateChanged:
    to = f"/{gate.times.closes.isoformat()}" if gate.times and state is GateState.POSTPONED else ""
    return GateChanged(
        message_id=f"{event.auction_id}/gate/{state}{to}",
        region=event.region,
        caused_by=event.message_id,
        auction_id=event.auction_id,
        rules=gate.rules,
        period=gate.period,
        state=state,
        times=gate.times,
        reason=reason,
    )


def check_deadline(context: Context, event: CouplingDeadline) -> None:
    """The auction processor acts on the deadline itself, so that intake's lag cannot extend it."""
    gate = known_gate(context, event.auction_id)
    if gate.rules.coupling is not Coupling.OUTSIDE:
        raise Refusal("This auction asks no outside coupling operator.")
    if not gate.first_step_shut_since(context.appended_at):
        raise Refusal("The coupling operator has not been asked yet. Send the deadline after its gate.")


def _finish(context: Context, auction_id: str, gate: Gate) -> tuple[Gate, Columns[Bid], TsoInputs]:
    """Only the gate and its answers stay."""
    now = context.appended_at
    gate = replace(
        gate,
        closed=True,
        closes_at=gate.shut_since(now) or now,
        register=None,
        finished_at=market_time(context),
    )
    context.table(GATES)[auction_id] = gate
    retention.keep(context, auction_id, retention.FINISHED_AUCTIONS, after=gate.period.end)
    pop_rows(context.table(TALLIES), auction_id)
    pop_rows(context.table(OFFERED), auction_id)
    documents = pop_rows(context.table(BID_DOCUMENTS), auction_id)
    bids = concatenated(Bid, (columns_of(document, "bids") for document in documents))
    by_key = np.lexsort([bids.column(name).ranks() for name in ("bid_id", "bsp")])
    inputs = joined(context.table(TSO_DOCUMENTS).pop(row_key(auction_id), TsoDocuments()).documents)
    return gate, bids.take(by_key), inputs


def _alert(event: GateOpened | FirstStepClosed | GateClosed, kind: str, text: str) -> Alert:
    return Alert(
        message_id=f"{event.auction_id}/alert/{kind}",
        region=event.region,
        caused_by=event.message_id,
        kind=kind,
        text=text,
        auction_id=event.auction_id,
    )


def _check_years(**times: datetime | None) -> None:
    """Deadlines and retention are counted from these, and must still fit a message."""
    refuse_any(
        f"{name}: {violation}" for name, at in times.items() if at and (violation := year_violation(at))
    )


def _opening_violations(event: GateOpened) -> Iterator[str]:
    if "/" in event.region:
        yield "region: it must not contain a slash."
    if event.first_step_at and not event.rules.method.has_two_steps:
        yield f"first_step_at: the method {event.rules.method} has only one step."
    if event.first_step_at and event.closes_at and event.first_step_at > event.closes_at:
        yield "first_step_at: it must not be after closes_at."
    if violation := number_violation(event.rules.price_limit, 0, MAX_PRICE, 2):
        yield f"price_limit: {violation}"
    if violation := size_violation(event.rules):
        yield f"rules: {violation}"
    yield from rulebook_violations(event.rules, event.period)


def _book(
    event: FirstStepClosed | GateClosed,
    gate: Gate,
    inputs: TsoInputs,
    bids: Sequence[Bid] = (),
    seed: int = 0,
) -> OrderBookClosed:
    closed_at = gate.closes_at if gate.closed else gate.first_step_at
    assert closed_at is not None
    book = OrderBook(
        auction_id=event.auction_id,
        rules=gate.rules,
        period=gate.period,
        first_step=not gate.closed,
        gate_time=event.gate_time,
        closed_at=closed_at,
        seed=seed,
        bids=bids,
        inputs=inputs,
    )
    return OrderBookClosed(
        message_id=f"{book.name}/order-book", region=event.region, caused_by=event.message_id, book=book
    )
