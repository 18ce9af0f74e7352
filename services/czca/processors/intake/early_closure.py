"""A gate, or its step 1, that an operator closes before the time that BSPs were told."""

from dataclasses import dataclass
from datetime import datetime

from czca.market.periods import local_text
from czca.messages.gates import FirstStepClosed, GateClosed
from czca.processor_contract import Context
from czca.processors.answers import Refusal
from czca.processors.intake.tables import Gate
from czca.processors.retention import market_time


@dataclass(frozen=True, slots=True)
class EarlyClosure:
    what: str
    at: datetime
    due: datetime

    @property
    def text(self) -> str:
        return (
            f"{self.what} closed early, at {local_text(self.at)}. It was to close at {local_text(self.due)}."
        )


def early_closure(context: Context, event: FirstStepClosed | GateClosed, gate: Gate) -> EarlyClosure | None:
    """Raises Refusal if the rule book forbids it."""
    times, first = gate.times, isinstance(event, FirstStepClosed)
    what, due = ("Step 1", gate.first_step_at) if first else ("The gate", gate.closes_at)
    now: datetime | None = context.appended_at
    if due is None and times:  # The opening stated no time by the broker's clock, as in a simulation.
        # The scheduler's events, which name their tick, come ahead of the market time that they are due at.
        due, now = (
            times.first_step if first else times.closes,
            None if event.caused_by else market_time(context),
        )
    if due is None or now is None or due <= now:
        return None
    if not gate.rules.allow_early_close:
        raise Refusal(
            f"{what} closes at {local_text(due)}, and the rule book allows no earlier closure "
            "(allow_early_close). Wait until then, or cancel the auction."
        )
    return EarlyClosure(what, now, due)
