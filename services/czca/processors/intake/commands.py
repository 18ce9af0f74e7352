"""Judges an operator's commands. Intake alone does, and the scheduler follows the gate states."""

import re
from collections.abc import Iterator
from dataclasses import replace

from czca.market.periods import local_text
from czca.market.timetable.checks import closure_violation
from czca.messages.base import Message
from czca.messages.gates import Cancellation, Command, Postponement
from czca.messages.states import GateChanged, GateState
from czca.processor_contract import Context
from czca.processors.answers import Refusal, check_names, last_part, row_key
from czca.processors.intake.admission import known_gate, open_gate_of
from czca.processors.intake.gates import cancel_gate, state_of
from czca.processors.intake.tables import BID_DOCUMENTS, GATES, Gate
from czca.processors.intake.tso_documents import cancelled_statements


def postpone(context: Context, command: Postponement) -> GateChanged:
    gate, closes = open_gate_of(context, command.auction_id), command.closes
    _check_reason(context, command, gate)
    if (times := gate.times) is None:
        raise Refusal("This auction was opened without a timetable, so it has no time to move.")
    if closes <= (present := max(times.closes, gate.closes_at or times.closes)):
        raise Refusal(f"closes: it must be after the present closure, {local_text(present)}.")
    if violation := closure_violation(gate.rules, gate.period.days[0], closes):
        raise Refusal(f"closes: {violation}")
    if times.next_gate and closes >= times.next_gate:
        raise Refusal(
            f"closes: BSPs must have their results before the cooperation's next gate closes, at "
            f"{local_text(times.next_gate)}. Choose an earlier time, or cancel the auction."
        )
    gate = context.table(GATES)[command.auction_id] = replace(
        gate,
        postponed=True,
        times=replace(times, closes=closes),
        closes_at=closes if gate.closes_at else None,  # Under a simulated clock there is none to state.
    )
    return state_of(command, gate, GateState.POSTPONED, command.reason)


def cancel(context: Context, command: Cancellation) -> Iterator[Message]:
    gate = known_gate(context, command.auction_id)
    if gate.closed:
        raise Refusal("Too late: the order book has gone to be cleared, and its result will hold.")
    _check_reason(context, command, gate)
    yield from cancelled_statements(context, command, gate.period)
    yield from cancel_gate(context, command, gate, command.reason)


def _check_reason(context: Context, command: Command, gate: Gate) -> None:
    check_names(reason=command.reason)
    prefix = row_key(command.auction_id)
    bsps = {last_part(last_part(key)[0])[1] for key in context.table(BID_DOCUMENTS) if key.startswith(prefix)}
    bsps.update(row.bsp for row in (gate.register.prequalified if gate.register else ()))
    for bsp in sorted(bsps):
        if re.search(rf"(?<!\w){re.escape(bsp)}(?!\w)", command.reason, re.IGNORECASE):
            raise Refusal(f"reason: it is published, and must not name the BSP {bsp!r}. Reword it.")
