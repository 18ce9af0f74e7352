"""Opens, postpones, closes and cancels a gate. Intake alone judges that, and the scheduler follows."""

from collections.abc import Generator, Iterator
from dataclasses import asdict, replace
from datetime import datetime, timedelta

from czca.market.inputs.zone_demand import zone_demand
from czca.market.periods import local_text
from czca.market.rules.cooperation_checks import size_violation
from czca.market.rules.rulebook import Coupling
from czca.market.rules.rulebook_checks import rulebook_violations
from czca.market.timetable.schedule import postponement_violation
from czca.market.timetable.timeframes import AuctionTimes
from czca.market.value_checks import MAX_PRICE, number_violation, year_violation
from czca.messages.alert_kinds import AlertKind
from czca.messages.auctions import Alert, OrderBookCancelled, OrderBookClosed
from czca.messages.base import Message
from czca.messages.gates import (
    Cancellation,
    Command,
    CouplingDeadline,
    FirstStepClosed,
    GateClosed,
    GateOpened,
    Postponement,
)
from czca.messages.runs import ROUND_DOCUMENT, ROUND_SENDER, RoundOrdered
from czca.messages.states import GateChanged, GateState
from czca.processor_contract import Context
from czca.processors import retention
from czca.processors.answers import (
    Refusal,
    check_names,
    check_public_reason,
    last_part,
    pop_rows,
    refuse_any,
    row_key,
)
from czca.processors.intake import books, parties
from czca.processors.intake.admission import Overtaken, count_obligations, known_gate, open_gate_of
from czca.processors.intake.tables import (
    BID_DOCUMENTS,
    DRAFTS,
    GATES,
    OBLIGATIONS,
    OFFERED,
    RECEIPTS,
    TALLIES,
    TSO_DOCUMENTS,
    USED_IDS,
    Closure,
    Gate,
    TsoDocument,
    TsoDocuments,
)
from czca.processors.intake.tso_documents import cancelled_statements, joined
from czca.processors.registers import register_of
from czca.processors.retention import market_time

MISSED = "The gate's whole time had passed before the service could open it, so nobody could bid."
LATE_CLOSING = timedelta(minutes=15)
_SETTLEMENT_LAG = timedelta(days=2)
"""It drops rows at midnight, and after downtime only at the second."""


def open_gate(context: Context, event: GateOpened) -> Iterator[Message]:
    _check_id(context, event.auction_id)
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
    gate = Gate(event.rules, event.period, event.closes_at, event.first_step_at, times=event.times)
    if event.cancellation_reason is None:
        yield from _open(context, event, gate, _state_of(event, gate, GateState.OPEN), event.missed)
    else:
        check_names(cancellation_reason=event.cancellation_reason)
        yield from _cancel_gate(context, event, gate, event.cancellation_reason)


def open_round(context: Context, order: RoundOrdered) -> Iterator[Message]:
    """The firmness processor has judged it. Its inputs stand as a TSO's document does."""
    try:
        _check_id(context, order.auction_id)
    except Refusal as refusal:
        yield _alert(order, "gate_event_refused", f"The further round cannot open. {refusal}")
        return
    now = retention.present(context)
    by_the_broker = retention.is_real(context) if now else context.appended_at < order.closes
    times = AuctionTimes(min(now or context.appended_at, order.closes).replace(microsecond=0), order.closes)
    closes_at = order.closes if by_the_broker else None
    gate = Gate(order.rules, order.period, closes_at, None, times=times, round_of=order.round_of)
    document = TsoDocument(ROUND_SENDER, ROUND_DOCUMENT, 1, order.inputs)
    context.table(TSO_DOCUMENTS)[row_key(order.auction_id)] = TsoDocuments((document,))
    count_obligations(context, order)
    demand = tuple(replace(row, price=None) for row in zone_demand(order.inputs.demand, order.rules.parties))
    opened = replace(_state_of(order, gate, GateState.OPEN, order.reason), demand=demand)
    yield from _open(context, order, gate, opened, missed=bool(now and now >= order.closes))


def _check_id(context: Context, auction_id: str) -> None:
    if auction_id in context.table(GATES):
        raise Refusal(f"The auction {auction_id!r} was opened already, on other terms. Use a new id.")


def _open(
    context: Context, event: GateOpened | RoundOrdered, gate: Gate, opened: GateChanged, missed: bool
) -> Iterator[Message]:
    register = register_of(context, gate.rules.name, gate.period.days[0])
    gate = context.table(GATES)[event.auction_id] = replace(gate, register=register)
    books.note_change(context, event.auction_id)
    yield opened
    # A scheduler that lags does not know that it has missed the gate.
    if missed or (gate.times and gate.shut_since(context.appended_at)):
        yield from _cancel_gate(context, event, gate, MISSED)
        yield _alert(event, "gate_missed", f"The auction is cancelled. {MISSED}")


def postpone(context: Context, command: Postponement) -> GateChanged:
    gate, closes = open_gate_of(context, command.auction_id), command.closes
    _check_reason(context, command, gate)
    if (times := gate.times) is None:
        raise Refusal("This auction was opened without a timetable, so it has no time to move.")
    present = replace(times, closes=max(times.closes, gate.closes_at or times.closes))
    if why := postponement_violation(gate.rules, gate.period, present, closes, is_round=bool(gate.round_of)):
        raise Refusal(f"closes: {why}")
    gate = context.table(GATES)[command.auction_id] = replace(
        gate,
        postponed=True,
        times=replace(times, closes=closes),
        closes_at=closes if gate.closes_at else None,  # Under a simulated clock there is none to state.
    )
    return _state_of(command, gate, GateState.POSTPONED, command.reason)


def cancel(context: Context, command: Cancellation) -> Iterator[Message]:
    gate = known_gate(context, command.auction_id)
    if gate.closed:
        raise Refusal("Too late: the order book has gone to be cleared, and its result will hold.")
    _check_reason(context, command, gate)
    yield from cancelled_statements(context, command, gate.period)
    yield from _cancel_gate(context, command, gate, command.reason)


def _check_reason(context: Context, command: Command, gate: Gate) -> None:
    check_names(reason=command.reason)
    prefix = row_key(command.auction_id)
    bsps = {last_part(last_part(key)[0])[1] for key in context.table(BID_DOCUMENTS) if key.startswith(prefix)}
    bsps.update(row.bsp for row in (gate.register.prequalified if gate.register else ()))
    check_public_reason(command.reason, bsps)


def close_first_step(context: Context, event: FirstStepClosed) -> Generator[Message, None, list[str]]:
    """Returns remarks for the sender."""
    gate = known_gate(context, event.auction_id)
    _check_years(gate_time=event.gate_time)
    if not gate.rules.method.has_two_steps:
        raise Refusal(f"The method {gate.rules.method} has only one step. Close the gate instead.")
    if gate.first_step_closed:
        raise Refusal("Step 1 has closed already.")
    gate, early = _early_closure(context, event, gate)
    if early:
        yield _alert(event, "first_step_closed_early", early)
    yield _first_book(context, event, gate)
    return [early] if early else []


def _first_book(context: Context, event: FirstStepClosed | GateClosed, gate: Gate) -> OrderBookClosed:
    now = context.appended_at
    gate = replace(
        gate,
        first_step_closed=True,
        first_step_at=gate.first_step_shut_since(now) or now,
        first_step_time=event.gate_time,
    )
    context.table(GATES)[event.auction_id] = gate
    stored = context.table(TSO_DOCUMENTS).get(row_key(event.auction_id), TsoDocuments())
    inputs = joined(stored.documents if stored.at_first_step is None else stored.at_first_step)
    book = books.book_of(context, event.auction_id, gate, inputs, event.gate_time)
    books.note_change(context, event.auction_id)
    return OrderBookClosed(**event.leads_to(f"{book.name}/order-book"), book=book)


def close_gate(context: Context, event: GateClosed) -> Generator[Message, None, list[str]]:
    """Returns remarks for the sender."""
    gate, now = known_gate(context, event.auction_id), context.appended_at
    _check_years(gate_time=event.gate_time)
    if gate.closed:
        raise Refusal("The gate has closed already, with another seed or time.")
    if gate.postponed and gate.times and event.gate_time < gate.times.closes:
        raise Overtaken(f"The gate was postponed to {local_text(gate.times.closes)}.")
    gate, early = _early_closure(context, event, gate)
    if early:
        yield _alert(event, "gate_closed_early", f"{early} Bids that were still to come are shut out.")
    if gate.times and gate.closes_at and now - gate.closes_at > LATE_CLOSING:
        text = f"The gate shut at {local_text(gate.closes_at)}, and is cleared only at {local_text(now)}."
        yield _alert(event, "gate_late", f"{text} Check that its CZC has not been traded meanwhile.")
    if gate.rules.method.has_two_steps and not gate.first_step_closed:
        yield _first_book(context, event, gate)  # An auction never ends without a result.
        gate = known_gate(context, event.auction_id)
    yield from parties.leave_out_suspended(context, event)
    gate = _finish(context, event.auction_id, replace(gate, closure=Closure(event.gate_time, event.seed)))
    stored = context.table(TSO_DOCUMENTS).setdefault(row_key(event.auction_id), TsoDocuments())
    book = books.book_of(
        context, event.auction_id, gate, joined(stored.documents), event.gate_time, event.seed
    )
    books.keep_for_reruns(context, event.auction_id, gate)
    yield OrderBookClosed(**event.leads_to(f"{book.name}/order-book"), book=book)
    yield _state_of(event, gate, GateState.CLOSED, early)
    return [early] if early else []


def _early_closure(
    context: Context, event: FirstStepClosed | GateClosed, gate: Gate
) -> tuple[Gate, str | None]:
    """If it is before the time that BSPs were told: the gate with its real times, and a remark on that."""
    times, first = gate.times, isinstance(event, FirstStepClosed)
    what, due = ("Step 1", gate.first_step_at) if first else ("The gate", gate.closes_at)
    now: datetime | None = context.appended_at
    if due is None and times:  # The opening stated no time by the broker's clock, as in a simulation.
        due = times.first_step if first else times.closes
        # The scheduler's events, which name their tick, come ahead of the market time that they are due at.
        now = None if event.caused_by else market_time(context)
    if due is None or now is None or due <= now:
        return gate, None
    if not gate.rules.allow_early_close:
        raise Refusal(
            f"{what} closes at {local_text(due)}, and the rule book allows no earlier closure "
            "(allow_early_close). Wait until then, or cancel the auction."
        )
    if times:
        first_step = times.first_step and min(times.first_step, now)
        closes = times.closes if first else min(times.closes, now)
        gate = replace(gate, times=replace(times, first_step=first_step, closes=closes))
    return gate, f"{what} closed early, at {local_text(now)}. It was to close at {local_text(due)}."


def _cancel_gate(
    context: Context, event: GateOpened | RoundOrdered | Command, gate: Gate, reason: str
) -> Iterator[Message]:
    gate = _finish(context, event.auction_id, replace(gate, cancelled=True))
    books.drop_documents(context, event.auction_id)
    yield OrderBookCancelled(
        **event.leads_to(f"{event.auction_id}/order-book"),
        auction_id=event.auction_id,
        rules=gate.rules,
        period=gate.period,
        reason=reason,
    )
    yield _state_of(event, gate, GateState.CANCELLED, reason)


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


def _state_of(
    event: GateOpened | RoundOrdered | GateClosed | Command,
    gate: Gate,
    state: GateState,
    reason: str | None = None,
) -> GateChanged:
    to = f"/{gate.times.closes.isoformat()}" if gate.times and state is GateState.POSTPONED else ""
    return GateChanged(
        **event.leads_to(f"{event.auction_id}/gate/{state}{to}"),
        auction_id=event.auction_id,
        rules=gate.rules,
        period=gate.period,
        state=state,
        times=gate.times,
        reason=reason,
        round_of=gate.round_of,
    )


def check_deadline(context: Context, event: CouplingDeadline) -> None:
    """The auction processor acts on the deadline itself, so that intake's lag cannot extend it."""
    gate = known_gate(context, event.auction_id)
    if gate.rules.coupling is not Coupling.OUTSIDE:
        raise Refusal("This auction asks no outside coupling operator.")
    if not gate.first_step_shut_since(context.appended_at):
        raise Refusal("The coupling operator has not been asked yet. Send the deadline after its gate.")


def _finish(context: Context, auction_id: str, gate: Gate) -> Gate:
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
    pop_rows(context.table(OBLIGATIONS), auction_id)
    context.table(DRAFTS).pop(auction_id, None)
    return gate


def _alert(
    event: GateOpened | RoundOrdered | FirstStepClosed | GateClosed, kind: AlertKind, text: str
) -> Alert:
    return Alert.of(event, f"{event.auction_id}/alert/{kind}", kind, text, event.auction_id)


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
